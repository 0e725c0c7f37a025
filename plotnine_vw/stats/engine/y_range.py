"""How far the y axis may follow a panel's curves."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from plotnine.scales.scale_discrete import scale_discrete

from ..._plotnine import hidden
from ..._plotnine.transforms import quiet_transform
from ...core.arrays import Floats
from ..sources.groups import Group

# The y axis may reach this far beyond the data, as a share of their range.
_REACH = 0.1
ANY_REACH = {hidden.REACH_LOW: -np.inf, hidden.REACH_HIGH: np.inf}


def reach_of(
    data: pd.DataFrame, groups: list[Group], carried: list[Floats], trans: Any
) -> dict[str, float]:
    """
    How far the y axis may follow these groups' curves, under the coord's transform.

    Estimates that were asked to be `carried` past the rows stay in view, as the rows do.
    """
    y = data["y"].to_numpy()[np.concatenate([group.rows for group in groups])]
    y = np.concatenate([y, *carried])
    placed = y if trans is None else quiet_transform(trans.transform, y)
    unplaced = y[np.isfinite(y) & ~np.isfinite(placed)]
    y, placed = y[np.isfinite(placed)], placed[np.isfinite(placed)]
    if not len(y):
        return ANY_REACH
    margin = _REACH * (float(placed.max()) - float(placed.min()))
    ends = np.array([placed.min() - margin, placed.max() + margin])
    if trans is not None:
        ends = quiet_transform(trans.inverse, ends)
    low, high = np.fmin.reduce([*ends, y.min()]), np.fmax.reduce([*ends, y.max()])
    # Rows that the axis cannot hold, such as zeros on a log axis, set no bound on their side.
    low = -np.inf if (unplaced < y.min()).any() else low
    high = np.inf if (unplaced > y.max()).any() else high
    return {hidden.REACH_LOW: low, hidden.REACH_HIGH: high}


def user_limits(scale: Any) -> dict[str, float]:
    """The limits that the user set on the y scale."""
    low = high = None
    if scale.limits is not None and not isinstance(scale, scale_discrete):
        low, high = scale.final_limits if callable(scale.limits) else scale.limits
    return {
        hidden.FLOOR: -np.inf if low is None else low,
        hidden.CEILING: np.inf if high is None else high,
    }
