"""Cubic B-splines, with a penalty on the integral of their squared curvature (O'Sullivan)."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.interpolate import BSpline

from ...arrays import Floats
from ...data.bins import Bins, blended_position
from ...data.problem import Problem
from ...options.errors import DataError
from ...options.limits import MAX_BASIS
from .term import GAUSS_POINTS, INSIDE, Basis, Roughness, supple_at_end, supple_inside

# Knots that are nearer than this share of the rows' spread make a penalty that rounding ruins.
_NEAREST = 1e-4
# The sizes of a basis are empirical.
_FIRST_SIZES = (14, 20)  # one function per three distinct x, or at most a knot at each
_MANY_ROWS = 200_000  # start with twice as many, which they can bear and mostly need
# The most functions, and the fewest rows for each: in a small sample, as a rule, and to follow
# fine structure.
_SMALL, _USUAL, _FINEST = (28, 2), (80, 15), (160, 5)

Warp = Callable[[Floats], Floats]


class Spline(Basis):
    """A basis that was asked for a number of functions, and has at most so many."""

    def __init__(self, problem: Problem, size: int, can_grow: bool, warp: Warp) -> None:
        """It is a function of `warp(x)`."""
        super().__init__(problem)
        self._warp = warp
        self._problem, self._asked, self._can_grow = problem, size, can_grow

    def enlarged(self, most: int, finest: bool) -> Spline:
        """One of twice the size, as far as the rows can bear it."""
        problem, limits = self._problem, [_FINEST] if finest else [_SMALL, _USUAL]
        bearable = max(min(size, int(problem.n_observations // rows)) for size, rows in limits)
        largest = min(most, bearable, len(problem.bins) + 2)
        is_whole = largest == len(problem.bins) + 2  # then no less would reach each x's mean
        if not self._can_grow or self._asked >= (1 if is_whole else 0.8) * largest:
            return self
        return type(self)(problem, min(2 * self._asked, largest), True, self._warp)

    def resized(self, size: float) -> Spline:
        size = min(max(round(size), self._asked), len(self._problem.bins) + 2)
        return type(self)(self._problem, size, False, self._warp) if self._can_grow else self


class SplineBasis(Spline):
    """At most `size` cubic B-splines over the sample's x, straight beyond it."""

    null_space = 2

    def __init__(
        self, problem: Problem, size: int, can_grow: bool = False, warp: Warp = np.asarray
    ) -> None:
        super().__init__(problem, size, can_grow, warp)
        bins = problem.bins if warp is np.asarray else replace(problem.bins, x=warp(problem.bins.x))
        self._low, self._range = bins.x[0], bins.x[-1] - bins.x[0]
        x = (bins.x - self._low) / self._range
        knots = _place_knots(bins, x, size - 2)
        self._splines = BSpline(np.pad(knots, 3, mode="edge"), np.eye(len(knots) + 2), 3)

        widths = np.diff(knots)
        nodes = (knots[:-1, None] + widths[:, None] * GAUSS_POINTS).ravel()
        root = np.sqrt(np.repeat(widths * stiffness(bins, x, knots), 2))[:, None]
        second = self._splines(nodes, nu=2)
        third = self._splines(nodes, nu=3) * (bins.gapless_x[-1] / self._range)
        inside = supple_inside(nodes - np.interp(INSIDE, blended_position(bins), x)[:, None])
        profiles = np.vstack([supple_at_end(nodes), supple_at_end(1 - nodes), inside])
        self.roughness = Roughness(second * root, third * root, profiles)
        self.penalty = self.roughness.penalty()

    def columns(self, x: Floats) -> Floats:
        scaled = (self._warp(x) - self._low) / self._range
        inside = np.clip(scaled, 0, 1)
        values = self._splines(inside)
        beyond = np.flatnonzero(scaled != inside)
        if len(beyond):
            values[beyond] += (scaled - inside)[beyond, None] * self._splines(inside[beyond], nu=1)
        return values

    @property
    def _room(self) -> int:
        """The bends that may be free. That leaves the penalty some, and the user any `df`."""
        return 0 if self.df else max(self.size - 5, 0)

    @property
    def most_degree(self) -> int:  # type: ignore[override]
        return min(1 + self._room, 3)

    def freely(self, degree: int, spread: Warp) -> SplineBasis:
        assert self.roughness is not None
        other, knots = copy(self), self._splines.t
        x = (knots[1:-3] + knots[2:-2] + knots[3:-1]) / 3
        shapes = legvander(2 * x - 1, degree) * spread(self._low + x * self._range)[:, None]
        line = legvander(x, 1)
        bent, sizes, _ = np.linalg.svd(shapes - line @ np.linalg.lstsq(line, shapes, None)[0])
        bends = np.linalg.solve(self._splines(x), bent[:, : min(sum(sizes > 1e-6), self._room)])
        other.roughness, other.null_space = self.roughness._replace(free=bends), 2 + bends.shape[1]
        other.penalty = other.roughness.penalty()
        return other


def _place_knots(bins: Bins, x: Floats, count: int) -> Floats:
    """0, 1, and a knot at each of the bins' `x`, or at `count` places if those are fewer."""
    least = _NEAREST * np.ptp(np.interp([0.2, 0.8], bins.rank, x))
    kept = [0.0]
    for knot in np.sort(x if len(x) <= count else _spread_out(bins, x, count)).tolist():
        if kept[-1] + least < knot < 1 - least:
            kept.append(knot)
    return np.array([*kept, 1])


def _spread_out(bins: Bins, x: Floats, count: int) -> Floats:
    """Places on the scale of `x`. One in a wide gap moves to its nearer side."""
    position, places = blended_position(bins), np.linspace(0, 1, count)
    after = np.clip(np.searchsorted(position, places), 1, len(x) - 1)
    in_gap = (np.diff(bins.x) > 1.001 * np.diff(bins.gapless_x))[after - 1]
    nearer = after - (places - position[after - 1] < position[after] - places)
    return np.where(in_gap, x[nearer], np.interp(places, position, x))


def stiffness(bins: Bins, x: Floats, knots: Floats) -> Floats:
    """
    The penalty's weight on each interval: its length, with wide gaps closed. Empirical.

    The curve is then stiff along a thin tail, and supple where the rows are.
    """
    return np.diff(np.interp(knots, x, bins.gapless_x / bins.gapless_x[-1]))


class CyclicBasis(Spline):
    """At most `size` with even knots on a circle, so that the curve's ends meet smoothly."""

    null_space = 1

    def __init__(
        self, problem: Problem, size: int, can_grow: bool = False, warp: Warp = np.asarray
    ) -> None:
        super().__init__(problem, size, can_grow, warp)
        assert problem.period is not None
        self._period, size = problem.period, max(min(size, len(problem.bins)), 4)
        # The three functions that pass the end are those that began before the start.
        wrapped = np.eye(size)[np.arange(size + 3) % size]
        self._splines = BSpline(np.arange(-3, size + 4) / size, wrapped, 3)
        nodes = (np.arange(size)[:, None] + GAUSS_POINTS).ravel() / size
        second, third = (self._splines(nodes, nu=order) / np.sqrt(size) for order in (2, 3))
        across_circle = np.sin(np.pi * (nodes - np.append(0, INSIDE)[:, None])) / np.pi
        self.roughness = Roughness(second, third, supple_inside(across_circle))
        self.penalty = self.roughness.penalty()

    def columns(self, x: Floats) -> Floats:
        return self._splines((x - self.span[0]) / self._period % 1)


def spline_basis(
    problem: Problem, size: int | None = None, df: float | None = None, warp: Warp = np.asarray
) -> Spline:
    """A spline for these rows: of this size or `df`, or else one that may be `enlarged`."""
    kind = SplineBasis if problem.period is None else CyclicBasis
    if df is None:
        return kind(problem, size or _first_size(problem), size is None, warp)
    basis = kind(problem, size or int(np.clip(3 * df, _FIRST_SIZES[1], MAX_BASIS)), False, warp)
    if df > (most := min(basis.size, len(problem.bins))):
        raise DataError(
            f"df={df:g} is more than the {most} that the basis and the values of x allow; lower it"
        )
    basis.df = df
    return basis


def _first_size(problem: Problem) -> int:
    # A few rows at each time of a cycle can bear a function each.
    distinct = len(problem.bins)
    per_function = 1 if problem.period and len(problem.sample) >= 3 * distinct else 3
    size = int(np.clip(distinct // per_function, *_FIRST_SIZES))
    return min(size * (2 if len(problem.sample) > _MANY_ROWS else 1), distinct + 2)
