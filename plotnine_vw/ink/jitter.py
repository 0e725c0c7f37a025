"""A band's limits, with the jitter of sample quantiles taken out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..curves.intervals import SortedDraws


def without_jitter(draws: SortedDraws, limits: Floats, level: float, simultaneous: bool) -> Floats:
    """
    A band's (2, columns) limits, as smooth as they would be with many more draws.

    A sample quantile has a kink wherever two draws cross. Its ratio to a smooth quantile is
    all noise, so averaging that along x leaves every real pinch and jump in place. A
    `simultaneous` band magnifies the noise in the draws' own spread, so its width is averaged.
    """
    low, middle, high = _smooth_quantiles(draws, [(1 - level) / 2, 0.5, (1 + level) / 2])
    sides = np.array([low, high]) - middle
    lengths = _evened((limits - middle) / sides) * sides
    if simultaneous:
        trend = _evened(np.abs(lengths)) * np.sign(lengths)
        lengths = trend * _evened(lengths / trend)  # Tukey's twicing restores ends and pinches
    # No limit moves by more than 8% of its distance from the middle.
    lengths = (limits - middle) * np.clip(lengths / (limits - middle), 0.92, 1.08)
    return np.where(np.isfinite(lengths), middle + lengths, limits)


def _evened(values: Floats) -> Floats:
    """Rows averaged over a twentieth of the columns on each side, which is empirical."""
    usable = np.isfinite(values) & (values > 0)
    window = np.hanning(2 * (values.shape[1] // 20) + 3)[1:-1]
    total, count = (
        np.array([np.convolve(row, window, "same") for row in rows])
        for rows in (np.where(usable, values, 0), usable)
    )
    return np.where(usable, total / count, values)


def _smooth_quantiles(draws: SortedDraws, shares: Sequence[float]) -> Floats:
    """Means of the quantiles near each share, which do not jitter from column to column."""
    from scipy.special import ndtr, ndtri

    # Scores whose spread is empirical. Their shares stop short of the extreme draws.
    near = ndtr(np.add.outer(ndtri(shares), 0.25 * ndtri((np.arange(48) + 0.5) / 48)))
    return np.array([draws.quantiles(row).mean(axis=0) for row in near.clip(0.002, 0.998)])
