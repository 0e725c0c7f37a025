"""Bases with no penalty: a constant, a line, and any terms made orthonormal."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...data.problem import Problem
from ...options.errors import DataError, Warn
from .basis import Basis
from .formula import FormulaBasis


class Constant(Basis):
    """The basis of a mean."""

    def columns(self, x: Floats) -> Floats:
        return np.ones((len(x), 1))


class Line(Basis):
    """A constant, and x measured from the middle of its values."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._middle = problem.bins.x[len(problem.bins) // 2]

    def columns(self, x: Floats) -> Floats:
        return np.column_stack([np.ones(len(x)), x - self._middle])


class ModelTerms(Basis):
    """The formula's terms, or without one a line, rotated to be orthonormal on the sample."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        bins, formula = problem.bins, problem.settings.formula
        self.formula, self._distinct = formula or "y ~ x", len(bins)
        self._terms = Line(problem) if formula is None else FormulaBasis(problem)
        self.interpolates = self._terms.interpolates
        weighted = self._terms.design(bins.x) * np.sqrt(bins.weight)[:, None]
        self._norms = np.linalg.norm(weighted, axis=0)
        self._norms[self._norms == 0] = 1
        _, singular, directions = np.linalg.svd(weighted / self._norms, full_matrices=False)
        estimable = singular > 1e-12 * singular[0]
        if not estimable.any():
            raise self._undetermined()
        self._estimable = directions[estimable]  # (rank, terms)
        self._rotation = self._estimable.T / singular[estimable] / self._norms[:, None]

    def columns(self, x: Floats) -> Floats:
        return self._terms.design(x) @ self._rotation

    def check_grid(self, x: Floats, warn: Warn) -> None:
        terms = self._terms.design(x) / self._norms
        if np.isnan(terms).any():
            warn(
                f"the formula {self.formula!r} is undefined on part of the grid, which is "
                "left blank; cr(x, df=...) extends beyond the data where bs() does not"
            )
        terms = np.nan_to_num(terms)
        left_open = terms - terms @ self._estimable.T @ self._estimable
        if np.abs(left_open).max() > 1e-7 * np.abs(terms).max():
            raise self._undetermined()

    def _undetermined(self) -> DataError:
        return DataError(
            f"{self._distinct} distinct x values cannot determine the {len(self._norms)} "
            f"coefficients of {self.formula!r}; use a simpler formula"
        )
