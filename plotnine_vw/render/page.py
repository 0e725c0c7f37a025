"""Where a panel lies on the page, and values between the points of a mark."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .colors import Array

# Stands for a position that an axis cannot reach, such as the log of 0. It is finite, so that
# it can be interpolated.
OFF = 1e100


@dataclass(frozen=True)
class Warp:
    """A monotone map from a mark's units to those of an axis. It is NaN where undefined."""

    forward: Callable[[Array], Array]
    inverse: Callable[[Array], Array]

    def then(self, outer: Warp | None) -> Warp:
        """This map, and another after it."""
        if outer is None:
            return self
        return Warp(
            lambda values: outer.forward(self.forward(values)),
            lambda values: self.inverse(outer.inverse(values)),
        )

    def reaching(self, values: Array) -> Array:
        """`forward`, with what lies beyond its domain put off the axis on that side."""
        mapped = self.forward(values)
        lost = np.isnan(mapped) & ~np.isnan(values)
        if not lost.any():
            return mapped
        # Every transform that has a domain is defined between 0 and 1.
        low, high = self.forward(np.array([0.25, 0.5]))
        return np.where(lost, np.sign(values - 0.5) * np.copysign(OFF, high - low), mapped)


@dataclass(frozen=True)
class AxisScale:
    """One direction of a matplotlib axis's own scale, such as `set_yscale("log")` gives."""

    transform: Any
    inverted: bool = False

    def __call__(self, values: Array) -> Array:
        flat, there, back = np.ravel(values), self.transform, self.transform.inverted()
        with np.errstate(all="ignore"):
            if self.inverted:
                return np.reshape(back.transform(flat), np.shape(values))
            mapped = there.transform(flat)
            # matplotlib puts what it cannot map at ±1000, which would pass for a position.
            exact = np.isclose(back.transform(mapped), flat, rtol=1e-6) & (np.abs(mapped) != 1000)
        return np.reshape(np.where(exact, mapped, np.nan), np.shape(values))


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
    warps: tuple[Warp | None, Warp | None] = (None, None)  # the axes' scales, if not linear

    def along(self, values: Array) -> Array:
        """Data to the page, along the marks."""
        return self._place(values, 0, self.along_limits)

    def across(self, values: Array) -> Array:
        """Data to the page, across the marks."""
        return self._place(values, 1, self.across_limits)

    def reaches(self, values: Array) -> Array:
        """Whether the axis across the marks has a place for these values, in view or not."""
        warp = self.warps[1]
        return np.abs(values if warp is None else warp.reaching(values)) < 1e-20 * OFF

    def _place(self, values: Array, axis: int, limits: tuple[float, float]) -> Array:
        warp = self.warps[axis]
        values = values if warp is None else warp.reaching(values)
        # Renderers overflow on points that are miles away.
        far = (1e9 if axis == 0 else 100) * (limits[1] - limits[0])
        placed = values * self.scale[axis] + self.offset[axis]
        return np.clip(placed, limits[0] - far, limits[1] + far)

    def upright(self, points: Array) -> Array:
        """(along, across) pairs as (x, y)."""
        return points[..., ::-1] if self.flip else points


def along_ramp(positions: Array, values: Array) -> Callable[[Array], Array]:
    """Linear interpolation of the rows of `values`, for positions that rise or fall."""
    order = slice(None, None, 1 if positions[-1] >= positions[0] else -1)
    index = np.arange(len(positions))[order]
    return lambda at: lerp(values, np.interp(at, positions[order], index))


def lerp(values: Array, place: Array) -> Array:
    """The rows of `values` at fractional indices."""
    below, above = np.floor(place).astype(np.intp), np.ceil(place).astype(np.intp)
    start, end = values.take(below, axis=0), values.take(above, axis=0)
    fraction = (place - below).astype(np.result_type(values, np.float32), copy=False)
    return start + fraction.reshape(-1, *[1] * (values.ndim - 1)) * (end - start)
