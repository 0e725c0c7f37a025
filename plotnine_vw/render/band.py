"""Bands that spread a fixed amount of ink between two limits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from .canvas import Canvas, Paint
from .colors import Array
from .interpolation import along_ramp
from .page import Page
from .shading import THINNEST, Shade, Shading


@dataclass(frozen=True)
class Band(Shade):
    """Nested intervals: (columns, levels), the widest first."""

    lower: Array
    upper: Array
    paints: list[Paint]
    opacity: Array | None = None  # in place of the fixed ink


def _edges(band: Band, page: Page) -> tuple[Array, Array]:
    """Each interval's middle on the page, and its width in points."""
    low, high = page.across_limits
    far = 100 * (high - low)
    lower, upper = np.clip(page.across(np.array([band.lower, band.upper])), low - far, high + far)
    return (lower + upper) / 2, np.maximum(np.abs(upper - lower) / page.point, THINNEST)


class Bands(Shading[Band]):
    """A panel's bands."""

    def thickness(self, shade: Band, page: Page) -> Array:
        return 1 / (1 / _edges(shade, page)[1]).mean(axis=1)

    def paint_shades(self, canvas: Canvas, gains: Array) -> None:
        page = canvas.page
        for band, gain in zip(self.shades, gains, strict=True):
            along = page.along(band.along)
            middle, width = _edges(band, page)
            tip = np.sign(along[-1] - along[0]) * 0.05 * page.point
            x = np.concatenate([along, [along[-1] + tip], along[::-1], [along[0] - tip]])
            for level in range(width.shape[1]):
                mid, half = middle[:, level], width[:, level] * page.point / 2
                y = np.concatenate([mid + half, mid[-1:], (mid - half)[::-1], mid[:1]])
                shade = partial(self._shade, canvas, band, width, gain, level)
                canvas.ramp([np.column_stack([x, y])], shade, dither=True)

    def _shade(
        self, canvas: Canvas, band: Band, width: Array, gain: float, level: int, at: Array
    ) -> Array:
        def read(values: Array) -> Array:
            return along_ramp(canvas.page.along(band.along), values)(at)

        rgba = read(band.paints[level].against(canvas.background))
        if band.opacity is not None:
            rgba[:, 3] *= np.minimum(read(band.opacity)[:, level] * self.exposure.intensity, 1)
            return rgba
        ink = 1 / read(width) / width.shape[1]
        if not self.exposure.conserve:
            ink /= ink.sum(axis=1, keepdims=True)
        ink *= gain * read(band.share)[:, None]
        # Levels are stacked, yet their inks must add: each makes up for those beneath it.
        total = np.minimum(np.cumsum(ink, axis=1), 1) * rgba[:, 3:]
        beneath = total[:, level - 1] if level else 0
        rgba[:, 3] = (total[:, level] - beneath) / np.maximum(1 - beneath, 1e-9)
        return rgba
