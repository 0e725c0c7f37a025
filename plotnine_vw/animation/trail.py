"""Past draws. Each is rendered once, and from then on only its pixels are handled."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import RendererAgg

from .._plotnine import compat
from ..render.colors import Array
from .layers import Held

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
