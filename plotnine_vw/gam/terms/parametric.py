"""Bases with no penalty: levels, a line, and any terms made orthonormal."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Floats
from ...data.problem import Problem
from ...options.errors import DataError, Warn
from .formula import FormulaBasis
from .term import Basis

_HIGHEST_POWER = 10


class Indicators(Basis):
    """A column for each level of a discrete x. A level with no rows is undefined."""

    most_degree = 7  # so that eight visits may have any covariance

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._levels = problem.bins.x.round()

    def columns(self, x: Floats) -> Floats:
        matches = x.round()[:, None] == self._levels
        return np.where(matches.any(axis=1, keepdims=True), matches, np.nan)


class Line(Basis):
    """A constant, and x measured from the middle of its values."""

    repeats_constant = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._middle = problem.bins.x[len(problem.bins) // 2]

    def columns(self, x: Floats) -> Floats:
        return np.column_stack([np.ones(len(x)), x - self._middle])


class CentredFormula(Basis):
    """
    A formula's columns, with those that make up a whole polynomial replaced by Legendre's.

    They span the same curves. But the powers of an x far from 0, such as a date, differ from
    each other by less than a double can hold.
    """

    def __init__(self, problem: Problem, formula: FormulaBasis) -> None:
        super().__init__(problem)
        self._formula = formula
        values = formula.columns(problem.bins.x)
        # The columns of cr(x) sum to 1, so the intercept is a harmless repeat.
        sums = [values[:, term].sum(axis=1) for term in formula.term_columns]
        self.repeats_constant = sum(np.allclose(total, 1, 0, 1e-9) for total in sums) > 1
        self._powers = np.zeros(values.shape[1], bool)
        near_zero = np.cos(np.linspace(0, np.pi, 4 * _HIGHEST_POWER))
        probe = formula.at(near_zero)
        if probe is None or len(probe) != len(near_zero):
            return
        # Each column's coefficients as a polynomial, where those can be found exactly.
        powers = np.polynomial.polynomial.polyvander(near_zero, _HIGHEST_POWER)
        found = np.linalg.lstsq(powers, np.nan_to_num(probe, posinf=0, neginf=0), None)[0]
        found[np.abs(found) < 1e-9 * np.abs(found).max(axis=0)] = 0
        rebuilt = np.polynomial.polynomial.polyval(problem.bins.x + self.origin, found).T
        same = np.abs(rebuilt - values).max(axis=0) < 1e-9 * np.abs(values).max(axis=0)
        count = int(same.sum())
        if count and not found[count:, same].any():
            square = found[:count, same] / np.abs(found[:, same]).max(axis=0)
            self._powers = same & (np.linalg.matrix_rank(square, 1e-8) == count)

    def columns(self, x: Floats) -> Floats:
        values, (low, high) = self._formula.columns(x), self.span
        if self._powers.any():
            scaled = (2 * x - low - high) / (high - low)
            values[:, self._powers] = np.polynomial.legendre.legvander(
                scaled, self._powers.sum() - 1
            )
        return values


class ModelTerms(Basis):
    """The formula's terms, or without one a line, rotated to be orthonormal on the sample."""

    is_exact = True

    def __init__(self, problem: Problem, formula: str | None, namespace: Mapping[str, Any]) -> None:
        super().__init__(problem)
        bins = problem.bins
        self.formula, self._distinct = formula or "y ~ x", len(bins)
        self._terms: Line | CentredFormula = Line(problem)
        if formula is not None:
            self._terms = CentredFormula(problem, FormulaBasis(problem, formula, namespace))
        weighted = self._terms.columns(bins.x) * np.sqrt(bins.weight)[:, None]
        self._norms = np.linalg.norm(weighted, axis=0)
        self._norms[self._norms == 0] = 1
        _, singular, directions = np.linalg.svd(weighted / self._norms, full_matrices=False)
        estimable = singular > 1e-12 * singular[0]
        if not estimable.any():
            raise self._undetermined()
        self._lost = len(self._norms) - int(estimable.sum()) - self._terms.repeats_constant
        self._estimable = directions[estimable]  # (rank, terms)
        self._rotation = self._estimable.T / singular[estimable] / self._norms[:, None]
        if len(self._estimable) == len(self._norms):  # of all rotations, the nearest to none
            self._rotation = self._rotation @ self._estimable
        # The columns are orthonormal, so this is the square of a constant's projection on them.
        kept = ((np.sqrt(bins.weight) @ weighted @ self._rotation) ** 2).sum() / bins.weight.sum()
        self.has_intercept = bool(kept > 1 - 1e-12)

    def columns(self, x: Floats) -> Floats:
        return self._terms.columns(x) @ self._rotation

    def check_grid(self, x: Floats, warn: Warn) -> None:
        terms = self._terms.columns(x) / self._norms
        if np.isnan(terms).any():
            warn(
                f"the formula {self.formula!r} is undefined on part of the grid, which is "
                "left blank; cr(x, df=...) extends beyond the data where bs() does not"
            )
        terms = np.nan_to_num(terms)
        left_open = terms - terms @ self._estimable.T @ self._estimable
        if np.abs(left_open).max() > 1e-7 * np.abs(terms).max():
            raise self._undetermined()
        if self._lost > 0 and len(self._norms) <= self._distinct:
            warn(
                f"{self._lost} of the {len(self._norms)} columns of {self.formula!r} cannot be "
                "told from the others, and are left out. If none is a repeat, x is too far "
                "from 0 for the arithmetic: write center(x) in place of x"
            )

    def _undetermined(self) -> DataError:
        return DataError(
            f"{self._distinct} distinct x values cannot determine the {len(self._norms)} "
            f"coefficients of {self.formula!r}; use a simpler formula"
        )
