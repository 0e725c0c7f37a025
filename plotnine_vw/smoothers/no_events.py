"""Trials or counts that all came out the same way, whose residuals show nothing of their error."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..data.problem import Problem
from ..data.summary import Summary
from ..inference.multipliers import Seed, Stream
from ..options.settings import Settings
from .model import FittedModel
from .regression import Regression
from .specification import family_name, plain_dependence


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
        count = self.dependence.bootstrap.n_boot
        # Half the draws are 0. The rest are the rates at which no event has this chance.
        order = seed.child(seed.outcome).generator().permutation(count)
        chance = np.minimum(2 * (order + 0.5) / count, 1)
        rate = -np.log(chance) / self.size
        if self.bounds[1] == 1:
            rate = -np.expm1(-rate)
        return np.abs(self.predict(x) - rate[:, None])


def fit_no_events(problem: Problem, settings: Settings, arm: int = 0) -> dict[int, NoEvents]:
    """A model for each such segment. Of a treatment, only the rows of one `arm`, 1 or −1, count."""
    sample, family = problem.sample, family_name(settings, problem.sample.columns)
    share = sample.is_binary or family == "binomial"
    if not (share or family in ("poisson", "negative_binomial")):
        return {}
    y, bins, treatment = sample.y, problem.bins, problem.treatment
    is_own = treatment.of_row * arm > 0 if treatment else True

    def distance(bound: int) -> Floats:
        """Per bin, which is 0 if all its rows are at the bound."""
        if treatment:
            return np.bincount(bins.bin_of_row, is_own * np.abs(y - bound))
        return np.abs(bins.y - bound)

    flat = [problem.segment_sums(distance(bound)) < 1e-13 for bound in (0, 1)[: 1 + share]]
    segments = np.flatnonzero(np.any(flat, axis=0)).tolist()
    of_row = problem.segment_of(sample.x) if segments else None
    rows = {i: np.flatnonzero((of_row == i) & is_own) for i in segments}
    return {
        i: _fit_one(problem.take(own), settings, share)
        for i, own in rows.items()
        if len(own) and not np.ptp(y[own])
    }


def _fit_one(problem: Problem, settings: Settings, share: bool) -> NoEvents:
    sample, weight = problem.sample, problem.sample.weights
    size = weight.sum() ** 2 / (weight**2 / (1 if sample.counts is None else sample.counts)).sum()
    dependence = plain_dependence(problem, settings)
    size = min(size, dependence.most_trials) if share else size
    return NoEvents(
        problem=replace(problem, cutoffs=()),
        dependence=dependence,
        fit_summary=Summary("", has_flat_part=True),
        bounds=(0.0, 1.0 if share else np.inf),
        size=float(size) if settings.correct else np.inf,
    )


def with_unseen_events(model: Regression, settings: Settings) -> Regression:
    """The model, with the errors of each arm of a segment that has `NoEvents` added to its own."""
    problem, treatment = model.problem, model.problem.treatment
    arms = [0] if treatment is None else [-1, 1] * treatment.has_arms
    cells = [(arm, *one) for arm in arms for one in fit_no_events(problem, settings, arm).items()]

    def widened(x: Floats, errors: Floats, seed: Seed) -> Floats:
        segment = problem.segment_of(x)
        for key, (arm, i, cell) in enumerate(cells):
            own = x[segment == i]
            drawn, seen = cell.draws(own, seed.child(Stream.COUNTS, key)), cell.predict(own)
            error = np.log(drawn / seen) if model.is_ratio else drawn - seen
            errors[:, segment == i] += (arm or 1) * error
        return errors

    return replace(model, with_steps=widened) if cells else model
