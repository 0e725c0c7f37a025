"""The base of our artists, the page that they draw on, and the bars on a panel's floor."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist, allow_rasterization
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.transforms import (
    Affine2D,
    Bbox,
    BboxBase,
    IdentityTransform,
    TransformedPath,
)

from .colors import Array, backdrop, is_dark
from .page import AxisScale, Page, Warp

VECTOR_DPI = 300  # the least that publishers take of an image
# Agg knows a clip path by its address, so the last one must not be freed and reused.
_recent_clips: deque[Path] = deque(maxlen=4)


@dataclass(frozen=True)
class Paint:
    """A colour per point, (n, 4), and the colour to use instead on a dark panel."""

    rgba: Array
    on_dark: tuple[float, float, float] | None = None

    def against(self, background: Array) -> Array:
        """The colours to draw with."""
        rgba = self.rgba.copy()
        if self.on_dark is not None and is_dark(background):
            rgba[:, :3] = self.on_dark
        return rgba


class Marks(Artist):
    """An artist that works out its shapes on the page each time that it is drawn."""

    def __init__(self, flip: bool, refuse: Callable[[str], Exception]) -> None:
        super().__init__()
        self.flip, self.refuse = flip, refuse
        # For a legend key, which has no axes: its size and its background.
        self.key: tuple[float, float, Patch | None] | None = None
        self.set_in_layout(False)

    def box(self) -> BboxBase:
        """The area that may be drawn on."""
        if self.key is not None:
            return Bbox.from_bounds(0, 0, *self.key[:2]).transformed(self.get_transform())
        return self.axes.bbox  # type: ignore[union-attr]

    def page(self, point: float) -> Page:
        """The page as it is laid out now."""
        order = slice(None, None, -1 if self.flip else 1)
        matrix = self.get_transform().get_affine().get_matrix()
        along, across = np.sort(self.box().get_points(), axis=0).T[order].tolist()
        scale, offset = np.diag(matrix)[:2][order].tolist(), matrix[:2, 2][order].tolist()
        axes = [getattr(self.axes, name, None) for name in ("xaxis", "yaxis")]
        first, second = (_warp_of(axis) for axis in axes[order])
        limits = tuple(along), tuple(across)
        return Page(tuple(scale), tuple(offset), *limits, self.flip, point, (first, second))

    @allow_rasterization
    def draw(self, renderer: RendererBase) -> None:
        # A layout pass swaps the drawing methods for idle ones, named as the base class's.
        idle = getattr(renderer.draw_image, "__qualname__", "") == "RendererBase.draw_image"
        if self.get_visible() and not idle:
            renderer.open_group(type(self).__name__.lower(), self.get_gid())
            self.paint(Canvas(self, renderer, self.page(float(renderer.points_to_pixels(1.0)))))  # type: ignore[arg-type]
            renderer.close_group(type(self).__name__.lower())
        self.stale = False

    def paint(self, canvas: Canvas) -> None:
        """Draw the marks."""
        raise NotImplementedError


def _warp_of(axis: Any) -> Warp | None:
    if axis is None or axis.get_scale() == "linear":
        return None
    transform = axis.get_transform()
    return Warp(AxisScale(transform), AxisScale(transform, inverted=True))


@dataclass(frozen=True)
class Canvas:
    """The few ways in which our marks reach a renderer. Points are (along, across)."""

    artist: Marks
    renderer: Any
    page: Page

    @cached_property
    def background(self) -> Array:
        """The panel's colour. Themes are applied after layers, so it is known only now."""
        artist = self.artist
        patch = artist.key[2] if artist.key else artist.axes.patch  # type: ignore[union-attr]
        return backdrop(artist, artist.box(), patch)

    @property
    def is_vector(self) -> bool:
        """Whether the output has no pixels of its own."""
        return bool(self.renderer.option_scale_image())

    @property
    def _filetype(self) -> str | None:
        return self.artist.figure.canvas.get_default_filetype() if self.artist.figure else None

    def _check_opacity(self, opaque: bool) -> None:
        if not opaque and self._filetype in ("ps", "eps"):
            raise self.artist.refuse(
                "EPS and PostScript have no transparency, which these marks are made of. "
                "Save as PDF, SVG, PNG or TIFF. For EPS, use geom_vwline with "
                'channel="color", "size" or "dash".'
            )

    @contextmanager
    def _context(self) -> Iterator[GraphicsContextBase]:
        gc = self.renderer.new_gc()
        gc.set_clip_rectangle(self.artist.box().frozen())
        gc.set_snap(False)
        gc.set_linewidth(0)
        yield gc
        gc.restore()

    def _path(self, pieces: list[Array], closed: bool) -> Path:
        if closed:
            pieces = [np.concatenate([piece, piece[:1]]) for piece in pieces]
        ends = np.cumsum([len(piece) for piece in pieces])
        codes = np.full(ends[-1], Path.LINETO)
        codes[np.concatenate([[0], ends[:-1]])] = Path.MOVETO
        if closed:
            codes[ends - 1] = Path.CLOSEPOLY
        path = Path(np.ascontiguousarray(self.page.upright(np.concatenate(pieces))), codes)
        path.should_simplify = False
        return path

    def lines(self, lines: list[Array], rgba: Array, width: float, dashes: Any = (0, None)) -> None:
        """Plain lines of one colour and a `width` in points."""
        self._check_opacity(rgba[3] == 1)
        with self._context() as gc:
            gc.set_foreground(tuple(rgba), isRGBA=True)
            gc.set_linewidth(width)
            gc.set_joinstyle("round")
            gc.set_capstyle("butt")
            gc.set_dashes(*dashes)
            self.renderer.draw_path(gc, self._path(lines, closed=False), IdentityTransform())

    def ramp(
        self, outlines: list[Array], shade: Callable[[Array], Array], dither: bool = False
    ) -> None:
        """
        Fill outlines with the RGBA that `shade` gives for each position along the page.

        The outlines clip one image, so there are no pieces to leave seams between.
        """
        corners = np.concatenate(outlines)
        limits = np.array([self.page.along_limits, self.page.across_limits])
        low = np.maximum(corners.min(axis=0) - 1, limits[:, 0])
        high = np.minimum(corners.max(axis=0) + 1, limits[:, 1])
        if (high <= low).any():
            return
        low, high = np.floor(low), np.ceil(high)
        steps, rows = self._ramp_size(high - low)
        rgba = np.clip(shade(low[0] + (np.arange(steps) + 0.5) * (high[0] - low[0]) / steps), 0, 1)
        self._check_opacity(rgba[:, 3].min() == 1)
        path = self._path(outlines, closed=True)
        if np.ptp(rgba, axis=0).max() < 1e-6:
            with self._context() as gc:
                self.renderer.draw_path(gc, path, IdentityTransform(), tuple(rgba[0]))
            return
        row = np.rint(rgba * 255).astype(np.uint8)
        if self.is_vector:
            self._draw_image(_repeated(row.tobytes(), rows, self.page.flip), low, high, path)
            return
        pixels = np.repeat(row[None], rows, axis=0)
        if dither:  # rounding up in just the right share of rows keeps faint ink's total true
            threshold = (np.arange(rows) * 0.6180339887 % 1)[:, None]
            pixels[..., 3] = rgba[:, 3] * 255 + threshold
        self.image(pixels, low, high, path)

    def _ramp_size(self, size: Array) -> tuple[int, int]:
        """Two rows would do, but publishers check a PDF's images both ways. Few sizes are used."""
        if not self.is_vector:
            return int(size[0]), int(size[1])
        steps, rows = 128 * np.ceil(size / self.page.point * VECTOR_DPI / 72 / 128)
        return int(steps), int(rows) if self._filetype == "pdf" else 2

    def image(self, pixels: Array, low: Array, high: Array, clip: Path | None = None) -> None:
        """(across, along, 4) bytes between two corners. A raster's must be whole pixels."""
        self._check_opacity(clip is not None)
        words = pixels.view(np.uint32)  # whole pixels are turned far faster than bytes
        pixels = np.ascontiguousarray(words.swapaxes(0, 1) if self.page.flip else words)
        self._draw_image(pixels.view(np.uint8), low, high, clip)

    def _draw_image(self, upright: Array, low: Array, high: Array, clip: Path | None) -> None:
        corner, size = self.page.upright(np.array([low, high - low]))
        with self._context() as gc:
            if clip is not None:
                _recent_clips.append(clip)
                gc.set_clip_path(TransformedPath(clip, IdentityTransform()))
            stretch = [Affine2D().scale(*size)] if self.is_vector else []
            self.renderer.draw_image(gc, *corner, upright, *stretch)


@lru_cache(32)
def _repeated(row: bytes, rows: int, flip: bool) -> Array:
    """An upright image of equal rows. It takes no memory, and a PDF stores the same array once."""
    pixels = np.broadcast_to(np.frombuffer(row, np.uint8).reshape(-1, 4), (rows, len(row) // 4, 4))
    return pixels.swapaxes(0, 1) if flip else pixels


class Tints(PolyCollection):
    """Opaque shapes. The alpha of their colours mixes those with what lies behind."""

    def __init__(self, corners: Array, rgba: Array, **style: Any) -> None:
        super().__init__(list(corners), linewidths=0, facecolors=rgba, **style)
        self._rgba = rgba

    @allow_rasterization
    def draw(self, renderer: RendererBase) -> None:
        behind = backdrop(self, (self.axes or self.figure).bbox, self.axes and self.axes.patch)  # type: ignore[union-attr,arg-type]
        self.set_facecolor(behind + self._rgba[:, 3:] * (self._rgba[:, :3] - behind))
        super().draw(renderer)


class Floor(Tints):
    """Their places are in the data's coordinates, and their heights in the panel's."""

    def __init__(self, axes: Any, along: Array, heights: Array, rgba: Array, flip: bool) -> None:
        """`along` and `heights` have each bar's two ends."""
        corners = np.stack([along[:, [0, 1, 1, 0]], heights[:, [0, 0, 1, 1]]], axis=-1)
        transform = axes.get_yaxis_transform() if flip else axes.get_xaxis_transform()
        super().__init__(corners[..., :: -1 if flip else 1], rgba, transform=transform)
        self.set_in_layout(False)
        self._top = (heights.max(), 1) if flip else (1, heights.max())

    def get_window_extent(self, renderer: Any = None) -> Any:
        """The strip of the panel that they are in."""
        return Bbox([(0, 0), self._top]).transformed(self.axes.transAxes)  # type: ignore[union-attr]
