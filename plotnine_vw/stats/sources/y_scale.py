"""Fits that must see y as the user knows it, whatever the y scale has done to it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotnine.scales.scale_discrete import scale_discrete

from ..._plotnine import hidden
from ..._plotnine.transforms import is_falling, is_log, quiet_transform
from ...arrays import UNBOUNDED, Floats
from ...curves.arithmetic import combine, negated
from ...curves.record import Record
from ...options.errors import ArgumentError


class Undone(NamedTuple):
    """A y scale whose transform is taken off the rows, and put back on the curve."""

    scale: Any
    wholly: bool  # or else it is only turned the right way up

    def curve(self, curve: Record) -> Record:
        """The curve on the scale. A bound that the scale cannot show is moved just inside."""
        if not self.wholly:
            return negated(curve)
        inset = 1e-3 * np.min(curve.estimate, where=curve.estimate > 0, initial=1)
        low, high = curve.bounds
        if not np.isfinite(quiet_transform(self.scale.transform, np.array([-1.0]))[0]):
            low = max(low, 0)
        low, high = low + inset * (low == 0), high - min(inset, 1e-6) * (high == 1)

        def transform(values: Floats) -> Floats:
            return quiet_transform(self.scale.transform, np.clip(values, low, high))

        return replace(combine(transform, curve), test=curve.test)


def put_on_scale(curve: Record, scale: Any) -> Record:
    """A curve in y's own units, as the y scale would have it."""
    probe = np.array([0.25, 0.5])
    if isinstance(scale, scale_discrete) or not scale.domain_is_numerical:
        raise ArgumentError(
            "a Curve's y is numbers, but the y scale is not. Make the others' y so."
        )
    if np.array_equal(scale.transform(probe), probe):
        return curve
    if is_log(scale) and "log" in curve.views and curve.views["log"]().roots:
        found = combine(np.multiply, curve.views["log"](), scale.transform(np.exp([1.0]))[0])
        facts = curve.provenance._replace(is_ratio=False)
        return replace(found, count=curve.count, provenance=facts, test=curve.test)
    return Undone(scale, wholly=not np.array_equal(scale.transform(probe), -probe)).curve(curve)


def bounds_after(scale: Any) -> tuple[float, float] | None:
    """What is left of y's bounds after a scale that bends it: 0, if that stays where it is."""
    if getattr(scale, "is_linear_scale", True) or not scale.domain_is_numerical:
        return None
    return (0, np.inf) if quiet_transform(scale.transform, np.zeros(1))[0] == 0 else UNBOUNDED


def undone(scale: Any, data: pd.DataFrame) -> Undone | None:
    """A reversed scale is always undone, as it would swap quantiles."""
    if scale is None or isinstance(scale, scale_discrete) or not scale.domain_is_numerical:
        return None
    if hidden.WHOLE_Y in data:
        return Undone(scale, wholly=True)
    return Undone(scale, wholly=False) if is_falling(scale) else None
