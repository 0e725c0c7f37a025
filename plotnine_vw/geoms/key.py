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
        geom, x = self._layer.geom, np.linspace(0, 1, 60)
        rows = geom.use_defaults(pd.DataFrame({"x": x, "y": 0.5, "group": 1}), {})
        if self._layer.data["fill" if "fill" in rows else "color"].nunique() > 1:
            rows = rows.assign(
                **dict.fromkeys(rows.columns.intersection(["color", "fill"]), _NEUTRAL)
            )
        elif self._layer.mapping.keys() & {"color", "fill"}:
            rows = rows.assign(
                **self._layer.data[rows.columns.intersection(["color", "fill"])].iloc[0]
            )
        geom.draw_in(area, geom.fading_rows(rows))

        title, *ends = (
            TextArea(t, textprops={"parse_math": False}) for t in (self.title, *self._ends)
        )
        compat.theme_as_legend(self.theme, title, ends)
        words = HPacker(0, 0, area.width, None, "top", "expand" if len(ends) > 1 else "fixed", ends)
        parts = [VPacker(0, 0.35 * em, align="left", children=[area, words]) if ends else area]
        parts = parts if elements.title.is_blank else [title, *parts]
        return VPacker(elements.margin, 0.45 * em, align="left", children=parts)


@dataclass
class _scale_ink(scale_discrete):
    """It scales nothing. plotnine draws a legend only for a scale."""


def add_key(plot: ggplot, layer: int) -> None:
    """Give the plot's layer at this position its key."""
    name = f"_key_{layer}"
    plot.scales[:] = [scale for scale in plot.scales if name not in scale.aesthetics]
    guide: Any = _guide_ink(title="", layer=layer)
    plot.scales.append(_scale_ink(aesthetics=[name], guide=guide))  # type: ignore[list-item]
