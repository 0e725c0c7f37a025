"""The layer that our geoms and stats add: it tells the stat what plotnine hides from it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from plotnine import ggplot
from plotnine.layer import layer
from plotnine.scales.scale_discrete import scale_discrete

from . import _compat
from ._declare import blaming
from ._two_levels import as_numbers, two_level_scale


@dataclass
class Context:
    """What is known of a layer before its columns are scaled."""

    name: str = ""
    own_aesthetics: frozenset[str] = frozenset()
    # None under a stock geom, whose plain layer tells us nothing.
    explicit_group: bool | None = None
    categorical_x: bool | None = None


def has_levels(data: pd.DataFrame, scale: Any) -> bool:
    """Whether x stands for the levels of a discrete scale."""
    return isinstance(scale, scale_discrete) and "x" in data and not (data["x"] % 1 > 0).any()


class VwLayer(layer):
    """A plotnine layer that keeps group labels and the kinds of x and y."""

    name: str
    outcomes: list[Any] | None = None  # the two levels of an either-or y

    @classmethod
    def adopt(cls, plot: ggplot, owner: object) -> ggplot:
        """Take over the layer that `owner` has just added to the plot."""
        plot.layers[-1] = adopted = _compat.recast(plot.layers[-1], cls)
        adopted.name = type(owner).__name__
        return plot

    def setup(self, plot: ggplot) -> None:
        own = frozenset(self.mapping)
        super().setup(plot)
        if not hasattr(self.stat, "context"):
            return
        x = _compat.starting_values(self, "x", plot)
        categorical = x is not None and isinstance(x.dtype, pd.CategoricalDtype)
        self.stat.context = Context(self.name, own, "group" in self.mapping, categorical)
        for name in self.geom.params.keys() & self.stat.params.keys() & {"se", "normalize"}:
            self.geom.params[name] = self.stat.params[name]
        self._scale_outcome(plot)

    def _scale_outcome(self, plot: ggplot) -> None:
        discrete = isinstance(plot.scales.y, scale_discrete)
        y = None if discrete else _compat.starting_values(self, "y", plot)
        if y is None or y.dtype.kind in "iufmM" or y.isna().all():
            return
        from .core.columns import check_two_levels, is_numeric, levels_of

        boolean = is_numeric(y) or pd.api.types.infer_dtype(y) == "boolean"
        outcomes = [False, True] if boolean else levels_of(y)
        with blaming(self.name):
            check_two_levels(outcomes)
        self.outcomes = outcomes
        if plot.scales.y is None:
            named = not boolean and self.stat.params["reference"] is None
            plot.scales.append(two_level_scale(outcomes, named))

    def compute_aesthetics(self, plot: ggplot) -> None:
        explicit = "group" in self.mapping and hasattr(self.stat, "context")
        if explicit:
            # plotnine numbers the groups and forgets their labels.
            self.mapping["_label"] = getattr(self.mapping["group"], "start", self.mapping["group"])
        super().compute_aesthetics(plot)
        if explicit:
            del self.mapping["_label"]
        if self.outcomes:  # for a continuous y scale of the user's own
            self.data["y"] = as_numbers(self.data["y"], self.outcomes)

    def compute_statistic(self, layout: Any) -> None:
        discrete = len(self.data) and has_levels(self.data, layout.panel_scales_x[0])
        super().compute_statistic(layout)
        if discrete:
            self.data["_discrete"] = np.True_
