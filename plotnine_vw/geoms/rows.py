"""A layer's frame as plain arrays. On a few hundred rows, pandas' own ways cost more than a fit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints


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
