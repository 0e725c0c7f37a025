"""Lines whose opacity, colour, width or dashes change along their length."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .canvas import Canvas, Marks, Paint
from .colors import Array
from .interpolation import along_ramp, lerp
from .outline import arc_length, cut, needed, outlines
from .page import Page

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
