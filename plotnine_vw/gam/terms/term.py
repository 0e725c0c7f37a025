"""The terms of a model: the curve on its basis, a treatment's effect, and what is held fixed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Mask, chunks, gram
from ...data.problem import Problem
from ...data.sample import Sample
from ...inference.observations import Factor, Observations
from ...options.errors import Warn
from ...options.limits import MAX_COLUMNS

# Two Gauss-Legendre points per interval integrate a squared straight line exactly.
GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
# How far a supple place reaches, as a share of x's range: at an end, and inside. Empirical.
_REACHES_AT_END = np.array([0.3, 0.1, 0.03, 0.003, 0])
_REACH_INSIDE = 0.05
# Where the supple places inside are, as shares of the way through the knots.
INSIDE = np.arange(1, 10) / 10


class Roughness(NamedTuple):
    """
    A spline's penalties, ∫w(x)·(f″² + ℓ²f‴²), as sums over nodes. x's range is the unit of length.

    An even w gives one smoothness to the whole range, so a steep stretch makes a calm one ripple.
    The others grow as the cube of the distance from one supple place. That is the weight under
    which a curve is as smooth in the logarithm of that distance as an ordinary one is in x, which
    is how doses, decay and growth behave.
    """

    second: Floats  # (nodes, size): f″ at each node, times the root of its share of the integral
    third: Floats  # likewise f‴
    profiles: Floats  # (profiles, nodes): the uneven choices of log w
    free: Floats | None = None  # (size, bends): curves of which any multiple may be added for free

    def penalty(self, log_weight: Floats | float = 0.0, length: float = 0.0) -> Floats:
        """The matrix S of βᵀSβ, or one for each row of `log_weight`. `length` is ℓ."""
        root = np.exp(np.asarray(log_weight) / 2)[..., None]
        second = self.second * root
        penalty = second.swapaxes(-1, -2) @ second
        if length:
            third = self.third * root * length
            penalty += third.swapaxes(-1, -2) @ third
        if self.free is not None:
            crossed = self.free.T @ penalty
            penalty -= crossed.swapaxes(-1, -2) @ np.linalg.solve(crossed @ self.free, crossed)
        return penalty


def supple_at_end(distance: Floats) -> Floats:
    """The profiles (distance + reach)³, for the nodes' distances from one end."""
    return _centred(3 * np.log(np.maximum(distance + _REACHES_AT_END[:, None], 1e-15)))


def supple_inside(distances: Floats) -> Floats:
    """The profiles (distance² + reach²)^1.5, for (places, nodes) of distances."""
    return _centred(3 * np.log(np.hypot(distances, _REACH_INSIDE)))


def _centred(profiles: Floats) -> Floats:
    return profiles - profiles.mean(axis=1, keepdims=True)


class Penalised:
    """Columns whose coefficients β may cost βᵀ·penalty·β."""

    size: int
    penalty: Floats | None = None  # (size, size)
    # A spline's other penalties, among which the data choose. Its gaps are calmed too.
    roughness: Roughness | None = None
    df: float | None = None  # the effective degrees of freedom, if the user has set them

    @cached_property
    def null_space(self) -> int:
        """The number of directions that cost nothing. Set it if rounding could hide them."""
        if self.penalty is None:
            return self.size
        return self.size - int(np.linalg.matrix_rank(self.penalty, hermitian=True))


class Basis(Penalised, ABC):
    """
    Functions of x, made for one problem. A subclass writes `columns`, and may set a `penalty`.

    The columns must be able to form a constant, which the penalty must leave free.
    """

    has_intercept = True  # its columns can form a constant
    most_degree = 1  # of a polynomial that it can follow `freely`
    is_exact = False  # it is worth evaluating at each row's own x, and not at its bin's

    def __init__(self, problem: Problem) -> None:
        self.origin, self.span = problem.sample.origin, problem.sample.span

    @abstractmethod
    def columns(self, x: Floats) -> Floats:
        """The (points, size) values, or NaN. The user's own x is `x + self.origin`."""

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        """The number of functions."""
        return self.columns(np.array(self.span)).shape[1]

    def enlarged(self, most: int, finest: bool) -> Basis:
        """A basis of up to `most` functions that can follow more, or itself if there is none."""
        return self

    def resized(self, size: float) -> Basis:
        """A basis of at least this size that grows no further, or itself if its size is set."""
        return self

    def freely(self, degree: int, spread: Callable[[Floats], Floats]) -> Basis:
        """The basis with no penalty on `spread(x)` times polynomials up to this degree."""
        return self

    def check_grid(self, x: Floats, warn: Warn) -> None:
        """Warn of points at which it is undefined, and refuse any that the data leave open."""


class Term(ABC):
    """Some columns of the design."""

    size: int

    @abstractmethod
    def columns(self, observations: Observations) -> CellColumns | RowColumns:
        """Their values for these observations, in a form that is quick to sum."""


class CurveTerm(Term):
    """A basis for each side of the cutoffs, which is 0 off its side and has its own penalty."""

    def __init__(self, problem: Problem, bases: Sequence[Basis], by: Floats | None = None) -> None:
        """Times `by`, a number for each row, it is a treatment's effect."""
        self.cutoffs, self.bases, self.by = problem.cutoffs, list(bases), by
        self.size = sum(basis.size for basis in bases)

    def at(self, x: Floats) -> Floats:
        """The (points, size) columns, with NaN where undefined."""
        if len(self.bases) == 1:
            return self.bases[0].columns(x)
        columns, slices = np.zeros((len(x), self.size)), _slices(self.bases)
        for side, own in self.covering(x):
            columns[own, slices[side]] = self.bases[side].columns(x[own])
        return columns

    def columns(self, observations: Observations) -> CellColumns:
        return CellColumns(self.at(observations.x), observations.cells, self.by)

    def covering(self, x: Floats) -> Iterator[tuple[int, Mask]]:
        """Each side that has any of the points, and which those are."""
        side = np.searchsorted(self.cutoffs, x, side="right")
        return ((int(own), side == own) for own in np.unique(side))

    def check_grid(self, x: Floats, warn: Warn) -> None:
        """As each basis does."""
        for side, own in self.covering(x):
            self.bases[side].check_grid(x[own], warn)


class HeldTerm(Term, Penalised):
    """
    Columns that are fitted beside the curve, and averaged over when it is drawn.

    A subclass writes `values`, and may set a `penalty`.
    """

    words = ""  # what a caption should add of the curve

    def __init__(self, sample: Sample) -> None:
        values = self.values(sample)
        self.size, self.centre = values.shape[1], values.mean(axis=0)
        self.used = np.ones(self.size, bool)  # which of the `values` are its columns
        self.centred = np.asfortranarray(values - self.centre)

    @abstractmethod
    def values(self, sample: Sample) -> Floats:
        """The (rows, size) columns, for the fitted rows or for those of the whole layer."""

    def columns(self, observations: Observations) -> RowColumns:
        return RowColumns(self.centred)

    def at(self, sample: Sample) -> Floats:
        """The `values` that are used."""
        return self.values(sample)[:, slice(None) if self.used.all() else self.used]

    def along(self, x: Floats) -> Floats | None:
        """Its columns at x, if it is drawn as part of the curve and not averaged over."""
        return None

    def only(self, used: Mask) -> HeldTerm:
        """The term with some of its columns."""
        other = copy(self)
        other.used, other.size = used, int(used.sum())
        other.centre, other.centred = self.centre[used], self.centred[:, used]
        return other


class Controls(HeldTerm):
    """The user's `controls`."""

    def values(self, sample: Sample) -> Floats:
        assert sample.controls is not None
        return sample.controls


class Smooth(NamedTuple):
    """Columns of the design that share a λ."""

    columns: slice
    basis: Penalised
    segment: int | None  # the side of the cutoffs that a curve's are on. A held term spans all


class Terms:
    """A model's terms in the order of their columns: the curve, any effect, and the held ones."""

    def __init__(
        self, problem: Problem, bases: Sequence[Basis], held: Sequence[HeldTerm] = ()
    ) -> None:
        """From a basis for each side of the cutoffs."""
        self.problem, self.curve, self.held = problem, CurveTerm(problem, bases), list(held)
        effect = [CurveTerm(problem, bases, problem.treatment.of_row)] if problem.treatment else []
        self.along_x = [self.curve, *effect]
        self.all: list[Term] = [*self.along_x, *held]
        self.slices, self.size = _slices(self.all), sum(term.size for term in self.all)
        self.n_along_x = self.curve.size * len(self.along_x)
        self.of_curve, self.of_held = self.slices[0], slice(self.n_along_x, self.size)
        self.of_effect = slice(self.curve.size, self.n_along_x)
        every = [*bases] * len(self.along_x) + self.held
        sides = [*range(len(bases))] * len(self.along_x) + [None] * len(held)
        parts = map(Smooth, _slices(every), every, sides)
        self.smooths = [part for part in parts if part.basis.penalty is not None]
        self.curve_smooths = [one for one in self.smooths if one.columns.start < self.curve.size]

    @property
    def is_adjusted(self) -> bool:
        """Whether anything but x bears on y."""
        return bool(self.held) or self.problem.is_adjusted

    @property
    def has_intercept(self) -> bool:
        """Whether the curve can be a constant."""
        return all(basis.has_intercept for basis in self.curve.bases)

    def enlarged(self, sides: Sequence[Any], finest: bool = False) -> Terms | None:
        """The terms with a larger basis on these sides, or None if none can grow."""
        bases, most = self.curve.bases, MAX_COLUMNS // len(self.curve.bases)
        pairs = zip(bases, sides, strict=True)
        larger = [basis.enlarged(most, finest) if grows else basis for basis, grows in pairs]
        return None if larger == bases else Terms(self.problem, larger, self.held)

    def resized(self, size: int) -> Terms:
        """The terms with so many functions shared among the sides, unless the user set that."""
        span = np.ptp(self.problem.sample.span)
        bases = [basis.resized(size * np.ptp(basis.span) / span) for basis in self.curve.bases]
        return Terms(self.problem, bases, self.held)

    def only(self, used: Mask) -> Terms:
        """The terms with some of the held columns."""
        held = [
            term.only(used[own]) for term, own in zip(self.held, _slices(self.held), strict=True)
        ]
        return Terms(self.problem, self.curve.bases, held)


def _slices(parts: Sequence[Any]) -> list[slice]:
    return [slice(*pair) for pair in pairwise([0, *accumulate(part.size for part in parts)])]


class RowColumns:
    """Columns X that have (observations, size) `values`."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    def times(self, coefficients: Floats) -> Floats:
        """Xβ."""
        return np.dot(self.values, coefficients)

    def total(self, weight: Floats) -> Floats:
        """Xᵀw."""
        return weight @ self.values

    def take(self, chosen: Any) -> Floats:
        """Some rows of X."""
        return self.values[chosen]

    def sums(self, units: Factor, weight: Floats, chosen: Any = slice(None)) -> Floats:
        """Σ weight · x per unit, as (units, size), over the `chosen` observations."""
        return units.column_sums(self.values[chosen], weight)

    def cross(self, other: Any, weight: Floats) -> Floats:
        """XᵀWZ, for the same or later columns Z, which are of rows too."""
        parts = chunks(len(weight))
        return np.sum([self.values[p].T @ (other.values[p].T * weight[p]).T for p in parts], 0)


class CellColumns:
    """
    The same for columns that depend on an observation through its cell of x, and any factor `by`.

    The `values` are (cells, size). A spline's are banded: in each cell, all but four are 0.
    """

    def __init__(self, values: Floats, cells: Factor, by: Floats | None = None) -> None:
        self.values, self.size, self.cells, self.by = values, values.shape[1], cells, by

    def _scaled(self, values: Floats, chosen: Any = slice(None)) -> Floats:
        return values if self.by is None else values * self.by[chosen]

    def times(self, coefficients: Floats) -> Floats:
        return self._scaled((self.values @ coefficients).take(self.cells.of_row, mode="wrap"))

    def total(self, weight: Floats) -> Floats:
        return self.cells.sums(self._scaled(weight)) @ self.values

    def take(self, chosen: Any) -> Floats:
        return self._scaled(self.values[self.cells.of_row[chosen]].T, chosen).T

    def sums(self, units: Factor, weight: Floats, chosen: Any = slice(None)) -> Floats:
        cell, weight = self.cells.of_row[chosen], self._scaled(weight, chosen)
        places = units.size * self.size
        if places > len(cell) or places * len(self._band[1]) > 2 * len(cell):
            return units.crossed(Factor(cell, len(self.values)), weight) @ self.values
        (first, band), total = self._band, np.zeros(places)
        for rows in chunks(len(cell)):
            start = first.take(cell[rows]) + units.of_row[rows] * self.size
            for step, column in enumerate(band):
                np.add.at(total[step:], start, column.take(cell[rows]) * weight[rows])
        return total.reshape(units.size, self.size)

    def cross(self, other: CellColumns | RowColumns, weight: Floats) -> Floats:
        """Those of a curve and of its effect differ only in their `by`."""
        if isinstance(other, RowColumns):
            return self.values.T @ other.sums(self.cells, self._scaled(weight))
        per_cell = self.cells.sums(other._scaled(self._scaled(weight)))
        total = np.zeros((self.size, self.size))
        for cells, run in self._tiles:
            total[run, run] += gram(self.values[cells, run], per_cell[cells])
        return total

    def leverage(self, root: Floats) -> Floats:
        """‖Rx‖² for each observation, as if there were no other columns, and no `by`."""
        products = (self.values[cells, run] @ root.T[run] for cells, run in self._tiles)
        per_cell = np.concatenate([np.einsum("ij,ij->i", one, one) for one in products])
        return per_cell.take(self.cells.of_row)

    @cached_property
    def _band(self) -> tuple[Ints, Floats]:
        """Per cell, where a run starts that holds all that are not 0; and (width, cells) of it."""
        used = self.values != 0
        first, after = used.argmax(axis=1), self.size - used[:, ::-1].argmax(axis=1)
        width = int((after - first).max(where=used.any(axis=1), initial=1))
        first = np.minimum(first, self.size - width)
        return first, self.values[np.arange(len(first)), first + np.arange(width)[:, None]]

    @cached_property
    def _tiles(self) -> list[tuple[slice, slice]]:
        """Runs of cells, each with a run of columns outside which it is 0."""
        found = []
        for cells in chunks(len(self.values), 1024):
            used = np.flatnonzero(self.values[cells].any(axis=0))
            found.append((cells, slice(used[0], used[-1] + 1) if len(used) else slice(0)))
        return found
