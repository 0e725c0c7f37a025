"""A band's limits, with the jitter of sample quantiles taken out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.curves.intervals import SortedDraws


def without_jitter(draws: SortedDraws, limits: Floats, level: float) -> Floats:
    """
    A band's (2, columns) limits, as smooth as they would be with many more draws.

    A sample quantile has a kink wherever two draws cross. Its ratio to a smooth quantile is
    all noise, so averaging that along x leaves every real pinch and jump in place.
    """
    low, middle, high = _smooth_quantiles(draws, [(1 - level) / 2, 0.5, (1 + level) / 2])
    sides = np.array([low, high]) - middle
    ratio = (limits - middle) / sides
    usable = np.isfinite(ratio) & (ratio > 0)
    # The window, of a twentieth of the columns on each side, is empirical.
    reach = len(middle) // 20
    window = np.hanning(2 * reach + 3)[1:-1]
    total, count = (
        np.array([np.convolve(row, window, "same") for row in values])
        for values in (np.where(usable, ratio, 0), usable)
    )
    # No limit moves by more than a tenth of its distance from the middle.
    smooth = middle + sides * np.clip(total / count, 0.9 * ratio, 1.1 * ratio)
    return np.where(usable, smooth, limits)


def _smooth_quantiles(draws: SortedDraws, shares: Sequence[float]) -> Floats:
    """Means of the quantiles near each share, which do not jitter from column to column."""
    from scipy.special import ndtr, ndtri

    # Scores whose spread is empirical. Their shares stop short of the extreme draws.
    near = ndtr(np.add.outer(ndtri(shares), 0.25 * ndtri((np.arange(48) + 0.5) / 48)))
    return np.array([draws.quantiles(row).mean(axis=0) for row in near.clip(0.002, 0.998)])
