"""Weights that lean on the quieter rows: feasible generalised least squares."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Mask, runs
from ...data.bins import Bins
from ...inference.variance import variance_function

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


def trust_under_skew(residual: Floats) -> float:
    """
    1 / (1 + b²), where b = 5·skewness/√n is about the weights' bias, in standard errors. Empirical.

    With a long tail, a stretch that happens to be low also looks quiet, and gets too much weight.
    """
    squares = residual * residual
    bias = _VARIANCE_TERMS * (squares @ residual) / (squares.sum() ** 1.5 or 1)
    return float(1 / (1 + bias**2))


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
