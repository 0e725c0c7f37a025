"""Widening a density that is too thin to see, without moving its ink."""

from __future__ import annotations

import numpy as np
from scipy import fft

from .colors import Array

# The blur's reach, in its standard deviations.
_TAILS = 3.5


def blurred(
    low: Array, high: Array, density: Array, spread: Array, bounds: Array
) -> tuple[Array, Array, Array]:
    """
    Each column's density, convolved with a normal of SD `spread` and folded back at `bounds`.

    A density is (columns, nodes), at even nodes from `low` to `high`, with a mean of 1.
    Stretching would be simpler, but would throw the peak of a skewed one far from its place.
    """
    columns, cells = len(low), density.shape[1] - 1
    # Bounds that are closer together than the blur would leave nothing to see.
    bounds = np.where(np.diff(bounds) < _TAILS * spread[:, None], [-np.inf, np.inf], bounds)
    start = np.maximum(low - _TAILS * spread, np.minimum(bounds[:, 0], low))
    stop = np.minimum(high + _TAILS * spread, np.maximum(bounds[:, 1], high))
    # Share each old node's mass between the two new nodes beside it, which keeps the mean.
    fraction = np.linspace(0, 1, cells + 1)
    extent = (stop - start)[:, None]
    place = ((low - start)[:, None] + (high - low)[:, None] * fraction) / extent * cells
    below = np.clip(place.astype(np.intp), 0, cells - 1)
    ends = np.where((fraction == 0) | (fraction == 1), 0.5, 1)
    mass, upper = density * ends, np.clip(place - below, 0, 1)
    index = (below + (cells + 1) * np.arange(columns)[:, None]).ravel()
    sums = np.bincount(index, (mass * (1 - upper)).ravel(), density.size)
    sums += np.bincount(index + 1, (mass * upper).ravel(), density.size)
    moved = sums.reshape(density.shape) / ends
    # In a series of cosines, a convolution reflects at both ends.
    width = spread[:, None] / extent * np.arange(cells + 1) * np.pi / 2
    kernel = np.exp(-2 * np.minimum(width, 5) ** 2)
    smooth = np.maximum(fft.idct(fft.dct(moved, 1) * kernel, 1), 1e-12)
    return start, stop, smooth / (smooth @ ends / cells)[:, None]
