"""
Clusters of rows, by one clustering or by two that cross, and the algebra of their variance.

For normal equations A·β = Xᵀ·W·y, everything is whitened by A^−½. A cluster's score is
s = A^−½·XᵀWe over its rows, and its leverage is the matrix M = A^−½·XᵀWX·A^−½ over the same rows.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, Keys, Mask, chunks
from ..data.problem import Problem
from ..data.sample import Sample
from ..data.units import FEW_CLUSTERS, start_together
from ..options.errors import ArgumentError, DataError, Warn
from ..options.limits import UNIT_LIMIT
from .dependence import (
    MOST_LEVERAGE,
    Dependence,
    Equations,
    Sandwich,
    from_eigen,
    recolouring,
    total_df,
    variance_at,
)
from .multipliers import Resampler, Seed, Stream, keyed_multipliers
from .observations import Units

_COLUMNS = ("cluster", "cluster2")
# So many rows show whether clusters drop out. Those with more than so many each are not visits.
_ENOUGH_ROWS, _MOST_VISITS = 20_000, 1000
# With less leverage, (I − M)^−½ is so near I that any first approximation will do.
SMALL_LEVERAGE = 0.05
# With more, one cluster outweighs all the others in some part of the curve.
DECIDING_LEVERAGE = 0.5
# A spline can draw so many shocks that clusters share. More are noise about a trend.
_MOST_SHOCKS = 150
# With fewer degrees of freedom, a point earns a warning. Empirical.
_ROUGH_DF = 1.5


class Clustered(Dependence):
    """The CR2 variance, with Student's t on Bell and McCaffrey's degrees of freedom."""

    prior_share = 1
    analytic_below_df = 5  # with fewer, the draws' SD is at the mercy of a few of them
    _few_remedy = ". If they are a survey's units, numbered anew in each stratum, give strata too"

    @cached_property
    def units(self) -> list[Clusters]:
        return _clusterings(self.problem.sample, self.bootstrap.resampler)

    def stream(self, seed: Seed, estimator: Hashable) -> Hashable:
        return seed.root, "clusters"

    def sandwich(self, fit: Equations) -> Sandwich:
        one_way = [self._scores(fit, units, self.bootstrap.correct) for units in self.units]
        scores = without_double_counting(one_way)

        def df(segment: Ints, contrast: Floats, known: Floats) -> Floats:
            variances = np.array([variance_at(one, contrast) for one in one_way])
            sampling = np.sum([variance_at(one, contrast) for one in scores], axis=0)
            found = satterthwaite_df(self._df(fit, contrast), variances, sampling, fit.least_df)
            return total_df(found, sampling, sampling + known)

        return Sandwich(scores, df, is_whole=True)

    def _scores(self, fit: Equations, units: Units, cr2: bool, borrow: bool = True) -> Floats:
        return fit.cluster_scores(units, cr2, borrow)

    def _df(self, fit: Equations, contrast: Floats) -> Floats:
        return np.array([fit.cluster_df(units, contrast) for units in self.units[:2]])

    def score_variances(
        self, fit: Equations, contrasts: Sequence[Floats], edf: float
    ) -> list[float]:
        """Of two clusterings, it is V₁ + V₂ − V₁₂ and at least the larger of the two."""
        scores = [self._scores(fit, units, True, borrow=False) for units in self.units]
        ways = (
            [float(np.square(one @ contrast).sum()) for one in scores] for contrast in contrasts
        )
        return [v[0] if len(v) == 1 else max(v[0], v[1], v[0] + v[1] - v[2]) for v in ways]

    @cached_property
    def knows_ties(self) -> bool:
        """If most clusters are seen at most x, a shock that they all share is in their mean."""
        bins, units = self.problem.bins, self.units[0]
        if (cells := units.n_present * len(bins)) > 2 * bins.n or len(bins) > _MOST_SHOCKS:
            return False
        return 2 * len(pd.unique(units.of_row * len(bins) + bins.bin_of_row)) >= cells

    def makes_pattern(self, side: Problem) -> bool:
        """It does if a typical cluster spans under a quarter of x."""
        x, ways = pd.Series(side.sample.x), _clusterings(side.sample, self.bootstrap.resampler)
        spreads = (x.groupby(way.of_row).std().dropna() for way in ways[:2])
        return any(len(one) and one.median() < x.std() / 4 for one in spreads)

    def check_testable(self) -> None:
        if len(self.units) > 1:
            raise ArgumentError(
                "the tests of shape take one clustering, and this fit has two. Fit it with the "
                "coarser alone; or fit a model with both in pyfixest, and test its model_curve."
            )

    @property
    def can_refit(self) -> bool:
        """CR2 corrects scores, and no resample keeps two clusterings whole."""
        return super().can_refit and not self.bootstrap.correct and len(self.units) == 1

    @property
    def most_trials(self) -> float:
        """Nothing then shows how alike a cluster's rows are, so each cluster counts once."""
        return self._fewest

    @property
    def _fewest(self) -> int:
        return min(units.n_present for units in self.units)

    def lone_levels(self) -> Mask:
        level = self.problem.bins.bin_of_row
        return np.min([pd.Series(u.of_row).groupby(level).nunique() for u in self.units], 0) < 2

    @property
    def lone_reason(self) -> str:  # type: ignore[override]
        remedy = "; a clustering that is x itself must be left out" * (len(self.units) > 1)
        return f"have a single cluster, so they have no draws{remedy}"

    def check(self) -> None:
        columns = self.problem.sample.columns
        if any(not np.ptp(columns[name]) for name in _COLUMNS if name in columns):
            raise DataError(
                "resampling needs at least two clusters, and there is one. "
                "To describe that one alone, leave out cluster or subject, or give each of its "
                "rows an id of its own"
            )

    def check_points(self, fit: Equations, contrast: Callable[[], Floats], warn: Warn) -> None:
        if self._fewest < FEW_CLUSTERS:  # which has a warning of its own
            return
        if (self._df(fit, contrast()) < _ROUGH_DF).any():
            warn(
                f"in effect one or two clusters decide part of the curve, of the {self._fewest} "
                "that there are, so its band is very wide there, and rough"
            )

    @property
    def facts(self) -> dict[str, Any]:
        first, second, *_ = [units.n_present for units in self.units] + [None]
        which = "" if second is None else " in cluster" + "2" * (self._fewest == second)
        few = (
            f"there are only {self._fewest} clusters{which}; with fewer than about "
            f"{FEW_CLUSTERS}, the band's width is a rough estimate, and may be off either way"
            + self._few_remedy
            * (second is None and "subject" not in self.problem.sample.columns),
        )
        warnings = few * (self._fewest < FEW_CLUSTERS)
        counts = {"n_clusters": first, "n_clusters2": second}
        return counts | {"has_dropout": self._has_dropout, "warnings": warnings}

    @property
    def _has_dropout(self) -> bool:
        """
        Whether clusters are followed along x and some leave early, with nothing to allow for it.

        They then start together, and those with few rows end early. The limits are empirical.
        """
        problem, sample, unit = self.problem, self.problem.sample, self.units[0].of_row
        is_allowed_for = problem.absorbed or "subject" in sample.columns
        size = len(sample) / self.units[0].n_present
        if is_allowed_for or sample.follow_up is not None or not 1 < size < _MOST_VISITS:
            return False
        some = np.flatnonzero(unit < self.units[0].count * _ENOUGH_ROWS / len(sample))
        x = sample.direction * sample.whole_x[some]
        paths = pd.Series(x).groupby(unit[some])
        visits, last = paths.nunique(), paths.max()
        is_visit = len(some) <= 3 * visits.sum()  # a place has many rows at each x
        if not is_visit or np.mean(last < last.max() - 0.1 * np.ptp(x)) < 0.05:
            return False
        ends = np.corrcoef(visits.rank(), last.rank())[0, 1]
        return bool(ends > 0.7) and start_together(x, unit[some])


class Clusters(Units):
    """A cluster's multiplier follows from its label, so it is the same in every sample."""

    def __init__(self, keys: Keys, resampler: Resampler) -> None:
        """From each row's key. Too many are merged, as `with_fewer_clusters` does."""
        if len(pd.unique(keys[: 8 * UNIT_LIMIT])) > UNIT_LIMIT:
            keys = keys % np.uint64(UNIT_LIMIT)
        self.of_row, distinct = pd.factorize(keys, size_hint=UNIT_LIMIT)
        if len(distinct) > UNIT_LIMIT:
            distinct = distinct % np.uint64(UNIT_LIMIT)
        self.keys, rank = np.unique(distinct, return_inverse=True)
        for rows in chunks(len(keys)):
            self.of_row[rows] = rank[self.of_row[rows]]
        self.resampler = resampler
        self.independent = self.n_present = self.count = len(self.keys)

    def marker(self, residuals: Floats) -> Floats:
        """Their clusters, unless those are so many that they may be merged ones."""
        return residuals if self.count > UNIT_LIMIT / 2 else np.full(self.count, self.count**-0.5)

    def multipliers(self, seed: Seed, draws: slice) -> Floats:
        return keyed_multipliers(self.resampler, seed, self.keys, draws)

    def symmetric(self, errors: Floats, seed: Seed, draws: slice) -> Floats:
        return errors * random_signs(seed, draws)


def _clusterings(sample: Sample, resampler: Resampler) -> list[Clusters]:
    """By `cluster`; and if there is a `cluster2`, by that and by both at once."""
    ways = [
        Clusters(sample.columns[name], resampler) for name in _COLUMNS if name in sample.columns
    ]
    if len(ways) == 1:
        return ways
    first, second = ways[0], Clusters(~ways[1].keys[ways[1].of_row], resampler)  # firm 1 is no year
    both = first.keys[first.of_row] ^ pd.util.hash_array(second.keys)[second.of_row]
    return [first, second, Clusters(pd.util.hash_array(both), resampler)]


def clusters_by_x(rows: Dependence) -> Clusters:
    """The rows at each value of x."""
    return Clusters(rows.problem.bins.bin_of_row.astype(np.uint64), rows.bootstrap.resampler)


def with_fewer_clusters(samples: list[Sample]) -> list[Sample]:
    """
    The samples with their clusters dealt, by hash, into `UNIT_LIMIT` larger ones if any has more.

    Samples that share clusters must all merge them, or none.
    """
    for name in _COLUMNS if samples and samples[0].survey is None else ():  # a survey's are few
        keys = [sample.columns.get(name, ()) for sample in samples]
        if any(len(k) > UNIT_LIMIT and len(pd.unique(np.asarray(k))) > UNIT_LIMIT for k in keys):
            samples = [
                s.with_column(name, s.columns[name] % np.uint64(UNIT_LIMIT)) for s in samples
            ]
    return samples


def random_signs(seed: Seed, draws: slice) -> Floats:
    """
    ±1 per draw, the same in every sample, which makes the clusters' errors symmetric as t is.

    Counts of picks are skewed, so one large cluster would push the band to its own side.
    """
    return 2.0 * (seed.keyed_bits(np.zeros(1, np.uint64), draws, Stream.SIGN) >> np.uint64(63)) - 1


def corrected_scores(scores: Floats, values: Floats, vectors: Floats, typical: Floats) -> Floats:
    """
    (I − M)^−½·s: CR2 (Bell and McCaffrey 2002), for one cluster or a stack of them.

    M has these eigenvalues, and eigenvectors as columns. `typical` is the score, along each of
    those, that the cluster would have if it were off by a typical amount.
    """
    along = np.einsum("...ij,...i->...j", vectors, scores)
    change = along * ((1 - np.minimum(values, MOST_LEVERAGE)) ** -0.5 - 1)
    change += borrowed_share(values) * typical
    return scores + np.einsum("...ij,...j->...i", vectors, change)


def unpinched(scores: Floats, values: Floats, vectors: Floats, typical: Floats) -> Floats:
    """
    The same scores, with at least half the `typical` one where a cluster decides the curve.

    It may lie on the curve by chance. With t's stretch, that half makes a fair band.
    """
    shift = np.einsum("...ij,...j->...i", vectors, typical * (values > DECIDING_LEVERAGE))
    share = (scores * shift).sum(axis=-1) / np.square(shift).sum(axis=-1).clip(1e-300)
    return scores + (np.copysign(np.maximum(np.abs(share), 0.5), share) - share)[..., None] * shift


def borrowed_share(leverage: Floats) -> Floats:
    """
    The root of the share of a score's variance that the cap on leverage leaves out. Empirical.

    Where a cluster stands alone its residuals are 0, and its band would have no width.
    """
    return np.sqrt(np.clip((leverage - MOST_LEVERAGE) / (1 - MOST_LEVERAGE), 0, 1))


def typical_shifts(standardised: Floats, weight: Floats) -> Floats:
    """
    How far, in σ, all of a cluster's rows are typically off, from each one's Σwr/σ and Σw.

    It is the SD of the clusters' mean residuals, and at least what independent rows would give.
    """
    inverse = np.divide(1, weight, out=np.zeros_like(weight), where=weight > 0)
    return np.sqrt(np.maximum(standardised**2 @ inverse / weight.sum(), inverse))


def without_double_counting(scores: Sequence[Floats]) -> list[Floats]:
    """
    The scores that get multipliers: of one clustering, or of two less the rows that both count.

    Given scores by each and by their intersection, as (..., clusters, k), the first two come back
    with the variance V₁ + V₂ − V₁₂ (Cameron, Gelbach and Miller 2011).
    """
    if len(scores) == 1:
        return list(scores)
    one, two, shared = (s.swapaxes(-1, -2) @ s for s in scores)
    values, vectors = np.linalg.eigh(one + two - shared)
    one_way = [np.einsum("...ij,...ik,...kj->...j", vectors, v, vectors) for v in (one, two)]
    wanted = from_eigen(np.maximum(values, two_way_floor(*one_way)), vectors)
    transform = recolouring(one + two, wanted)
    return [s @ transform for s in scores[:2]]


def two_way_floor(first: Floats, second: Floats) -> Floats:
    """The lesser one-way variance. The published floor of 0 can pinch a band shut. Empirical."""
    return np.maximum(np.minimum(first, second), 0)


def effective_count(shares: Floats) -> Floats:
    """(Σu)²/Σu² for each column of (clusters, points): how many equal clusters they are worth."""
    total = shares.sum(axis=0)
    squares = ((shares / np.where(total > 0, total, 1)) ** 2).sum(axis=0)
    return 1 / np.where(squares > 0, squares, 1)


def bell_mccaffrey_df(variances: Floats, repeats: Floats | float = 1) -> Floats:
    """
    (tr Ω)² / tr Ω², from the (clusters, points) variances that independent rows would give.

    With u a cluster's share, Ω has u on its diagonal and −bb′ off it, where b = u/√(1 − u). That is
    exact for a mean. Taking rows as correlated (Imbens and Kolesár 2016) made bands too wide on
    unequal clusters. The last cluster `repeats` so many times.
    """
    times = np.append(np.ones(len(variances) - 1), repeats)
    squares = (shares := variances / (times @ variances).clip(1e-300)) ** 2
    off = squares / (1 - np.minimum(shares, MOST_LEVERAGE))
    return 1 / (times @ (squares - off**2) + (times @ off) ** 2).clip(1e-300)


def satterthwaite_df(df: Floats, variances: Floats, total: Floats, least: float) -> Floats:
    """
    The degrees of freedom, and at `least` so many, from a row of `df` per clustering.

    Of two, it is Satterthwaite's rule for the `total` V₁ + V₂ − V₁₂, and at least the lesser.
    `variances` are those three. The first two count as at least V₁₂, so that one that is small by
    chance does not pass for certain. That is empirical.
    """
    df = np.maximum(df, least)
    if len(df) == 1:
        return df[0]
    uncertain = (np.maximum(variances[:2], variances[2]) ** 2 / df).sum(axis=0)
    return np.maximum(total**2 / np.where(uncertain > 0, uncertain, np.inf), df.min(axis=0))
