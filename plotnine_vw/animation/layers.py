"""Layers that are built once for all their draws, and drawn one draw at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.collections import Collection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from plotnine import ggplot
from plotnine.layer import layer

from .._plotnine import compat
from .._plotnine.layer import VwLayer
from ..geoms.base import VwGeom
from ..geoms.lines import geom_spaghetti
from ..options.errors import ArgumentError, suggestion, wrong
from ..stats.displays import stat_spaghetti

FRAME = "_frame"


class Held(layer):
    """A layer that waits to be asked for its draws. One that has none draws as usual."""

    data: pd.DataFrame
    stat: Any
    n_frames: int
    column: Any
    # Whether the stat is run on each value of `column`, or makes draws of its own.
    splits = False
    by_draw: dict[Any, pd.DataFrame] = {}

    def setup(self, plot: ggplot) -> None:
        super().setup(plot)
        self.has_column = self.column is not None and self.column in self.data
        if isinstance(self.stat, stat_spaghetti):
            self.stat = self.stat.for_frames(self.n_frames)
        elif self.has_column:
            # A layer that maps `draw` shows all its draws at once, as a wash does.
            self.splits = "draw" not in self.mapping or "draw" not in self.stat.aesthetics()
        if self.splits:
            codes, self.labels = pd.factorize(self.data[self.column], sort=True)
            self.data = self.data.assign(**{FRAME: codes})[(codes >= 0) & (codes < self.n_frames)]
            self.mapping[FRAME] = FRAME

    def _each_draw(self, step: Callable[..., None], *arguments: Any) -> None:
        """Run one step of the build on each draw alone, so that bars stack within a draw."""
        if not self.splits or not len(self.data):
            step(*arguments)
            return
        parts, params = [], self.stat.params
        for frame, rows in self.data.groupby(FRAME):
            self.stat.params = dict(params)  # a stat rewrites these from its data
            self.data = rows.drop(columns=FRAME).reset_index(drop=True)
            step(*arguments)
            parts.append(self.data.assign(**{FRAME: frame}))
        self.data = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)

    def compute_statistic(self, layout: Any) -> None:
        self._each_draw(super().compute_statistic, layout)

    def map_statistic(self, plot: ggplot) -> None:
        self._each_draw(super().map_statistic, plot)

    def setup_data(self) -> None:
        self._each_draw(super().setup_data)

    def compute_position(self, layout: Any) -> None:
        self._each_draw(super().compute_position, layout)

    def draw(self, layout: Any, coord: Any) -> None:
        self.layout, self.coord = layout, coord
        spaghetti = isinstance(self.stat, stat_spaghetti) or isinstance(self.geom, geom_spaghetti)
        if not len(self.data) or not (self.splits or spaghetti):
            super().draw(layout, coord)
            return
        data = self.geom.handle_na(self.data)
        key = FRAME if self.splits else "group" if data["draw"].isna().all() else "draw"
        groups = list(data.groupby(key, observed=True))[: self.n_frames]
        self.by_draw = {
            self.labels[value] if self.splits else value: rows.reset_index(drop=True)
            for value, rows in groups
        }
        if isinstance(self, VwLayer):  # names hold still, beside the middle of all the draws
            self.draw_names(layout, coord)

    def artists(self, rows: pd.DataFrame, opacity: float) -> list[Artist]:
        """Draw some rows, and return what that added to the panels."""
        ours = isinstance(self.geom, VwGeom)
        rows = rows.assign(alpha=rows["alpha"] * opacity) if ours else rows.copy()
        before = {id(child) for ax in self.layout.axs for child in ax.get_children()}
        self.geom.draw_layer(rows, self.layout, self.coord)
        added = [c for ax in self.layout.axs for c in ax.get_children() if id(c) not in before]
        for artist in added if opacity < 1 and not ours else ():
            fade(artist, opacity)
        return added


class _HeldVw(Held, VwLayer):
    """The same for a layer of ours."""


def hold_layers(plot: ggplot, n_frames: int, column: Any) -> None:
    """Make the layers of a plot of our own wait for their frames."""
    for i, plain in enumerate(plot.layers):
        held = compat.recast(plain, _HeldVw if isinstance(plain, VwLayer) else Held)
        held.n_frames, held.column = n_frames, column
        plot.layers[i] = held


def moving_layers(plot: ggplot, column: Any) -> list[Held]:
    """The layers of a drawn plot that have draws."""
    layers = [held for held in compat.drawn_layers(plot) if isinstance(held, Held)]
    if column is not None and not any(held.has_column for held in layers):
        hint = suggestion(column, getattr(plot.data, "columns", ()))
        remedy = f"{hint}No layer's data has that column; resample_rows() makes one named 'draw'"
        raise wrong("draw", column, remedy)
    moving = [held for held in layers if held.by_draw]
    if not moving:
        raise ArgumentError(
            "nothing in the plot can move. Add geom_spaghetti(), or name a column of draws with "
            'draw="...", such as the one that resample_rows() makes.'
        )
    return moving


def blend(first: pd.DataFrame, second: pd.DataFrame, share: float) -> pd.DataFrame | None:
    """Rows part of the way from one draw to the next, or None if their marks do not pair up."""
    if len(first) != len(second):
        return None
    first, second = (
        rows.sort_values(["PANEL", "group"], kind="stable") for rows in (first, second)
    )
    if not np.array_equal(first["PANEL"], second["PANEL"]):
        return None
    if "draw" not in first and not np.array_equal(first["group"], second["group"]):
        return None
    rows = (first if share < 0.5 else second).copy()
    for name in rows.columns.difference(["PANEL", "group", "draw", "label", "shape", FRAME]):
        if first[name].dtype.kind in "iuf" and second[name].dtype.kind in "iuf":
            start, stop = first[name].to_numpy(), second[name].to_numpy()
            if not np.array_equal(start, stop):
                rows[name] = start + share * (stop - start)
    return rows.reset_index(drop=True)


def fade(artist: Artist, opacity: float) -> None:
    """Multiply the opacity of everything that an artist draws."""
    if isinstance(artist, (Collection, Patch)):
        face, edge = (
            to_rgba_array(colors) * [1, 1, 1, opacity]
            for colors in (artist.get_facecolor(), artist.get_edgecolor())
        )
        if isinstance(artist, Patch):
            face, edge = face[0], edge[0]
        artist.set(alpha=None, facecolor=face, edgecolor=edge)
    elif isinstance(artist, (Line2D, Text)):
        artist.set_alpha(to_rgba(artist.get_color(), artist.get_alpha())[3] * opacity)
        if isinstance(artist, Text) and (box := artist.get_bbox_patch()):
            fade(box, opacity)
    else:
        artist.set_alpha(opacity)
