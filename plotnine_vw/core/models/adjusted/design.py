"""
The curve's basis beside the controls, with the effects partialled out of every column.

That is the theorem of Frisch, Waugh and Lovell. The n × k design is never made: a row's
basis is that of its cell of x, and everything else is a sum over cells or levels.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats
from ...data.problem import Problem
from ..algebra import gram
from ..bases.basis import Basis
from .effects import Effects, Factor


class Rows(NamedTuple):
    """What a sample has besides y, whatever the basis."""

    cells: Factor  # the bins of x, split at any cutoff
    x: Floats  # per cell
    controls: Floats  # (rows, controls), less `centre`
    centre: Floats
    factors: list[Factor]  # the largest first. Without `absorb`, the constant

    @classmethod
    def of(cls, problem: Problem) -> Rows:
        """From the problem's sample."""
        sample, bins = problem.sample, problem.bins
        cells, x = Factor(bins.bin_of_row, len(bins)), bins.x
        if problem.cutoffs:
            split = cells.of_row + np.searchsorted(problem.cutoffs, sample.x, side="right")
            cells = Factor(split, len(bins) + len(problem.cutoffs))
            # The least x of a cell is on its side of the cutoff, where rounding might not be.
            x = np.full(cells.size, sample.span[1])
            np.minimum.at(x, split, sample.x)
            weight = np.maximum(cells.sums(sample.weights), 1e-300)
            x = x + cells.sums(sample.weights * (sample.x - x[split])) / weight
        controls = sample.columns.get("controls", np.zeros((len(sample), 0)))
        centre = controls.mean(axis=0)
        factors = [_factor(keys) for keys in sample.absorbed]
        factors = factors or [Factor(np.zeros(len(sample), np.intp), 1)]
        return cls(cells, x, controls - centre, centre, sorted(factors, key=lambda f: -f.size))


def _factor(keys: Any) -> Factor:
    codes, levels = pd.factorize(keys)
    return Factor(codes, len(levels))


class Partialled:
    """X̃: the columns of the basis and then the controls, less what the effects explain of them."""

    def __init__(self, rows: Rows, basis: Basis, effects: Effects) -> None:
        self.rows, self.effects, self.weight = rows, effects, effects.weight
        self.basis = design = basis.design(rows.x)
        self.size = size = design.shape[1]
        weighted = rows.controls * self.weight[:, None]
        mixed = design.T @ _column_sums(rows.cells, weighted)
        cell_weight = rows.cells.sums(self.weight)
        self.raw_gram = np.block(
            [[gram(design, cell_weight), mixed], [mixed.T, rows.controls.T @ weighted]]
        )
        sums = [self._raw_sums(factor, self.weight) for factor in rows.factors]
        # Per factor, (levels, columns): each column's regression on the effects.
        self.loadings = effects.solve(sums, np.diag(self.raw_gram))
        explained = np.vstack(sums).T @ np.vstack(self.loadings)
        self.gram = self.raw_gram - (explained + explained.T) / 2
        # The effects take the basis's constant. This gives it back, so that equations are regular.
        mean = np.pad(cell_weight @ design, (0, len(self.gram) - size))
        self.regular_gram = self.gram + np.outer(mean, mean) / cell_weight.sum()

    def _raw_sums(self, units: Factor, values: Floats) -> Floats:
        of_basis = units.crossed(self.rows.cells, values) @ self.basis
        return np.hstack([of_basis, _column_sums(units, self.rows.controls * values[:, None])])

    def sums(self, units: Factor, values: Floats) -> Floats:
        """(units, columns): Σ value · x̃ over each unit's rows."""
        total = self._raw_sums(units, values)
        for factor, loading in zip(self.rows.factors, self.loadings, strict=True):
            total -= units.crossed(factor, values) @ loading
        return total

    def raw_total(self, values: Floats) -> Floats:
        """Σ value · x over all the rows, before the effects are taken out."""
        return np.append(self.rows.cells.sums(values) @ self.basis, values @ self.rows.controls)

    def raw_times(self, coefficients: Floats) -> Floats:
        """Xθ, per row."""
        curve = (self.basis @ coefficients[: self.size])[self.rows.cells.of_row]
        return curve + self.rows.controls @ coefficients[self.size :]

    def times(self, coefficients: Floats) -> Floats:
        """X̃θ, per row."""
        effects = [loading @ coefficients for loading in self.loadings]
        return self.raw_times(coefficients) - self.effects.at_rows(effects)

    def take(self, rows: Any) -> Floats:
        """Some rows of X̃."""
        raw = np.hstack([self.basis[self.rows.cells.of_row[rows]], self.rows.controls[rows]])
        return raw - self.effects.at_rows(self.loadings, rows)


def _column_sums(units: Factor, columns: Floats) -> Floats:
    return np.reshape([units.sums(column) for column in columns.T], (-1, units.size)).T
