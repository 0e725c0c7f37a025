"""A layer's rows, sorted into the groups that each get a curve, and the warnings that name them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._plotnine import hidden
from ..._plotnine.arguments import STAT_AESTHETICS
from ..._plotnine.titles import LEGEND_AESTHETICS
from ...arrays import Ints
from ...data.columns import LABELS
from ...options.errors import DataError, DataWarning, FitWarning, Warn

# These describe rows. They are used up by the fit, and never tell groups apart.
ROW_AESTHETICS = ("x", "y", hidden.WHOLE_Y, *STAT_AESTHETICS)
# The columns of a layout that are not plotnine's own are the facets' variables.
_LAYOUT_COLUMN = re.compile(r"PANEL|ROW|COL|(SCALE|AXIS)_[XY]\w*")


@dataclass(frozen=True, eq=False)
class Group:
    """One group in one panel."""

    panel: Any
    rows: Ints  # positions in the layer's frame
    labels: dict[str, Any]  # by aesthetic
    name: str  # as a warning should call it
    place: dict[str, Any]  # its panel's labels, by the facets' variables

    def of_quantile(self, q: float | None) -> Group:
        """Its curve of one of several quantiles, or for None itself."""
        if q is None:
            return self
        name = f"the {q:g} quantile of {self.name}"
        return replace(self, labels=self.labels | {"q": q}, name=name)


def is_discrete(column: pd.Series) -> bool:
    """Whether plotnine would make groups of this column."""
    return column.dtype.kind in "ObUS"


def _legend_columns(data: pd.DataFrame) -> list[str]:
    return [name for name in LEGEND_AESTHETICS if name in data and is_discrete(data[name])]


def _numbered(data: pd.DataFrame, columns: list[str]) -> Ints:
    """Groups as plotnine numbers them: from 1, or -1 if nothing splits the rows."""
    if not columns:
        return np.full(len(data), -1)
    return data.groupby(columns, observed=True, dropna=False).ngroup().to_numpy() + 1


def regroup(data: pd.DataFrame, explicit: bool | None, discrete_axes: list[str]) -> pd.DataFrame:
    """
    Undo the splits that plotnine makes by a discrete x or y, or by text clusters and draws.

    If it is not known whether `group` was mapped, it is taken as plotnine's own when it
    matches the splits that plotnine would have made.
    """
    legend = _legend_columns(data)
    if explicit is None:
        texts = [
            name
            for name in (*LABELS, "event", "entry", "time")
            if name in data and is_discrete(data[name])
        ]
        splits = [columns for columns in (discrete_axes, discrete_axes + texts) if columns]
        explicit = not any(_same_split(data, legend + columns) for columns in splits)
    if explicit and "draw" in data and _one_draw_each(data):
        # group="draw" is there for a stock geom that shares the mapping.
        explicit, data = False, data.drop(columns=hidden.LABEL, errors="ignore")
    if explicit or (not legend and data["group"].iloc[0] == -1):
        return data
    return data.assign(group=_numbered(data, legend))


def _one_draw_each(data: pd.DataFrame) -> bool:
    return data.groupby("group")["draw"].nunique().max() == 1 < data["draw"].nunique()


def _same_split(data: pd.DataFrame, columns: list[str]) -> bool:
    alone, together = _numbered(data, columns).max(), _numbered(data, [*columns, "group"]).max()
    return alone == together == data["group"].nunique()


def panels(data: pd.DataFrame, layout: pd.DataFrame) -> Iterator[list[Group]]:
    """Each panel's groups."""
    facets = [name for name in layout if not _LAYOUT_COLUMN.fullmatch(str(name))]
    columns = ([hidden.LABEL] if hidden.LABEL in data else []) + _legend_columns(data)
    panel_of, number_of = data["PANEL"].to_numpy(int), data["group"].to_numpy()
    several = np.ptp(number_of) > 0
    order = np.lexsort((number_of, panel_of))
    starts = np.flatnonzero((np.diff(panel_of[order]) != 0) | (np.diff(number_of[order]) != 0)) + 1
    found: dict[Any, list[Group]] = {}
    for rows in np.split(order, starts):
        panel, number = int(panel_of[rows[0]]), number_of[rows[0]]
        labels = {name: data[name].iloc[rows[0]] for name in columns}
        words = " / ".join(dict.fromkeys(f"'{label}'" for label in labels.values()))
        name = f"group {words or number}" if words or several else "the data"
        place = {k: layout[k].iloc[list(layout["PANEL"]).index(panel)] for k in facets}
        if place:
            name += " in the panel " + ", ".join(f"{k}={label}" for k, label in place.items())
        found.setdefault(panel, []).append(Group(panel, rows, labels, name, place))
    yield from found.values()


def constant_columns(data: pd.DataFrame, groups: list[Group]) -> list[str]:
    """The columns that can be carried over to the curves, having one value per group."""
    first = np.arange(len(data))
    for group in groups:
        first[group.rows] = group.rows[0]
    others = [name for name in data if name not in (*ROW_AESTHETICS, "PANEL", "group", hidden.ID)]
    codes = {name: pd.factorize(data[name])[0] for name in others}
    return ["PANEL", "group", *(name for name, one in codes.items() if (one == one[first]).all())]


class Messages:
    """Says each thing once."""

    def __init__(self, layer: str) -> None:
        self.layer = layer
        self._said: set[str] = set()

    def warn(self, message: str) -> None:
        """Warn of the layer's rows, mappings or arguments."""
        self._say(f"{self.layer}: {message}.", DataWarning)

    def removed(self, rows: int) -> None:
        """Warn of dropped rows, in plotnine's words."""
        self._say(f"{self.layer} : Removed {rows} rows containing non-finite values.", DataWarning)

    def warn_of_fit(self, message: str) -> None:
        """Warn of a limit of the layer's fits."""
        self._say(f"{self.layer}: {message}.", FitWarning)

    def about(self, group: Group) -> Warn:
        """A function that warns about one group's fit."""
        return lambda message: self.warn_of_fit(f"in {group.name}, {message}")

    @contextmanager
    def skipping(self, group: Group) -> Iterator[None]:
        """Leave out a group whose data cannot be used, and say why."""
        try:
            yield
        except DataError as error:
            self.warn_of_fit(f"{group.name} is not drawn, because {error}")

    def _say(self, text: str, category: type[Warning]) -> None:
        if text not in self._said:
            self._said.add(text)
            warnings.warn(text, category, stacklevel=3)
