"""Ink that is measured on the page, under a centre line; and bands, its simplest form."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from .canvas import Canvas, Marks, Paint
from .colors import Array, deeper, distance
from .page import Page, along_ramp
from .stroke import Dashes, Stroke, paint_point, paint_stroke

# In points. A thinner band is widened to this, keeping its ink, so that it reads as a line.
THINNEST = 2.2
# The distance in Oklab from the panel's colour at which shading can carry a reversed line.
# Under about 0.1, a reader must hunt for the curve. Empirical.
_DARK_ENOUGH = 0.13
# A line in the shading's own colour is this much wider by default than a reversed one.
_BOLDER = 2.0


# From ink per point to opacity.
Tone = Callable[[Array], Array]


@dataclass(frozen=True)
class CentreLine:
    """How to draw the estimate over its shading."""

    color: Array | Literal["panel", "fill"] | None  # None: whichever of the two can be read
    width: float
    width_is_default: bool
    alpha: float
    dashes: Dashes
    ink: Array  # per column, the opacity of a line in the shading's colour


@dataclass(frozen=True)
class Shade:
    """One unbroken stretch of a group. Every array has a value per column."""

    group: int
    along: Array
    line: Array  # the centre line, across
    paint: Paint
    share: Array  # of the full ink that the column holds
    flat: Array  # true where the draws do not vary: such columns set no scale
    weight: Array  # in proportion to the rows that the column stands for
    centre_line: CentreLine | None
    has_point: bool  # it is one level's slim interval, whose estimate is a point and not a line


@dataclass
class Exposure:
    """Scales the ink of a layer, whose panels must be compared on the page."""

    # From all the columns' ink, weight, panel and group, to something with `of_column(i) -> Tone`.
    tones: Callable[[Array, Array, Array, Array], Any]
    conserve: bool = True
    intensity: float = 1.0
    one_group: bool = True
    panels: list[Shading[Any]] = field(default_factory=list)
    _pages: list[Page] | None = None
    _tones: list[list[Tone]] = field(default_factory=list)
    _reversed: bool | None = None

    def tones_for(self, artist: Shading[Any], point: float) -> list[Tone]:
        """What turns each of an artist's shades from ink per point into opacity."""
        pages = [panel.page(point) for panel in self.panels]
        if pages != self._pages:
            self._pages, self._tones, self._reversed = pages, self._measure(pages), None
        return self._tones[self.panels.index(artist)]

    def _measure(self, pages: list[Page]) -> list[list[Tone]]:
        index = [i for i, panel in enumerate(self.panels) for _ in panel.shades]
        shades = [shade for panel in self.panels for shade in panel.shades]
        inks = [
            np.where(shade.flat, np.inf, shade.share / self.panels[i].thickness(shade, pages[i]))
            for i, shade in zip(index, shades, strict=True)
        ]
        sizes = [len(ink) for ink in inks]
        weight = np.concatenate([shade.weight for shade in shades])
        panel, group = np.repeat([index, [shade.group for shade in shades]], sizes, axis=1)
        tones = self.tones(np.concatenate(inks), weight, panel, group)
        found: list[list[Tone]] = [[] for _ in pages]
        for i, first in zip(index, np.cumsum(sizes) - sizes, strict=True):
            found[i].append(tones.of_column(first))
        return found

    def reverses_line(self, background: Array) -> bool:
        """Whether the layer is one group, dark enough to show a line of the panel's colour."""
        if self._reversed is None:
            self._reversed = self.one_group and all(
                panel.contrast(page, found, background) >= _DARK_ENOUGH
                for panel, page, found in zip(
                    self.panels, self._pages or [], self._tones, strict=True
                )
                if panel.shades
            )
        return self._reversed


S = TypeVar("S", bound=Shade)


class Shading(Generic[S], Marks):
    """A panel's shades, under their centre lines."""

    def __init__(
        self,
        shades: Sequence[S],
        exposure: Exposure,
        flip: bool,
        refuse: Callable[[str], Exception],
    ) -> None:
        super().__init__(flip, refuse)
        # An order of their own, so that the order of the groups changes nothing.
        self.shades = sorted(shades, key=lambda s: (s.paint.rgba.tobytes(), s.line.tobytes()))
        self.exposure = exposure
        exposure.panels.append(self)

    @property
    def full(self) -> float:
        """The opacity of full ink."""
        return 1.0

    def thickness(self, shade: S, page: Page) -> Array:
        """Per column and in points, the width that the ink would fill at its darkest."""
        raise NotImplementedError

    def paint_shades(self, canvas: Canvas, found: list[Tone]) -> None:
        """Draw all the shades."""
        raise NotImplementedError

    def darkest(self, tone: Tone, share: Array, thickness: Array) -> Array:
        """The opacity at the darkest place in each column. `intensity` can take it past 1."""
        opacity = tone(share / thickness) if self.exposure.conserve else share
        return self.full * self.exposure.intensity * opacity

    def opacity(self, shade: S, page: Page, tone: Tone) -> Array:
        """Per column, the opacity behind the centre line."""
        return np.minimum(self.darkest(tone, shade.share, self.thickness(shade, page)), 1)

    def room(self, shade: S, page: Page) -> Array:
        """Per column and in points, the thickness at right angles to the curve."""
        return self.thickness(shade, page) / np.hypot(1, slope(shade, page))

    def contrast(self, page: Page, found: list[Tone], background: Array) -> float:
        """The shading's distance from the panel's colour, where it is faint yet has rows."""
        distances = []
        for shade, tone in zip(self.shades, found, strict=True):
            rgba = shade.paint.against(background)
            alpha = rgba[:, 3] * self.opacity(shade, page, tone)
            seen = background + alpha[:, None] * (rgba[:, :3] - background)
            # A reversed line takes much of the ink from shading that is little wider than it.
            roomy = np.minimum(self.room(shade, page) / (3 * THINNEST), 1)
            distances.append(distance(seen, background) * roomy)
        along = np.concatenate([shade.along for shade in self.shades])
        weight = np.concatenate([shade.weight for shade in self.shades]) + 1e-12
        # The least, from the first to the last percentile of the rows.
        order = np.argsort(along, kind="stable")
        below = np.cumsum(weight[order]) / weight.sum()
        read = np.interp(np.linspace(0.01, 0.99, 99), below, np.concatenate(distances)[order])
        return float(read.min())

    def paint(self, canvas: Canvas) -> None:
        if not self.shades:
            return
        self.paint_shades(canvas, self.exposure.tones_for(self, canvas.page.point))
        for shade in self.shades:
            if shade.centre_line is not None:
                stroke = self._centre(canvas, shade, shade.centre_line)
                (paint_point if shade.has_point else paint_stroke)(canvas, stroke)

    def _centre(self, canvas: Canvas, shade: S, centre: CentreLine) -> Stroke:
        color, width, background = centre.color, centre.width, canvas.background
        if color is None:
            is_reversed = not shade.has_point and self.exposure.reverses_line(background)
            color = "panel" if is_reversed else "fill"
        if not isinstance(color, str):
            rgba = np.tile(color, (len(shade.along), 1))
        elif color == "fill":
            own = shade.paint.against(background)[:, :3]
            rgba = np.column_stack([deeper(own, background), centre.ink])
            width *= _BOLDER if centre.width_is_default else 1
        else:
            # It fades out where the shading has no room for it.
            fits = np.clip((self.room(shade, canvas.page) - 1.05 * THINNEST) / (4 * width), 0, 1)
            rgba = np.column_stack([np.tile(background, (len(fits), 1)), fits])
        paint = Paint(rgba * [1, 1, 1, centre.alpha])
        return Stroke(shade.along, shade.line, paint, np.full(len(rgba), width), centre.dashes)


def slope(shade: Shade, page: Page) -> Array:
    """The centre line's steepness on the page. A leap off the axis does not count."""
    line = np.where(page.reaches(shade.line), page.across(shade.line), np.nan)
    points = np.array([line, page.along(shade.along)])
    padded = np.hstack([points[:, :1], points, points[:, -1:]])
    rise, run = np.abs(padded[:, 2:] - padded[:, :-2])
    return np.divide(rise, run, out=np.zeros(len(run)), where=(run > 0) & (rise > 0))


@dataclass(frozen=True)
class Band(Shade):
    """Nested intervals: (columns, levels), the widest first."""

    lower: Array
    upper: Array
    bounds: Array  # (columns, 2): widening puts no ink beyond these
    paints: list[Paint]
    opacity: Array | None = None  # in place of the fixed ink


def _edges(band: Band, page: Page) -> tuple[Array, Array]:
    """Each interval's middle on the page, and its width in points."""
    limits = np.array([band.lower, band.upper])
    sides = page.across(limits)
    for side, reached in zip(sides, page.reaches(limits), strict=True):
        if not reached.all():  # it has no width to measure, so it ends at the panel's edge
            np.clip(side, *page.across_limits, out=side)
    width = np.maximum(np.abs(sides[1] - sides[0]), THINNEST * page.point)
    # A band that was widened moves just enough to stay within its bounds.
    floor, ceiling = np.sort(page.across(band.bounds), axis=1).T[..., None]
    floor, ceiling = np.minimum(floor, sides.min(axis=0)), np.maximum(ceiling, sides.max(axis=0))
    middle = np.clip(sides.mean(axis=0), floor + width / 2, ceiling - width / 2)
    return np.where(ceiling - floor < width, sides.mean(axis=0), middle), width / page.point


class Bands(Shading[Band]):
    """A panel's bands."""

    @property
    def full(self) -> float:
        """Points and a zero line show through a band, and so do other groups."""
        return 0.8 if self.exposure.one_group else 0.6

    def thickness(self, shade: Band, page: Page) -> Array:
        return 1 / (1 / _edges(shade, page)[1]).mean(axis=1)

    def opacity(self, shade: Band, page: Page, tone: Tone) -> Array:
        if shade.opacity is None:
            return super().opacity(shade, page, tone)
        return 1 - np.prod(1 - np.minimum(shade.opacity * self.exposure.intensity, 1), axis=1)

    def paint_shades(self, canvas: Canvas, found: list[Tone]) -> None:
        page = canvas.page
        bands = [
            (band, tone, *_edges(band, page)) for band, tone in zip(self.shades, found, strict=True)
        ]
        # Narrow bands lie over wide ones.
        for band, tone, middle, width in sorted(bands, key=lambda one: -np.median(one[3])):
            along = page.along(band.along)
            tip = np.sign(along[-1] - along[0]) * 0.05 * page.point
            x = np.concatenate([along, [along[-1] + tip], along[::-1], [along[0] - tip]])
            for level in range(width.shape[1]):
                mid, half = middle[:, level], width[:, level] * page.point / 2
                y = np.concatenate([mid + half, mid[-1:], (mid - half)[::-1], mid[:1]])
                shade = partial(self._shade, canvas, band, width, tone, level)
                canvas.ramp([np.column_stack([x, y])], shade, dither=True)

    def _shade(
        self, canvas: Canvas, band: Band, width: Array, tone: Tone, level: int, at: Array
    ) -> Array:
        def read(values: Array) -> Array:
            return along_ramp(canvas.page.along(band.along), values)(at)

        rgba = read(band.paints[level].against(canvas.background))
        if band.opacity is not None:
            rgba[:, 3] *= np.minimum(read(band.opacity)[:, level] * self.exposure.intensity, 1)
            return rgba
        ink = 1 / read(width)
        darkest = self.darkest(tone, read(band.share), 1 / ink.mean(axis=1))
        ink *= (darkest / ink.sum(axis=1))[:, None]
        # Levels are stacked, yet their inks must add: each makes up for those beneath it.
        total = np.minimum(np.cumsum(ink, axis=1), 1) * rgba[:, 3:]
        beneath = total[:, level - 1] if level else 0
        rgba[:, 3] = (total[:, level] - beneath) / np.maximum(1 - beneath, 1e-9)
        return rgba
