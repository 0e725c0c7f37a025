"""One figure whose moving marks are swapped from frame to frame."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from copy import deepcopy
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

# The opacity of the newest draw in a trail, and of every draw in a pile.
_TRAIL = 0.4
_PILE = 0.2


class Scene:
    """A plot that is built and laid out once, with its axes trained on every draw."""

    def __init__(
        self, plot: ggplot, n_frames: int, trail: int | str, tween: int, column: Any
    ) -> None:
        plot = deepcopy(plot)
        hold_layers(plot, n_frames, column)
        self.figure = plot.draw()
        self.layers = moving_layers(plot, column)
        self.rc = plot.theme.rcParams
        self.title = plot.labels.get("title", "")
        self.trail, self.tween = trail, tween
        # Layers that are split by one column share its labels, and so keep in step.
        split = sorted((h for h in self.layers if h.splits), key=lambda h: -len(h.by_draw))
        labels = list(dict.fromkeys(label for held in split for label in held.by_draw))
        self.draws = [
            [held.by_draw.get(label) for label in (labels if held.splits else held.by_draw)]
            for held in self.layers
        ]
        self.n_draws = min(n_frames, *map(len, self.draws))
        self.n_frames = (self.n_draws - 1) * (tween + 1) + 1
        self._overlapping: dict[Artist, bool] = {}
        self._shown: dict[tuple[int, float, float], list[Artist]] = {}

        self.canvas = FigureCanvasAgg(self.figure)
        with rc_context(self.rc):
            self.figure.draw_without_rendering()
        self.figure.set_layout_engine("none")
        for ax in self.figure.axes:
            ax.set_autoscale_on(False)

    def show(self, frame: int | None) -> list[Artist]:
        """Put one frame's marks on the figure, or none."""
        wanted = [] if frame is None else list(self._marks(frame))
        for key in self._shown.keys() - set(wanted):
            for artist in self._shown.pop(key):
                artist.remove()
        with rc_context(self.rc), compat.copy_on_write():
            for key in wanted:
                if key not in self._shown:
                    self._shown[key] = self._draw(self.layers[key[0]], self.draws[key[0]], *key[1:])
        return [artist for artists in self._shown.values() for artist in artists]

    def _marks(self, frame: int) -> Iterator[tuple[int, float, float]]:
        """A layer, a draw (fractional while gliding) and an opacity for all that shows."""
        draw, step = divmod(frame, self.tween + 1)
        time = step / (self.tween + 1)
        newest = draw if step else draw - 1
        length = newest + 1 if isinstance(self.trail, str) else self.trail
        for layer in range(len(self.layers)):
            for past in range(max(0, newest + 1 - length), newest + 1):
                fade = _TRAIL * (1 - (newest - past) / length)
                yield layer, past, _PILE if self.trail == "all" else fade
            yield layer, draw + time * time * (3 - 2 * time), 1.0

    def _draw(self, held: Held, draws: list[Any], place: float, opacity: float) -> list[Artist]:
        index, share = int(place), place % 1
        parts = [(draws[index], opacity)]
        if share:
            pair = draws[index : index + 2]
            between = None if any(rows is None for rows in pair) else blend(pair[0], pair[1], share)
            # Marks that cannot glide fade across.
            parts = [(pair[0], 1 - share), (pair[1], share)] if between is None else [(between, 1)]
        artists = [
            a for rows, alpha in parts if rows is not None for a in held.artists(rows, alpha)
        ]
        for artist in artists:
            # The past lies under the present, and still above the layer before.
            artist.set_zorder(artist.get_zorder() - 0.01 * (opacity < 1))
        return artists

    def images(self, frames: Iterable[int], dpi: float | None = None) -> Iterator[Image.Image]:
        """Frames as pictures. What lies beneath the moving marks is rendered only once."""
        figure, canvas = self.figure, self.canvas
        own_dpi = figure.dpi
        figure.set_canvas(canvas)
        figure.set_dpi(dpi or own_dpi)
        try:
            self.show(None)
            upper = [artist for artist in self._upper() if artist.get_visible()]
            for artist in upper:
                artist.set_visible(False)
            with rc_context(self.rc), canvas.callbacks.blocked():
                canvas.draw()
            for artist in upper:
                artist.set_visible(True)
            beneath = canvas.copy_from_bbox(figure.bbox)
            for frame in frames:
                self.show(frame)
                canvas.restore_region(beneath)
                with rc_context(self.rc):
                    for artist in self._upper():
                        artist.draw(canvas.get_renderer())
                picture = Image.fromarray(np.array(canvas.buffer_rgba()))
                paper = Image.new("RGBA", picture.size, "white")
                yield Image.alpha_composite(paper, picture).convert("RGB")
        finally:
            figure.set_dpi(own_dpi)

    def _upper(self) -> Iterator[Artist]:
        """In drawing order, the moving marks and all that may lie over them."""
        lowest = min(held.zorder for held in self.layers) - 0.5
        panels = self.layers[0].layout.axs
        reached = False
        for child in sorted(self.figure.get_children(), key=Artist.get_zorder):
            if isinstance(child, Axes) and child in panels:
                reached = True
                for artist in sorted(child.get_children(), key=Artist.get_zorder):
                    if artist.get_zorder() >= lowest and _is_mark(artist, child):
                        yield artist
            elif reached and child is not self.figure.patch and self._overlaps(child, panels):
                yield child

    def _overlaps(self, artist: Artist, panels: list[Axes]) -> bool:
        known = self._overlapping
        if artist not in known:
            box = artist.get_window_extent(self.canvas.get_renderer())
            known[artist] = any(box.overlaps(ax.bbox) for ax in panels)
        return known[artist]


def _is_mark(artist: Artist, ax: Axes) -> bool:
    """The panel's background is under everything, and so is its grid unless it is on top."""
    grid = artist in (ax.xaxis, ax.yaxis)
    return artist is not ax.patch and not (grid and ax.get_axisbelow() is True)
