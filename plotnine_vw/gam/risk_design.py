"""
The design of a Cox model: each column less its mean over the risk set.

That is a Poisson model with an effect for each period, partialled out as any effects are. With
x̄ₛ that mean in period s and dₛ its events, the information is XᵀWX − Σdₛx̄ₛx̄ₛᵀ. Each column gets its
overall mean back, so the intercept keeps its place, though only differences can be read.
"""

from __future__ import annotations

from copy import copy
from typing import Any

import numpy as np

from ..arrays import Floats
from .algebra import gram
from .design import Design
from .effects import Factor
from .observations import Entries, Observations
from .terms.term import Terms

# Stands for the hazard of a row that leaves before the first event.
_NONE = 1e-100


class RiskDesign(Design):
    """Its weights are the rows' expected events. Until `at` is called, all are at equal risk."""

    def __init__(self, observations: Observations, terms: Terms) -> None:
        assert observations.risk_sets is not None
        self._sets = observations.risk_sets
        self._hazard = self._sets.hazard(np.zeros(len(observations.y)))
        super().__init__(observations, terms)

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
