"""Lines whose opacity, colour, width or dashes change along their length, and their outlines."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .canvas import Canvas, Marks, Paint
from .colors import Array
from .page import Page, along_ramp, lerp

Dashes = tuple[float, Sequence[float] | None]
SOLID: Dashes = (0, None)


@dataclass(frozen=True)
class Stroke:
    """One line. Every array has a value per point."""

    along: Array
    across: Array
    paint: Paint
    width: Array  # in points
    dashes: Dashes = SOLID  # in widths
    strength: Array | None = None  # below 1, the colour moves toward the panel's
    duty: Array | None = None  # the share of the line that is dash and not gap


class Strokes(Marks):
    """A panel's lines."""

    def __init__(
        self, strokes: Sequence[Stroke], flip: bool, refuse: Callable[[str], Exception]
    ) -> None:
        super().__init__(flip, refuse)
        self.strokes = strokes

    def paint(self, canvas: Canvas) -> None:
        for stroke in self.strokes:
            paint_stroke(canvas, stroke)


def paint_stroke(canvas: Canvas, stroke: Stroke) -> None:
    """Draw one line."""
    page = canvas.page
    along = page.along(stroke.along)
    rgba = stroke.paint.against(canvas.background)
    if stroke.strength is not None:
        rgba[:, :3] += (1 - stroke.strength[:, None]) * (canvas.background - rgba[:, :3])
    place = _in_view(page, along, stroke.width.max() * page.point)
    if not len(place) or rgba[:, 3].max() <= 0 or stroke.width.max() <= 0:
        return
    points = lerp(np.column_stack([along, page.across(stroke.across)]), place)
    width = lerp(stroke.width, place)
    even = np.ptp(width) == 0
    if even and canvas.is_vector and stroke.duty is None:
        keep = needed(points, 0.01 * page.point)
        points, width = points[keep], width[keep]

    offset, pattern = stroke.dashes
    thickest = float(stroke.width.max())
    if even and stroke.duty is None and np.ptp(rgba, axis=0).max() == 0:
        scaled = None if pattern is None else [length * thickest for length in pattern]
        canvas.lines([points], rgba[0], thickest, (offset * thickest, scaled))
        return

    half = width * page.point / 2
    pieces: Any = [(points, half)]
    length = arc_length(points)
    if stroke.duty is not None:
        period = max(4 * thickest, 5) * page.point
        pieces = cut(points, half, *_duty_dashes(length, lerp(stroke.duty, place), period))
    elif pattern is not None:
        unit = max(thickest, 0.1) * page.point
        pieces = cut(points, half, *_pattern_dashes(length[-1], offset, pattern, unit))
    polygons = [p for spine, reach in pieces for p in outlines(spine, reach, 0.05 * page.point)]
    if polygons:
        canvas.ramp(polygons, along_ramp(along, rgba))


def paint_point(canvas: Canvas, stroke: Stroke) -> None:
    """A dot at the middle of a level line, in a rim of the panel's colour. It never fades far."""
    page, rgba = canvas.page, stroke.paint.against(canvas.background)[0]
    middle = np.array([page.along(stroke.along).mean(), page.across(stroke.across)[0]])
    radius, opacity = 1.7 + stroke.width[0], min(2 * rgba[3], 1)
    for reach, rgb in ((radius + 0.6, canvas.background), (radius, rgba[:3])) if opacity else ():
        shade = along_ramp(np.arange(2), np.tile([*rgb, opacity], (2, 1)))
        canvas.ramp([middle + reach * page.point * _DISC], shade)


def _in_view(page: Page, along: Array, margin: float) -> Array:
    """Fractional indices of the points in view, and of where the line leaves it."""
    low, high = page.along_limits[0] - margin, page.along_limits[1] + margin
    index = np.arange(len(along), dtype=float)
    if along.min() >= low and along.max() <= high:
        return index
    order = slice(None, None, 1 if along[-1] >= along[0] else -1)
    first, last = np.sort(np.interp([low, high], along[order], index[order]))
    if first == last:
        return index[:0]
    return np.concatenate([[first], index[(index > first) & (index < last)], [last]])


def _pattern_dashes(
    total: float, offset: float, pattern: Sequence[float], unit: float
) -> tuple[Array, Array]:
    period = sum(pattern)
    repeats = 2 * int(total / unit / period / 2 + 2)
    edges = (np.concatenate([[0], np.cumsum(np.tile(pattern, repeats))]) - offset % period) * unit
    return edges[:-1:2], edges[1::2]


def _duty_dashes(length: Array, duty: Array, period: float) -> tuple[Array, Array]:
    middles = np.arange(period / 2, length[-1] + period / 2, period)
    reach = np.interp(middles, length, duty) * period / 2
    starts, stops = middles - reach, middles + reach
    # A hairline gap would read as a seam, so such neighbours are joined.
    gap = starts[1:] - stops[:-1] > 0.04 * period
    return starts[np.concatenate([[True], gap])], stops[np.concatenate([gap, [True]])]


# Corners sharper than this, as a cosine, get a round join.
_SHARP = np.cos(np.radians(20))
_TURN = np.linspace(0, -2 * np.pi, 24, endpoint=False)
_DISC = np.column_stack([np.cos(_TURN), np.sin(_TURN)])


def outlines(points: Array, half: Array, tip: float) -> list[Array]:
    """
    Clockwise polygons whose union is the stroke, `half` wide on each side.

    Each end has a point that sticks out by `tip`. Without it a level line would be a
    rectangle, which PDF viewers snap to whole pixels.
    """
    keep = np.concatenate([[True], np.hypot(*np.diff(points, axis=0).T) > 1e-9])
    points, half = points[keep], half[keep]
    if len(points) < 2:
        return []
    step = np.diff(points, axis=0)
    heading = step / np.hypot(*step.T)[:, None]
    corners = np.flatnonzero((heading[1:] * heading[:-1]).sum(axis=1) < _SHARP) + 1
    polygons = [points[i] + half[i] * _DISC for i in corners]
    for first, last in zip([0, *corners], [*corners, len(points) - 1], strict=True):
        ahead = heading[first:last]
        mitre = np.concatenate([ahead[:1], ahead]) + np.concatenate([ahead, ahead[-1:]])
        mitre *= (2 * half[first : last + 1] / (mitre * mitre).sum(axis=1))[:, None]
        left, spine = mitre[:, ::-1] * [-1, 1], points[first : last + 1]
        ends = spine[-1:] + tip * ahead[-1], spine[:1] - tip * ahead[0]
        polygons.append(np.concatenate([spine + left, ends[0], (spine - left)[::-1], ends[1]]))
    return polygons


def arc_length(points: Array) -> Array:
    """The distance along the line to each point."""
    return np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])


def cut(points: Array, half: Array, starts: Array, stops: Array) -> Iterator[tuple[Array, Array]]:
    """The stretches of a line between pairs of arc lengths."""
    length, index = arc_length(points), np.arange(len(points))
    firsts, lasts = np.interp(starts, length, index), np.interp(stops, length, index)
    for first, last in zip(firsts, lasts, strict=True):
        if last > first:
            place = np.concatenate([[first], index[int(first) + 1 : int(np.ceil(last))], [last]])
            yield lerp(points, place), lerp(half, place)


def needed(points: Array, tolerance: float) -> Array:
    """Which points to keep so that a smooth line moves by about `tolerance` at most."""
    step = np.diff(points, axis=0)
    length = np.hypot(*step.T)
    turn = np.abs(np.diff(np.unwrap(np.arctan2(step[:, 1], step[:, 0]))))
    # A chord of length L strays by L²·curvature / 8.
    cost = np.sqrt(turn * (length[1:] + length[:-1]) / 2 / (8 * tolerance))
    keep = np.diff(np.floor(np.cumsum(cost)), prepend=0) > 0
    return np.concatenate([[True], keep | (cost > 0.5), [True]])
