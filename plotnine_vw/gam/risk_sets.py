"""Who is still at risk at each event, and the baseline hazard that follows from it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from .effects import Factor

# A stratum's times of events are merged into this many periods for the information and the
# scores, which changes those by about 0.1%. The estimate uses every time.
_PERIODS = 128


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

    def __init__(
        self, time: Floats, event: Floats, weight: Floats, strata: Sequence[Factor]
    ) -> None:
        stratum = np.zeros(len(time), np.intp)
        for factor in strata:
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
