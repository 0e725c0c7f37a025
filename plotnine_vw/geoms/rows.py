"""A layer's frame as plain arrays. On a few hundred rows, pandas' own ways cost more than a fit."""

from __future__ import annotations

from collections.abc import Container, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._plotnine import hidden
from ..arrays import Floats, Ints

Rows = dict[str, NDArray[Any]]
# The rows of a legend's mark: for each column, an array or one value for all.
Key = dict[str, Any]
# The aesthetics whose default may depend on the panel, or on the other marks.
_ADAPTIVE = ("alpha", "size", "linetype", "color")


def defaulted(chosen: Container[str]) -> int:
    """The value of `hidden.DEFAULTED` for a layer whose user has chosen these aesthetics."""
    return sum(1 << bit for bit, name in enumerate(_ADAPTIVE) if name not in chosen)


def rows_of(data: pd.DataFrame) -> Rows:
    """Its columns."""
    return {str(name): column.to_numpy() for name, column in data.items()}


def key_rows(key: Key) -> Rows:
    """With each single value repeated."""
    rows, count = {}, len(key["x"])
    for name, value in key.items():
        if not isinstance(value, np.ndarray):
            value = np.fromiter([value], type(value) if isinstance(value, Real) else object)
        rows[name] = value.repeat(count // len(value))
    return rows


def taken(data: Rows, rows: Ints) -> Rows:
    """Some of the rows."""
    return {name: values[rows] for name, values in data.items()}


def is_unset(data: Rows | Key, name: str) -> bool:
    """Whether the user has neither mapped nor set an aesthetic."""
    return bool(np.ravel(data[hidden.DEFAULTED])[0] >> _ADAPTIVE.index(name) & 1)


def has_computed_ink(data: Rows | pd.DataFrame) -> bool:
    """Whether the ink is the stat's, and not the user's own."""
    inks = numbers(data, "ink"), numbers(data, hidden.INK)
    return hidden.INK in data and np.array_equal(*inks, equal_nan=True)


def is_prediction(data: pd.DataFrame) -> bool:
    """Whether the layer's draws are new rows."""
    return hidden.FACTS in data and data[hidden.FACTS].iloc[0].is_prediction


def numbers(data: Rows | pd.DataFrame, name: str, default: float = np.nan) -> Floats:
    """A column as doubles."""
    if name not in data:
        return np.full(len(data["group"]), default)
    values = np.asarray(data[name])
    values = np.where(pd.isna(values), np.nan, values) if values.dtype == object else values
    return values.astype(float, copy=False)


def rows_by(data: Rows | pd.DataFrame, names: Sequence[str]) -> list[Ints]:
    """The positions of the rows that agree in those of these columns that there are."""
    columns = [np.asarray(data[name]) for name in names if name in data]
    if all(values.dtype != object and (values == values[:1]).all() for values in columns):
        return [np.arange(len(data["group"]))]
    keys = [pd.factorize(values, sort=True)[0] for values in columns]
    order = np.lexsort(keys[::-1])
    return np.split(order, np.flatnonzero(np.diff(np.array(keys)[:, order]).any(axis=0)) + 1)
