"""Cells: the places along x at which a resample changes the sums of a fit."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..data.bins import Bins
from ..data.spacing import merge_bins

# Up to this many rows, nothing is merged before it is resampled.
EXACT_ROWS = 1000


class Cells(NamedTuple):
    """Single rows, bins, or runs of bins, in rising order of x."""

    x: Floats
    weight: Floats
    fitted: Floats


class Perturbation(NamedTuple):
    """How a batch of resamples differs from the sample: (draws, cells) each."""

    weight: Floats | None  # the change in Σw, or None if the weights stay
    residual: Floats  # the change in Σw(y − fitted)


# From a perturbation to the change in the fit, on its link's scale: (draws, points).
Refit = Callable[[Perturbation], Floats]


class Resolution(NamedTuple):
    """How fine a fit needs the cells of a large sample to be. The default is empirical."""

    cells: int = 384
    widest: float = np.inf


def is_exact(bins: Bins) -> bool:
    """Whether the sample is small enough to be resampled as it is."""
    return bins.n <= EXACT_ROWS


def make_cells(bins: Bins, fitted: Floats, resolution: Resolution) -> tuple[Ints, Cells]:
    """The cell in which each bin is resampled, and those cells."""
    if is_exact(bins):
        return np.arange(len(bins)), Cells(bins.x, bins.weight, fitted)
    cell, x, weight = merge_bins(bins, *resolution)
    x = np.clip(x, bins.x[0], bins.x[-1])
    return cell, Cells(x, weight, np.bincount(cell, bins.weight * fitted) / weight)
