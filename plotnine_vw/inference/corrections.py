"""
What `correct=True` adds to the plain bootstrap of rows or blocks, whose bands are too narrow.

Each correction is one function. Throughout, h is a row's leverage, σ its noise, and edf the
fit's effective degrees of freedom. tests/benchmarks/ablation.py switches each off in turn.
Those for clusters are in cr2.py.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..data.bins import Bins
from ..data.problem import Problem
from .units import Units
from .variance import NORMAL_DISPERSION, pearson_dispersion

# With fewer degrees of freedom, the draws would have no variance.
LEAST_DF = 3


class Residuals(NamedTuple):
    """A fit at each bin. The leverage and the variance are those of a row of weight 1."""

    bins: Bins
    fitted: Floats
    leverage: Floats
    variance: Floats
    own: float = 1.0  # the share of the leverage that is the curve's, and not of what is held fixed

    def part(self, bins: slice) -> Residuals:
        """At some of the bins."""
        fitted, leverage, variance = (values[bins] for values in self[1:4])
        return Residuals(self.bins[bins], fitted, leverage, variance, self.own)

    @property
    def edf(self) -> float:
        """Of the curve and all that is held fixed."""
        return float(np.minimum(self.leverage * self.bins.weight, self.bins.rows).sum())

    @property
    def inverse_sd(self) -> Floats:
        """1/σ, or 0 where there is no noise."""
        return np.where(self.variance > 0, self.variance, np.inf) ** -0.5


# The variance that the fit absorbed


def row_leverage_noise(squared_weight: Floats, leverage: Floats) -> Floats:
    """
    The variance to add to Σwr, in units of σ²: h per row.

    A squared residual has mean σ²(1 − h). The HC2 estimator divides it by 1 − h. We add the
    missing σ²h instead, which also works where h is 1 and the residual is 0.
    """
    return squared_weight * leverage


def block_leverage_noise(fit: Residuals, blocks: Units, long_run: float) -> Floats:
    """
    The same for a time series, per bin and unit of weight: c·H. Empirical.

    H is the leverage of a block's rows together, and c the `long_run_ratio`.
    """
    return long_run * _block_leverage(fit, blocks)


def long_run_ratio(fit: Residuals, blocks: Units, standardised: Floats) -> float:
    """The residuals' long-run variance over their variance, from each unit's Σwr/σ."""
    ratio = blocks.variance_of_sum(standardised[:, None])[0] / fit.bins.n
    leverage = np.average(_block_leverage(fit, blocks), weights=fit.bins.weight)
    return ratio * long_run_inflation(leverage)


def _block_leverage(fit: Residuals, blocks: Units) -> Floats:
    return np.minimum(fit.leverage * (fit.own * fit.bins.n / blocks.independent + 1 - fit.own), 1)


def long_run_inflation(leverage: float) -> float:
    """1 / (1 − H), at most 4: the long-run variance comes from residuals too. Empirical."""
    return 1 / max(1 - leverage, 0.25)


# The noise is estimated too


def total_df(df: Floats | float, estimated: Floats, total: Floats) -> Floats:
    """df·(total / estimated)²: Satterthwaite's rule for a variance of which part is known."""
    share = np.divide(estimated, total, out=np.ones_like(total), where=total > 0)
    return df / np.maximum(share, 1e-6) ** 2


def row_df(problem: Problem, fit: Residuals) -> Floats:
    """Per segment: n − edf with Kish's n = (Σw)²/Σw², less for heavy tails and a wiggly fit."""
    if problem.sample.is_binary:  # its variance follows from its mean
        return np.full(len(problem.segments), np.inf)
    squared_weight, found = problem.squared_weight_sums[0], []
    for bins in problem.segments:
        part = fit.part(bins)
        df = part.bins.weight.sum() ** 2 / squared_weight[bins].sum() - part.edf
        found.append(max(df / heavy_tail_factor(part) / noise_windows(part), LEAST_DF))
    return np.array(found)


def heavy_tail_factor(fit: Residuals) -> float:
    """
    (kurtosis − 1) / 2: how many rows judge the noise as well as one normal row would.

    It matches the variance of s² to a χ²'s, as Satterthwaite's approximation does. The cap of
    8 is empirical: one outlier must not widen a band that many rows support.
    """
    squares = fit.bins.rss(fit.fitted) * fit.inverse_sd**2
    return float(np.clip(pearson_dispersion(squares, fit.bins.rows) / NORMAL_DISPERSION, 1, 8))


def noise_windows(fit: Residuals) -> float:
    """The curve's edf / 2, at least 1: the stretches of x that judge their own noise. Empirical."""
    return max(fit.own * fit.edf / 2, 1)


def block_df(fit: Residuals, blocks: Units) -> float:
    """1.5·T / length, per window: the equivalent degrees of freedom of a Bartlett kernel."""
    return max(1.5 * blocks.independent / noise_windows(fit), LEAST_DF)


# Resamples that leave too few rows


def floored_weights(weight: Floats | float, change: Floats) -> Floats:
    """
    A resample's weights for its normal equations, in which an omitted row keeps 3%.

    A small sample's resamples can then all be solved. Empirical.
    """
    return weight + (1 - 0.03) * change
