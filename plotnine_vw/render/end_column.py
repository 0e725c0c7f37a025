"""Names in a column past the curves' end, and the room that is made for it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist

from .colors import Array
from .placement import Places, Room, Track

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
