"""The curves' columns joined into a layer's one table, with its ink scaled and its y range set."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotnine.scales.scale_discrete import scale_discrete

from ..._plotnine import hidden
from ..._plotnine.naming import LEGEND_AESTHETICS
from ..._plotnine.transforms import quiet_transform
from ...arrays import Floats, Ints
from ...ink.certainty import Measure, centre_line_ink, to_ink, tones
from ..sources.groups import Group, constant_columns
from ..sources.job import Job
from .display import Columns, Display
from .report import Facts


class Part(NamedTuple):
    """One curve's share of the table."""

    group: Group
    columns: Columns
    measure: Measure


def assemble(stat: Display, job: Job, parts: list[Part], two_levels: bool) -> pd.DataFrame:
    """The parts as one table, with its ink normalised."""
    table = {name: np.concatenate([p.columns[name] for p in parts]) for name in parts[0].columns}
    first_rows = np.repeat([p.group.rows[0] for p in parts], [len(p.columns["x"]) for p in parts])
    for name in _carried_columns(stat, job, [part.group for part in parts]):
        table.setdefault(name, _taken(job.data[name], first_rows))
    if quantiles := job.settings.quantiles:
        sizes = [len(part.columns["x"]) for part in parts]
        table["q"] = np.repeat([part.group.labels["q"] for part in parts], sizes)
        before = (np.maximum(np.asarray(table["group"]), 1) - 1) * len(quantiles)
        table["group"] = before + np.searchsorted(quantiles, table["q"]) + 1
    table |= _inks(table, parts[0].measure, stat.params.get("normalize", "all"))
    if two_levels:  # a discrete scale numbers them from 1
        for name in table.keys() & {"y", "ymin", "ymax", hidden.REACH_LOW, hidden.REACH_HIGH}:
            table[name] = table[name] + 1
    private = {hidden.INK: table["ink"], hidden.Y: table["y"]}
    if "mesh" in table:  # which holds a wash's ink. The aesthetic is left free to multiply it
        del table["ink"]
    if not table[hidden.SIDE].any():
        del table[hidden.SIDE]
    private[hidden.FACTS] = np.full(len(first_rows), Facts(job.question, parts[0].measure))
    return pd.DataFrame(table | private)


def _taken(column: pd.Series, rows: Ints) -> pd.Series:
    return pd.Series(column.array.take(rows), dtype=column.dtype, copy=False)


def _inks(table: Columns, measure: Measure, scope: str) -> Columns:
    """Ink as a ratio to its peak, and the opacities that are drawn for it."""
    raw, weight = table["ink"], table[hidden.WEIGHT]
    keys = np.asarray(table["PANEL"]), np.asarray(table["group"]), scope
    ink = to_ink(raw, *keys, measure.absolute)
    exposed = tones(raw, weight, *keys)(raw) if measure.of_spread else ink
    found = {"ink": ink, hidden.EXPOSED: exposed}
    if hidden.LINE_INK in table:
        found[hidden.LINE_INK] = centre_line_ink(table[hidden.LINE_INK], weight, *keys)
    return found


def _carried_columns(stat: Display, job: Job, groups: list[Group]) -> list[str]:
    carried = constant_columns(job.data, groups)
    mapped = stat.context.own_aesthetics.intersection(LEGEND_AESTHETICS, job.data)
    for name in sorted(mapped.difference(carried)):
        job.messages.warn(
            f"{name} varies within a group, so it is dropped. "
            "Map it to a discrete column, or to after_stat(...)"
        )
    return carried


def split_sides(table: pd.DataFrame) -> pd.DataFrame:
    """Give each side of a cutoff a group, as a stock geom would join them. Ours take them back."""
    if hidden.SIDE not in table:
        return table
    numbers = table.groupby(["group", hidden.SIDE], observed=True).ngroup() + 1
    return table.assign(**{hidden.UNBROKEN: table["group"]}, group=numbers)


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
