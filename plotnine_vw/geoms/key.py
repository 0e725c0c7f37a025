"""`key=`: a legend that says what a layer's ink means."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.offsetbox import DrawingArea, HPacker, TextArea, VPacker
from plotnine import ggplot, guide_legend
from plotnine.scales.scale_discrete import scale_discrete

from .._plotnine import compat
from .rows import Key

_NEUTRAL = "#3A3A3A"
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
    guide: Any = _guide_ink(title="", layer=layer)
    plot.scales.append(_scale_ink(aesthetics=[name], guide=guide))  # type: ignore[list-item]
