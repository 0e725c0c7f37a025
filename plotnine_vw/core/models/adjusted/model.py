"""An adjusted curve once it is fitted: its predictions, and its draws."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, chunks
from ...data.problem import Problem
from ...inference import corrections, counts, cr2
from ...inference.batches import run_batches
from ...inference.bootstrap import BATCH_VALUES, bias_multipliers
from ...inference.cluster_scores import Influence
from ...inference.pattern import has_pattern
from ...inference.resamplers import resampler_of
from ...inference.seeds import Seed
from ...inference.units import Blocks, Units
from ...options.errors import Warn
from ..bases.basis import Basis
from ..fitted import FittedModel
from ..gaps import Gaps
from ..regression import Smoothing
from .average import Average
from .sandwich import Scores


class Errors(NamedTuple):
    """What the coefficients' error is made of. The last coefficient is the height."""

    root: Floats  # whitens the information
    scores: list[Scores]  # of rows or blocks, or for each clustering
    units: list[Units]  # none for independent rows
    most_df: float
    bias: Floats  # (terms, coefficients), as `smoothing_bias` gives them
    stated: Floats | None  # whitened likewise: the root of the variance that the counts imply
    dispersion: float  # the rows' variance over that


@dataclass(frozen=True, eq=False, kw_only=True)
class AdjustedModel(FittedModel):
    """The average prediction of a model with controls or absorbed effects."""

    basis: Basis
    coefficients: Floats
    average: Average
    errors: Errors
    residuals: Problem  # the rows, with their residuals as y
    length: int | None  # of the blocks
    smoothing: Smoothing | None
    gaps: Gaps | None
    _drawn: dict[Seed, list[Floats]] = field(default_factory=dict)

    @property
    def is_smooth(self) -> bool:
        return True

    @cached_property
    def block_length(self) -> int | None:
        return self.length

    @cached_property
    def leaves_pattern(self) -> bool:
        bins = self.residuals.bins
        exact = not bins.rss(0.0).sum() > 1e-5 * self.problem.bins.rss(self.problem.bins.mean).sum()
        return not exact and has_pattern(bins, np.zeros(len(bins)), self.smoothing is None)

    def check_grid(self, x: Floats, warn: Warn) -> None:
        self.basis.check_grid(x, warn)

    def _at(self, x: Floats) -> tuple[Floats, Floats]:
        parts = chunks(len(x), 1 + 1_000_000 // len(self.average.offsets))
        design = self.basis.design(x)
        f = design @ self.coefficients[: design.shape[1]]
        if self.gaps is not None:
            f, design = f + self.gaps.calming(x), self.gaps.design(x)
        found = [self.average.at(design[part], f[part]) for part in parts]
        return np.concatenate([one[0] for one in found]), np.vstack([one[1] for one in found])

    def predict(self, x: Floats) -> Floats:
        return np.clip(self.average.family.mean(self._at(x)[0]), *self.bounds)

    def draws(self, x: Floats, seed: Seed) -> Floats:
        eta, gradient = self._at(x)
        undefined, gradient = np.isnan(eta), np.nan_to_num(gradient)
        # The shape and the height are stretched apart, so that the height cancels in differences.
        height = gradient * (np.arange(gradient.shape[1]) == gradient.shape[1] - 1)
        change = self._change((gradient - height).T, seed) + self._change(height.T, seed)
        if self.gaps is not None and self.problem.settings.correct:
            hidden, taken = self.gaps.bias(x) * gradient[:, -1], len(self.errors.bias)
            normal = bias_multipliers(
                self.problem, seed, slice(0, len(change)), taken + len(hidden)
            )
            change += normal[:, taken:] @ hidden
        change[:, undefined] = np.nan
        return self._moved(self.average.family, eta, change)

    def _change(self, gradient: Floats, seed: Seed) -> Floats:
        """(draws, points): the error of some linear functions, which are (coefficients, points)."""
        errors, settings = self.errors, self.problem.settings
        resampled, biased, stated = self._coefficient_errors(seed)
        reader = errors.root @ gradient
        change, sampling = resampled @ reader, self._variance(self._influence.scores, reader)
        total = sampling + ((errors.bias @ gradient) ** 2).sum(axis=0)
        if errors.stated is not None:
            least = ((errors.stated @ reader) ** 2).sum(axis=0)
            if errors.units:  # the counts set a floor
                share = np.maximum(1 - sampling / np.where(least > 0, least, np.inf), 0)
            else:  # the counts, and the resampling for any scatter beyond them
                share, extra = np.ones(len(least)), counts.extra_share(errors.dispersion)
                change *= np.sqrt(extra)
                total, sampling = total - (1 - extra) * sampling, extra * sampling
            change += stated @ reader * np.sqrt(share)
            total = total + share * least
        if not settings.correct:
            return change
        df = corrections.total_df(self._df(reader, sampling), sampling, total)
        stretch = corrections.student_stretch(self.problem, seed, slice(0, settings.n_boot), df)
        return (change + biased @ gradient) * stretch

    @cached_property
    def _influence(self) -> Influence:
        scores = [one.values for one in self.errors.scores]
        return Influence(scores, np.eye(scores[0].shape[1])).without_double_counting()

    def _variance(self, scores: Sequence[Floats], reader: Floats) -> Floats:
        units = self.errors.units
        if units and isinstance(units[0], Blocks):
            return units[0].variance_of_sum(scores[0] @ reader)
        return Influence(scores, reader).variances.sum(axis=0)

    def _df(self, reader: Floats, sampling: Floats) -> Floats:
        errors = self.errors
        response = errors.root.T @ reader
        df = np.array([one.shares.df(response) for one in errors.scores[:2]])
        if len(df) == 2:
            variances = Influence([one.values for one in errors.scores], reader).variances
            return cr2.two_way_df(df, variances, sampling)
        least = 2 if self.problem.sample.cluster is not None else corrections.LEAST_DF
        return np.maximum(np.minimum(df[0], errors.most_df), least)

    def _coefficient_errors(self, seed: Seed) -> list[Floats]:
        """By resampling, by smoothing bias and by the counts. They are kept for other grids."""
        if seed in self._drawn:
            return self._drawn[seed]
        problem, errors, scores = self.problem, self.errors, self._influence.scores
        resampler, size = resampler_of(problem.settings), len(errors.root)

        def work(draws: slice) -> Floats:
            own, count = seed.child(draws.start), draws.stop - draws.start
            if errors.units:
                pairs = zip(errors.units, scores, strict=False)
                resampled = np.sum(
                    [units.multipliers(own, draws) @ s for units, s in pairs], axis=0
                )
            elif len(scores[0]) == len(problem.sample):
                resampled = resampler.for_rows(own.generator(), count, len(scores[0])) @ scores[0]
            else:
                resampled = own.generator().standard_normal((count, size)) @ scores[0]
            resampled *= corrections.random_signs(own, draws)
            biased = bias_multipliers(problem, own, draws, len(errors.bias)) @ errors.bias
            stated = np.zeros((count, size))
            if errors.stated is not None:
                stated = own.child(4).generator().standard_normal((count, size)) @ errors.stated
            return np.hstack([resampled, biased, stated])

        batch = max(BATCH_VALUES // 8 // max(len(one) for one in scores), 8)
        batches = list(chunks(problem.settings.n_boot, batch))
        drawn = np.hsplit(run_batches(work, batches, problem.settings, in_threads=True), 3)
        return self._drawn.setdefault(seed, drawn)
