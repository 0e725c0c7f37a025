"""Users' columns as the plain arrays that the numerics need."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Keys
from ..options.errors import ArgumentError, ArgumentTypeError, listing
from ..options.limits import MAX_LEVELS

_NUMBER = re.compile(r"\s*[-+]?[$€£]?[\d.,' ]*\d([eE][-+]?\d+)?\s*%?\s*")
_DATE = re.compile(r"\s*(\d{4}[-/]\d{1,2}([-/]\d{1,2})?|\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4})([T ].*)?")
# Up to this many repeated labels are taken as levels, even if they spell numbers.
_FEW_LEVELS = 12


def as_series(name: str, values: Any) -> pd.Series:
    """An array, list or Series of any library as a pandas Series, uncopied if possible."""
    if not isinstance(values, (pd.Series, pd.Index, pd.api.extensions.ExtensionArray)):
        if isinstance(values, np.ma.MaskedArray):
            values = pd.Series(values)
        elif hasattr(values, "to_numpy"):
            values = values.to_numpy()
        if np.ndim(values) != 1:
            raise ArgumentTypeError(
                f"{name} must be one column of values (an array, list or Series), "
                f"but it is a {type(values).__name__} of shape {np.shape(values)}."
            )
    series = pd.Series(values, copy=False)
    if series.dtype == object:
        kind = pd.api.types.infer_dtype(series, skipna=True)
        if kind in ("date", "datetime"):
            return pd.to_datetime(series)
        if kind in ("integer", "floating", "mixed-integer-float", "decimal", "empty"):
            return pd.to_numeric(series.where(series.notna(), np.nan))
    return series


def is_numeric(series: pd.Series) -> bool:
    """Whether the values are real numbers or booleans."""
    return series.dtype.kind in "biuf"


def as_floats(name: str, values: Any) -> Floats:
    """Numbers as doubles, with NaN for what is missing."""
    series = as_series(name, values)
    if series.dtype == np.float64:
        return series.to_numpy()
    if not is_numeric(series):
        advice = text_advice(name, series.dropna().unique()[:200])
        raise ArgumentTypeError(advice or f"{name} must be numbers, but it is {series.dtype}.")
    return series.to_numpy(dtype=float, na_value=np.nan)


def text_advice(name: str, labels: Any) -> str | None:
    """How to convert `labels`, if they are dates or numbers stored as text or as objects."""
    labels = list(labels[:200])
    for pattern, kind, remedy in (
        (_DATE, "dates", "pd.to_datetime(column)"),
        (_NUMBER, "numbers", "pd.to_numeric(column), after replacing any decimal commas"),
    ):
        found = [value for value in labels if pattern.fullmatch(str(value))]
        if found and len(found) >= 0.8 * len(labels):
            form = "text" if isinstance(found[0], str) else "objects or categories"
            return (
                f"{name} holds {kind} stored as {form}, such as {str(found[0])!r}. "
                f"Convert the column with {remedy}."
            )
    return None


def check_levels(labels: Any, rows: int, categorical: bool) -> None:
    """Refuse a discrete x that is too long, or is really text for numbers or dates."""
    doubtful = not categorical and (len(labels) > _FEW_LEVELS or rows < 2 * len(labels))
    advice = text_advice("x", labels) if doubtful else None
    if len(labels) > MAX_LEVELS:
        raise ArgumentError(
            f"x is discrete with {len(labels):,} levels, and the limit is {MAX_LEVELS:,}. "
            + (advice or "Convert it to numbers, or merge levels.")
        )
    if advice:
        raise ArgumentError(f"{advice} If they really are levels, make it a pd.Categorical.")


def levels_of(series: pd.Series) -> list[Any]:
    """The values in use, in the order of the categories or else sorted."""
    return list(pd.factorize(series, sort=True)[1])


def check_two_levels(labels: Any) -> None:
    """Refuse a discrete y that is not an either-or outcome."""
    if len(labels) != 2:
        raise ArgumentError(
            text_advice("y", labels)
            or f"y is discrete with {len(labels)} level(s) ({listing(list(labels[:4]))}), "
            "but only an outcome with two levels can be smoothed. Use numbers, "
            f"or a comparison such as y == {labels[0]!r}."
        )


def as_outcome(values: Any) -> Floats:
    """y as doubles. Of two levels, the second counts as 1."""
    series = as_series("y", values)
    if is_numeric(series) or series.dtype.kind in "mMc":
        return as_floats("y", series)
    codes, labels = pd.factorize(series, sort=True)
    check_two_levels(labels)
    return np.where(codes < 0, np.nan, codes)


def as_weights(values: Any) -> Floats:
    """Observation weights, which may be zero or missing but not negative."""
    weight = as_floats("weight", values)
    if (weight < 0).any():
        raise ArgumentError(
            f"weight has negative values, such as {np.nanmin(weight):g}. "
            "Use weights of 0 or more; a row of weight 0 is left out."
        )
    return weight


def cluster_keys(series: pd.Series) -> Keys:
    """A hash of each label, which is the same in every group, frame and dtype."""
    codes, uniques = pd.factorize(series)
    labels = np.asarray(uniques)
    if labels.dtype.kind not in "biuf":
        labels = np.asarray(pd.Series(labels, dtype=object).infer_objects())
    if labels.dtype.kind not in "biuf":
        labels = labels.astype(str).astype(object)
    elif labels.dtype.kind != "f" or (labels == np.trunc(labels)).all():
        labels = labels.astype(np.int64)
    return np.append(pd.util.hash_array(labels), np.uint64(0))[codes]


def from_origin(name: str, values: pd.Series) -> tuple[Floats, float]:
    """Doubles and their origin, which is not 0 if it would swamp their spread."""
    if values.dtype.kind in "iu" and values.notna().any() and abs(int(values.min())) > 2**50:
        low = int(values.min())
        if int(values.max()) - low < 2**62:
            return as_floats(name, values - low), low
    return as_floats(name, values), 0
