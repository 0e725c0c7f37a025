"""One number with its draws."""

from __future__ import annotations

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from ..data.axis import Axis
from ..data.dtypes import as_series
from ..options import errors
from . import arithmetic, stored
from .arithmetic import Arithmetic
from .record import Record


class Estimate(Arithmetic):
    """
    A number that was read from a curve, such as where it peaks, with its uncertainty.

    A curve's `peak`, `trough`, `jump`, `crossing` and `mean` make one. Estimates combine draw by
    draw, with each other and with numbers. A place on a time axis is a time, and its standard
    error a time span.
    """

    _point: Record
    _axis: Axis

    def __getstate__(self) -> dict[str, Any]:
        return {"_point": stored.state_of(self._point), "_axis": self._axis}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._point, self._axis = stored.take_point(state), state["_axis"]

    def __repr__(self) -> str:
        values = (self.estimate, *self.interval())
        if self._axis.epoch is not None:
            unit = "D" if self.se > pd.Timedelta(days=3) else "s"
            words = [str(value.round(unit)).removesuffix(" 00:00:00") for value in values]
        else:
            # Enough digits to show two of the standard error's.
            ratio = max(map(abs, values)) / self.se if self.se > 0 else 1
            digits = int(np.clip(np.log10(ratio or 1) + 3, 3, 15))
            words = [f"{float(f'{value:.{digits}g}'):.15g}" for value in values]
        return "<Estimate: {} (95% interval {} to {})>".format(*words)

    @property
    def estimate(self) -> Any:
        """The value for the fit to the whole sample."""
        return self._axis.value_at(self._point.estimate[0])

    @property
    def draws(self) -> Any:
        """The value for each of the curve's draws. It is missing where a draw failed."""
        return self._axis.decode(self._point.draws()[:, 0])

    @property
    def se(self) -> Any:
        """The standard deviation of the draws, unless it is known."""
        se = float(self._point.se[0])
        return se if self._axis.epoch is None else pd.Timedelta(days=se)

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The lower and upper limits that hold `level` of the draws."""
        errors.check_share("level", level)
        (low,), (high,) = self._point.interval(level)
        return self._axis.value_at(low), self._axis.value_at(high)

    def _apply(self, function: np.ufunc, *operands: Any) -> Any:
        curves = (one for one in operands if not isinstance(one, Estimate))
        if curve := next((one for one in curves if isinstance(one, Arithmetic)), None):
            return curve._apply(function, *operands)
        parts, axes = zip(*map(_in_days, operands), strict=True)
        return estimate_of(arithmetic.applied(function, parts), _axis_of(function, axes))


def estimate_of(point: Record, axis: Axis | None = None) -> Estimate:
    """From a curve of one point."""
    estimate = object.__new__(Estimate)
    estimate._point, estimate._axis = point.made(), axis or Axis()
    return estimate


def point_of(estimate: Estimate) -> Record:
    """What is behind one that is a number."""
    if estimate._axis.epoch is not None:
        raise errors.ArgumentTypeError("A curve's y is no time. Combine it with a number.")
    return estimate._point


def _in_days(value: Any) -> tuple[Any, Axis]:
    if isinstance(value, Estimate):
        return value._point, value._axis
    if isinstance(value, (date, timedelta, np.datetime64, np.timedelta64)):
        axis = Axis.of(as_series("a time", [value]))
        return axis.positions("a time", value)[0], axis
    if np.ndim(value):
        raise errors.ArgumentTypeError("An Estimate is one number. Combine it with one at a time.")
    return value, Axis()


def _axis_of(function: np.ufunc, axes: tuple[Axis, ...]) -> Axis:
    """That of the result, as pandas would have it for such times and numbers."""
    if all(axis.epoch is None for axis in axes):
        return Axis()
    try:
        found = function(*(axis.value_at(1) for axis in axes))
    except TypeError:
        raise errors.ArgumentTypeError(
            f"{function.__name__} has no meaning for these times. Subtract one time from another, "
            "add a pd.Timedelta, or divide a time span by one."
        ) from None
    return Axis.of(as_series("a time", [found]))
