"""One figure whose moving marks are swapped from frame to frame, and the trails that they leave."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from itertools import dropwhile
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from PIL import Image
from plotnine import ggplot

from .._plotnine import compat
from ..render.colors import Array
from .layers import Held, blend, hold_layers, moving_layers


class Scene:
    """A plot that is built and laid out once, with its axes trained on every draw."""

    def __init__(
        self, plot: ggplot, n_frames: int, trail: int | str, tween: int, column: Any
    ) -> None:
        self.plot, plot = compat.undrawn_copy(plot), compat.undrawn_copy(plot)
        hold_layers(plot, n_frames, column)
        self.figure = plot.draw()
        self.layers = moving_layers(plot, column)
        self.rc = plot.theme.rcParams
        self.title = plot.labels.get("title", "")
        self.tween = tween
        # Layers that are split by one column share its labels, and so keep in step.
        split = sorted((h for h in self.layers if h.splits), key=lambda h: -len(h.by_draw))
        labels = list(dict.fromkeys(label for held in split for label in held.by_draw))
        self.draws = [
            [held.by_draw.get(label) for label in (labels if held.splits else held.by_draw)]
            for held in self.layers
        ]
        self.n_draws = min(n_frames, *map(len, self.draws))
        self._shown: list[Artist] = []

        self.canvas = FigureCanvasAgg(self.figure)
        with rc_context(self.rc):
            self.figure.draw_without_rendering()
        self.figure.set_layout_engine("none")
        for ax in self.figure.axes:
            ax.set_autoscale_on(False)
        places = [
            (held, draws, panel + 1)
            for held, draws in zip(self.layers, self.draws, strict=True)
            for panel in range(len(held.layout.axs) if trail else 0)
        ]
        length = None if isinstance(trail, str) else trail
        self._trails = [Trail(*place, length, self.rc, 1 / len(places)) for place in places]

    @property
    def n_frames(self) -> int:
        """The draws, and the frames between them."""
        return (self.n_draws - 1) * (self.tween + 1) + 1

    @contextmanager
    def filming(self, dpi: float, tween: int) -> Iterator[None]:
        """Settings for one save. The size is put back too: a video's writer makes it even."""
        figure = self.figure
        own_dpi, own_size, own_tween = figure.dpi, figure.get_size_inches(), self.tween
        try:
            figure.set_canvas(self.canvas)
            figure.set_dpi(dpi)
            self.tween = tween
            yield
        finally:
            figure.set_dpi(own_dpi)
            figure.set_size_inches(*own_size)
            self.tween = own_tween
            for trail in self._trails:
                trail.forget()

    def show(self, frame: int | None) -> list[Artist]:
        """Put one frame's marks on the figure, or none."""
        while self._shown:
            self._shown.pop().remove()
        draw, step = divmod(frame or 0, self.tween + 1)
        for trail in self._trails:
            trail.count = draw + bool(step)
        if frame is None:
            return []
        time = step / (self.tween + 1)
        with rc_context(self.rc), compat.copy_on_write():
            for held, draws in zip(self.layers, self.draws, strict=True):
                self._shown += self._draw(held, draws, draw, time * time * (3 - 2 * time))
        return [*self._trails, *self._shown]

    def _draw(self, held: Held, draws: list[Any], index: int, share: float) -> list[Artist]:
        """One layer's marks, a `share` of the way from a draw to the next."""
        parts = [(draws[index], 1.0)]
        if share:
            pair = draws[index : index + 2]
            between = None if any(rows is None for rows in pair) else blend(pair[0], pair[1], share)
            # Marks that cannot glide fade across.
            parts = [(pair[0], 1 - share), (pair[1], share)] if between is None else [(between, 1)]
        return [a for rows, alpha in parts if rows is not None for a in held.artists(rows, alpha)]

    def images(self) -> Iterator[Image.Image]:
        """The frames, while filming. What lies beneath the moving marks is rendered only once."""
        canvas = self.canvas
        self.show(None)
        upper = [artist for artist in self._upper() if artist.get_visible()]
        try:
            for artist in upper:
                artist.set_visible(False)
            with rc_context(self.rc), canvas.callbacks.blocked():
                canvas.draw()
        finally:
            for artist in upper:
                artist.set_visible(True)
        beneath = canvas.copy_from_bbox(self.figure.bbox)
        for frame in range(self.n_frames):
            self.show(frame)
            canvas.restore_region(beneath)
            with rc_context(self.rc):
                for artist in self._upper():
                    artist.draw(canvas.get_renderer())
            picture = Image.fromarray(np.asarray(canvas.buffer_rgba()))
            yield Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture)

    def _upper(self) -> Iterator[Artist]:
        """In drawing order, the moving marks and all that may lie over them."""
        lowest = min(held.zorder for held in self.layers) - 0.5
        panels = self.layers[0].layout.axs
        for child in self._children():
            if isinstance(child, Axes) and child in panels:
                for artist in sorted(child.get_children(), key=Artist.get_zorder):
                    if artist.get_zorder() >= lowest and _is_mark(artist, child):
                        yield artist
            elif child in self._overlays:
                yield child

    def _children(self) -> list[Artist]:
        return sorted(self.figure.get_children(), key=Artist.get_zorder)

    @cached_property
    def _overlays(self) -> set[Artist]:
        """What lies over a panel, and what lies over that in turn, as a strip's text may."""
        panels = self.layers[0].layout.axs
        covered, overlays = [ax.bbox for ax in panels], set()
        for child in dropwhile(lambda child: child not in panels, self._children()):
            if child not in panels and child is not self.figure.patch:
                box = child.get_window_extent(self.canvas.get_renderer())
                if any(box.overlaps(other) for other in covered):
                    covered.append(box)
                    overlays.add(child)
        return overlays


def _is_mark(artist: Artist, ax: Axes) -> bool:
    """The panel's background is under everything, and so is its grid unless it is on top."""
    grid = artist in (ax.xaxis, ax.yaxis)
    return artist is not ax.patch and not (grid and ax.get_axisbelow() is True)


# The opacity of the newest draw in a trail, and of every draw in a pile.
_TRAIL = 0.4
_PILE = 0.2
# Bytes of pixels kept for all the panels' fading trails. Draws beyond it are rendered again.
_MEMORY = 256_000_000


class Trail(Artist):
    """One layer's past draws in one panel: the last `length`, fading, or with None a pile."""

    def __init__(
        self,
        held: Held,
        draws: list[pd.DataFrame | None],
        panel: int,
        length: int | None,
        rc: Any,
        share: float,
    ) -> None:
        super().__init__()
        self.held, self.draws, self.panel, self.length, self.rc = held, draws, panel, length, rc
        self.room = share * _MEMORY
        # How many draws lie in the past.
        self.count = 0
        self.forget()
        self.set_in_layout(False)
        # The past lies under the present, and still above the layer before.
        self.set_zorder(held.zorder - 0.01)
        self.panel_axes = held.layout.axs[panel - 1]
        self.panel_axes.add_artist(self)

    def forget(self) -> None:
        """Let go of all that has been rendered."""
        self._view: tuple[Any, ...] = ()
        # For each draw, the pixels that it touches, (n,), and their RGBA bytes, (n, 4).
        self._stamps: dict[int, tuple[Array, Array]] = {}
        # The panel's pixels as (n, 4) premultiplied RGBA, with `_laid` draws in the past.
        self._sheet, self._laid = np.empty((0, 4), np.float32), 0

    def _opacities(self) -> Mapping[int, float]:
        """The draws that show, oldest first."""
        if self.length is None:
            return dict.fromkeys(range(self.count), _PILE)
        ages = reversed(range(min(self.length, self.count)))
        return {self.count - 1 - age: _TRAIL * (1 - age / self.length) for age in ages}

    def draw(self, renderer: Any) -> None:
        if not (self.get_visible() and self.count):
            return
        if not isinstance(renderer, RendererAgg):  # a vector format has no pixels to keep
            for draw, opacity in self._opacities().items():
                self._render(draw, opacity, renderer)
            return
        page = int(renderer.width), int(renderer.height)
        corners = self.panel_axes.bbox.padded(1).get_points()
        (left, bottom), (right, top) = np.clip(np.rint(corners), 0, page).astype(int)
        view = (*page, renderer.dpi, *corners.flat)
        if view != self._view or self.count < self._laid:
            self.forget()
            self._view, self._box = view, np.s_[bottom:top, left:right]
            self._sheet = np.zeros(((top - bottom) * (right - left), 4), np.float32)
        if self.count > self._laid:
            self._lay()
        gc = renderer.new_gc()
        pixels = _straight(self._sheet).reshape(top - bottom, right - left, 4)
        renderer.draw_image(gc, left, bottom, pixels)
        gc.restore()

    def _lay(self) -> None:
        """Bring the sheet up to date. A pile only gains draws; a trail is laid afresh."""
        if self.length is None:
            for draw in range(self._laid, self.count):
                _over(self._sheet, *self._stamp(draw), _PILE)
        else:
            opacities = self._opacities()
            self._stamps = {d: stamp for d, stamp in self._stamps.items() if d in opacities}
            used = sum(where.nbytes + rgba.nbytes for where, rgba in self._stamps.values())
            self._sheet.fill(0)
            for draw, opacity in opacities.items():
                where, rgba = self._stamps.get(draw) or self._stamp(draw)
                size = where.nbytes + rgba.nbytes
                if draw not in self._stamps and used + size <= self.room:
                    self._stamps[draw] = where, rgba
                    used += size
                _over(self._sheet, where, rgba, opacity)
        self._laid = self.count

    def _stamp(self, draw: int) -> tuple[Array, Array]:
        renderer = RendererAgg(*self._view[:3])
        self._render(draw, 1, renderer)
        pixels = np.asarray(renderer.buffer_rgba())[::-1][self._box].reshape(-1, 4)
        where = np.flatnonzero(pixels[:, 3]).astype(np.int32)
        return where, pixels.take(where, axis=0)

    def _render(self, draw: int, opacity: float, renderer: Any) -> None:
        rows = self.draws[draw]
        if rows is None or not (here := rows["PANEL"] == self.panel).any():
            return
        with rc_context(self.rc), compat.copy_on_write():
            artists = self.held.artists(rows[here].reset_index(drop=True), opacity)
            try:
                for artist in sorted(artists, key=Artist.get_zorder):
                    artist.draw(renderer)
            finally:
                for artist in artists:
                    artist.remove()


def _over(sheet: Array, where: Array, rgba: Array, opacity: float) -> None:
    """Lay RGBA bytes over some of a sheet's pixels."""
    alpha = rgba[:, 3:] * np.float32(opacity / 255)
    color = rgba.astype(np.float32)
    color[:, 3] = 255
    under = sheet.take(where, axis=0)
    # A pixel's four numbers are moved as one item, which is several times faster.
    sheet.view("V16").put(where, (under + alpha * (color - under)).view("V16"))


def _straight(sheet: Array) -> Array:
    """Premultiplied RGBA, from 0 to 255, as the plain bytes that matplotlib takes."""
    where = np.flatnonzero(sheet[:, 3] > 0)
    inked = sheet.take(where, axis=0)
    plain = inked * (255 / inked[:, 3:])
    plain[:, 3] = inked[:, 3]
    pixels = np.zeros(len(sheet), np.uint32)
    pixels[where] = np.rint(plain).astype(np.uint8).view(np.uint32)[:, 0]
    return pixels.view(np.uint8)
