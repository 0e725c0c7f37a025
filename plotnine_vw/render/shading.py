"""What bands and washes share: ink that is measured on the page, and a centre line."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from .canvas import Canvas, Marks, Paint
from .colors import Array
from .page import Page
from .stroke import Dashes, Stroke, paint_stroke

# In points. A thinner band is widened to this, keeping its ink, so that it reads as a line.
THINNEST = 2.2
# On very skewed x, a sliver can hold nearly all the certainty and would bleach the rest.
# So ink is full at this many times that of the darkest twentieth of the columns, if not sooner.
_SPIKE = 4


@dataclass(frozen=True)
class CentreLine:
    """How to draw the estimate over its shading."""

    rgba: Array | None  # None: the panel's colour, fading where there is no room for it
    width: float
    alpha: float
    dashes: Dashes


@dataclass(frozen=True)
class Shade:
    """One unbroken stretch of a group. Every array has a value per column."""

    group: int
    along: Array
    line: Array  # the centre line, across
    paint: Paint
    share: Array  # of the full ink that the column holds
    flat: Array  # true where the draws do not vary: such columns set no peak
    centre_line: CentreLine | None


@dataclass
class Exposure:
    """Scales the ink of a layer, whose panels must be compared on the page."""

    # From the shades' peaks, panels and groups to their gains.
    gains: Callable[[Array, Array, Array], Array]
    conserve: bool = True
    intensity: float = 1.0
    panels: list[Shading[Any]] = field(default_factory=list)
    _cache: tuple[list[Page], list[Array]] | None = None

    def gains_for(self, artist: Shading[Any], point: float) -> Array:
        """What turns each of an artist's shades from ink per point into opacity."""
        pages = [panel.page(point) for panel in self.panels]
        if self._cache is None or self._cache[0] != pages:
            index = np.array([i for i, panel in enumerate(self.panels) for _ in panel.shades])
            shades = [shade for panel in self.panels for shade in panel.shades]
            gain = np.ones(len(shades))
            if self.conserve:
                pairs = zip(index, shades, strict=True)
                peak = _peaks(shades, [self.panels[i].thickness(s, pages[i]) for i, s in pairs])
                gain = self.gains(peak, index, np.array([shade.group for shade in shades]))
                gain[peak == 0] = 1.2 * THINNEST  # a solid line
            self._cache = pages, [gain[index == i] * self.intensity for i in range(len(pages))]
        return self._cache[1][self.panels.index(artist)]


def _peaks(shades: list[Shade], thicknesses: list[Array]) -> Array:
    """Each shade's greatest ink per point, among the columns whose draws vary."""
    pairs = list(zip(shades, thicknesses, strict=True))
    # If all that varies is thinner than a line, nothing stands out by not varying.
    wide = any((thickness[~shade.flat] > 1.1 * THINNEST).any() for shade, thickness in pairs)
    inks = [(shade.share / thickness)[~(shade.flat & wide)] for shade, thickness in pairs]
    return np.array(
        [min(ink.max(), _SPIKE * np.quantile(ink, 0.95)) if len(ink) else 0.0 for ink in inks]
    )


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
        self.shades, self.exposure = shades, exposure
        exposure.panels.append(self)

    def thickness(self, shade: S, page: Page) -> Array:
        """Per column and in points, the width that the ink would fill at its darkest."""
        raise NotImplementedError

    def paint_shades(self, canvas: Canvas, gains: Array) -> None:
        """Draw all the shades."""
        raise NotImplementedError

    def paint(self, canvas: Canvas) -> None:
        if not self.shades:
            return
        self.paint_shades(canvas, self.exposure.gains_for(self, canvas.page.point))
        for shade in self.shades:
            if shade.centre_line is not None:
                self._paint_centre(canvas, shade, shade.centre_line)

    def _paint_centre(self, canvas: Canvas, shade: S, centre: CentreLine) -> None:
        rgba = np.append(canvas.background, 1) if centre.rgba is None else centre.rgba
        rgba = np.tile(rgba * [1, 1, 1, centre.alpha], (len(shade.along), 1))
        if centre.rgba is None:
            room = self.thickness(shade, canvas.page) / np.hypot(1, slope(shade, canvas.page))
            rgba[:, 3] *= np.clip((room - 1.05 * THINNEST) / (4 * centre.width), 0, 1)
        width = np.full(len(rgba), centre.width)
        paint_stroke(canvas, Stroke(shade.along, shade.line, Paint(rgba), width, centre.dashes))


def slope(shade: Shade, page: Page) -> Array:
    """The centre line's steepness on the page."""
    rise, run = np.gradient(page.across(shade.line)), np.gradient(page.along(shade.along))
    return np.abs(np.divide(rise, run, out=np.zeros(len(run)), where=run != 0))
