"""Independent rows, resampled one by one or, if they are many, in random groups."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cache, cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..data import sample as samples
from ..data.problem import Problem
from ..data.sample import Sample
from .dependence import (
    LEAST_DF,
    MOST_LEVERAGE,
    Dependence,
    Equations,
    Residuals,
    Sandwich,
    noise_windows,
    recolouring,
    total_df,
)
from .multipliers import Resampler, Seed, Stream, scramble, tabulated
from .observations import N_GROUPS, Units
from .variance import NORMAL_DISPERSION, pearson_dispersion

# More rows than this are each picked a Poisson number of times (Hanley and MacGibbon 2006).
_FEW_ROWS = 256


class Independent(Dependence):
    """White's (1980) sandwich, with the variance that the fit absorbed given back."""

    is_independent = True

    @cached_property
    def units(self) -> list[Units]:
        sample, resampler = self.problem.sample, self.bootstrap.resampler
        return [(Rows if len(sample) <= N_GROUPS else RandomGroups)(sample, resampler)]

    @property
    def whole_units(self) -> tuple[Units, float]:
        return Rows(self.problem.sample, self.bootstrap.resampler, keeps_count=True), 1

    def stream(self, seed: Seed, estimator: Hashable) -> Hashable:
        return seed.root, self.bootstrap.resampler.phrase, seed.path, estimator

    def sandwich(self, fit: Equations) -> Sandwich:
        (units,), observations, share = self.units, fit.observations, fit.unexplained()
        factor, noise = observations.from_segments(share), None
        if self.bootstrap.correct:  # HC2 for the effects, and `row_leverage_noise` for the rest
            of_columns, of_effects = fit.leverage
            factor = factor / (1 - np.minimum(of_effects * observations.weight, MOST_LEVERAGE))
            noise = factor * row_leverage_noise(observations.squared_weight, of_columns)
        df = cache(lambda: total_df(row_df(self.problem, fit.residuals), share, 1 + 0 * share))
        scores = fit.scores(units, factor, thin=True)
        found = Sandwich([scores], lambda segment, *_: df()[segment], noise)
        # Groups are given the rows' own covariance. They only carry how two fits move together.
        is_grouped = units.count < len(self.problem.sample)
        return rescaled(found, scores, fit.meat(factor)) if is_grouped else found


def rescaled(sandwich: Sandwich, scores: Floats, wanted: Floats) -> Sandwich:
    """The sandwich of these units' scores, once they are given the covariance that is `wanted`."""
    rescaling = recolouring(scores.swapaxes(-1, -2) @ scores, wanted)
    scores = scores @ rescaling
    shortfall = wanted - scores.swapaxes(-1, -2) @ scores  # if numbers outnumber the units
    return sandwich._replace(scores=[scores], rescaling=rescaling, shortfall=shortfall)


class Rows(Units):
    """Single rows. One has the same multiplier whatever is fitted to the sample."""

    def __init__(self, sample: Sample, resampler: Resampler, keeps_count: bool = False) -> None:
        """With `keeps_count`, a resample has as many rows as the sample, however many that is."""
        self.sample, self.resampler = sample, resampler
        self.independent = self.count = len(sample)
        self._keeps_count = keeps_count

    @cached_property
    def of_row(self) -> Ints:  # type: ignore[override]
        """Their ranks in x."""
        if self.sample.unfolded_x is None:
            return np.arange(len(self.sample))
        return np.argsort(np.lexsort([self.sample.ids, self.sample.whole_x]))

    def stream(self, seed: Seed) -> Seed:
        return seed

    def multipliers(self, seed: Seed, draws: slice) -> Floats:
        rng = seed.child(Stream.MULTIPLIER, draws.start).generator()
        shape = draws.stop - draws.start, self.count
        if self.count <= _FEW_ROWS or self._keeps_count:
            return self.resampler.for_rows(rng, *shape)
        return tabulated(self.resampler.multiplier, rng, *shape)


class RandomGroups(Rows):
    """Many independent rows, dealt at random into groups that are resampled whole."""

    def __init__(self, sample: Sample, resampler: Resampler) -> None:
        super().__init__(sample, resampler)
        self.count, self._is_sorted = N_GROUPS, len(self.sample) <= samples.SORT_LIMIT

    @cached_property
    def _has_ties(self) -> bool:
        some = self.sample.whole_x[: samples.SORT_LIMIT]
        return len(np.unique(some)) < 0.999 * len(some)

    @cached_property
    def of_row(self) -> Ints:  # type: ignore[override]
        """Neighbours in x, of which a sparse stretch has few, go to different random groups."""
        if not self._is_sorted:
            return self.of(slice(0, len(self.sample)))
        runs = np.tile(np.arange(N_GROUPS), (len(self.sample) // N_GROUPS + 1, 1))
        return np.random.default_rng(0).permuted(runs, axis=1).ravel()[super().of_row]

    def of(self, rows: slice | Ints) -> Ints:
        """Rows too many to sort are dealt by a hash of x, and of their ids if x is tied."""
        if self._is_sorted:
            return self.of_row[rows]
        keys = self.sample.whole_x[rows].view(np.uint64)
        if self._has_ties:
            ids = np.r_[rows] if self.sample.index is None else self.sample.index[rows]
            keys = scramble(keys ^ scramble(ids.astype(np.uint64)))
        else:
            keys = keys ^ keys >> np.uint64(29)
            keys *= np.uint64(0xBF58476D1CE4E5B9)
        keys >>= np.uint64(65 - N_GROUPS.bit_length())
        return keys.view(np.int64)


def row_leverage_noise(squared_weight: Floats, leverage: Floats) -> Floats:
    """
    The variance to add to Σwr, in units of σ²: h per row.

    A squared residual has mean σ²(1 − h). The HC2 estimator divides it by 1 − h. We add the
    missing σ²h instead, which also works where h is 1 and the residual is 0.
    """
    return squared_weight * leverage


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
