"""What explains a layer on the page: `direct_labels` names its curves, and `key` its ink."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.offsetbox import DrawingArea, HPacker, TextArea, VPacker
from plotnine import ggplot, guide_legend
from plotnine.scales.scale_discrete import scale_discrete

from .._plotnine import compat, hidden
from .._plotnine.transforms import has_limits
from ..options.errors import DataWarning
from ..render.canvas import Paint
from ..render.names import Course, Names
from ..render.placement import EndRoom
from .pieces import View, color_of, pieces, positions
from .rows import Key, Rows, is_unset, numbers, rows_by, rows_of, taken

_ABOVE_ALL_LAYERS = 90
_ON_DARK = (0.9, 0.9, 0.9)


def add_courses(
    geom: Any, data: pd.DataFrame, layout: Any, coord: Any, font: Mapping[str, Any]
) -> None:
    """Tell each panel's `Names` of this layer's curves. The first layer to do so makes them."""
    view, at_end = View.of(coord), geom.params["direct_labels"] == "end"
    makes_room = at_end and not has_limits(layout, "x")
    panels = [one for axes in layout.axs for one in axes.artists if isinstance(one, Names)]

    for axes in layout.axs[len(panels) :]:
        axes.add_artist(Names(view.flip, geom.refuse, _warn, font, panels)).set_zorder(
            _ABOVE_ALL_LAYERS
        )
    data = _typical_draw(data) if geom.SPLITS_BY == "draw" else data
    for panel, course in _courses(rows_of(data), view, at_end):
        panels[panel - 1].courses.append(course)
    for axes, names, params in (
        zip(layout.axs, panels, layout.panel_params, strict=True) if makes_room else ()
    ):
        if names.limits is None:
            names.limits = tuple(getattr(params, "xy"[view.flip]).range)
            axes.add_artist(EndRoom(names.needs_at_end, view.flip))


def _warn(message: str) -> None:
    warnings.warn(f"direct_labels: {message}.", DataWarning, stacklevel=2)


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


_NEUTRAL = "#3A3A3A"
_NARROW = 5  # inches. Beside a narrower figure's panel, a key would take over a quarter of it
# In ems of the legend's text: the mark's least width and its height, and a wide letter.
_WIDTH, _HEIGHT, _LETTER = 9.5, 1.5, 0.62


@dataclass
class _guide_ink(guide_legend):
    """One long mark of the layer's own kind, with a word under each end."""

    layer: int = 0

    def train(self, scale: Any, aesthetic: Any = None) -> Any:
        self._layer = self.plot_layers[self.layer]
        if not len(self._layer.data):
            return None
        geom = self._layer.geom
        title, *self._ends = geom.key_words(self._layer.data)
        if isinstance(own := geom.params["key"], str):
            title, self._ends = own, self._ends or [title]
        self.title, self.hash = title, repr((title, self._ends, geom.name))
        self.key = pd.DataFrame({"label": self._ends})
        return self

    def merge(self, other: Any) -> Any:
        return self

    def create_geoms(self) -> Any:
        return self

    def draw(self) -> Any:
        em, elements = compat.legend_font(self.theme)["size"], self.elements
        letters = sum(max(map(len, end.split("\n"))) for end in self._ends)
        area = DrawingArea(em * max(_WIDTH, _LETTER * letters + 1), em * _HEIGHT)
        self._layer.geom.draw_in(area, self._rows())
        texts: list[Any] = [
            TextArea(str(text), textprops={"parse_math": False})
            for text in (self.title, *self._ends)
        ]
        title, *ends = texts
        compat.theme_as_legend(self.theme, title, ends)
        parts: list[Any] = [] if elements.title.is_blank else [title]
        parts += [area, _Ends(area, ends)] if ends else [area]
        return VPacker(elements.margin, 0.4 * em, align="left", children=parts)

    def _rows(self) -> Key:
        """In the layer's colour, or a neutral one if it has several."""
        geom, data, x = self._layer.geom, self._layer.data, np.linspace(0, 1, 60)
        row = geom.use_defaults(pd.DataFrame({"y": [0.5], "group": 1}), {})
        key = {name: column.iloc[0] for name, column in row.items()} | {"x": x}
        for name in key.keys() & {"color", "fill"}:
            key[name] = _NEUTRAL if data[name].nunique() > 1 else data[name].iloc[0]
        return key | geom.fading_columns(x)


class _Ends(HPacker):
    """Words under both ends of an area. matplotlib takes a packer's width in pixels."""

    def __init__(self, area: DrawingArea, words: list[Any]) -> None:
        super().__init__(
            0, 0, align="top", mode="expand" if len(words) > 1 else "fixed", children=words
        )
        self._area = area

    def get_bbox(self, renderer: Any) -> Any:
        self.width = self._area.width * renderer.points_to_pixels(1.0)
        return super().get_bbox(renderer)


@dataclass
class _scale_ink(scale_discrete):
    """It scales nothing. plotnine draws a legend only for a scale."""


def add_key(plot: ggplot, layer: int) -> None:
    """Give the plot's layer at this position its key."""
    name = f"_key_{layer}"
    plot.scales[:] = [scale for scale in plot.scales if name not in scale.aesthetics]
    width, side = plot.theme.getp("figure_size")[0], plot.theme.getp("legend_position", "right")
    is_crowded = width < _NARROW and side == "right"
    guide: Any = _guide_ink(title="", layer=layer, position="bottom" if is_crowded else None)
    plot.scales.append(_scale_ink(aesthetics=[name], guide=guide))  # type: ignore[list-item]
