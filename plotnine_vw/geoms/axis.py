"""
Keeping faint ink from setting the y axis, and scale limits from punching holes.

plotnine trains the axis on y, ymin and ymax and blanks what lies outside its limits.
So those columns are pulled in while it does so, and are given back before drawing.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from .._plotnine import hidden

_POSITIONS = ("y", "ymin", "ymax")
_FROM_STAT = (
    hidden.Y,
    hidden.INK,
    hidden.REACH_LOW,
    hidden.REACH_HIGH,
    hidden.FLOOR,
    hidden.CEILING,
)
# Ink below this cannot be seen.
_VISIBLE = 0.02
# About the least thickness of a band, as a share of the axis.
_THINNEST = 0.015


def hold_back(data: pd.DataFrame, margin: float) -> pd.DataFrame:
    """Pull the positions in to where ink is visible, near the data's range."""
    names = [name for name in _POSITIONS if name in data]
    column = {name: data[name].to_numpy(float) for name in (*names, *_FROM_STAT)}
    y = column["y"]
    shown = np.array([y + margin * (column[name] - y) for name in names])
    if np.allclose(y, column[hidden.Y], rtol=1e-9, atol=0, equal_nan=True):
        ink = column[hidden.INK]
        if hidden.SHARE in data:
            # A band that is thinner than a line is widened, and the rest then shows more.
            narrowest = np.fmax.reduce((column["ymax"] - column["ymin"])[ink == ink.max()])
            ink = ink * max(1, _THINNEST * (np.nanmax(y) - np.nanmin(y)) / (narrowest or 1))
        for rows in data.groupby("PANEL", observed=True).indices.values():
            visible = shown[:, rows[ink[rows] >= _VISIBLE]]
            low = np.fmax(
                np.fmin.reduce(visible, None, initial=np.nan), column[hidden.REACH_LOW][rows]
            )
            high = np.fmin(
                np.fmax.reduce(visible, None, initial=np.nan), column[hidden.REACH_HIGH][rows]
            )
            shown[:, rows] = np.clip(shown[:, rows], low, high)
    shown = np.clip(shown, column[hidden.FLOOR], column[hidden.CEILING])
    for name, values in zip(names, shown, strict=True):
        data[name] = values
    held = np.array([*(column[name] for name in names), *shown]).T
    labels = [f"_{kind}_{name}" for kind in ("true", "shown") for name in names]
    return pd.concat([data, pd.DataFrame(held, data.index, labels)], axis=1)


def give_back(data: pd.DataFrame) -> pd.DataFrame:
    """The true positions again, moved by whatever a position adjustment did."""
    for name in _POSITIONS:
        if f"_true_{name}" in data:
            moved = data[name].to_numpy(float) - data[f"_shown_{name}"].to_numpy()
            data[name] = data.pop(f"_true_{name}").to_numpy() + np.nan_to_num(moved)
    return data
