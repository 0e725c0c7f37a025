"""A column of any library or dtype, as a pandas Series of one of a few plain kinds."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Mask, chunks
from ..options.errors import ArgumentTypeError

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "empty")


def as_series(name: str, values: Any, exact: bool = False) -> pd.Series:
    """
    An array, list or Series as a Series, uncopied if possible.

    With `exact` the values are labels, and none is converted: long integers keep their digits.
    """
    if isinstance(values, (list, tuple)) and exact:
        return pd.Series(values, dtype=object)
    if not isinstance(values, (pd.Series, pd.Index, pd.api.extensions.ExtensionArray)):
        values = _from_library(values, exact)
        if np.ndim(values) != 1:
            hint = " Give a second clustering as cluster2." if name == "cluster" else ""
            raise ArgumentTypeError(
                f"{name} must be one column of values (an array, list or Series), "
                f"but it is a {type(values).__name__} of shape {np.shape(values)}.{hint}"
            )
    series = pd.Series(
        values.to_flat_index() if isinstance(values, pd.Index) else values, copy=False
    )
    return series if exact else plain(name, series)


def _from_library(values: Any, exact: bool) -> Any:
    if isinstance(values, np.ma.MaskedArray):
        return pd.Series(values.tolist(), dtype=object) if exact else pd.Series(values)
    nulls = getattr(values, "null_count", 0)  # polars has a method, and pyarrow a number
    if (
        exact
        and len(getattr(values, "shape", [0])) == 1
        and (nulls() if callable(nulls) else nulls)
    ):
        return pd.Series(values.to_list() if callable(nulls) else values.to_pylist(), dtype=object)
    if hasattr(values, "to_pandas"):
        try:
            return values.to_pandas()  # it keeps the order of categories, and time zones
        except ImportError:  # polars without pyarrow
            if (categories := getattr(values.dtype, "categories", None)) is not None:
                return pd.Categorical(values.to_list(), list(categories))
    return values.to_numpy() if hasattr(values, "to_numpy") else values


def plain(name: str, series: pd.Series) -> pd.Series:
    """Numbers, booleans, times, text or categories, however they were stored."""
    if isinstance(series.dtype, pd.ArrowDtype) and series.dtype.kind not in "iufU":
        converted = series.array.__arrow_array__().to_pandas()
        series = converted.set_axis(series.index)
    if series.dtype == object:
        series = _from_objects(name, series)
    if isinstance(series.dtype, pd.PeriodDtype):
        return series.dt.to_timestamp()
    if isinstance(series.dtype, pd.CategoricalDtype) and is_narrow(series.cat.categories):
        return series.cat.rename_categories(
            pd.Index(plain(name, series.cat.categories.to_series()))
        )
    return _wide(series) if is_narrow(series) else series


def is_narrow(column: pd.Series | pd.Index) -> bool:
    """Whether its numbers overflow or round sooner than an int64's or a double's."""
    if column.dtype.kind == "u":
        return not (column >= 2**63).any() if getattr(column.dtype, "itemsize", 8) == 8 else True
    return column.dtype.kind in "if" and getattr(column.dtype, "itemsize", 8) < 8


def _wide(series: pd.Series) -> pd.Series:
    if series.dtype.kind != "f":
        return series.astype(np.int64 if isinstance(series.dtype, np.dtype) else "Int64")
    values = series.to_numpy(f"f{series.dtype.itemsize}", na_value=np.nan)
    return pd.Series(widened(values), series.index, name=series.name)


def is_special_missing(series: pd.Series) -> Mask:
    """Stata's ".a" to ".z", as read with convert_missing=True."""
    if not pd.api.types.infer_dtype(series).startswith("mixed"):
        return np.zeros(len(series), bool)
    return np.array([type(value).__name__ == "StataMissingValue" for value in series])


def _from_objects(name: str, series: pd.Series) -> pd.Series:
    present = series.notna()
    kind = pd.api.types.infer_dtype(series[present])
    if kind.startswith("mixed"):
        present &= ~is_special_missing(series)
        kind = pd.api.types.infer_dtype(series[present])
    if kind in _NUMBERS:
        return pd.to_numeric(series.where(present, np.nan))
    if kind == "boolean":
        return series.astype(bool if present.all() else "boolean")
    if kind in ("timedelta", "timedelta64"):
        return pd.to_timedelta(series)
    if kind == "period":
        return pd.to_datetime(series.map(lambda period: period.start_time, na_action="ignore"))
    if kind not in ("date", "datetime", "datetime64"):
        return series
    zones = {str(getattr(time, "tzinfo", None)) for time in series[present]}
    if len(zones) > 1 and "None" in zones:
        raise ArgumentTypeError(
            f"{name} mixes times that have a time zone with times that have none. Give them all "
            "one: pd.to_datetime(column, utc=True) takes the latter as UTC."
        )
    return pd.to_datetime(series, utc=len(zones) > 1)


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
