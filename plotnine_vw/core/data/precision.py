"""Columns that were stored in single precision, as Stata does, where 2.3 is 2.2999999523."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, chunks

_PROBE = 1000


def widened(values: Floats) -> Floats:
    """Narrow floats as doubles: as short decimals, if every one is the rounding of such."""
    found = values.astype(float)
    if _as_decimals(values[:: len(values) // _PROBE + 1]) is None:
        return found
    for rows in chunks(len(values)):
        if (decimals := _as_decimals(values[rows])) is None:
            return values.astype(float)
        found[rows] = decimals
    return found


def _as_decimals(values: Floats) -> Floats | None:
    found, digits = values.astype(float), np.finfo(values.dtype).precision
    with np.errstate(all="ignore"):
        left = np.flatnonzero(found % 1 > 0)
        for significant in (digits, digits + 1):
            unit = 10 ** (significant - 1 - np.floor(np.log10(np.abs(found[left]))))
            decimals = np.rint(found[left] * unit) / unit
            fits = decimals.astype(values.dtype) == values[left]
            found[left[fits]], left = decimals[fits], left[~fits]
    return None if len(left) else found


def float_type(column: pd.Series) -> Any:
    """The narrow type that a column has, or plainly had before it was widened. Else None."""
    if column.dtype.kind != "f":
        return None
    size = getattr(column.dtype, "itemsize", 8)
    if size < 8:
        return np.dtype(f"f{size}").type
    some = column.iloc[:: len(column) // _PROBE + 1].dropna().to_numpy(float)
    with np.errstate(all="ignore"):
        was_single = (some.astype(np.float32) == some).all() and (some * 256 % 1 > 0).any()
    return np.float32 if was_single else None


def matched(wide: pd.Series, stored: pd.Series, compared: Iterable[Any]) -> pd.Series:
    """A widened column, equal to each `compared` value wherever it was stored as that would be."""
    values = [float(value) for value in compared if isinstance(value, Real)]
    if not values or (narrow := float_type(stored)) is None:
        return wide
    found, own = wide.to_numpy(float, copy=True), stored.to_numpy(float, na_value=np.nan)
    with np.errstate(over="ignore"):
        for value in values:
            found[own == float(narrow(value))] = value
    return pd.Series(found, wide.index, name=wide.name)


def slack(low: float, high: float) -> float:
    """How far rounding may put a value beyond a range that it is an end of."""
    return float(np.clip(1e-7 * max(abs(low), abs(high)), 1e-9 * (high - low), 1e-4 * (high - low)))
