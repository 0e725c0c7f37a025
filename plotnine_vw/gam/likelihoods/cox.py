"""
Cox's partial likelihood, as a Poisson model whose baseline hazard is profiled out (Whitehead 1980).

That baseline is an effect for each period, which is partialled out as any effects are: each column
loses its mean over the risk set. With x̄ₛ that mean in period s and dₛ its events, the information
is XᵀWX − Σdₛx̄ₛx̄ₛᵀ. Each column gets its overall mean back, so the intercept keeps its place, though
only differences can be read.
"""

from __future__ import annotations

from copy import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats, Ints, gram
from ...data.problem import Problem
from ...inference.observations import Entries, Factor, Observations
from ..design import Design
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
        return {"n_events": int(problem.sample.y.sum()), "lacks_level": False}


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
        events = self._exposed(self._sets.periods.sums, self._risk)
        sums = self._exposed(lambda v: self._raw_sums(self._sets.periods, v), self._risk)
        means = sums / np.where(events > 0, events, 1)[:, None]
        self._means = means - sums.sum(axis=0) / events.sum()
        self._passed = self._sets.earlier(self._means * self._hazard.of_period[:, None])
        self.gram = self.raw_gram - gram(self._means, events)

    def _exposed(self, sums: Any, risk: Floats) -> Floats:
        """Per period, the rows' `sums` under the weights risk · the hazard that each met in it."""
        through = self._sets.later(sums(risk)).T * self._hazard.of_period
        return through.T + sums(risk * self._hazard.last)

    def right_side(self, response: Floats, eta: Floats) -> Floats:
        explained = self._exposed(self._sets.periods.sums, self._risk * eta) @ self._means
        return super().right_side(response, eta) - explained

    # A row's x̃ is x less the mean of x̄ over its follow-up, weighted by the hazard. Its score is
    # that of Lin and Wei (1989): (δ − μ)·x̃, and for an event the gap from that mean to its own x̄.

    def partialled(self, coefficients: Floats) -> Floats:
        period = self._sets.periods.of_row
        means, passed = (self._means @ coefficients)[period], (self._passed @ coefficients)[period]
        return self.times(coefficients) - (means * self._hazard.last + passed) / self._total

    def take(self, chosen: Any) -> Floats:
        period, share = self._sets.periods.of_row[chosen], 1 / self._total[chosen, None]
        met = self._means[period] * self._hazard.last[chosen, None] + self._passed[period]
        return super().take(chosen) - met * share

    def sums(self, units: Factor, values: Floats, chosen: Any = slice(None)) -> Floats:
        return self._raw_sums(units, values, chosen) - self._met(units, values, chosen)

    def _met(self, units: Factor, values: Floats, chosen: Any) -> Floats:
        """Σ value · (x − x̃)."""
        share = values / self._total[chosen]
        last = self._by_period(units, share * self._hazard.last[chosen], chosen) @ self._means
        return last + self._by_period(units, share, chosen) @ self._passed

    def _by_period(self, units: Factor, values: Floats, chosen: Any) -> Any:
        periods = self._sets.periods
        return units.crossed(Factor(periods.of_row[chosen], periods.size), values)

    def scores(self, entries: Entries, times: Floats) -> Floats:
        units, chosen, weight, residual = entries
        events, residual = weight * (times * self.observations.y)[chosen], residual * times[chosen]
        own = self._by_period(units, events, chosen) @ self._means
        expected = self._met(units, events - residual, chosen)
        return self._raw_sums(units, residual, chosen) - own + expected

    def meat(self, squares: Floats) -> Floats:
        events = self.observations.weight * self.observations.y
        of_means = events - self._risk * self._hazard.last
        return self._cross(1.0, events - self.weight, of_means, -self._risk)

    def cross(self, values: Floats) -> Floats:
        return self._cross(values, 1.0, self._hazard.last / self._total, 1 / self._total)

    def _cross(self, values: Any, own: Any, of_means: Floats, of_passed: Floats) -> Floats:
        """Σ value · zzᵀ, from sums per period. z is own · x, less so much of x̄ and its past."""
        periods, parts = self._sets.periods, ((of_means, self._means), (of_passed, self._passed))
        total = self._raw_cross(values * own**2)
        for by, table in parts:
            mixed = self._raw_sums(periods, values * own * by).T @ table
            total -= mixed + mixed.T
            for by_other, other in parts:
                total += table.T @ (other * periods.sums(values * by * by_other)[:, None])
        return total


class Hazard(NamedTuple):
    """The cumulative baseline hazard."""

    total: Floats  # per row, over its follow-up
    last: Floats  # per row, in the period in which it leaves
    of_period: Floats  # for a row that lasts through it


class RiskSets:
    """
    Times are sorted once, and every sum over a risk set is then a running sum.

    A step is a time with events in a stratum, or the stratum's start. A row is at risk at every
    step up to its own.
    """

    def __init__(self, observations: Observations) -> None:
        time, event, weight = (
            observations.problem.sample.follow_up,
            observations.y,
            observations.weight,
        )
        assert time is not None
        stratum = np.zeros(len(time), np.intp)
        for factor in observations.factors:
            stratum = pd.factorize(stratum * factor.size + factor.of_row)[0]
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
        self.periods = Factor(self._period_of_step[step], len(self._period_stratum))

    def hazard(self, eta: Floats) -> Hazard:
        """That of greatest likelihood, for these log hazard ratios."""
        risk, own = self._weight * np.exp(eta), self._tied.of_row
        at_risk = _running(self._steps.sums(risk)[::-1], self._stratum[::-1])[::-1]
        leaving = self._tied.sums(risk[self._events])
        rises = self._mean_weight / (at_risk[own] - self._gone * leaving[own])
        per_step = self._tied.sums(rises)
        total = _running(per_step, self._stratum)[self._steps.of_row]
        total[self._events] -= self._tied.sums(rises * self._gone)[own]
        of_period = np.bincount(self._period_of_step, per_step)
        return Hazard(total, total - self.earlier(of_period)[self.periods.of_row], of_period)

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
