"""
Where on the page a curve's name goes. All lengths are in points, and all costs are empirical.

A name stands beside its curve, where that is strong and is plainly the nearest. Failing that, it
stands wherever there is room, with a leader to a stretch of its curve that no other shares. Or
all the names stand in a column past the curves' end, for which the axis is lengthened.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from scipy.spatial import KDTree

from .colors import Array

STEP = 3.0  # between the points of a track
_CLEARANCE = 2.0  # between a name and any curve, or another name
_ANCHORS = 40
_LEADERS = 70
_LEADER_COST, _FORBIDDEN = 4.5, 1000.0


class Track(NamedTuple):
    """The part of a curve that is in view, as points a `STEP` apart."""

    points: Array  # (n, 2)
    normals: Array
    ink: Array
    reach: Array  # of its shading, on either side


class Room(NamedTuple):
    """What else is on the panel."""

    frame: Array  # left, bottom, right, top
    taken: Array  # (n, 4): boxes to keep out of, such as a legend's
    dots: Array  # (n, 2): marks that are better not covered


class Places(NamedTuple):
    """Some ways to place one name. Each array has a row for each."""

    boxes: Array  # left, bottom, right, top
    leaders: Array  # from the box to the curve, as x, y, x, y. NaN if there is none
    cost: Array

    def take(self, chosen: Array | slice) -> Places:
        """Some of them."""
        return Places(*(values[chosen] for values in self))

    @property
    def are_clear(self) -> bool:
        """Whether none covers anything that it must not."""
        return bool((self.cost < _FORBIDDEN).all())


def _joined(parts: Sequence[Places]) -> Places:
    return Places(*map(np.concatenate, zip(*parts, strict=True)))


def place_names(tracks: Sequence[Track], sizes: dict[int, Array], room: Room) -> Places:
    """A place for each track that has a name of some size. Those with few good ones go first."""
    options = [_options(tracks, own, size, room) for own, size in sizes.items()]
    order = np.argsort([-one.cost.min() for one in options], kind="stable").tolist()
    chosen: dict[int, Places] = {}
    for i in order * 3:  # each is moved again, once it knows where the later ones are
        others = [one for j, one in chosen.items() if j != i]
        cost = options[i].cost + (_conflicts(options[i], _joined(others)) if others else 0)
        chosen[i] = options[i]._replace(cost=cost).take(cost.argmin()[None])
    return _joined([chosen[i] for i in range(len(options))])


def _options(tracks: Sequence[Track], own: int, size: Array, room: Room) -> Places:
    track, others = tracks[own], [one.points for i, one in enumerate(tracks) if i != own]
    rest = np.concatenate([np.full((1, 2), 1e6), *others])
    beside = _beside(track, rest, size, room)
    if (beside.cost < _LEADER_COST).sum() > 12 * len(tracks) ** 0.5:
        return beside
    apart = KDTree(rest).query(track.points)[0]
    return _joined([beside, _with_leaders(track, apart, others, rest, size, room)])


def _beside(track: Track, rest: Array, size: Array, room: Room) -> Places:
    """Above and below the curve, close to it or clear of its shading; and past its ends."""
    anchors = np.unique(np.linspace(0, len(track.points) - 1, _ANCHORS).astype(int))
    ends = track.normals[[0, -1], ::-1] * [-1, 1]
    at = np.concatenate([anchors, anchors, [0, -1, 0, -1]])
    normal = np.concatenate([track.normals[anchors], -track.normals[anchors], ends, -ends])
    shading = np.minimum(track.reach[at] * np.abs(normal[:, 1]), 16)
    gap = np.concatenate([np.full(len(at), 2.6), np.maximum(shading, 5)])
    at, normal, shading = (np.concatenate([values] * 2) for values in (at, normal, shading))
    centres = track.points[at] + normal * (gap + np.abs(normal) @ size / 2)[:, None]
    boxes = _boxes(np.clip(centres, *_inside(room, size)), size)
    to_own, to_rest = (_gaps(boxes, points).min(axis=1) for points in (track.points, rest))
    cost = 3 * (1 - track.ink[at]) + 2 * (1 - np.minimum((to_rest - to_own) / 20, 1))
    cost += 0.06 * np.maximum(shading - to_own, 0) + 0.02 * to_own + 0.1 * (normal[:, 1] < 0)
    cost += np.linspace(-1, 1, len(track.points))[at] ** 4
    cost += 2 * _LEADER_COST * (to_rest < 1.3 * to_own + 1.5)  # it could be another's
    cost += _trespass(boxes, np.minimum(to_own, to_rest), room)
    return Places(boxes, np.full((len(boxes), 4), np.nan), cost)


def _with_leaders(
    track: Track, apart: Array, others: Sequence[Array], rest: Array, size: Array, room: Room
) -> Places:
    low, high = _inside(room, size)
    lines = np.linspace(low[0], high[0], 16), np.linspace(low[1], high[1], 30)
    boxes = _boxes(np.column_stack([v.ravel() for v in np.meshgrid(*lines)]), size)
    # On a grid, a squared gap is that of the box's column plus that of its row.
    columns, rows = (
        np.square((np.abs(line[:, None] - v) - width / 2).clip(0), dtype=np.float32)
        for line, v, width in zip(lines, rest.T, size, strict=True)
    )
    to_rest = np.sqrt([(columns + row).min(axis=1) for row in rows]).ravel()
    to_own = _gaps(boxes, track.points)
    plain = np.minimum(apart / 7, 1) * np.sqrt(track.ink)
    per_point = to_own / 30 + 4 * (1 - plain) + 2 * (to_own < 7)
    tip, cost = track.points[per_point.argmin(axis=1)], _LEADER_COST + per_point.min(axis=1)
    cost += 1.5 * (1 - np.minimum(to_rest / 10, 1))
    cost += _trespass(boxes, np.minimum(to_own.min(axis=1), to_rest), room)
    tail = np.clip(tip, boxes[:, :2] - 1, boxes[:, 2:] + 1)
    # The best few, and some of the rest, in case other names take all the room near the curve.
    ranked = np.argsort(cost, kind="stable")
    kept = np.concatenate([ranked[:_LEADERS], ranked[_LEADERS::4]])
    found = Places(boxes, np.hstack([tail, tip]), cost).take(kept)
    k = 2 + len(others) // 8  # the more curves, the longer the chords that stand for them
    steps = np.concatenate([np.zeros((0, 4)), *(np.hstack([p[:-k:k], p[k::k]]) for p in others)])
    steps = steps[np.hypot(*(steps[:, 2:] - steps[:, :2]).T) < 2 * k * STEP]
    return found._replace(cost=found.cost + 0.6 * _crossings(found.leaders, steps).sum(axis=1))


def _inside(room: Room, size: Array) -> tuple[Array, Array]:
    """The corners of where a name's centre may be."""
    return room.frame[:2] + size / 2 + 1.5, room.frame[2:] - size / 2 - 1.5


def _trespass(boxes: Array, to_curves: Array, room: Room) -> Array:
    """The cost of what each box covers, or of its leaving the panel."""
    outside = np.hstack([room.frame[:2] + 1 - boxes[:, :2], boxes[:, 2:] + 1 - room.frame[2:]])
    forbidden = 3 * (outside > 0).any(axis=1) + (to_curves < _CLEARANCE)
    forbidden = forbidden + _overlaps(boxes, room.taken).any(axis=1)
    return _FORBIDDEN * forbidden + 0.8 * np.log1p((_gaps(boxes, room.dots) < 2).sum(axis=1))


def _conflicts(options: Places, placed: Places) -> Array:
    """The cost of each option, given the names that are placed."""

    def struck(boxes: Array, leaders: Array) -> Array:
        diagonals = boxes + [-1, -1, 1, 1], boxes[:, [0, 3, 2, 1]] + [-1, 1, 1, -1]
        return _crossings(diagonals[0], leaders) | _crossings(diagonals[1], leaders)

    strikes = struck(options.boxes, placed.leaders) | struck(placed.boxes, options.leaders).T
    crossings = _crossings(options.leaders, placed.leaders)
    costs = 2 * _FORBIDDEN * _overlaps(options.boxes, placed.boxes) + 12 * strikes + 3 * crossings
    return costs.sum(axis=1)


def _boxes(centres: Array, size: Array) -> Array:
    return np.hstack([centres - size / 2, centres + size / 2])


def _gaps(boxes: Array, points: Array) -> Array:
    """(boxes, points): the distance between each pair."""
    boxes, points = boxes.astype(np.float32), points.astype(np.float32)
    squares = np.zeros((len(boxes), len(points)), np.float32)
    for axis in (0, 1):
        low, high = boxes[:, axis, None], boxes[:, axis + 2, None]
        gap = np.maximum(low - points[:, axis], points[:, axis] - high)
        squares += np.square(np.maximum(gap, 0, out=gap), out=gap)
    return np.sqrt(squares, out=squares)


def _overlaps(first: Array, second: Array) -> Array:
    """(first, second): which pairs of boxes come within the clearance."""
    a, b = first[:, None], second[None]
    near = (a[..., :2] < b[..., 2:] + _CLEARANCE) & (b[..., :2] < a[..., 2:] + _CLEARANCE)
    return near[..., 0] & near[..., 1]


def _crossings(first: Array, second: Array) -> Array:
    """(first, second): which pairs of segments cross."""

    def straddles(a: Array, b: Array) -> Array:
        run, rise = a[..., 2] - a[..., 0], a[..., 3] - a[..., 1]
        one, other = (
            run * (b[..., i + 1] - a[..., 1]) - rise * (b[..., i] - a[..., 0]) for i in (0, 2)
        )
        return one * other < 0

    return straddles(first[:, None], second[None]) & straddles(second[None], first[:, None])


GAP, MARGIN = 11.0, 3.0  # points before the column, and after it


def place_at_end(
    tracks: Sequence[Track], sizes: dict[int, Array], room: Room, flip: bool
) -> Places:
    """Each name is level with its curve's end, or as near as the others allow."""
    turn = slice(None, None, -1 if flip else 1)  # to (along, across), and back
    size = np.array(list(sizes.values()))[:, turn]
    low, high = room.frame.reshape(2, 2)[:, turn]
    last = max(one.points[:, turn][:, 0].max() for one in tracks)
    left = min(last + GAP, high[0] - size[:, 0].max() - MARGIN + 1)
    ends = np.array([_end(tracks[i].points[:, turn], left - GAP + 1) for i in sizes])
    heights = size[:, 1] + 1
    middle = _stacked(ends[:, 1], heights, low[1] + 1, high[1] - 1)
    corner = np.column_stack([np.full(len(size), left), middle - size[:, 1] / 2])
    leaders = np.hstack([np.column_stack([corner[:, 0] - 2, middle])[:, turn], ends[:, turn]])
    leaders[(np.abs(middle - ends[:, 1]) < 1.5) & (left - ends[:, 0] < GAP + 4)] = np.nan
    cost = np.full(len(size), np.inf if heights.sum() > high[1] - low[1] - 2 else 0)
    return Places(np.hstack([corner[:, turn], (corner + size)[:, turn]]), leaders, cost)


def _end(points: Array, limit: float) -> Array:
    points = points[points[:, 0] <= max(limit, points[:, 0].min())]
    return points[points[:, 0].argmax()]


def _stacked(wanted: Array, heights: Array, low: float, high: float) -> Array:
    """Centres as near to the `wanted` ones as can be, in their order and with no overlap."""
    from scipy.optimize import isotonic_regression

    order = np.argsort(wanted, kind="stable")
    below = np.cumsum(heights[order]) - heights[order] / 2
    # Less the room of those below, the best centres are an isotonic regression.
    shifts = isotonic_regression(wanted[order] - below).x
    return (np.clip(shifts, low, high - heights.sum()) + below)[np.argsort(order)]


class EndRoom(Artist):
    """Drawn first, it lengthens the axis by as much as the column needs on this page."""

    def __init__(self, needs: Callable[[Any], tuple[float, float]], flip: bool) -> None:
        """`needs` takes a renderer, and gives the curves' last x and the widest name's length."""
        super().__init__()
        self._needs, self._flip = needs, flip
        self._own = self._set = (np.nan, np.nan)  # the limits before and after
        self.set(zorder=-1e6, in_layout=False)

    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        limits = axes.get_ylim if self._flip else axes.get_xlim
        if limits() != self._set:
            self._own = limits()
        (low, high), (last, widest) = self._own, self._needs(renderer)
        share = renderer.points_to_pixels(GAP + widest + MARGIN) / axes.bbox.size[int(self._flip)]
        high = max(high, low + (np.fmin(last, high) - low) / max(1 - share, 0.2))
        (axes.set_ylim if self._flip else axes.set_xlim)(low, high)
        self._set = limits()
