"""
The terms beside one another, with the absorbed effects partialled out of every column.

That is the theorem of Frisch, Waugh and Lovell. Each column gets its mean back, so the effects
average 0 and the intercept stays in the curve. With no effects, X̃ is X. It is never made whole:
each term sums its own columns, and the effects are sums over levels.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Floats, chunks, whitening
from ..inference.observations import Entries, Factor, Observations
from ..options.errors import DataError
from ..options.limits import check_width
from .effects import Effects
from .terms.term import Penalised, Terms

# A column of which less than this share of the squares is left is explained in full.
_EXPLAINED = 1e-10
# With fewer spare rows than this, the whole basis would explain any control. Empirical.
_SPARE_ROWS = 5


class Partial(NamedTuple):
    """What is taken out of each row of X: its level's row of a `table`, times its own number."""

    factor: Factor
    table: Floats  # (levels, columns)
    by: Floats | None = None

    def times(self, values: Floats, chosen: Any = slice(None)) -> Floats:
        """The values of the `chosen` observations, each times its number."""
        return values if self.by is None else values * self.by[chosen]

    def sums(self, units: Factor, values: Floats, chosen: Any = slice(None)) -> Floats:
        """(units, columns): Σ value · what is taken out."""
        levels = Factor(self.factor.of_row[chosen], self.factor.size)
        return units.crossed(levels, self.times(values, chosen)) @ self.table


class Design:
    """X̃, and its cross-products under some weights W. At first those are the observations' own."""

    can_refit = True  # a resample changes nothing in it but the weights

    def __init__(self, observations: Observations, terms: Terms) -> None:
        self.observations, self.terms, self.size = observations, terms, terms.size
        levels = sum(factor.size for factor in self.factors)
        check_width(terms.n_along_x, len(terms.curve.bases), levels)
        self.curve = terms.curve.columns(observations)
        columns = [self.curve, *(term.columns(observations) for term in terms.all[1:])]
        self._blocks = list(zip(terms.slices, columns, strict=True))
        # (terms.n_along_x, directions): changes in the coefficients that the rows cannot see.
        self.null_directions = self._constraints = np.zeros((terms.n_along_x, 0))
        self._weigh(self._first_weight())

    @property
    def factors(self) -> list[Factor]:
        """The effects that are partialled out."""
        return self.observations.factors

    @property
    def null_mean(self) -> Floats | float:
        """Each observation's mean, if no term had any effect."""
        return self.observations.problem.bins.mean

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

    def constrained(self, null_directions: Floats, constraints: Floats) -> Design:
        """The design with CCᵀ in its cross-products, which holds still what rows cannot see."""
        other = copy(self)
        other.null_directions, other._constraints = null_directions, constraints
        other.can_refit = False
        other._weigh(self.weight)
        return other

    def under(self, allowed: Floats) -> Design:
        """Under the hypothesis that the coefficients are a combination of these columns."""
        return self

    def like(self, observations: Observations, terms: Terms) -> Design:
        """The design of the same rows with another y, or with fewer held columns."""
        other = type(self)(observations, terms)
        if self.null_directions.size:
            return other.constrained(self.null_directions, self._constraints)
        return other

    def _weigh(self, weight: Floats) -> None:
        self.weight = weight
        self.raw_gram = self.gram = self._raw_cross(weight)
        # Per factor, (levels, columns): each column's regression on the effects, less its mean.
        self.loadings: list[Floats] = []
        if self.factors:
            self.effects = Effects(self.factors, weight)
            sums = [self.raw_sums(factor, weight) for factor in self.factors]
            self.loadings = self.effects.solve(sums, np.diag(self.raw_gram))
            self.loadings[0] -= sums[0].sum(axis=0) / weight.sum()
            explained = np.vstack(sums).T @ np.vstack(self.loadings)
            self.gram = self.raw_gram - (explained + explained.T) / 2
        self.partials = list(map(Partial, self.factors, self.loadings))

    @property
    def n_held(self) -> int:
        """The number of coefficients of held terms and effects, if the factors are connected."""
        return self.size - self.terms.n_along_x + sum(factor.size - 1 for factor in self.factors)

    @property
    def facts(self) -> dict[str, Any]:
        """Its fields of a `Summary`."""
        return {}

    def for_new_rows(self, fit: Any) -> tuple[Floats, Floats] | None:
        """The rows' linear predictor and residuals, if new rows would not share their fit's."""
        return None

    def warnings(self, fit: Any) -> list[str]:
        """What the user should know of a fit to it."""
        return []

    def doubt(self, fit: Any) -> Floats:
        """Changes of one SD in the coefficients, from whatever the design itself has estimated."""
        return np.zeros((0, self.size))

    def absorbed(self, values: Floats) -> Floats | float:
        """The part of the values, beyond their mean, that the effects explain."""
        if not self.loadings:
            return 0.0
        return (
            self.effects.explained(values[:, None])[:, 0] - self.weight @ values / self.weight.sum()
        )

    def right_side(self, response: Floats, eta: Floats) -> Floats:
        """X̃ᵀW·response, for a working response from which the effects are `absorbed`."""
        return self.raw_total(self.weight * response)

    def raw_total(self, values: Floats) -> Floats:
        """Xᵀ·values."""
        return np.concatenate([columns.total(values) for _, columns in self._blocks])

    def raw_times(self, coefficients: Floats) -> Floats:
        """Xβ."""
        product, *others = (columns.times(coefficients[own]) for own, columns in self._blocks)
        for other in others:
            product += other
        return product

    def times(self, coefficients: Floats) -> Floats:
        """What the coefficients add to the linear predictor."""
        return self.partialled(coefficients)

    def partialled(self, coefficients: Floats) -> Floats:
        """X̃β."""
        product = self.raw_times(coefficients)
        for one in self.partials:
            product -= one.times((one.table @ coefficients).take(one.factor.of_row, mode="wrap"))
        return product

    def take(self, chosen: Any) -> Floats:
        """Some rows of X̃."""
        rows = np.hstack([columns.take(chosen) for _, columns in self._blocks])
        for one in self.partials:
            rows -= one.times(one.table[one.factor.of_row[chosen]].T, chosen).T
        return rows

    def parts(self, count: int) -> list[slice]:
        """Slices of so many rows of X̃, each small enough to make."""
        return list(chunks(count, 1 + 500_000 // self.size))

    def sums(self, units: Factor, values: Floats, chosen: Any = slice(None)) -> Floats:
        """(units, columns): Σ value · x̃, for a unit and a value of each `chosen` observation."""
        total = self.raw_sums(units, values, chosen)
        for one in self.partials:
            total -= one.sums(units, values, chosen)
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
        return self._cross(values, self.partials)

    def _cross(self, values: Floats, partials: Sequence[Partial], own: Any = None) -> Floats:
        """Σ value · zzᵀ, where z is x, or else `own` · x, less the `partials`."""
        total = self._raw_cross(values if own is None else values * own**2)
        for one in partials:
            weight = one.times(values)
            raw = self.raw_sums(one.factor, weight if own is None else weight * own)
            total -= one.table.T @ (2 * raw - sum(p.sums(one.factor, weight) for p in partials))
        return (total + total.T) / 2 if partials else total

    def _raw_cross(self, values: Floats) -> Floats:
        total, along_x = np.zeros((self.size, self.size)), slice(self.terms.n_along_x)
        for (own, columns), (theirs, other) in combinations_with_replacement(self._blocks, 2):
            total[own, theirs] = columns.cross(other, values)
            total[theirs, own] = total[own, theirs].T
        total[along_x, along_x] += self._constraints @ self._constraints.T
        return total

    def raw_sums(self, units: Factor, values: Floats, chosen: Any = slice(None)) -> Floats:
        return np.hstack([columns.sums(units, values, chosen) for _, columns in self._blocks])


def identified(design: Design) -> Design:
    """The design, less any held column that adds nothing to x, the effects and those before it."""
    terms, problem = design.terms, design.observations.problem
    if not terms.is_adjusted:
        return design
    design = _with_constraints(design) if problem.treatment else design
    size, gram = terms.n_along_x, design.gram
    free = _null_spaces(terms)
    free = free @ whitening(free.T @ design.raw_gram[:size, :size] @ free)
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
        free = whitening(design.raw_gram[:size, :size])
    own = whitening(free.T @ gram[:size, :size] @ free, _EXPLAINED)
    along = (free @ own).T @ gram[:size, size:]
    rest = gram[size:, size:] - along.T @ along
    usable, squares = np.ones(design.size - size, bool), np.diag(design.raw_gram)[size:]
    held = [(term, column) for term in terms.held for column in term.centred.T]
    for j, (term, column) in enumerate(held):
        if term.penalty is None:  # a penalty determines what the rows do not
            usable[j] = rest[j, j] > _EXPLAINED * squares[j] and np.ptp(column) > 0
            rest = rest - np.outer(rest[j], rest[j]) / rest[j, j] if usable[j] else rest
    design = design if usable.all() else design.like(design.observations, terms.only(usable))
    if design.n_held and len(design.weight) - design.n_held - len(left) < 1:
        raise DataError("there are no rows to spare once all is held fixed; hold less fixed")
    return design


def _with_constraints(design: Design) -> Design:
    """
    The design with what the effects absorb of x or of a treatment held still, which is no error.

    So is a level of x that has one arm only. Whoever reads the fit must see what is then known.
    """
    size, null = design.terms.n_along_x, _null_spaces(design.terms)
    squares = np.diag(design.raw_gram)[:size]
    squares = np.where(squares > 0, squares, squares.max())
    null = null @ whitening(null.T @ (null * squares[:, None]))
    values, vectors = np.linalg.eigh(null.T @ design.gram[:size, :size] @ null)
    unseen = null @ vectors[:, values < _EXPLAINED]
    return design.constrained(unseen, unseen * squares[:, None]) if unseen.size else design


def _null_spaces(terms: Terms) -> Floats:
    """The functions of x that cost nothing, as columns of coefficients."""
    return block_diag(*[_null_space(basis) for term in terms.along_x for basis in term.bases])


def _null_space(basis: Penalised) -> Floats:
    if basis.penalty is None:
        return np.eye(basis.size)
    scale = np.where(np.diag(basis.penalty) > 0, np.diag(basis.penalty), 1) ** -0.5
    vectors = np.linalg.eigh(basis.penalty * np.outer(scale, scale))[1]
    return vectors[:, : basis.null_space] * scale[:, None]
