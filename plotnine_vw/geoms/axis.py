"""
Keeping faint ink from setting the y axis, and scale limits from punching holes.

plotnine trains the axis on y, ymin and ymax and blanks what lies outside its limits.
So those columns are pulled in while it does so, and are given back before drawing.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from .._plotnine import hidden
from .._plotnine.transforms import within_domain
from ..arrays import Floats
from .rows import numbers, rows_by

_POSITIONS = ("y", "ymin", "ymax")
# Ink below this cannot be seen.
_VISIBLE = 0.02
# Where the data's range sets no bound, a limit needs this much ink to stretch the axis: a wash's,
# and a sharp edge, which shows sooner.
_PLAIN, _PLAIN_EDGE = 0.08, 0.04
# The axis reaches at most this many of the usual intervals past the estimates. Empirical.
_MOST_WIDTHS = 2.5
# About the least thickness of a band, as a share of the axis.
_THINNEST = 0.015


def hold_back(data: pd.DataFrame, margin: float, trans: Any) -> pd.DataFrame:
    """Pull the positions in to where the axis, under the coord's `trans`, can and should go."""
    names = [name for name in _POSITIONS if name in data]
    from_stat = hidden.REACH_LOW in data
    if not from_stat and (trans is None or not names):
        return data
    true = shown = np.array([numbers(data, name) for name in names])
    if from_stat:
        shown = true[0] + margin * (true - true[0])
        if np.allclose(true[0], data[hidden.Y], rtol=1e-9, atol=0, equal_nan=True):
            shown = _where_visible(data, shown)
        shown = np.clip(shown, data[hidden.FLOOR].to_numpy(), data[hidden.CEILING].to_numpy())
    if trans is not None:
        shown = within_domain(shown, trans)
    # Only what has moved is kept aside, as each column slows every step of plotnine's.
    held: dict[str, Floats] = {}
    for name, before, after in zip(names, true, shown, strict=True):
        if not np.array_equal(before, after, equal_nan=True):
            data[name] = after
            held |= {f"_true_{name}": before, f"_shown_{name}": after}
    return pd.concat([data, pd.DataFrame(held, data.index)], axis=1) if held else data


def _where_visible(data: pd.DataFrame, shown: Floats) -> Floats:
    """(y and its limits, rows), clipped to where ink is visible, near the data's range."""
    ink = data[hidden.EXPOSED].to_numpy()
    reach_low, reach_high = (data[k].to_numpy() for k in (hidden.REACH_LOW, hidden.REACH_HIGH))
    plain = _PLAIN if "mesh" in data else _PLAIN_EDGE
    least = np.tile(np.where(np.isinf(reach_low), plain, _VISIBLE), (len(shown), 1))
    least[0] = _VISIBLE
    seen = ink >= least
    if hidden.SHARE in data:
        # A band that is thinner than a line is widened, and the rest then shows more.
        width = numbers(data, "ymax") - numbers(data, "ymin")
        seen |= _THINNEST * (np.nanmax(shown[0]) - np.nanmin(shown[0])) >= least * width
        seen[0] |= data[hidden.LINE_INK].to_numpy() >= _VISIBLE
    for rows in rows_by(data, ["PANEL"]):
        visible = shown[:, rows][seen[:, rows]]
        low = np.fmax(np.fmin.reduce(visible, initial=np.nan), reach_low[rows])
        high = np.fmin(np.fmax.reduce(visible, initial=np.nan), reach_high[rows])
        if len(shown) == 3 and np.isfinite(widths := np.ptp(shown[:, rows], axis=0)).any():
            # One very uncertain period must not flatten all the others.
            slack = _MOST_WIDTHS * np.quantile(widths[np.isfinite(widths)], 0.75)
            low = np.fmax(low, np.fmin.reduce(shown[0, rows]) - slack)
            high = np.fmin(high, np.fmax.reduce(shown[0, rows]) + slack)
        shown[:, rows] = np.clip(shown[:, rows], low, high)
    return shown


def give_back(data: pd.DataFrame) -> pd.DataFrame:
    """The true positions again, moved by whatever a position adjustment did."""
    for name in _POSITIONS:
        if f"_true_{name}" in data:
            with np.errstate(invalid="ignore"):
                moved = data[name].to_numpy(float) - data[f"_shown_{name}"].to_numpy()
            data[name] = numbers(data, f"_true_{name}") + np.nan_to_num(moved)
    return data
