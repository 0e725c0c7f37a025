"""A layer's frame as plain arrays. On a few hundred rows, pandas' own ways cost more than a fit."""

from __future__ import annotations

from collections.abc import Container, Sequence

import numpy as np
import pandas as pd

from .._plotnine import hidden
from ..core.arrays import Floats, Ints

# The aesthetics whose default may depend on the panel, or on the other marks.
_ADAPTIVE = ("alpha", "size", "linetype", "color")


def defaulted(chosen: Container[str]) -> int:
    """The value of `hidden.DEFAULTED` for a layer whose user has chosen these aesthetics."""
    return sum(1 << bit for bit, name in enumerate(_ADAPTIVE) if name not in chosen)


def is_unset(data: pd.DataFrame, name: str) -> bool:
    """Whether the user has neither mapped nor set an aesthetic."""
    return bool(data[hidden.DEFAULTED].iloc[0] >> _ADAPTIVE.index(name) & 1)


def numbers(data: pd.DataFrame, name: str, default: float = np.nan) -> Floats:
    """A column as doubles."""
    if name not in data:
        return np.full(len(data), default)
    column = data[name]
    return column.to_numpy() if column.dtype == float else column.to_numpy(float, na_value=np.nan)


def rows_by(data: pd.DataFrame, names: Sequence[str]) -> list[Ints]:
    """The positions of the rows that agree in those of these columns that there are."""
    columns = (data[name].to_numpy() for name in names if name in data)
    keys = [pd.factorize(values, sort=True)[0] for values in columns]
    order = np.lexsort(keys[::-1])
    return np.split(order, np.flatnonzero(np.diff(np.array(keys)[:, order]).any(axis=0)) + 1)
