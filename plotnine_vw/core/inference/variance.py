"""The variance function: how the size of the noise changes along x."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.polynomial import polyvander

from ..arrays import Floats
from ..data.bins import Bins

# The variance stays within this factor of its level. Empirical.
_MOST_UNEVEN = 30
# A squared normal residual is gamma distributed with this dispersion.
NORMAL_DISPERSION = 2


def variance_function(bins: Bins, fitted: Floats, leverage: Floats) -> Floats:
    """Per bin, the variance of a row of weight 1: a smooth of Σwr² / Σ(1 − h)."""
    residual_df = np.maximum(bins.rows - leverage * bins.weight, 0)
    if residual_df.sum() < 0.5:
        # The fit passes through every row, so y's own spread is all there is to go by.
        return np.full(len(bins), bins.rss(bins.mean).sum() / max(bins.n - 1, 1))
    return smooth_ratio(bins, bins.rss(fitted), residual_df, NORMAL_DISPERSION)


def smooth_ratio(bins: Bins, totals: Floats, counts: Floats, dispersion: float) -> Floats:
    """
    A smooth positive mean for `totals / counts`, per bin.

    It is a gamma regression with a log link, on a polynomial in the rank of x. The degree
    (2 below 60 rows, or else 4) and the least number of rows (8) are empirical.
    """
    level = totals.sum() / counts.sum()
    degree = min(2 if bins.n < 60 else 4, len(bins) - 1)
    if level <= 0 or degree < 1 or counts.sum() < 8:
        return np.full(len(bins), level)
    totals = totals / level + 1e-3 * counts  # a total of 0 has no logarithm
    log_mean = _gamma_regression(2 * bins.rank - 1, degree, totals, counts)

    relative = totals * np.exp(-log_mean)
    dispersion = robust_dispersion(dispersion, relative, counts)
    deviance = 2 * ((totals - relative).sum() - counts @ log_mean)
    log_mean -= counts @ log_mean / counts.sum()
    log_mean *= trend_shrinkage(deviance / dispersion, degree)
    shape = np.exp(np.clip(log_mean, -np.log(_MOST_UNEVEN), np.log(_MOST_UNEVEN)))
    return level * shape * (totals / shape).sum() / counts.sum()


def _gamma_regression(x: Floats, degree: int, totals: Floats, counts: Floats) -> Floats:
    """The log of the mean of `totals / counts`, as a polynomial, by Fisher scoring from 0."""
    powers = polyvander(x, degree).T
    inverse = np.linalg.lstsq(powers * counts @ powers.T, np.eye(degree + 1), 1e-15)[0]
    log_mean = np.zeros(len(x))
    for _ in range(12):
        step = inverse @ (powers @ (totals * np.exp(-log_mean) - counts)) @ powers
        longest = np.abs(step).max()
        log_mean += step / max(1, longest)
        if longest < 1e-3:
            break
    return log_mean


def trend_shrinkage(chi_squared: float, df: int) -> float:
    """
    max(0, 1 − df/χ²): the share of a trend in the noise to keep, given its test statistic.

    Even noise then costs no accuracy. It is an empirical rule of the James-Stein kind.
    """
    return max(0.0, 1 - df / max(chi_squared, 1e-9))


def robust_dispersion(assumed: float, totals: Floats, counts: Floats) -> float:
    """The assumed dispersion or Pearson's, if larger, so that heavy tails pass for no trend."""
    return max(assumed, pearson_dispersion(totals, counts))


def pearson_dispersion(totals: Floats, counts: Floats) -> float:
    """The mean of (total − count)² / count, or 0 from under 15 bins, which are too few."""
    if len(counts) < 15:
        return 0.0
    return ((totals - counts) ** 2 / np.maximum(counts, 0.5)).mean()
