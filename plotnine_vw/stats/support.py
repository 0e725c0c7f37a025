"""The stat under `geom_support`: how many rows lie at each x."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from plotnine.stats.stat import stat

from .._plotnine import hidden
from .._plotnine.arguments import errors_from
from ..arrays import Floats

_COUNTED = ("weight", "trials", "exposure")
# Of a bin, or of the room for a level.
_BAR, _LEVEL_BAR = 0.92, 0.6


class stat_vw_support(stat):
    """Only `geom_support` uses it. Groups are stacked. The tallest stack has a height of 1."""

    REQUIRED_AES = {"x"}
    DEFAULT_AES = dict.fromkeys(_COUNTED)
    DEFAULT_PARAMS = {"geom": "support", "position": "identity", "na_rm": False, "bins": 30}
    CREATES = {"count"}

    def compute_layer(self, data: pd.DataFrame, layout: Any) -> pd.DataFrame:
        from .._plotnine.layer import has_levels
        from ..data.columns import as_weights
        from .sources.groups import is_discrete

        weight = np.ones(len(data))
        with errors_from("geom_support"):
            for name in data.columns.intersection(_COUNTED):
                weight *= as_weights(name, data[name]) if data[name].notna().any() else 1
        x = data["x"].to_numpy(float, na_value=np.nan)
        used = np.isfinite(x + weight) & (weight > 0) & data["PANEL"].notna().to_numpy()
        colors = [name for name in ("fill", "color") if name in data and is_discrete(data[name])]
        rows = data.loc[used, ["PANEL", *colors]].assign(count=weight[used])
        if not len(rows):
            return data.iloc[:0]
        discrete, x = has_levels(data, layout.panel_scales_x[0]), x[used]
        axis = layout.layout["SCALE_X"].to_numpy()[rows["PANEL"].to_numpy(int) - 1]
        middle, half, place = np.empty((3, len(x)))
        for own in (axis == one for one in np.unique(axis)):
            middle[own], half[own] = (
                (x[own], _LEVEL_BAR / 2) if discrete else _bins(x[own], self.params["bins"])
            )
            place[own] = np.clip(middle[own], x[own].min(), x[own].max())
        rows = rows.assign(x=place, **{hidden.LEFT: middle - half, hidden.RIGHT: middle + half})
        keys = ["PANEL", "x", hidden.LEFT, hidden.RIGHT]
        bars = rows.groupby([*keys, *colors], observed=True, dropna=False, as_index=False)[
            "count"
        ].sum()
        top = bars.groupby(keys, observed=True)["count"].cumsum()
        bars[hidden.BOTTOM], bars[hidden.TOP] = (top - bars["count"]) / top.max(), top / top.max()
        return bars.assign(
            group=bars.groupby(colors, observed=True, dropna=False).ngroup() + 1 if colors else -1
        )


def _bins(x: Floats, count: int) -> tuple[Floats, float]:
    """
    The middle of each row's bin, and half a bar's width.

    If x moves in steps, as years of age or months do, each bin holds the same number of them.
    """
    low, span = x.min(), np.ptp(x)
    gaps = np.diff(np.unique([low, low + span, *x[:10_000]]))
    step = span / np.round(gaps / gaps[gaps < 1.5 * gaps.min()].mean()).sum() if len(gaps) else 1.0
    places = (x - low) / step
    if span / step < 20 * count and np.abs(places - places.round()).max() < 0.15:
        width, low = step * np.ceil((round(span / step) + 1) / count), low - step / 2
    else:
        width = span / count * (1 + 1e-9)
    return low + width * ((x - low) // width + 0.5), _BAR * width / 2
