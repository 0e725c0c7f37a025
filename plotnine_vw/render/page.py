"""Where a panel lies on the page."""

from __future__ import annotations

from dataclasses import dataclass

from .colors import Array


@dataclass(frozen=True)
class Page:
    """
    Where a panel lies, in the renderer's units.

    Marks run *along* x and spread *across* it. A flipped page swaps the two at the end.
    """

    scale: tuple[float, float]
    offset: tuple[float, float]
    along_limits: tuple[float, float]
    across_limits: tuple[float, float]
    flip: bool
    point: float  # the renderer's units in a point

    def along(self, values: Array) -> Array:
        """Data to the page, along the marks."""
        return values * self.scale[0] + self.offset[0]

    def across(self, values: Array) -> Array:
        """Data to the page, across the marks."""
        return values * self.scale[1] + self.offset[1]

    def upright(self, points: Array) -> Array:
        """(along, across) pairs as (x, y)."""
        return points[..., ::-1] if self.flip else points
