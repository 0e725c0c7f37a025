"""Watercolor: each column's density, turned into pixels when the page is known."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.colors import Colormap
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from .canvas import VECTOR_DPI, Canvas, Paint
from .colors import Array, from_oklab, to_oklab
from .page import Page, Warp, along_ramp
from .shading import THINNEST, Shade, Shading, Tone, slope
from .stroke import Stroke, paint_stroke

# Up to so many groups get lines at their limits, if overlaps of this many points take up this share
# of their length. Empirical.
MOST_EDGED, _WIDE_OVERLAP, _MIXED = 3, 12, 0.5
_STRIP = 128  # pixel columns at a time
# At so many times the least thickness, widening would add under 1% to it.
_THIN = 2.3
# The most mesh lines that can be told apart, along and across.
_MESH_LINES = (50, 16)


@dataclass(frozen=True)
class Wash(Shade):
    """Per column, a density at even nodes from `centre + low` to `centre + high`."""

    centre: Array
    low: Array
    high: Array
    density: Array  # (columns, nodes), with a mean of 1 between the ends
    bounds: Array  # (columns, 2), from `centre`: widening puts no ink beyond these
    limits: Array  # (columns, 2): of its interval, across

    @property
    def nodes(self) -> Array:
        """Where the densities are."""
        fraction = np.linspace(0, 1, self.density.shape[1])
        return (self.centre + self.low)[:, None] + (self.high - self.low)[:, None] * fraction


class Washes(Shading[Wash]):
    """A panel's washes, mixed into one image so that their order does not matter."""

    warp: Warp | None = None
    palette: Colormap | None = None
    show_mesh = False
    _cache: tuple[Any, Array] | None = None

    _widened: tuple[Page, dict[int, tuple[Wash, Array]]] | None = None

    def _warp(self, page: Page) -> Warp | None:
        return page.warps[1] if self.warp is None else self.warp.then(page.warps[1])

    def _natural(self, wash: Wash, page: Page) -> tuple[Array, Array]:
        """Each column's thickness in points, and the densities' units per point at its darkest."""
        extent, density = (wash.high - wash.low)[:, None], wash.density
        points = np.full(extent.shape, abs(page.scale[1]) / page.point)
        with np.errstate(all="ignore"):
            if (warp := self._warp(page)) is None:
                density = density.max(axis=1, keepdims=True)
            else:
                step = extent / (density.shape[1] - 1)
                points = points * np.abs(np.gradient(warp.forward(wash.nodes), axis=1)) / step
            thickness = np.fmin(points * extent / density, 1e9)
            darkest = np.arange(len(extent)), thickness.argmin(axis=1)
            return thickness[darkest].clip(1e-30, 1e9), 1 / points[darkest]

    def _widen(self, wash: Wash, page: Page) -> tuple[Wash, Array]:
        """The wash, blurred where it is too thin to see, and its thickness then."""
        if self._widened is None or self._widened[0] != page:
            self._widened = page, {}
        known = self._widened[1]
        if id(wash) not in known:
            natural, unit = self._natural(wash, page)
            # On a steep curve, a column must reach its neighbours or the line breaks up.
            least = np.hypot(THINNEST, 0.6 * slope(wash, page))
            # A normal's thickness is its SD times √(2π), and variances add.
            spread = np.sqrt((np.hypot(natural**2, least**2) - natural**2) / (2 * np.pi)) * unit
            thin = (natural < _THIN * least) & np.isfinite(spread)
            low, high, density = wash.low.copy(), wash.high.copy(), wash.density.copy()
            if thin.any():
                parts = (low, high, density, spread, wash.bounds)
                low[thin], high[thin], density[thin] = blurred(*(part[thin] for part in parts))
            wide = replace(wash, low=low, high=high, density=density)
            known[id(wash)] = wide, self._natural(wide, page)[0]
        return known[id(wash)]

    def thickness(self, shade: Wash, page: Page) -> Array:
        # Ink that is folded back at a bound is denser, but no more certain for that.
        return np.maximum(self._widen(shade, page)[1], THINNEST)

    def paint_shades(self, canvas: Canvas, found: list[Tone]) -> None:
        page = canvas.page
        ends = np.concatenate([page.along(wash.along[[0, -1]]) for wash in self.shades])
        low = np.array([max(ends.min(), page.along_limits[0]), page.across_limits[0]])
        high = np.array([min(ends.max(), page.along_limits[1]), page.across_limits[1]])
        if (high <= low).any():
            return
        if canvas.is_vector:
            per_unit = max(canvas.renderer.get_image_magnification(), VECTOR_DPI / 72)
            size = np.ceil((high - low) * per_unit).astype(int)
        else:
            low, high = np.floor(low), np.ceil(high)
            size = (high - low).astype(int)
        key = (page, tuple(size), tuple(found), tuple(canvas.background))
        if self._cache is None or self._cache[0] != key:
            edges = [np.linspace(low[i], high[i], size[i] + 1) for i in (0, 1)]
            self._cache = key, self._pixels(canvas, found, *edges)
        canvas.image(self._cache[1], low, high)
        for wash in self.shades if len({one.group for one in self.shades}) <= MOST_EDGED else ():
            self._paint_limits(canvas, wash)
        if self.show_mesh:
            for wash in self.shades:
                self._paint_mesh(canvas, wash)

    def _pixels(self, canvas: Canvas, found: list[Tone], along: Array, across: Array) -> Array:
        page = canvas.page
        values = (across - page.offset[1]) / page.scale[1]
        if (warp := self._warp(page)) is not None:
            values = _unwarp(warp, values)
        pixel = (across[1] - across[0]) / page.point
        inks = [_Ink(canvas, *self._widen(wash, page), along) for wash in self.shades]
        # A column that rolls off keeps its shape, so it has no flat core and no blob.
        gains = [
            self.darkest(tone, ink.share, ink.thickness.clip(THINNEST)) * ink.thickness / pixel
            for ink, tone in zip(inks, found, strict=True)
        ]
        colors = np.concatenate([ink.colors[:, :3] for ink in inks])
        mixed = np.ptp(colors, axis=0).max() > 0
        blank = np.append(np.rint(colors.mean(axis=0) * 255), 0).astype(np.uint8)
        # Laid out as the renderer wants it, and seen column by column.
        image = np.full((len(across) - 1, len(along) - 1, 1), blank.view(np.uint32)).view(np.uint8)
        for start in range(0, len(along) - 1, _STRIP):
            strip = image[:, start : start + _STRIP].swapaxes(0, 1)
            coats = []
            for ink, gain in zip(inks, gains, strict=True):
                coat = ink.spread(slice(start, start + _STRIP), values)
                if coat is None:
                    continue
                columns, rows, mass = coat
                where = slice(columns.start - start, columns.stop - start), rows
                alpha = (mass * gain[columns, None].astype(np.float32)).clip(0, 1)
                if self.palette is not None:
                    strip[where][..., :3] = self.palette(alpha, bytes=True)[..., :3]
                    alpha = 1 - (1 - alpha) ** 8
                alpha *= ink.alpha[columns]
                coats.append((where, alpha, ink.lab[columns]))
            if coats:
                cover(strip, coats)
            if coats and mixed and self.palette is None:
                mix(strip, coats)
        return image

    def _paint_limits(self, canvas: Canvas, wash: Wash) -> None:
        """Hairlines along its interval, if other washes mostly mix with it and hide its extent."""
        page, centre = canvas.page, wash.centre_line
        if centre is None or wash.has_point or not isinstance(centre.color, str | None):
            return
        (low, high), shared = np.sort(page.across(wash.limits)).T, np.zeros(len(wash.along))
        for other in (one for one in self.shades if one.group != wash.group):
            ends = np.sort(page.across(other.limits)).T
            start, stop = (np.interp(wash.along, other.along, end, np.nan, np.nan) for end in ends)
            shared = np.fmax(shared, np.minimum(high, stop) - np.maximum(low, start))
        if np.mean(shared > _WIDE_OVERLAP * page.point) < _MIXED:
            return
        rgba = wash.paint.against(canvas.background)
        rgba[:, 3] *= 0.55 * centre.ink * centre.alpha
        for limit in wash.limits.T:  # whose sample quantiles jitter
            smooth = wash.line + gaussian_filter1d(limit - wash.line, len(low) / 60, mode="nearest")
            paint_stroke(canvas, Stroke(wash.along, smooth, Paint(rgba), np.full(len(low), 0.5)))

    def _paint_mesh(self, canvas: Canvas, wash: Wash) -> None:
        page = canvas.page
        nodes = wash.nodes if self.warp is None else self.warp.reaching(wash.nodes)
        grid = np.stack(np.broadcast_arrays(page.along(wash.along)[:, None], page.across(nodes)), 2)
        columns, rows = (
            np.unique(np.linspace(0, count - 1, most + 1).round().astype(int))
            for count, most in zip(nodes.shape, _MESH_LINES, strict=True)
        )
        rgba = np.append(wash.paint.against(canvas.background)[0, :3], 0.6)
        canvas.lines([*grid[columns], *grid[:, rows].swapaxes(0, 1)], rgba, 0.25)


def _unwarp(warp: Warp, values: Array) -> Array:
    """Axis positions in the densities' units. Beyond the map's range, nothing changes."""
    back = warp.inverse(values)
    good = np.flatnonzero(np.isclose(warp.forward(back), values, atol=1e-6 * np.ptp(values)))
    return np.interp(np.arange(len(values)), good, back[good])


class _Ink:
    """One wash, read at each column of pixels."""

    def __init__(self, canvas: Canvas, wash: Wash, thickness: Array, edges: Array) -> None:
        along, self._middles = canvas.page.along(wash.along), (edges[1:] + edges[:-1]) / 2
        self._covered = np.diff(edges.clip(along.min(), along.max())) / np.diff(edges)
        self.colors = wash.paint.against(canvas.background)
        low, extent = wash.centre + wash.low, wash.high - wash.low
        shape = np.column_stack([low, extent, wash.share, thickness, self.colors])
        shape = along_ramp(along, shape)(self._middles)
        self._low, self._extent, self.share, self.thickness = shape[:, :4].T
        self.lab, self.alpha = to_oklab(shape[:, 4:7]), shape[:, 7:].astype(np.float32)
        # Per node: the ink below it, and the terms of a quadratic for the ink in its cell.
        first = wash.density / (wash.density.shape[1] - 1)
        tables = np.zeros((len(first), 3, first.shape[1]), np.float32)
        tables[:, 0, 1:] = np.cumsum(first[:, 1:] + first[:, :-1], axis=1) / 2
        tables[:, 1], tables[:, 2, :-1] = first, np.diff(first) / 2
        self._tables = along_ramp(along, tables)

    def spread(self, strip: slice, across: Array) -> tuple[slice, slice, Array] | None:
        """The columns and rows that the wash is in, and each pixel's share of its column."""
        inside = strip.start + np.flatnonzero(self._covered[strip] > 0)
        if not len(inside):
            return None
        columns = slice(inside[0], inside[-1] + 1)
        low, extent = self._low[columns, None], self._extent[columns, None]
        rows = np.flatnonzero(np.diff(across.clip(low.min(), (low + extent).max())))
        if not len(rows):
            return None

        tables = self._tables(self._middles[columns])
        nodes = tables.shape[2]
        place = across[rows[0] : rows[-1] + 2] - low
        place *= (nodes - 1) / extent
        place = place.clip(0, nodes - 1, out=place).astype(np.float32)
        whole = np.floor(place)
        place -= whole
        cell = whole.astype(np.intp)
        cell += 3 * nodes * np.arange(len(inside))[:, None]
        below = tables.ravel()[2 * nodes :].take(cell)
        for term in (1, 0):  # Horner's rule
            below *= place
            below += tables.ravel()[term * nodes :].take(cell)
        mass = np.abs(below[:, 1:] - below[:, :-1])
        mass *= self._covered[columns, None].astype(np.float32)
        return columns, slice(rows[0], rows[-1] + 1), mass


# The blur's reach, in its standard deviations.
_TAILS = 3.5


def blurred(
    low: Array, high: Array, density: Array, spread: Array, bounds: Array
) -> tuple[Array, Array, Array]:
    """
    Each column's density, convolved with a normal of SD `spread` and folded back at `bounds`.

    A density is (columns, nodes), at even nodes from `low` to `high`, with a mean of 1.
    Stretching would be simpler, but would throw the peak of a skewed one far from its place.
    """
    columns, cells = len(low), density.shape[1] - 1
    # Bounds that are closer together than the blur would leave nothing to see.
    bounds = np.where(np.diff(bounds) < _TAILS * spread[:, None], [-np.inf, np.inf], bounds)
    start = np.maximum(low - _TAILS * spread, np.minimum(bounds[:, 0], low))
    stop = np.minimum(high + _TAILS * spread, np.maximum(bounds[:, 1], high))
    # Share each old node's mass between the two new nodes beside it, which keeps the mean.
    fraction = np.linspace(0, 1, cells + 1)
    extent = (stop - start)[:, None]
    place = ((low - start)[:, None] + (high - low)[:, None] * fraction) / extent * cells
    below = np.clip(place.astype(np.intp), 0, cells - 1)
    ends = np.where((fraction == 0) | (fraction == 1), 0.5, 1)
    mass, upper = density * ends, np.clip(place - below, 0, 1)
    index = (below + (cells + 1) * np.arange(columns)[:, None]).ravel()
    sums = np.bincount(index, (mass * (1 - upper)).ravel(), density.size)
    sums += np.bincount(index + 1, (mass * upper).ravel(), density.size)
    moved = sums.reshape(density.shape) / ends
    # In a series of cosines, a convolution reflects at both ends.
    width = spread[:, None] / extent * np.arange(cells + 1) * np.pi / 2
    kernel = np.exp(-2 * np.minimum(width, 5) ** 2)
    smooth = np.maximum(fft.idct(fft.dct(moved, 1) * kernel, 1), 1e-12)
    return start, stop, smooth / (smooth @ ends / cells)[:, None]


_FRACTIONS = 64  # of one 8-bit level: a power of 2
# By a pixel's opacity, how many shares of colour it can show. Rounding to them halves a file.
_SHARES = np.maximum(2 ** np.ceil(np.log2(1 + np.arange(256) / 2)), 4).astype(np.float32)

# Where a wash lies among (columns, rows) of pixels, its opacity there, and its Oklab per column.
Coat = tuple[tuple[slice, slice], Array, Array]


def cover(pixels: Array, coats: list[Coat]) -> None:
    """Give the pixels the opacity of all the coats together."""
    if len(coats) == 1:
        where, alpha, _ = coats[0]
        pixels[..., 3][where] = _to_bytes(alpha)
        return
    clear = np.ones(pixels.shape[:2], np.float32)
    for where, alpha, _ in coats:
        clear[where] *= 1 - alpha
    rows = slice(min(c[0][1].start for c in coats), max(c[0][1].stop for c in coats))
    pixels[:, rows, 3] = _to_bytes(1 - clear[:, rows])


def mix(pixels: Array, coats: list[Coat]) -> None:
    """Colour the pixels with the mean in Oklab, weighted by each coat's opacity squared."""
    squares = [alpha * alpha for _, alpha, _ in coats]
    total = np.full(pixels.shape[:2], 1e-9, np.float32)
    for (where, *_), square in zip(coats, squares, strict=True):
        total[where] += square
    per_square = _SHARES[pixels[..., 3]] / total
    sums = np.zeros((4, *total.shape), np.float32)  # of the shares times L, a, b and 1
    for (where, _, lab), square in zip(coats, squares, strict=True):
        share = np.rint(square * per_square[where]) + np.float32(1e-6) * (square > 1e-10)
        sums[:3, where[0], where[1]] += lab.T[..., None].astype(np.float32) * share
        sums[3][where] += share
    inked = sums[3] > 0
    sums = sums.reshape(4, -1).compress(inked.ravel(), axis=1)
    words = pixels.view(np.uint32)[..., 0]  # whole pixels are moved far faster than bytes
    colored = words[inked]
    rgb = from_oklab((sums[:3] / sums[3]).T)
    for channel, values in zip(colored.view(np.uint8).reshape(-1, 4).T, rgb.T, strict=False):
        channel[:] = np.rint(values * 255)
    words[inked] = colored


def _to_bytes(opacity: Array) -> Array:
    """Each column rounded up just often enough to keep its total, which faint ink would lose."""
    fine = (opacity * (255 * _FRACTIONS) + 0.5).astype(np.int32)
    parts = (fine & (_FRACTIONS - 1)) + _FRACTIONS * np.arange(len(fine))[:, None]
    counts = np.bincount(parts.ravel(), minlength=len(fine) * _FRACTIONS).reshape(len(fine), -1)
    owed = counts @ np.arange(_FRACTIONS) / _FRACTIONS
    # Adding k before truncating rounds up the pixels with the k largest fractions.
    raised = np.cumsum(counts[:, ::-1], axis=1) - counts[:, ::-1]
    lift = np.abs(raised - owed[:, None]).argmin(axis=1)
    return (fine + lift[:, None].astype(np.int32)) // _FRACTIONS
