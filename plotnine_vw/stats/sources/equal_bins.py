"""Bins of x that hold equal numbers of rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints


def equal_bins(x: Floats, count: int, cutoffs: Sequence[float]) -> Ints:
    """
    Each row's bin, from 0. No bin splits ties or straddles a cutoff, so there may be fewer.

    The sides of the cutoffs share the bins in proportion to their rows, and each has at least one.
    """
    values, place, rows = np.unique(x, return_inverse=True, return_counts=True)
    if len(values) <= count:
        return place
    sides = np.split(rows, np.searchsorted(values, cutoffs))
    sides = [side for side in sides if len(side)]
    shares = np.diff(np.rint(np.cumsum([0, *map(np.sum, sides)]) * count / len(x)))
    labels = []
    for i, (side, share) in enumerate(zip(sides, np.maximum(shares, 1), strict=True)):
        # A value goes to the bin that holds the middle of its rows.
        middle = (np.cumsum(side) - side / 2) / side.sum()
        labels.append(np.floor(middle * share) + i * count)
    return np.unique(np.concatenate(labels), return_inverse=True)[1][place]
