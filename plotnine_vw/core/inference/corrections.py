"""
What `correct=True` adds to the plain bootstrap, whose bands are too narrow.

Each correction is one function. Throughout, h is a row's leverage, σ its noise, and edf the
fit's effective degrees of freedom. tests/benchmarks/ablation.py switches each off in turn.
Those for clusters are in cr2.py.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse, special

from ..arrays import Floats, chunks
from ..data.bins import Bins
from ..data.problem import Problem
from . import cr2
from .refittable import BinFit
from .row_sums import RowSums
from .seeds import Seed, Stream
from .unit_sums import UnitSums
from .units import Blocks
from .variance import NORMAL_DISPERSION, pearson_dispersion

# With fewer degrees of freedom, the draws would have no variance.
LEAST_DF = 3
_MANY_DF = 500
# Nodes, in 1/√df, between which a stretch that varies along x is interpolated.
_LADDER = np.linspace(0, np.sqrt(0.5), 16)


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
    variance = sums.per_cell(fit.variance) * long_run_ratio(bins, fit, sums, blocks)
    return np.sqrt(variance * _block_leverage(bins, fit, sums, blocks) * sums.cells.weight)


def long_run_ratio(bins: Bins, fit: BinFit, sums: UnitSums, blocks: Blocks) -> float:
    """The residuals' long-run variance over their variance."""
    inverse_sd = _reciprocal(np.sqrt(sums.per_cell(fit.variance)))[sums.cell_of_bin, None]
    ratio = blocks.variance_of_sum(sums.scores(fit.fitted, inverse_sd))[0] / bins.n
    leverage = np.average(_block_leverage(bins, fit, sums, blocks), weights=sums.cells.weight)
    return ratio * long_run_inflation(leverage)


def _block_leverage(bins: Bins, fit: BinFit, sums: UnitSums, blocks: Blocks) -> Floats:
    return np.minimum(sums.per_cell(fit.leverage) * bins.n / blocks.independent, 1)


def long_run_inflation(leverage: float) -> float:
    """1 / (1 − H), at most 4: the long-run variance comes from residuals too. Empirical."""
    return 1 / max(1 - leverage, 0.25)


def typical_shifts(fit: BinFit, sums: UnitSums) -> Any:
    """
    The Σwr of each cluster if all its rows were off by τσ, as sparse (clusters, cells). Empirical.

    τ is the SD of clusters' mean standardised residuals, and at least what independent rows
    would give. `cr2.corrected_scores` falls back on these where a cluster stands alone.
    """
    sd, size = np.sqrt(sums.per_cell(fit.variance)), sums.weight.sum(axis=1)
    between = ((sums.residual @ _reciprocal(sd)) ** 2 / size).sum() / size.sum()
    return sparse.csr_array(sums.weight * np.sqrt(np.maximum(between, 1 / size))[:, None] * sd)


def _reciprocal(sd: Floats) -> Floats:
    return np.divide(1, sd, out=np.zeros_like(sd), where=sd > 0)


# The noise is estimated too


def student_stretch(problem: Problem, seed: Seed, draws: slice, df: Floats | float) -> Floats:
    """
    √(df / χ²), a factor per draw that turns normal errors into Student's t.

    Given a df for each point, a draw takes the same quantile of χ² at all of them. Samples with
    clusters share that quantile too, which keeps the draws of shared clusters in step.
    """
    if problem.sample.cluster is None:
        uniform = seed.child(3).generator().random((draws.stop - draws.start, 1))
    else:
        uniform = seed.keyed_uniform(np.zeros(1, np.uint64), draws, Stream.STRETCH)
    if np.size(df) == 1 and problem.sample.cluster is None:
        return _stretch(np.minimum(df, 1e12), uniform)
    place = np.nan_to_num(np.atleast_1d(df) ** -0.5) / _LADDER[1]
    between = np.maximum(1 - np.abs(place - np.arange(len(_LADDER))[:, None]), 0)
    used = between.any(axis=1)
    return np.exp(np.log(_stretch(np.maximum(_LADDER[used], 1e-4) ** -2, uniform)) @ between[used])


def _stretch(df: Floats | float, uniform: Floats) -> Floats:
    if np.min(df) > _MANY_DF:  # Wilson and Hilferty's cube is then good to four digits
        variance = 2 / (9 * df)
        return (1 - variance + np.sqrt(variance) * special.ndtri(uniform)) ** -1.5
    return np.sqrt(df / 2 / special.gammaincinv(df / 2, uniform))


def random_signs(seed: Seed, draws: slice) -> Floats:
    """
    ±1 per draw, the same in every sample, which makes the clusters' errors symmetric as t is.

    Counts of picks are skewed, so one large cluster would push the band to its own side.
    """
    return np.sign(seed.keyed_uniform(np.zeros(1, np.uint64), draws, Stream.SIGN) - 0.5)


def total_df(df: Floats | float, estimated: Floats, total: Floats) -> Floats:
    """df·(total / estimated)²: Satterthwaite's rule for a variance of which part is known."""
    share = np.divide(estimated, total, out=np.ones_like(total), where=total > 0)
    return df / np.maximum(share, 1e-6) ** 2


def row_df(problem: Problem, fit: BinFit, sums: RowSums) -> float:
    """n − edf, with Kish's effective n = (Σw)²/Σw², less for heavy tails and a wiggly fit."""
    bins = problem.bins
    df = sums.cells.weight.sum() ** 2 / sums.squared_weight.sum() - _edf(bins, fit)
    if not problem.sample.is_binary:
        df /= heavy_tail_factor(bins, fit)
    return max(df / noise_windows(bins, fit), LEAST_DF)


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
    return max(1.5 * blocks.independent / noise_windows(bins, fit), LEAST_DF)


def cluster_df(fit: BinFit, sums: UnitSums, response: Floats) -> Floats:
    """
    Satterthwaite's degrees of freedom at each point, whose `response` is (cells, points).

    Clusters' shares of the variance are those that independent rows would give. Taking the
    rows as correlated (Imbens and Kolesár 2016) made bands too wide on unequal clusters.
    """
    shares = sums.per_cell(fit.variance)[:, None] * response**2
    parts = chunks(shares.shape[1], (1 << 20) // sums.units.count)
    return np.concatenate([cr2.satterthwaite_df(sums.weight @ shares[:, part]) for part in parts])


def _edf(bins: Bins, fit: BinFit) -> float:
    return float(np.minimum(fit.leverage * bins.weight, 1).sum())


# Resamples that leave too few rows


def floored_weights(weight: Floats, change: Floats) -> Floats:
    """
    A resample's weights for its normal equations, in which an omitted row keeps 3%.

    A small sample's resamples can then all be solved. Empirical.
    """
    floored = change * (1 - 0.03)
    floored += weight
    return floored
