"""The x of `fit_curve`, which may be numbers, times or levels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..options.errors import ArgumentTypeError
from .columns import as_floats, check_levels, from_origin, is_numeric, levels_of
from .dtypes import as_series

_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Axis:
    """How the x of `fit_curve` maps to doubles and back. Time is counted in days."""

    epoch: pd.Timestamp | pd.Timedelta | None = None
    levels: pd.Index | None = None

    @classmethod
    def of(cls, x: pd.Series) -> Axis:
        """The axis that suits the dtype of `x`."""
        if x.dtype.kind == "M":
            epoch = pd.Timestamp("1970-01-01")
            zone = x.dt.tz
            return cls(epoch if zone is None else epoch.tz_localize("UTC").tz_convert(zone))
        if x.dtype.kind == "m":
            return cls(pd.Timedelta(0))
        if x.dtype.kind in "iufc":
            return cls()
        levels = pd.Index(levels_of(x))
        check_levels(levels, len(x), isinstance(x.dtype, pd.CategoricalDtype))
        return cls(levels=levels)

    def encode(self, name: str, values: pd.Series) -> tuple[Floats, float]:
        """Doubles, and the origin that they are measured from."""
        if self.levels is not None:
            codes = self.levels.get_indexer(values)
            return np.where(codes < 0, np.nan, codes + 1), 0
        if self.epoch is None:
            return from_origin(name, values)
        try:
            if not is_numeric(values):
                values = self._as_times(values)
            return as_floats(name, (values - self.epoch) / _DAY), 0
        except (TypeError, ValueError) as error:
            raise ArgumentTypeError(f"{name} must be times of the same kind as x.") from error

    def _as_times(self, values: pd.Series) -> pd.Series:
        """Times from text too. Those with no zone are in the axis's."""
        if isinstance(self.epoch, pd.Timedelta):
            return pd.to_timedelta(values)
        times = pd.to_datetime(values)
        zone = getattr(self.epoch, "tz", None)
        return times.dt.tz_localize(zone) if zone and times.dt.tz is None else times

    def positions(self, name: str, values: Any) -> Floats:
        """One value of x or several, as doubles measured from 0."""
        several = values if pd.api.types.is_list_like(values) else [values]
        positions, origin = self.encode(name, as_series(name, several))
        return positions + origin

    def value_at(self, position: float) -> Any:
        """One position as a number or a time."""
        if self.epoch is None:
            return float(position)
        return pd.Series(self.decode(np.array([position]))).iloc[0]

    def decode(self, x: Floats) -> Any:
        """Grid positions in the type that x came in."""
        if self.levels is not None:
            return self.levels.to_numpy()[x.astype(int) - 1]
        if self.epoch is None:
            return x
        times = self.epoch + pd.TimedeltaIndex(np.round(x * 864e8).astype("m8[us]"))
        return times if getattr(times, "tz", None) else times.to_numpy()
