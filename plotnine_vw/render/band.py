"""Bands that spread a fixed amount of ink between two limits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from .canvas import Canvas, Paint
from .colors import Array
from .interpolation import along_ramp
from .page import Page
from .shading import THINNEST, Shade, Shading, Tone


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
