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
from scipy.linalg import block_diag

from ....arrays import Floats, Mask, chunks
from ....options.errors import DataError, wrong
from ....options.limits import check_width
from ...algebra import gram
from ...bases.basis import Basis
from ...bases.terms import Terms
from .effects import Effects, Factor
from .observations import Observations

# A column of which less than this share of the squares is left is explained in full.
_EXPLAINED = 1e-10
# With fewer spare rows than this, the whole basis would explain any control. Empirical.
_SPARE_ROWS = 5


class Design:
    """X̃, and its cross-products under some weights W. At first those are the observations' own."""

    def __init__(self, observations: Observations, terms: Terms) -> None:
        self.observations, self.terms = observations, terms
        check_width(terms.size, len(terms.bases), sum(one.size for one in observations.factors))
        self.basis = terms.columns(observations.x)  # (cells, terms.size)
        self.controls = observations.controls
        self.used = np.ones(self.controls.shape[1], bool)  # which of the controls those are
        self._weigh(observations.weight)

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

    def raw_total(self, values: Floats) -> Floats:
        """Xᵀ·values."""
        return np.append(self.observations.cells.sums(values) @ self.basis, values @ self.controls)

    def raw_times(self, coefficients: Floats) -> Floats:
        """Xβ."""
        curve, controls = coefficients[: self.terms.size], coefficients[self.terms.size :]
        product = (self.basis @ curve).take(self.observations.cells.of_row, mode="clip")
        return product + np.dot(self.controls, controls) if len(controls) else product

    def times(self, coefficients: Floats) -> Floats:
        """X̃β."""
        product = self.raw_times(coefficients)
        if self.loadings:
            product -= self.effects.at_rows([loading @ coefficients for loading in self.loadings])
        return product

    def take(self, chosen: Any) -> Floats:
        """Some rows of X̃."""
        raw = np.hstack([self.basis[self.observations.cells.of_row[chosen]], self.controls[chosen]])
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

    def cross(self, values: Floats) -> Floats:
        """Σ value · x̃x̃ᵀ."""
        total = self._raw_cross(values)
        for factor, loading in zip(self.observations.factors, self.loadings, strict=True):
            total -= self._raw_sums(factor, values).T @ loading
            total -= loading.T @ self.sums(factor, values)
        return (total + total.T) / 2 if self.loadings else total

    def _raw_cross(self, values: Floats) -> Floats:
        cells, weighted = self.observations.cells, self.controls * values[:, None]
        own = gram(self.basis, cells.sums(values))
        if not weighted.size:
            return own
        mixed = self.basis.T @ _column_sums(cells, weighted)
        return np.block([[own, mixed], [mixed.T, self.controls.T @ weighted]])

    def _raw_sums(self, units: Factor, values: Floats, chosen: Any = slice(None)) -> Floats:
        cells = self.observations.cells
        of_terms = units.crossed(Factor(cells.of_row[chosen], cells.size), values) @ self.basis
        return np.hstack([of_terms, _column_sums(units, self.controls[chosen] * values[:, None])])


def _column_sums(units: Factor, columns: Floats) -> Floats:
    return np.reshape([units.sums(column) for column in columns.T], (-1, units.size)).T


def identified(design: Design) -> Design:
    """The design, less any control that adds nothing to x, the effects and those before it."""
    problem, size, gram = design.observations.problem, design.terms.size, design.gram
    if not problem.is_adjusted:
        return design
    if not all(basis.has_intercept for basis in design.terms.bases):
        remedy = "with controls or absorb, the model needs its intercept; put it back"
        raise wrong("formula", problem.settings.formula, remedy)
    free = _unpenalised(design)
    left = np.linalg.eigvalsh(free.T @ gram[:size, :size] @ free)
    if left[0] < _EXPLAINED:
        raise DataError(
            "the effects in absorb explain x itself, or a trend in it, so no variation is left to "
            "draw a curve from; absorb less. An event study needs units that are never treated, "
            "with the base period as their x, or else its first levels merged"
            if problem.absorbed
            else "the rows cannot determine the curve; use a simpler one"
        )
    if len(design.weight) - design.n_held - size > _SPARE_ROWS:
        free = _whitening(design.raw_gram[:size, :size])
    own = _whitening(free.T @ gram[:size, :size] @ free, _EXPLAINED)
    along = (free @ own).T @ gram[:size, size:]
    rest = gram[size:, size:] - along.T @ along
    usable = np.zeros(design.size - size, bool)
    for j, squares in enumerate(np.diag(design.raw_gram)[size:]):
        usable[j] = rest[j, j] > _EXPLAINED * squares and np.ptp(design.controls[:, j]) > 0
        if usable[j]:
            rest = rest - np.outer(rest[j], rest[j]) / rest[j, j]
    design = design if usable.all() else design.with_controls(usable)
    if design.n_held and len(design.weight) - design.n_held - len(left) < 1:
        raise DataError("there are no rows to spare once all is held fixed; hold less fixed")
    return design


def _unpenalised(design: Design) -> Floats:
    """The curves that cost nothing, as coefficients whose columns are orthonormal on the rows."""
    raw = design.raw_gram[: design.terms.size, : design.terms.size]
    if not design.terms.is_penalised:
        return _whitening(raw)
    null = block_diag(*map(_null_space, design.terms.bases))
    return null @ _whitening(null.T @ raw @ null)


def _null_space(basis: Basis) -> Floats:
    assert basis.penalty is not None
    scale = np.where(np.diag(basis.penalty) > 0, np.diag(basis.penalty), 1) ** -0.5
    vectors = np.linalg.eigh(basis.penalty * np.outer(scale, scale))[1]
    return vectors[:, : basis.null_space] * scale[:, None]


def _whitening(matrix: Floats, least: float | None = None) -> Floats:
    """T with TᵀMT = I, in the directions whose eigenvalue is above `least`, or above rounding."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > (1e-13 * values[-1] if least is None else least)
    return vectors[:, kept] / np.sqrt(values[kept])
