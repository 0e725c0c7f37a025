"""Fits that must see y as the user knows it, whatever the y scale has done to it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotnine.scales.scale_discrete import scale_discrete

from ..._plotnine.transforms import is_falling, quiet_transform
from ...core.arrays import Floats
from ...core.curves.arithmetic import combine, negated
from ...core.curves.record import Record
from ...core.options.errors import ArgumentError
from ...core.options.quiet import quietly


class Undone(NamedTuple):
    """A y scale whose transform is taken off the rows, and put back on the curve."""

    scale: Any
    wholly: bool  # or else it is only turned the right way up

    def outcome(self, y: Any) -> Floats:
        """y in the data's own units. A 0 that a log scale made −∞ is 0 again."""
        y = np.asarray(y, float)
        with np.errstate(all="ignore"):
            return np.asarray(self.scale.inverse(y), float) if self.wholly else -y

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

        return combine(transform, curve)


def check_binomial(scale: Any, y: pd.Series, family: str | None) -> None:
    """Refuse a scale that has made shares, or 0 and 1, into something else before the fit."""
    if getattr(scale, "is_linear_scale", True) or not scale.domain_is_numerical:
        return
    with np.errstate(all="ignore"), quietly():
        outcomes = np.asarray(scale.transform(np.array([0.0, 1.0])), float)
    values = y.dropna().to_numpy(float)
    either_or = np.isin(values, outcomes).all() and (values == outcomes[0]).any()
    if family == "binomial" or (either_or and outcomes.tolist() != [0, 1]):
        raise ArgumentError(
            "y is binomial, but a scale such as scale_y_log10() transforms y before the fit. "
            'Use coord_trans(y="log10") in its place, which transforms the curve.'
        )


def put_on_scale(curve: Record, scale: Any) -> Record:
    """A curve in y's own units, as the y scale would have it."""
    probe = np.array([0.25, 0.5])
    if isinstance(scale, scale_discrete) or not scale.domain_is_numerical:
        raise ArgumentError(
            "a Curve's y is numbers, but the y scale is not. Make the others' y so."
        )
    if np.array_equal(scale.transform(probe), probe):
        return curve
    return Undone(scale, wholly=not np.array_equal(scale.transform(probe), -probe)).curve(curve)


def undone(scale: Any, data: pd.DataFrame) -> Undone | None:
    """A reversed scale is always undone, as it would swap quantiles. With counts, any is."""
    if scale is None or isinstance(scale, scale_discrete) or not scale.domain_is_numerical:
        return None
    if not getattr(scale, "is_linear_scale", True) and {"trials", "exposure"} & set(data):
        return Undone(scale, wholly=True)
    return Undone(scale, wholly=False) if is_falling(scale) else None
