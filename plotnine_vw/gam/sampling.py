"""How a regression's coefficients vary from sample to sample, by rows, blocks or clusters."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Floats
from ..inference import corrections, cr2
from ..inference.multipliers import resampler_of
from ..inference.units import Blocks, Clusters, Heaps, Units
from .dispersion import dispersion, extra_share
from .fit import Fit
from .likelihoods.family import GAUSSIAN
from .refits import one_step
from .sandwich import ClusterScores, Scores


class Sampling:
    """All is whitened by the fit's `root`. So is a `reader`, which has a column for each point."""

    scores: list[Floats]  # (units, columns) for rows or blocks, or for each clustering
    leverage_noise: Floats  # the covariance that the fit took out of the residuals
    _df: Floats  # per segment
    step: Callable[[Floats], Floats] | None = None  # if a draw is more than Σ multiplier · score

    def __init__(self, fit: Fit, units: Sequence[Units]) -> None:
        self.fit, self.units, self.correct = fit, units, fit.problem.settings.correct
        self.leverage_noise = np.zeros_like(fit.root)
        # The model-based covariance, if it is known: by the counts, or because there is no other.
        self.counted: Floats | None = None
        if fit.separated or (fit.problem.sample.counts is not None and fit.family is not GAUSSIAN):
            variance = fit.observations.counted_variance * fit.family.variance(fit.mean)
            self.counted = self._covariance(variance)

    def _covariance(self, variance: Floats) -> Floats:
        """That of the scores, if each observation's Σwr has this variance."""
        fit = self.fit
        return fit.root @ fit.design.cross(variance * fit.linear.work.score_weight**2) @ fit.root.T

    def variance(self, reader: Floats) -> Floats:
        """At each point, that of the resampled scores."""
        return np.sum([quadratic(s.T @ s, reader) for s in self.scores], axis=0)

    def _extra(self, long_run: float = 1) -> Floats:
        """Per segment, the share of the variance to resample: with counts, what is beyond those."""
        if self.counted is None:
            return np.ones(len(self.fit.problem.segments))
        return extra_share(dispersion(self.fit).value * long_run)

    def df(self, x: Floats, reader: Floats, known: Floats) -> Floats:
        """Student's degrees of freedom at each point, where some variance is `known` besides."""
        return self._df[self.fit.problem.segment_of(x)]

    def counted_share(self, reader: Floats) -> Floats | float:
        """How much of the model-based variance each point needs, beside the resampled one."""
        return 1.0


class RowSampling(Sampling):
    """Single rows, or heaps of them whose scores are given the covariance of the rows' own."""

    def __init__(self, fit: Fit, units: Sequence[Units]) -> None:
        super().__init__(fit, units)
        observations, extra = fit.observations, self._extra()
        factor = observations.from_segments(extra)
        if self.correct:  # HC2 for the effects, and `row_leverage_noise` for the rest
            leverage = np.minimum(fit.effect_leverage * observations.weight, cr2.MOST_LEVERAGE)
            factor = factor / (1 - leverage)
            noise = corrections.row_leverage_noise(observations.squared_weight, fit.column_leverage)
            self.leverage_noise = self._covariance(factor * noise * fit.variance)
            self._df = corrections.row_df(fit.problem, fit.residuals)
            self._df = corrections.total_df(self._df, extra, np.ones(len(extra)))
        of_units = Scores(fit, units[0], thin=True)
        scores = of_units.plain(np.sqrt(factor))
        if isinstance(units[0], Heaps):
            squares = observations.squared_residuals(fit.mean) * fit.linear.work.score_weight**2
            wanted = fit.root @ fit.design.meat(factor * squares) @ fit.root.T
            scores = scores @ cr2.recolouring(scores.T @ scores, wanted)
            self.leverage_noise += wanted - scores.T @ scores  # if columns outnumber the heaps
        self.scores = [scores]
        # A table of counts has too few rows to leave any out.
        if self.correct and self.counted is None and resampler_of(fit.problem.settings).reweights:
            self.step = one_step(fit, of_units.entries, scores)


class BlockSampling(Sampling):
    """The overlapping blocks of a time series."""

    def __init__(self, fit: Fit, units: Sequence[Units]) -> None:
        super().__init__(fit, units)
        observations, blocks, scores = fit.observations, units[0], Scores(fit, units[0])
        long_run = corrections.long_run_ratio(fit.residuals, blocks, scores.standardised())
        extra = self._extra(long_run)
        factor = observations.from_segments(extra)
        self.scores = [scores.plain(np.sqrt(factor))]
        df = corrections.block_df(fit.residuals, blocks)
        self._df = corrections.total_df(df, extra, np.ones(len(extra)))
        if self.correct:
            noise = corrections.block_leverage_noise(fit.residuals, blocks, long_run)
            noise = observations.from_bins(noise) * observations.weight
            self.leverage_noise = self._covariance(factor * noise * fit.variance)


class ClusterSampling(Sampling):
    """Clusters, by one clustering or by two that cross. Any counts set a floor."""

    def __init__(self, fit: Fit, units: Sequence[Units]) -> None:
        super().__init__(fit, units)
        self._ways = [ClusterScores(fit, one) for one in units]
        self._one_way = [way.corrected() if self.correct else way.plain() for way in self._ways]
        self.scores = cr2.without_double_counting(self._one_way)

    def effective_counts(self, reader: Floats) -> Floats:
        """(clusterings, points): how many equal clusters decide each point."""
        return np.array([way.effective_count(reader) for way in self._ways[:2]])

    def df(self, x: Floats, reader: Floats, known: Floats) -> Floats:
        variances = np.array([quadratic(s.T @ s, reader) for s in self._one_way])
        sampling, least = self.variance(reader), 2 if self.fit.penalties else 1
        df = cr2.satterthwaite_df(self.effective_counts(reader), variances, sampling, least)
        return corrections.total_df(df, sampling, sampling + known)

    def counted_share(self, reader: Floats) -> Floats | float:
        assert self.counted is not None
        least = quadratic(self.counted, reader)
        return np.maximum(1 - self.variance(reader) / np.where(least > 0, least, np.inf), 0)


def quadratic(matrix: Floats, reader: Floats) -> Floats:
    """rᵀ·matrix·r for each column r."""
    return np.maximum((matrix @ reader * reader).sum(axis=0), 0)


def sampling_of(fit: Fit, units: Sequence[Units]) -> Sampling:
    """The kind that suits these units."""
    if isinstance(units[0], Clusters):
        return ClusterSampling(fit, units)
    return (BlockSampling if isinstance(units[0], Blocks) else RowSampling)(fit, units)
