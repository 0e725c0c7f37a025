"""A rate when no event was seen, which no resample of the rows could move."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..data.problem import Problem
from ..data.summary import Summary
from ..inference.multipliers import Seed
from ..options.settings import Settings
from .model import FittedModel, dependence_of


@dataclass(frozen=True, eq=False, kw_only=True)
class NoEvents(FittedModel):
    """
    A flat 0, or 1 if every trial succeeded, with the mid-P interval (Lancaster 1961).

    Its 95% limit is about 3/n from the estimate, which is the rule of three.
    """

    size: float  # the number of trials, or the exposure

    def predict(self, x: Floats) -> Floats:
        return np.full(len(x), self.problem.sample.y[0])

    def draws(self, x: Floats, seed: Seed) -> Floats:
        count = self.assumed.bootstrap.n_boot
        # Half the draws are 0. The rest are the rates at which no event has this chance.
        order = seed.child(seed.outcome).generator().permutation(count)
        chance = np.minimum(2 * (order + 0.5) / count, 1)
        rate = -np.log(chance) / self.size
        if self.bounds[1] == 1:
            rate = -np.expm1(-rate)
        return np.abs(self.predict(x) - rate[:, None])


def fit_no_events(problem: Problem, settings: Settings, share: bool) -> dict[int, FittedModel]:
    """A model for each segment whose rows are trials or counts that all came out the same way."""
    sample, bins = problem.sample, problem.bins
    flat = [problem.segment_sums(np.abs(bins.y - bound)) < 1e-13 for bound in (0, 1)[: 1 + share]]
    segments = np.flatnonzero(np.any(flat, axis=0)).tolist()
    of_row = problem.segment_of(sample.x) if segments else None
    parts = {i: problem.take(np.flatnonzero(of_row == i)) for i in segments}
    return {
        i: _fit_one(part, settings, share) for i, part in parts.items() if not np.ptp(part.sample.y)
    }


def _fit_one(problem: Problem, settings: Settings, share: bool) -> NoEvents:
    sample, weight = problem.sample, problem.sample.weights
    size = weight.sum() ** 2 / (weight**2 / (1 if sample.counts is None else sample.counts)).sum()
    dependence = dependence_of(problem, settings)
    size = min(size, dependence.most_trials) if share else size
    return NoEvents(
        problem=replace(problem, cutoffs=()),
        assumed=dependence,
        fit_summary=Summary("", has_flat_part=True),
        bounds=(0.0, 1.0 if share else np.inf),
        size=float(size) if settings.correct else np.inf,
    )
