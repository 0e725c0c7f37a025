"""A column of any library or dtype, as a pandas Series of one of a few plain kinds."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Mask
from ..options.errors import ArgumentTypeError

_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal", "empty")


def as_pandas(data: Any) -> Any:
    """A frame or column of polars, Arrow or the like as one of pandas, and all else as it is."""
    return data.to_pandas() if hasattr(type(data), "to_pandas") else data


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
    try:
        return as_pandas(values)  # it keeps the order of categories, and time zones
    except ImportError:  # polars without pyarrow
        if (categories := getattr(values.dtype, "categories", None)) is not None:
            return pd.Categorical(values.to_list(), list(categories))
        return values.to_numpy()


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
    values = series.to_numpy(float, na_value=np.nan)
    return pd.Series(_as_decimals(values), series.index, name=series.name)


def _as_decimals(values: Floats) -> Floats:
    """Single-precision values as decimals of seven digits, if every one is the rounding of such."""
    for some in (values[:1000], values):  # most other columns fail in their first rows
        with np.errstate(all="ignore"):
            unit = 10 ** np.clip(6 - np.floor(np.log10(np.abs(some))), 0, 60)
        decimals = np.rint(some * unit) / unit
        if not np.array_equal(decimals.astype(np.float32), some, equal_nan=True):
            return values
    return decimals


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


def slack(low: float, high: float) -> float:
    """How far rounding may put a value beyond a range that it is an end of."""
    return float(np.clip(1e-7 * max(abs(low), abs(high)), 1e-9 * (high - low), 1e-4 * (high - low)))
