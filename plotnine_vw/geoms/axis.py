"""
Keeping faint ink from setting the y axis, and scale limits from punching holes.

plotnine trains the axis on y, ymin and ymax and blanks what lies outside its limits.
So those columns are pulled in while it does so, and are given back before drawing.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

_POSITIONS = ["y", "ymin", "ymax"]
# Ink below this cannot be seen.
_VISIBLE = 0.02
# About the least thickness of a band, as a share of the axis.
_THINNEST = 0.015


def hold_back(data: pd.DataFrame, margin: float) -> pd.DataFrame:
    """Pull the positions in to where ink is visible, near the data's range."""
    names = [name for name in _POSITIONS if name in data]
    y = data["y"].to_numpy(float)
    shown = y[:, None] + margin * (data[names].to_numpy(float) - y[:, None])
    if np.allclose(y, data["_y"], rtol=1e-9, atol=0, equal_nan=True):
        ink = data["_ink"].to_numpy()[:, None]
        if "_share" in data:
            # A band that is thinner than a line is widened, and the rest then shows more.
            narrowest = (data["ymax"] - data["ymin"])[data["_ink"] >= data["_ink"].max()].max()
            ink = ink * max(1, _THINNEST * (data["y"].max() - data["y"].min()) / (narrowest or 1))
        visible = pd.DataFrame(np.where(ink >= _VISIBLE, shown, np.nan))
        panel = data["PANEL"].to_numpy()
        low = np.fmax(visible.min(axis=1).groupby(panel).transform("min"), data["_low"].to_numpy())
        high = np.fmin(
            visible.max(axis=1).groupby(panel).transform("max"), data["_high"].to_numpy()
        )
        shown = np.clip(shown, low.to_numpy()[:, None], high.to_numpy()[:, None])
    shown = np.clip(shown, data[["_floor"]].to_numpy(float), data[["_ceiling"]].to_numpy(float))
    for name, values in zip(names, shown.T, strict=True):
        data[f"_true_{name}"], data[f"_shown_{name}"], data[name] = data[name], values, values
    return data


def give_back(data: pd.DataFrame) -> pd.DataFrame:
    """The true positions again, moved by whatever a position adjustment did."""
    for name in _POSITIONS:
        if f"_true_{name}" in data:
            moved = data[name] - data.pop(f"_shown_{name}")
            data[name] = data.pop(f"_true_{name}") + moved.fillna(0)
    return data
