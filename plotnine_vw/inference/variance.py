"""What residuals say along x: the variance function, weights from it, and any pattern."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.polynomial.polynomial import polyvander

from ..arrays import Floats, Mask, runs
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


# These are empirical, and set so that under 1% of well-fitted samples have a pattern.
_LEAST_T = 3.3
_LEAST_CORRELATION = 0.1
_FEWEST_CELLS = 16
_BROAD_DEGREE = 4
# Residuals with less than this share of y's SD are too small to see, or y has no noise.
_NEGLIGIBLE = 0.005


def has_pattern(bins: Bins, fitted: Floats, shape_is_given: bool) -> bool:
    """
    A test of the lag-one correlation of standardised residuals, like mgcv's `k.check`.

    Its standard error comes from the products themselves, so uneven noise does not trip it.
    Neighbours are then merged in twos and tested again, which finds faint, slow patterns.

    Whoever asks for a line knows that the data may bend. So if the `shape_is_given`, a broad
    misfit is taken out first, and only next neighbours are tested.
    """
    if len(bins) < _FEWEST_CELLS:
        return False
    if shape_is_given:
        fitted = fitted + _broad_misfit(bins, fitted)
    if not bins.rss(fitted).sum() > _NEGLIGIBLE**2 * bins.rss(bins.mean).sum() > 0:
        return False
    variance = variance_function(bins, fitted, np.zeros(len(bins)))
    # If weights depend on y, it is a residual times its whole weight that has a mean of 0.
    residual = (bins.y - fitted) * bins.weight / np.sqrt(bins.mass * variance)
    while len(residual) >= _FEWEST_CELLS:
        products = residual[1:] * residual[:-1]
        mean, square = products.sum() / len(products), residual @ residual / len(residual)
        is_large = mean > _LEAST_CORRELATION * square
        if is_large and mean > _LEAST_T * products.std(ddof=1) / np.sqrt(len(products)):
            return True
        if shape_is_given:
            break
        residual = residual[1::2] + residual[:-1:2]
    return False


def _broad_misfit(bins: Bins, fitted: Floats) -> Floats:
    """A polynomial in x, and one in its rank for a skewed x, fitted to the residuals."""
    positions, root = (bins.gapless_x / bins.gapless_x[-1], bins.rank), np.sqrt(bins.weight)
    design = np.hstack([legvander(2 * p - 1, _BROAD_DEGREE) for p in positions])
    return design @ np.linalg.lstsq(design * root[:, None], (bins.y - fitted) * root, 1e-3)[0]


# The coefficients of the variance function, by each of which skewed noise biases the fit.
_VARIANCE_TERMS = 5


def estimate_precision(outcome: Bins, bins: Bins, fitted: Floats, leverage: Floats) -> Floats:
    """
    One over the variance function, to a power that is less than 1 where that is unsafe.

    The `outcome` is y as it is, and `bins` has only its residuals' scatter.
    """
    variance = variance_function(bins, fitted, leverage)
    if not variance.min() > 0:
        return np.ones(len(bins))
    residual = (bins.y - fitted) * np.sqrt(bins.weight / variance)
    variance = variance ** (trust_under_skew(residual) * trust_under_ties(outcome))
    return variance @ bins.rows / bins.n / variance


def trust_under_skew(residual: Floats, inflation: float = 1) -> float:
    """
    1 / (1 + b²), where b = 5·skewness/√n is about the weights' bias, in standard errors. Empirical.

    With a long tail, a stretch that happens to be low also looks quiet, and gets too much weight.
    Dependent rows are worth n over their variance's `inflation`.
    """
    squares = residual * residual
    bias = _VARIANCE_TERMS * (squares @ residual) / (squares.sum() ** 1.5 or 1)
    return float(1 / (1 + inflation * bias**2))


def trust_under_ties(bins: Bins) -> float:
    """
    The share of neighbours whose y differs. Empirical.

    A stretch in which y never moves would look exact, and flatten the curve far beyond itself.
    """
    return 1 - float(bins.rows[1:] @ _is_still(bins) / bins.rows[1:].sum())


def trust_in_unevenness(bins: Bins) -> float:
    """
    (2·`trust_under_ties`)², at most 1: how uneven the penalty may be. Empirical.

    If y is mostly still, its noise is underrated, and a supple place would take it for signal.
    """
    return min(2 * trust_under_ties(bins), 1) ** 2


def flat_stretch_adjust(bins: Bins) -> float:
    """
    √(1 − s), a factor on `adjust` if y is constant over a stretch with the share s of the rows.

    Such a stretch is no evidence that the curve is smooth elsewhere, and it seldom ends
    smoothly. Under a fifth of the rows is taken for chance. Empirical.
    """
    longest = max((bins.rows[1:][run].sum() for run in runs(_is_still(bins))), default=0) / bins.n
    return 1.0 if longest < 0.2 else float(np.sqrt(max(1 - longest, 0.05)))


def _is_still(bins: Bins) -> Mask:
    """For each bin but the first, whether all its y are those of the bin before."""
    tiny = 1e-7 * np.ptp(bins.y)
    spread = np.sqrt(bins.within_ss / bins.weight)
    return (np.abs(np.diff(bins.y)) <= tiny) & (spread[1:] <= tiny)
