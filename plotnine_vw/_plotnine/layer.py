"""The layer that our geoms and stats add: it tells the stat what plotnine hides from it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotnine import ggplot
from plotnine.layer import layer
from plotnine.scales.scale_discrete import scale_discrete

from . import compat, hidden
from .arguments import errors_from
from .two_levels import as_numbers, two_level_scale


class Context(NamedTuple):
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
    stat: Any
    outcomes: list[Any] | None = None  # the two levels of an either-or y

    @classmethod
    def adopt(cls, plot: ggplot, owner: object) -> ggplot:
        """Take over the layer that `owner` has just added to the plot."""
        plot.layers[-1] = adopted = compat.recast(plot.layers[-1], cls)
        adopted.name = type(owner).__name__
        return plot

    def setup(self, plot: ggplot) -> None:
        own = frozenset(self.mapping)
        super().setup(plot)
        if not hasattr(self.stat, "in_context"):
            return
        x = compat.starting_values(self, "x", plot)
        categorical = x is not None and isinstance(x.dtype, pd.CategoricalDtype)
        context = Context(self.name, own, "group" in self.mapping, categorical)
        self.stat = self.stat.in_context(context)
        for name in self.geom.params.keys() & self.stat.params.keys() & {"se", "normalize"}:
            self.geom.params[name] = self.stat.params[name]
        self._scale_outcome(plot)

    def _scale_outcome(self, plot: ggplot) -> None:
        discrete = isinstance(plot.scales.y, scale_discrete)
        y = None if discrete else compat.starting_values(self, "y", plot)
        if y is None or y.dtype.kind in "iufmM" or y.isna().all():
            return
        from ..core.data.columns import check_two_levels, is_numeric, levels_of

        boolean = is_numeric(y) or pd.api.types.infer_dtype(y) == "boolean"
        outcomes = [False, True] if boolean else levels_of(y)
        with errors_from(self.name):
            check_two_levels(outcomes)
        self.outcomes = outcomes
        if plot.scales.y is None:
            named = not boolean and self.stat.params["reference"] is None
            plot.scales.append(two_level_scale(outcomes, named))

    def compute_aesthetics(self, plot: ggplot) -> None:
        explicit = "group" in self.mapping and hasattr(self.stat, "in_context")
        if explicit:
            # plotnine numbers the groups and forgets their labels.
            group = self.mapping["group"]
            self.mapping[hidden.LABEL] = getattr(group, "start", group)
        super().compute_aesthetics(plot)
        if explicit:
            del self.mapping[hidden.LABEL]
        if self.outcomes:  # for a continuous y scale of the user's own
            self.data["y"] = as_numbers(self.data["y"], self.outcomes)

    def compute_statistic(self, layout: Any) -> None:
        discrete = len(self.data) and has_levels(self.data, layout.panel_scales_x[0])
        super().compute_statistic(layout)
        if discrete:
            self.data[hidden.DISCRETE] = np.True_
