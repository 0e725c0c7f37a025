"""
Cox's partial likelihood, as a Poisson model whose baseline hazard is profiled out (Whitehead 1980).

That baseline is an effect for each period, which is partialled out as any effects are: each column
loses its mean over the risk set. With x̄ₛ that mean in period s and dₛ its events, the information
is XᵀWX − Σdₛx̄ₛx̄ₛᵀ. Each column gets its overall mean back, so the intercept keeps its place, though
only differences can be read.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats, Ints, gram
from ...data.problem import Problem
from ...inference.observations import Entries, Factor, Observations
from ..design import Design, Partial
from ..terms.term import Terms
from .likelihood import Counts
from .links import LOG

# A stratum's times of events are merged into this many periods for the information and the
# scores, which changes those by about 0.1%. The estimate uses every time.
_PERIODS = 128
# Stands for the hazard of a row that leaves before the first event.
_NONE = 1e-100


class Cox(Counts):
    """y is whether each row's `follow_up` ended in an event. Absorbed effects are its strata."""

    is_relative = True

    def design(self, observations: Observations, terms: Terms) -> Design:
        return RiskDesign(observations, terms)

    def count_weights(self, observations: Observations) -> Floats:
        return observations.weight * observations.y

    def facts(self, problem: Problem) -> dict[str, Any]:
        return {"n_events": int(problem.sample.y.sum())}


COX = Cox("Cox", LOG, np.asarray, (0.0, np.inf), has_scale=False)


class RiskDesign(Design):
    """Its weights are the rows' expected events. Until `at` is called, all are at equal risk."""

    can_refit = False  # a resample would change the risk sets

    def __init__(self, observations: Observations, terms: Terms) -> None:
        if RiskSets not in observations.cache:
            observations.cache[RiskSets] = RiskSets(observations)
        self._sets = observations.cache[RiskSets]
        self._hazard = self._sets.hazard(np.zeros(len(observations.y)))
        super().__init__(observations, terms)

    @property
    def factors(self) -> list[Factor]:
        return []

    @property
    def null_mean(self) -> Floats:
        return self._sets.hazard(np.zeros(len(self.observations.y))).total

    def _first_weight(self) -> Floats:
        return self.observations.weight * self._total

    @property
    def _total(self) -> Floats:
        return np.maximum(self._hazard.total, _NONE)

    def at(self, eta: Floats) -> tuple[Design, Floats | float]:
        other = copy(self)
        other._hazard = self._sets.hazard(eta)
        return other, np.log(other._total)

    def _weigh(self, weight: Floats) -> None:
        super()._weigh(weight)
        self._risk = weight / self._total
        events = self._exposed(Factor.sums, self._risk)
        sums = self._exposed(self.raw_sums, self._risk)
        means = sums / np.where(events > 0, events, 1)[:, None]
        self._means = means - sums.sum(axis=0) / events.sum()
        passed = self._sets.earlier(self._means * self._hazard.of_period[:, None])
        self.gram = self.raw_gram - gram(self._means, events)
        # A row's x̃ is x less the mean of x̄ over its follow-up, weighted by the hazard.
        share = (self._hazard.total > 0) / self._total
        for (periods, sign), into in zip(self._sets.ends, self._hazard.into, strict=True):
            self.partials.append(Partial(periods, self._means, sign * share * into))
            self.partials.append(Partial(periods, passed, sign * share))

    def _exposed(self, sums: Callable[[Factor, Floats], Floats], risk: Floats) -> Floats:
        """Per period, the rows' `sums` under the weights risk · the hazard that each met in it."""
        total: Any = 0
        for (periods, sign), into in zip(self._sets.ends, self._hazard.into, strict=True):
            through = self._sets.later(sums(periods, risk)).T * self._hazard.of_period
            total = total + sign * (through.T + sums(periods, risk * into))
        return total

    def right_side(self, response: Floats, eta: Floats) -> Floats:
        explained = self._exposed(Factor.sums, self._risk * eta) @ self._means
        return super().right_side(response, eta) - explained

    def times(self, coefficients: Floats) -> Floats:
        """The predictor lacks the baseline, so nothing is partialled out of it."""
        return self.raw_times(coefficients)

    def scores(self, entries: Entries, times: Floats) -> Floats:
        """Those of Lin and Wei (1989): (δ − μ)·x̃, and for an event the gap to its own time's x̄."""
        units, chosen, weight, residual = entries
        events, residual = weight * (times * self.observations.y)[chosen], residual * times[chosen]
        own = Partial(self._sets.ends[0].periods, self._means).sums(units, events, chosen)
        expected = sum(one.sums(units, events - residual, chosen) for one in self.partials)
        return self.raw_sums(units, residual, chosen) - own + expected

    def meat(self, squares: Floats) -> Floats:
        events = self.observations.weight * self.observations.y
        first, *rest = (one._replace(by=one.times(-self.weight)) for one in self.partials)
        partials = [first._replace(by=first.by + events), *rest]
        return self._cross(np.ones(len(events)), partials, events - self.weight)


class End(NamedTuple):
    """One end of the rows' follow-up. What is summed up to it counts with this sign."""

    periods: Factor  # in which it falls
    sign: int


class Hazard(NamedTuple):
    """The cumulative baseline hazard."""

    total: Floats  # per row, over its follow-up
    into: Floats  # (ends, rows): from the start of the period in which that end falls
    of_period: Floats  # for a row that lasts through it


class RiskSets:
    """
    Times are sorted once, and every sum over a risk set is then a running sum.

    A step is a time with events in a stratum, or the stratum's start. A row is at risk at every
    step up to that of its exit. Any `entry` counts as a censored row of negative weight, which
    takes it out of the steps up to and at that time.
    """

    def __init__(self, observations: Observations) -> None:
        sample, weight = observations.problem.sample, observations.weight
        ends: Any = [sample.follow_up, sample.columns.get("entry")]
        ends = ends[: 1 + ("entry" in sample.columns)]
        self._signs = np.array([1, -1])[: len(ends)]
        time = np.concatenate(ends)
        event = np.pad(observations.y, (0, len(time) - len(sample)))
        stratum = np.zeros(len(sample), np.intp)
        for factor in observations.factors:
            stratum = pd.factorize(stratum * factor.size + factor.of_row)[0]
        stratum = np.tile(stratum, len(ends))
        order = np.argsort(time)  # which leaves the slower, stable sort only runs to merge
        order = order[np.lexsort([-event[order], time[order], stratum[order]])]
        is_first = np.diff(stratum[order], prepend=-1) != 0
        is_new_time = np.diff(time[order], prepend=-1) != 0
        starts_step = is_first | is_new_time & (event[order] > 0)
        step = np.empty(len(time), np.intp)
        step[order] = np.cumsum(starts_step) - 1
        self._steps = Factor(step, int(starts_step.sum()))
        self._stratum = stratum[order][starts_step]
        self._weight, self._events = weight, order[event[order] > 0]

        # Efron's rule: as each of d tied events happens, 1/d of all of them has left the risk set.
        self._tied = Factor(step[self._events], self._steps.size)
        ties = np.bincount(self._tied.of_row, minlength=self._steps.size)
        before = np.cumsum(ties) - ties
        own = self._tied.of_row
        self._gone = (np.arange(len(own)) - before[own]) / ties[own]
        self._mean_weight = self._tied.sums(weight[self._events])[own] / ties[own]

        events = np.bincount(self._stratum, ties).astype(int)
        rank = before - (np.cumsum(events) - events)[self._stratum]
        place = rank * _PERIODS // np.maximum(events, 1)[self._stratum]
        starts_period = np.diff(place + self._stratum * (_PERIODS + 1), prepend=-1) != 0
        self._period_of_step = np.cumsum(starts_period) - 1
        self._period_stratum = self._stratum[starts_period]
        self._periods = self._period_of_step[step].reshape(len(ends), -1)
        size = len(self._period_stratum)
        self.ends = list(map(End, (Factor(own, size) for own in self._periods), self._signs))

    def hazard(self, eta: Floats) -> Hazard:
        """That of greatest likelihood, for these log hazard ratios."""
        risk, own = self._weight * np.exp(eta), self._tied.of_row
        net = self._steps.sums(np.outer(self._signs, risk).ravel())
        leaving = self._tied.sums(risk[self._events])
        at_risk = np.maximum(_running(net[::-1], self._stratum[::-1])[::-1], leaving)  # in rounding
        rises = self._mean_weight / (at_risk[own] - self._gone * leaving[own])
        per_step = self._tied.sums(rises)
        until = _running(per_step, self._stratum)[self._steps.of_row]
        until[self._events] -= self._tied.sums(rises * self._gone)[own]
        until, of_period = (
            until.reshape(len(self.ends), -1),
            np.bincount(self._period_of_step, per_step),
        )
        return Hazard(
            self._signs @ until, until - self.earlier(of_period)[self._periods], of_period
        )

    def earlier(self, per_period: Floats) -> Floats:
        """For each period, the sum over those before it in its stratum."""
        return _before(per_period, self._period_stratum)

    def later(self, per_period: Floats) -> Floats:
        """Likewise over those after it."""
        return _before(per_period[::-1], self._period_stratum[::-1])[::-1]


def _before(values: Floats, stratum: Ints) -> Floats:
    shifted = np.roll(values, 1, axis=0)
    shifted[np.diff(stratum, prepend=-1) != 0] = 0
    return _running(shifted, stratum)


def _running(values: Floats, stratum: Ints) -> Floats:
    """Running sums down the rows, which start anew in each stratum."""
    if stratum[0] == stratum[-1]:
        return np.cumsum(values, axis=0)
    return pd.DataFrame(values).groupby(stratum).cumsum().to_numpy().reshape(values.shape)
