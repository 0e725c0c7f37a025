"""
The terms beside the controls, with the absorbed effects partialled out of every column.

That is the theorem of Frisch, Waugh and Lovell. Each column gets its mean back, so the effects
average 0 and the intercept stays in the terms. With no effects, X̃ is X. It is never made whole:
an observation's terms are those of its cell of x, and all else is a sum over cells or levels.
"""

from __future__ import annotations

from copy import copy
from typing import Any

import numpy as np

from ..arrays import Floats, Mask, chunks
from ..options.limits import check_width
from .cell_columns import CellColumns
from .effects import Effects, Factor
from .observations import Entries, Observations
from .terms.term import Terms


class Design:
    """X̃, and its cross-products under some weights W. At first those are the observations' own."""

    def __init__(self, observations: Observations, terms: Terms) -> None:
        self.observations, self.terms = observations, terms
        check_width(terms.size, terms.n_sides, sum(one.size for one in observations.factors))
        self.basis = terms.columns(observations.x)  # (cells, terms.size)
        self.curve = CellColumns(self.basis[:, terms.curve])  # an effect has the same
        # Runs of those columns, and what each observation multiplies them by.
        self._blocks: list[tuple[slice, Floats | None]] = [(terms.curve, None)]
        if (doses := observations.problem.doses) is not None:
            self._blocks.append((terms.effect, doses.of_row))
        self.controls = observations.controls
        self.used = np.ones(self.controls.shape[1], bool)  # which of the controls those are
        # (terms.size, directions): changes in the coefficients that the rows cannot see.
        self.open = np.zeros((terms.size, 0))
        self._pins = self.open
        self._weigh(self._first_weight())

    def _first_weight(self) -> Floats:
        return self.observations.weight

    def at(self, eta: Floats) -> tuple[Design, Floats | float]:
        """At this linear predictor, and what must be added to it to give the mean."""
        return self, 0.0

    def weighted(self, weight: Floats) -> Design:
        """Under other weights."""
        other = copy(self)
        other._weigh(weight)
        return other

    def with_controls(self, used: Mask) -> Design:
        """With only some of the controls."""
        other = copy(self)
        other.controls, other.used = self.controls[:, used], used
        other._weigh(self.weight)
        return other

    def pinned(self, directions: Floats, pins: Floats) -> Design:
        """With `open` directions, which pins·pinsᵀ in the cross-products holds still."""
        other = copy(self)
        other.open, other._pins = directions, pins
        other._weigh(self.weight)
        return other

    def like(self, observations: Observations) -> Design:
        """The same columns, for the same rows with another y."""
        other = Design(observations, self.terms)
        other = other if self.used.all() else other.with_controls(self.used)
        return other.pinned(self.open, self._pins) if self.open.size else other

    def _weigh(self, weight: Floats) -> None:
        factors = self.observations.factors
        self.weight, self.effects = weight, Effects(factors, weight)
        self.raw_gram = self.gram = self._raw_cross(weight)
        # Per factor, (levels, columns): each column's regression on the effects, less its mean.
        self.loadings: list[Floats] = []
        if factors:
            sums = [self._raw_sums(factor, weight) for factor in factors]
            self.loadings = self.effects.solve(sums, np.diag(self.raw_gram))
            self.loadings[0] -= sums[0].sum(axis=0) / weight.sum()
            explained = np.vstack(sums).T @ np.vstack(self.loadings)
            self.gram = self.raw_gram - (explained + explained.T) / 2

    @property
    def size(self) -> int:
        """The number of columns."""
        return len(self.gram)

    @property
    def n_held(self) -> int:
        """How many coefficients the controls and effects have, if the factors are connected."""
        return self.controls.shape[1] + sum(factor.size - 1 for factor in self.observations.factors)

    def absorbed(self, values: Floats) -> Floats | float:
        """The part of the values, beyond their mean, that the effects explain."""
        if not self.loadings:
            return 0.0
        return self.effects.fitted(values) - self.weight @ values / self.weight.sum()

    def right_side(self, response: Floats, eta: Floats) -> Floats:
        """X̃ᵀW·response, for a working response from which the effects are `absorbed`."""
        return self.raw_total(self.weight * response)

    def raw_total(self, values: Floats) -> Floats:
        """Xᵀ·values."""
        cells = self.observations.cells
        own = (cells.sums(_times(values, by)) @ self.basis[:, run] for run, by in self._blocks)
        return np.concatenate([*own, values @ self.controls])

    def raw_times(self, coefficients: Floats) -> Floats:
        """Xβ."""
        cell, controls = self.observations.cells.of_row, coefficients[self.terms.size :]
        product, *others = (
            _times((self.basis[:, run] @ coefficients[run]).take(cell, mode="wrap"), by)
            for run, by in self._blocks
        )
        for other in others:
            product += other
        if len(controls):
            product += np.dot(self.controls, controls)
        return product

    def times(self, coefficients: Floats) -> Floats:
        """X̃β."""
        product = self.raw_times(coefficients)
        if self.loadings:
            product -= self.effects.at_rows([loading @ coefficients for loading in self.loadings])
        return product

    def partialled(self, coefficients: Floats) -> Floats:
        """X̃β too. The two differ in a Cox model, whose predictor lacks its baseline."""
        return self.times(coefficients)

    def take(self, chosen: Any) -> Floats:
        """Some rows of X̃."""
        raw = np.hstack([self.basis[self.observations.cells.of_row[chosen]], self.controls[chosen]])
        for run, by in self._blocks:
            if by is not None:
                raw[:, run] *= by[chosen, None]
        return raw - self.effects.at_rows(self.loadings, chosen) if self.loadings else raw

    def parts(self, count: int) -> list[slice]:
        """Slices of so many rows of X̃, each small enough to make."""
        return list(chunks(count, 1 + 500_000 // self.size))

    def sums(self, units: Factor, values: Floats, chosen: Any = slice(None)) -> Floats:
        """(units, columns): Σ value · x̃, for a unit and a value of each `chosen` observation."""
        total = self._raw_sums(units, values, chosen)
        for factor, loading in zip(self.observations.factors, self.loadings, strict=True):
            total -= units.crossed(Factor(factor.of_row[chosen], factor.size), values) @ loading
        return total

    def scores(self, entries: Entries, times: Floats) -> Floats:
        """Each unit's, with each observation's weights multiplied by so much."""
        units, chosen, _, residual = entries
        return self.sums(units, residual * times[chosen], chosen)

    def meat(self, squares: Floats) -> Floats:
        """The cross-products of the single rows' scores, from each observation's Σw²r²."""
        return self.cross(squares)

    def cross(self, values: Floats) -> Floats:
        """Σ value · x̃x̃ᵀ."""
        total = self._raw_cross(values)
        for factor, loading in zip(self.observations.factors, self.loadings, strict=True):
            total -= self._raw_sums(factor, values).T @ loading
            total -= loading.T @ self.sums(factor, values)
        return (total + total.T) / 2 if self.loadings else total

    def _raw_cross(self, values: Floats) -> Floats:
        cells, size = self.observations.cells, self.terms.size
        total = np.zeros((size + self.controls.shape[1],) * 2)
        for part in chunks(len(values)):
            total[size:, size:] += self.controls[part].T @ (self.controls[part].T * values[part]).T
        for i, (run, by) in enumerate(self._blocks):
            own = self.basis[:, run].T
            total[run, size:] = own @ cells.column_sums(self.controls, _times(values, by))
            total[size:, run] = total[run, size:].T
            for other, by_other in self._blocks[: i + 1]:
                weight = cells.sums(_times(_times(values, by), by_other))
                total[run, other] = self.curve.cross(weight)
                total[other, run] = total[run, other].T
        total[:size, :size] += self._pins @ self._pins.T
        return total

    def _raw_sums(self, units: Factor, values: Floats, chosen: Any = slice(None)) -> Floats:
        cell = self.observations.cells.of_row[chosen]
        of_terms = (
            self.curve.sums(units, cell, values if by is None else values * by[chosen])
            for _, by in self._blocks
        )
        return np.hstack([*of_terms, units.column_sums(self.controls[chosen], values)])


def _times(values: Floats, by: Floats | None) -> Floats:
    return values if by is None else values * by
