"""A layer's rows as the courses that `direct_labels` names, or keeps its names off."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._plotnine import hidden
from ..options.errors import DataWarning
from ..render.canvas import Paint
from ..render.end_column import EndRoom
from ..render.names import Course, Names
from .pieces import View, color_of, pieces, positions
from .rows import Rows, is_unset, numbers, rows_by, rows_of, taken

_ABOVE_ALL_LAYERS = 90
_ON_DARK = (0.9, 0.9, 0.9)


def add_courses(
    geom: Any, data: pd.DataFrame, layout: Any, coord: Any, font: Mapping[str, Any]
) -> None:
    """Tell each panel's `Names` of this layer's curves. The first layer to do so makes them."""
    view, at_end = View.of(coord), geom.params["direct_labels"] == "end"
    panels = [one for axes in layout.axs for one in axes.artists if isinstance(one, Names)]

    def warn(message: str) -> None:
        warnings.warn(f"direct_labels: {message}.", DataWarning, stacklevel=2)

    for axes in layout.axs[len(panels) :]:
        axes.add_artist(Names(view.flip, geom.refuse, warn, font, panels)).set_zorder(
            _ABOVE_ALL_LAYERS
        )
    data = _typical_draw(data) if geom.SPLITS_BY == "draw" else data
    for panel, course in _courses(rows_of(data), view, at_end):
        panels[panel - 1].courses.append(course)
    for axes, names, params in (
        zip(layout.axs, panels, layout.panel_params, strict=True) if at_end else ()
    ):
        if names.limits is None:
            names.limits = tuple(getattr(params, "xy"[view.flip]).range)
            axes.add_artist(EndRoom(names.needs_at_end, view.flip))


def _typical_draw(data: pd.DataFrame) -> pd.DataFrame:
    """The median of each group's draws, with limits that hold most of them."""
    keys = ["PANEL", "group", "x"]
    if data["draw"].isna().all():
        return data
    low, middle, high = (
        data.groupby(keys, observed=True)["y"]
        .quantile([0.05, 0.5, 0.95])
        .to_numpy()
        .reshape(-1, 3)
        .T
    )
    return data.drop_duplicates(keys).sort_values(keys).assign(y=middle, ymin=low, ymax=high)


def _courses(data: Rows, view: View, at_end: bool) -> Iterator[tuple[int, Course]]:
    data = taken(data, rows_by(data, ["level"])[-1])
    low, high = (positions(data, name) for name in ("ymin", "ymax"))
    y = (low + high) / 2 if np.isnan(numbers(data, "y")).all() else positions(data, "y")
    ink = numbers(data, next(n for n in (hidden.LINE_INK, hidden.EXPOSED, "ink") if n in data))
    values = np.column_stack([*map(view.across, (y, low, high)), np.nan_to_num(ink)])
    first = {int(row): int(rows[0]) for rows in rows_by(data, ["PANEL", "group"]) for row in rows}
    stretches: dict[int, list[Any]] = {}
    for piece in pieces(data, view, ["PANEL", "group"], y):
        stretch = np.column_stack([piece.along, piece.take(values)])
        stretches.setdefault(first[int(piece.rows[0])], []).append(stretch)
    colors = data["fill" if "fill" in data else "color"]
    for row, own in stretches.items():
        paint = Paint(
            color_of("color", colors[row])[None], _ON_DARK if is_unset(data, "color") else None
        )
        name = data[hidden.NAME][row] if hidden.NAME in data else None
        yield int(data["PANEL"][row]), Course(own, name, paint, at_end)
