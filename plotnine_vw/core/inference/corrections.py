"""
What `correct=True` adds to the plain bootstrap, whose bands are too narrow.

Each correction is one function. Throughout, h is a row's leverage, σ its noise, and edf the
fit's effective degrees of freedom. tests/benchmarks/ablation.py switches each off in turn.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from ..arrays import Floats
from ..data.bins import Bins
from ..data.problem import Problem
from .cells import Perturbation, Refit
from .row_sums import RowSums
from .seeds import Seed, Stream
from .unit_sums import UnitSums
from .units import Blocks
from .variance import NORMAL_DISPERSION, pearson_dispersion


class BinFit(NamedTuple):
    """A fit at each bin. The leverage and the variance are those of a row of weight 1."""

    fitted: Floats
    leverage: Floats
    variance: Floats


# The variance that the fit absorbed


def row_leverage_noise(bins: Bins, fit: BinFit, sums: RowSums) -> Floats:
    """
    The SD of noise to add to each cell's Σwr: σ√h per row.

    A squared residual has mean σ²(1 − h). The HC2 estimator divides it by 1 − h. We add the
    missing σ²h instead, which also works where h is 1 and the residual is 0.
    """
    absorbed = np.interp(sums.cells.x, bins.x, fit.variance * fit.leverage)
    return np.sqrt(absorbed * sums.squared_weight)


def block_leverage_noise(bins: Bins, fit: BinFit, sums: UnitSums, blocks: Blocks) -> Floats:
    """
    The same for a time series: σ·√(c·H) per row. Empirical.

    H is the leverage of a block's rows together, and c the ratio of the residuals'
    long-run variance to their variance.
    """
    sd = np.sqrt(sums.per_cell(fit.variance))
    rows_per_block = bins.n / blocks.independent
    leverage = np.minimum(sums.per_cell(fit.leverage) * rows_per_block, 1)
    inverse_sd = _reciprocal(sd)[sums.cell_of_bin, None]
    long_run = blocks.variance_of_sum(sums.scores(fit.fitted, inverse_sd))[0] / bins.n
    long_run *= long_run_inflation(np.average(leverage, weights=sums.cells.weight))
    return sd * np.sqrt(long_run * leverage * sums.cells.weight)


def long_run_inflation(leverage: float) -> float:
    """1 / (1 − H), at most 4: the long-run variance comes from residuals too. Empirical."""
    return 1 / max(1 - leverage, 0.25)


def cluster_leverage_noise(fit: BinFit, sums: UnitSums, reweights: bool) -> Any:
    """
    One SD of a shift of each whole cluster, τσ√H, as sparse (clusters, cells). Empirical.

    H is the cluster's total leverage, and τ the SD of clusters' mean standardised residuals.
    """
    sd = np.sqrt(sums.per_cell(fit.variance))
    size = sums.weight.sum(axis=1)
    leverage = np.minimum(sums.weight @ sums.per_cell(fit.leverage), 1)
    between = np.sqrt(((sums.residual @ _reciprocal(sd)) ** 2 / size).sum() / size.sum())
    missing = left_after_refit(leverage) if reweights else leverage
    return sparse.csr_array(sums.weight * (between * np.sqrt(missing))[:, None] * sd)


def left_after_refit(leverage: Floats) -> Floats:
    """H²: a refit with new weights gives back most of a small H by itself. Empirical."""
    return leverage**2


def _reciprocal(sd: Floats) -> Floats:
    return np.divide(1, sd, out=np.zeros_like(sd), where=sd > 0)


# The noise is estimated too


def student_stretch(problem: Problem, seed: Seed, draws: slice, df: float) -> Floats:
    """
    √(df / χ²), a factor per draw that turns normal errors into Student's t.

    df is at least 3, so that the draws have a variance. Samples with clusters share the
    factor's quantile, which keeps the draws of shared clusters in step.
    """
    df = max(df, 3)
    if problem.sample.cluster is None:
        uniform = seed.child(3).generator().random((draws.stop - draws.start, 1))
    else:
        uniform = seed.keyed_uniform(np.zeros(1, np.uint64), draws, Stream.STRETCH)
    return np.sqrt(df / 2 / special.gammaincinv(df / 2, uniform))


def row_df(problem: Problem, fit: BinFit, sums: RowSums) -> float:
    """n − edf, with Kish's effective n = (Σw)²/Σw², less for heavy tails and a wiggly fit."""
    bins = problem.bins
    df = sums.cells.weight.sum() ** 2 / sums.squared_weight.sum() - _edf(bins, fit)
    if not problem.sample.is_binary:
        df /= heavy_tail_factor(bins, fit)
    return df / noise_windows(bins, fit)


def heavy_tail_factor(bins: Bins, fit: BinFit) -> float:
    """
    (kurtosis − 1) / 2: how many rows judge the noise as well as one normal row would.

    It matches the variance of s² to a χ²'s, as Satterthwaite's approximation does. The cap of
    8 is empirical: one outlier must not widen a band that many rows support.
    """
    squares = bins.rss(fit.fitted) / np.where(fit.variance > 0, fit.variance, np.inf)
    return float(np.clip(pearson_dispersion(squares, bins.rows) / NORMAL_DISPERSION, 1, 8))


def noise_windows(bins: Bins, fit: BinFit) -> float:
    """edf / 2, at least 1: the stretches of x that each judge their own noise. Empirical."""
    return max(_edf(bins, fit) / 2, 1)


def block_df(bins: Bins, fit: BinFit, blocks: Blocks) -> float:
    """1.5·T / length, per window: the equivalent degrees of freedom of a Bartlett kernel."""
    return 1.5 * blocks.independent / noise_windows(bins, fit)


def cluster_df(sums: UnitSums, refit: Refit) -> float:
    """
    Satterthwaite's (Σu)²/Σu² − 1, where u is a cluster's squared influence on a point.

    Points are averaged by their precision, so that an empty stretch of x has no say. Over 500
    clusters are simply counted. Both of these choices are empirical.
    """
    count = sums.units.count
    if count > 500:
        return count - 1
    influence = np.nan_to_num(refit(Perturbation(None, sums.weight.toarray()))) ** 2
    total = influence.sum(axis=0)
    shares = influence[:, total > 0] / total[total > 0]
    if not shares.size:
        return count - 1
    return float(np.average(1 / (shares**2).sum(axis=0), weights=1 / total[total > 0])) - 1


def _edf(bins: Bins, fit: BinFit) -> float:
    return float(np.minimum(fit.leverage * bins.weight, 1).sum())


# Resamples that leave too few rows


def floored_weights(weight: Floats, change: Floats) -> Floats:
    """
    A resample's weights for its normal equations, in which an omitted row keeps 3%.

    A small sample's resamples can then all be solved. Empirical.
    """
    return weight + change * (1 - 0.03)
