"""One number with its draws."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..data.axis import Axis
from ..options import errors


class Estimate:
    """
    A number that was read from a curve, such as where it peaks, with its uncertainty.

    `Curve.peak`, `Curve.trough` and `Curve.jump` make one. A place on a time axis is a time,
    and its standard error a time span.
    """

    def __init__(self, estimate: float, draws: Floats, _axis: Axis | None = None) -> None:
        self._estimate, self._draws, self._axis = estimate, draws, _axis or Axis()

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
        return self._axis.value_at(self._estimate)

    @property
    def draws(self) -> Any:
        """The value for each of the curve's draws. It is missing where a draw failed."""
        return self._axis.decode(self._draws)

    @property
    def se(self) -> Any:
        """The standard deviation of the draws."""
        se = float(np.nanstd(self._draws, ddof=1))
        return se if self._axis.epoch is None else pd.Timedelta(days=se)

    def interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """The lower and upper limits that hold `level` of the draws."""
        errors.check_share("level", level)
        low, high = np.nanquantile(self._draws, [(1 - level) / 2, (1 + level) / 2])
        return self._axis.value_at(low), self._axis.value_at(high)
