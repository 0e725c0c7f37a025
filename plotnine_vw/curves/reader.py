"""Reading a curve at any x, and the readers of curves that are made from others."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import factorial

import numpy as np

from ..arrays import Floats

# From positions to values, with the positions along the last axis.
Read = Callable[[Floats], Floats]

# Steps for finite differences, as shares of x's range, and empirical. A smooth curve's slope
# takes the first. The second steps over the kinks that curvature would magnify, and the last
# over the stairs of a curve such as a forest's.
FINE_STEP, _CURVATURE_STEP, COARSE_STEP = 1e-5, 2.5e-3, 1e-2


@dataclass(frozen=True)
class Reader:
    """A curve as functions of x. Positions are doubles, and times are counted in days."""

    estimate: Read
    draws: Read  # the same draws, at whatever points they are read
    count: Read
    span: tuple[float, float]  # where it may be read
    step: float = FINE_STEP
    exact: bool = True  # or else it interpolates a grid
    unit: float | None = None  # the length that `step` is a share of, if it is not the span
    se: Read | None = None  # NaN wherever the draws give it well enough

    def mapped(self, change: Callable[[Read], Read]) -> Reader:
        """The reader whose estimate and draws are both changed in one way."""
        return replace(self, estimate=change(self.estimate), draws=change(self.draws), se=None)

    def after(self, place: Read) -> Reader:
        """The reader on another scale of x, whose positions `place` takes to these."""

        def placed(read: Read) -> Read:
            return lambda at: read(place(at))

        return replace(self.mapped(placed), count=placed(self.count))


def interpolating(
    x: Floats, estimate: Floats, draws: Callable[[], Floats], count: Floats
) -> Reader:
    """The reader of straight lines between the points of a grid, as they are drawn."""
    return Reader(
        partial(between, x, estimate),
        lambda at: between(x, draws(), at),
        partial(between, x, count),
        (float(x.min()), float(x.max())),
        exact=False,
    )


def between(x: Floats, values: Floats, at: Floats) -> Floats:
    """Linear interpolation along the last axis. A point of the grid ignores its neighbours."""
    order = np.argsort(x, kind="stable")
    place = np.interp(at, x[order], np.arange(len(x)))
    below, above = order[np.floor(place).astype(int)], order[np.ceil(place).astype(int)]
    start = values[..., below]
    return start + place % 1 * (values[..., above] - start)


def with_both_sides(x: Floats, cutoffs: Sequence[float]) -> Floats:
    """A rising grid with a point at each cutoff inside it, and one just before."""
    inside = np.array([cutoff for cutoff in cutoffs if len(x) and x[0] < cutoff <= x[-1]])
    if not len(inside):
        return x
    # More than a microsecond, if these are days, so that they differ as times too.
    gap = np.maximum(1e-9 * (x[-1] - x[0]), 16 * np.spacing(np.abs(inside)))
    return np.unique(np.concatenate([x, inside, inside - gap]))


def through(x: Floats, point: float, cutoffs: Sequence[float] = ()) -> Floats:
    """An even grid whose nearest inner point is moved to this one, for a band to close there."""
    nearest = np.abs(x - point).argmin()
    is_fixed = nearest in (0, len(x) - 1) or np.isclose(cutoffs, x[nearest]).any()
    return x if is_fixed else np.where(np.arange(len(x)) == nearest, point, x)


def differentiated(reader: Reader, order: int, cutoffs: Sequence[float], x: Floats) -> Reader:
    """The reader of a derivative. Its differences never cross a cutoff, or leave the span."""
    low, high = reader.span
    share = reader.step if order == 1 else max(reader.step, _CURVATURE_STEP)
    share = max(share, _step_above_rounding(reader, x, order))
    edges = np.array([low, *cutoffs, high])
    offsets = np.arange(order + 2) - (order + 1) / 2

    def change(read: Read) -> Read:
        def derivative(x: Floats) -> Floats:
            side = np.searchsorted(cutoffs, x, side="right")
            start, stop = edges[side], edges[side + 1]
            step = np.maximum(share * (reader.unit or high - low), 64 * np.spacing(np.abs(x)))
            step = np.minimum(step, (stop - start) / (order + 2))
            margin = 1.001 * offsets[-1] * step
            points = np.clip(x, start + margin, stop - margin)[:, None] + offsets * step[:, None]
            values = read(points.ravel())
            return _differences(x, points, values.reshape(*values.shape[:-1], *points.shape), order)

        return derivative

    return reader.mapped(change)


def _step_above_rounding(reader: Reader, x: Floats, order: int) -> float:
    """A curve far from 0 has few digits left for its shape. This step balances the two errors."""
    low, high = reader.span if reader.unit is None else (x[0], x[0] + reader.unit)
    values = reader.estimate(np.linspace(low, high, 9)[1:-1])
    values = values[np.isfinite(values)]
    if not len(values) or not np.ptp(values):
        return 0.0
    rounding = np.spacing(np.abs(values).max()) / np.ptp(values)
    return min(10 ** np.floor(np.log10(rounding) / (order + 2)), COARSE_STEP)


def grid_derivative(x: Floats, values: Floats, order: int, cutoffs: Sequence[float]) -> Floats:
    """A derivative at each point of a grid, from the parabola through it and its neighbours."""
    found = np.full(values.shape, np.nan)
    side = np.searchsorted(cutoffs, x, side="right")
    for own in (np.flatnonzero(side == one) for one in np.unique(side)):
        own = own[np.unique(x[own], return_index=True)[1]]
        if (size := min(len(own), 3)) > order:
            first = np.clip(np.arange(len(own)) - 1, 0, len(own) - size)
            near = own[first[:, None] + np.arange(size)]
            found[..., own] = _differences(x[own], x[near], values[..., near], order)
    return found


def _differences(x: Floats, points: Floats, values: Floats, order: int) -> Floats:
    """At each x, a derivative of the polynomial through its row of `points` and `values`."""
    unit = np.ptp(points, axis=1)
    powers = ((points - x[:, None]) / unit[:, None])[..., None] ** np.arange(points.shape[1])
    weights = np.linalg.inv(powers)[:, order] * factorial(order) / unit[:, None] ** order
    found = np.einsum("...pk,pk->...p", values - values[..., :1], weights)
    # The curvature of a line is 0, and not the rounding of its values.
    largest = np.fmax.reduce(np.abs(values[..., 0]), axis=-1, keepdims=True)
    return np.where(np.abs(found) <= 2e-15 * largest * np.abs(weights).sum(axis=1), 0, found)
