"""One figure whose moving marks are swapped from frame to frame."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import dropwhile
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from plotnine import ggplot

from .._plotnine import compat
from .layers import Held, blend, hold_layers, moving_layers
from .trail import Trail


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
