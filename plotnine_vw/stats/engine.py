"""The engine under all four stats: rows to curves to one table."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from plotnine.exceptions import PlotnineWarning
from plotnine.scales.scale_discrete import scale_discrete

from .. import _compat
from .._layer import has_levels
from ..core import columns
from ..core.certainty import Reading, to_ink
from ..core.curve import Curve
from ..core.errors import ArgumentError, DataError, wrong
from ..core.seeds import root_seed
from ..core.validation import for_data
from . import groups as grouping
from .base import Columns, VwStat
from .fitted import Fitted
from .given import Given
from .groups import Group
from .reference import check_reference, difference, level_of
from .sources import Job, Shared, Source

# The y axis may reach this far beyond the data, as a share of their range.
_REACH = 0.1
# By the layout, which is the one object that all the layers of a build are handed.
_builds: WeakKeyDictionary[Any, Shared] = WeakKeyDictionary()


def _is_reversed(scale: Any) -> bool:
    if isinstance(scale, scale_discrete) or not scale.domain_is_numerical:
        return False
    low, high = scale.transform(np.array([0.25, 0.5]))
    return bool(low > high)


def _is_unset(data: pd.DataFrame, name: str) -> bool:
    """Whether the layer cancels an inherited aesthetic, as in aes(weight=None)."""
    return name in data and data[name].dtype == object and all(v is None for v in data[name])


class Engine:
    """Computes one layer for a stat, and leaves on it the record of what was done."""

    def __init__(self, stat: VwStat) -> None:
        self.stat, self.params, self.context = stat, stat.params, stat.context

    def table(self, data: pd.DataFrame, layout: Any) -> pd.DataFrame:
        """The layer's rows in, its computed table out."""
        for name in sorted(self.stat.REQUIRED_AES - set(data)):
            raise ArgumentError(f"the aesthetic {name} is missing. Map it, as in aes('x', 'y').")
        unset = [name for name in self.stat.DEFAULT_AES if _is_unset(data, name)]
        data = self._finite(data.drop(columns=unset) if unset else data)
        if not len(data):
            return data
        x_scale, y_scale = layout.panel_scales_x[0], layout.panel_scales_y[0]
        discrete = has_levels(data, x_scale)
        two_levels = isinstance(y_scale, scale_discrete)
        axes = ["x"] * discrete + ["y"] * two_levels
        data = grouping.regroup(data, self.context.explicit_group, axes)
        self._check_aesthetics(data, layout, discrete, two_levels)
        if two_levels:
            data = data.assign(y=data["y"] - 1)
        self.stat.measure = self.stat.measure_for(data)
        job = self._job(data, layout, discrete)
        source: Source = Given(job) if "draw" in data or "stderr" in data else Fitted(job)

        panels = list(grouping.panels(data, layout.layout))
        if self.params["reference"] is not None:
            scales = layout.panel_scales_x if discrete else []
            levels = [level for scale in scales for level in scale.final_limits]
            check_reference(self.params["reference"], sum(panels, []), levels)
        parts = [
            part
            for groups in panels
            for part in self._panel(data, source, groups, layout.get_scales(groups[0].panel))
        ]
        if not parts:
            return data.iloc[:0]
        return self.stat.finish_table(self._assemble(data, parts, two_levels), source)

    def _assemble(
        self, data: pd.DataFrame, parts: list[tuple[int, Columns]], two_levels: bool
    ) -> pd.DataFrame:
        """The groups' columns as one table, with its ink normalised."""
        firsts = np.repeat([row for row, _ in parts], [len(part["x"]) for _, part in parts])
        table = {name: np.concatenate([part[name] for _, part in parts]) for name in parts[0][1]}
        for name in self._carried(data):
            table.setdefault(name, data[name].iloc[firsts].reset_index(drop=True))
        scope, absolute = self.params["normalize"], self.stat.measure.absolute
        table["ink"] = to_ink(table["ink"], table["PANEL"], table["group"], scope, absolute)
        for name in table.keys() & {"y", "ymin", "ymax", "_low", "_high"} if two_levels else ():
            table[name] += 1
        return pd.DataFrame(table | {"_ink": table["ink"], "_y": table["y"]})

    def _finite(self, data: pd.DataFrame) -> pd.DataFrame:
        keep = np.ones(len(data), bool)
        for name in data.columns.intersection(grouping.ROW_AESTHETICS):
            labels = name in ("cluster", "draw")
            keep &= (
                data[name].notna() if labels else np.isfinite(columns.as_floats(name, data[name]))
            )
        if keep.all():
            return data
        if not self.params["na_rm"]:
            self._warn(f" : Removed {(~keep).sum()} rows containing non-finite values.")
        return data[np.asarray(keep)]

    def _check_aesthetics(
        self, data: pd.DataFrame, layout: Any, discrete: bool, two_levels: bool
    ) -> None:
        if "ink" in data:
            raise ArgumentError(
                "ink is computed by the stat, so a column cannot be mapped to it. Reshape it with "
                'aes(ink=after_stat("ink**2")), or draw your own with stat="identity".'
            )
        if two_levels:
            columns.check_two_levels(list(layout.panel_scales_y[0].final_limits))
            if self.params["reference"] is not None:
                raise wrong("reference", self.params["reference"], "y is discrete; make it 0 and 1")
        if discrete:
            for scale in layout.panel_scales_x:
                levels = list(scale.final_limits)
                columns.check_levels(levels, len(data), bool(self.context.categorical_x))
            if self.params["fullrange"]:
                raise wrong("fullrange", True, "x is discrete, and has no range to span; remove it")
        if "stderr" in data and not getattr(layout.panel_scales_y[0], "is_linear_scale", True):
            raise ArgumentError(
                "stderr is in y's own units, but the y scale has already transformed y. "
                "Use coord_trans(y=...) in place of the scale."
            )

    def _job(self, data: pd.DataFrame, layout: Any, discrete: bool) -> Job:
        temporal = not getattr(layout.panel_scales_x[0], "domain_is_numerical", True)
        settings = for_data(
            self.stat.settings, temporal=temporal, discrete=discrete, clustered="cluster" in data
        )
        self.stat.shared = shared = _builds.setdefault(layout, Shared(root_seed(None)))
        seed = shared.fresh_seed if settings.random_state is None else settings.random_state
        namespace = _compat.namespace(self.stat) if settings.formula else {}
        self.stat.records, self.stat.temporal = [], temporal
        self.stat.mapped = set(data.columns)

        def warn(group: Group, message: str) -> None:
            self._warn(f": in {group.name}, {message}.")

        sign = -1 if _is_reversed(layout.panel_scales_y[0]) else 1
        return Job(data, settings, discrete, sign, seed, shared, namespace, warn, self.stat.records)

    def _panel(
        self, data: pd.DataFrame, source: Source, groups: list[Group], scales: Any
    ) -> Iterator[tuple[int, Columns]]:
        """For each group that can be drawn, one of its rows and its columns."""
        params = self.params
        source.start(groups, scales.x.dimension() if params["fullrange"] else None)
        usable = []
        for group in groups:
            with self._or_skip(group):
                source.add(group)
                usable.append(group)
        span = float(np.ptp(scales.y.dimension())) or 1.0
        reach = self._reach(data, groups, scales.y)
        level = float(np.max(params["level"]))
        for group in usable:
            with self._or_skip(group), np.errstate(all="ignore"):
                curve = self._curve(source, group, usable, scales.x)
                if curve is not None:
                    part = self.stat.tabulate(Reading(curve, level, params["simultaneous"], span))
                    sides = {k: np.full(len(part["x"]), value) for k, value in reach.items()}
                    yield group.rows[0], part | sides

    def _curve(self, source: Source, group: Group, groups: list[Group], x: Any) -> Curve | None:
        reference = self.params["reference"]
        if reference is None:
            return source.curve(group, source.grid(group))
        level = level_of(reference, x.final_limits) if isinstance(x, scale_discrete) else None
        return difference(source, group, groups, reference, level)

    def _reach(self, data: pd.DataFrame, groups: list[Group], scale: Any) -> dict[str, float]:
        """How far the y axis may follow these curves, and the limits that the user set."""
        low, high = -np.inf, np.inf
        if self.params["reference"] is None and not {"draw", "stderr"} & set(data):
            y = data["y"].to_numpy()[np.concatenate([group.rows for group in groups])]
            margin = _REACH * (float(y.max()) - float(y.min()))
            low, high = y.min() - margin, y.max() + margin
        limits: Any = (None, None)
        if scale.limits is not None and not isinstance(scale, scale_discrete):
            limits = scale.final_limits if callable(scale.limits) else scale.limits
        floor, ceiling = (
            v if v is not None else s * np.inf for v, s in zip(limits, (-1, 1), strict=True)
        )
        return {"_low": low, "_high": high, "_floor": floor, "_ceiling": ceiling}

    def _carried(self, data: pd.DataFrame) -> list[str]:
        carried = grouping.constant_columns(data)
        mapped = self.context.own_aesthetics.intersection(grouping.LEGEND_AESTHETICS, data)
        for name in sorted(mapped.difference(carried)):
            self._warn(
                f": {name} varies within a group, so it is dropped. "
                "Map it to a discrete column, or to after_stat(...)."
            )
        return carried

    @contextmanager
    def _or_skip(self, group: Group) -> Iterator[None]:
        try:
            yield
        except DataError as error:
            self._warn(f": {group.name} is not drawn, because {error}.")

    def _warn(self, text: str) -> None:
        warnings.warn(self.context.name + text, PlotnineWarning, stacklevel=2)
