"""The layer that our geoms and stats add: it tells the stat what plotnine hides from it."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotnine import ggplot, scale_y_continuous
from plotnine.layer import layer
from plotnine.scales.scale_discrete import scale_discrete

from ..curves.curve import Curve, record_of
from ..data.axis import Axis
from ..data.columns import as_floats, as_outcome, check_clocks, index_times, outcomes_of, read_x
from ..data.controls import Adjustment
from ..data.dtypes import is_narrow, is_special_missing, plain
from ..data.sample import row_ids
from ..options.errors import DataWarning
from ..options.settings import OTHER_COLUMNS
from . import compat, hidden
from .arguments import STAT_AESTHETICS, errors_from
from .curve_data import check_outcome_name, map_curves
from .hints import ignored_aesthetics, mapping_hints
from .outcome import has_family, kind_of_mean, needs_own_units
from .question import Question
from .scales import SCALES, as_numbers, two_level_scale
from .titles import (
    hide_legends,
    mapped_names,
    name_reference,
    names_of,
    retitle,
    unscaled_labels,
    user_titles,
)
from .transforms import is_log, quiet_transform, y_transform


class Context(NamedTuple):
    """What is known of a layer before its columns are scaled."""

    name: str = ""
    own_aesthetics: frozenset[str] = frozenset()
    # None under a stock geom, whose plain layer tells us nothing.
    explicit_group: bool | None = None
    categorical_x: bool | None = None
    either_or: bool = False  # y is boolean, or has two levels
    x_name: str = "x"
    titles: Mapping[str, str] = {}  # that the user has written
    level: str | None = None  # of a y with two, the one whose share is fitted
    reference_name: str | None = None
    x_axis: Axis | None = None  # if x is times
    curves: tuple[Curve, ...] = ()  # that were given as data
    adjustment: Adjustment | None = None  # by the number in a row's `hidden.ROW`
    question: Question | None = None
    kind: str = "mean"  # of which the result may be a ratio
    discrete_x: bool = False


class Surroundings(NamedTuple):
    """What a layer's names must know of its plot."""

    layers: Any
    scales: Any
    theme: Any

    def __deepcopy__(self, memo: dict[int, Any]) -> Surroundings:
        return self  # a copy of the layer must not copy the plot


def has_levels(data: pd.DataFrame, scale: Any) -> bool:
    """Whether x stands for the levels of a discrete scale."""
    return isinstance(scale, scale_discrete) and "x" in data and not (data["x"] % 1 > 0).any()


def _is_readable(values: pd.Series) -> bool:
    """Whether the column is of a numeric or time dtype that plotnine knows."""
    arrow = isinstance(values.dtype, pd.ArrowDtype)
    return values.dtype.kind in ("iuf" if arrow else "iufmM")


def _time_axis(x: pd.Series | None) -> Axis | None:
    first = (
        None if x is None else plain("x", x.dropna().iloc[:1] if x.dtype == object else x.iloc[:1])
    )
    return Axis.of(first) if first is not None and first.dtype.kind in "mM" else None


def scale_plainly(plot: ggplot, name: str, values: pd.Series | None) -> bool:
    """Put numbers and times on their own kind of axis, and say if they need converting for it."""
    scale = plot.scales.get_scales(name)
    if values is None or isinstance(scale, scale_discrete) or _is_readable(values):
        return False
    if (kind := plain(name, values).dtype.kind) not in SCALES or not values.notna().any():
        return False
    if scale is None:
        plot.scales.append(SCALES[kind][name]())
    return True


class VwLayer(layer):
    """A plotnine layer that keeps group labels and the kinds of x and y."""

    name: str
    data: pd.DataFrame
    stat: Any
    geom: Any
    outcomes: list[Any] | None = None  # the two levels of an either-or y
    converted: tuple[str, ...] = ()  # those of x and y that plotnine cannot read as they are
    in_own_units = False  # the fit is to see y as it was before its scale
    is_cropped = False  # the limits of y are meant for the curve, and drop no rows
    surroundings: Any = None  # if any layer has names

    @classmethod
    def adopt(cls, plot: ggplot, owner: object) -> ggplot:
        """Take over the layer that `owner` has just added to the plot."""
        plot.layers[-1] = adopted = compat.recast(plot.layers[-1], cls)
        adopted.name = type(owner).__name__
        return plot

    def setup(self, plot: ggplot) -> None:
        own = frozenset(self.mapping)
        super().setup(plot)
        self.geom.y_trans = y_transform(plot.coordinates)
        self._plan_finish(plot)
        for message in ignored_aesthetics(self.mapping, self.geom.params | self.stat.params):
            self._warn(message)
        if not hasattr(self.stat, "in_context"):
            return
        self._widen_whole_numbers()
        self._blank_special_missing()
        ids = row_ids(self.data.index) if self.data.index.is_unique else None
        self.data[hidden.ID] = np.arange(len(self.data)) if ids is None else ids
        with errors_from(self.name):
            self.stat = self.stat.in_context(self._context(plot, own))
        context, has_effects = self.stat.context, self.stat.settings.absorb is not None
        time = index_times(self.data.index, self.mapping, has_effects)
        if time is not None and context.x_axis is None and not context.curves:
            self.data[hidden.TIME], self.mapping["time"] = time.array, hidden.TIME
        for message in mapping_hints(self, plot):
            self._warn(message)
        retitle(plot, self)
        for name in self.geom.params.keys() & self.stat.params.keys() & {"se", "normalize"}:
            self.geom.params[name] = self.stat.params[name]

    def _context(self, plot: ggplot, own: frozenset[str]) -> Context:
        """What the stat must know of the layer. It adds any scales that x and y need."""
        curves = map_curves(self, own, plot)
        if curves:
            check_outcome_name(record_of(curves[0]).provenance.y_name, plot)
        x, y = (compat.starting_values(self, name, plot) for name in "xy")
        self.converted += ("x",) * scale_plainly(plot, "x", x)
        question, kind = self._scale_outcome(plot, y, curves)
        outcomes, reference = self.outcomes, question.reference
        is_adjusted = self.stat.settings.changed(*OTHER_COLUMNS) and not curves
        return Context(
            self.name,
            own,
            explicit_group="group" in self.mapping,
            categorical_x=x is not None and isinstance(x.dtype, pd.CategoricalDtype),
            either_or=bool(outcomes),
            x_name=compat.default_titles(self).x or "x",
            titles=user_titles(plot),
            level=None if not outcomes or outcomes[1] is True else str(outcomes[1]),
            reference_name=None if reference is None else name_reference(plot, self, reference)[0],
            x_axis=_time_axis(x),
            curves=curves,
            adjustment=self._adjustment(plot, x) if is_adjusted else None,
            question=question,
            kind=kind,
            discrete_x=x is not None and plain("x", x.iloc[:100]).dtype.kind not in "iufmM",
        )

    def _plan_finish(self, plot: ggplot) -> None:
        """Add any key. Names need the scales, which are known only later, and the other layers."""
        if not hasattr(self.geom, "add_key"):
            return
        self.geom.is_placed = True
        if self.geom.params["key"] is not False:
            self.geom.add_key(plot, next(i for i, one in enumerate(plot.layers) if one is self))
        is_named = any(one.geom.params.get("direct_labels") for one in plot.layers)
        self.surroundings = Surroundings(plot.layers, plot.scales, plot.theme) if is_named else None

    def compute_position(self, layout: Any) -> None:
        super().compute_position(layout)
        if self.geom.params.get("direct_labels") and len(self.data):
            self._labels = unscaled_labels(self.data)

    def finish_statistics(self) -> None:
        super().finish_statistics()
        if not self.geom.params.get("direct_labels") or not len(self.data):
            return
        layers, scales, _ = self.surroundings
        names, aesthetics = names_of(self._labels, scales)
        if not len(names):
            self._warn("direct_labels has nothing to name; map a column to color, fill or group")
            return
        self.data[hidden.NAME] = self.data["group"].map(names)
        hide_legends(aesthetics, self, layers, scales)

    def draw(self, layout: Any, coord: Any) -> None:
        super().draw(layout, coord)
        self.draw_names(layout, coord)

    def draw_names(self, layout: Any, coord: Any) -> None:
        """Name its curves, or keep other layers' names off them."""
        if self.surroundings and len(self.data):
            self.geom.add_names(
                self.data, layout, coord, compat.legend_font(self.surroundings.theme)
            )

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self.name}: {message}.", DataWarning, stacklevel=3)

    def _widen_whole_numbers(self) -> None:
        """Before a mapping such as "age**2" can overflow."""
        code = " ".join(
            one for one in self.mapping.values() if isinstance(one, str) and one not in self.data
        )
        self.data = self.data.copy(deep=False)
        for i, (name, column) in enumerate(self.data.items()):
            if column.dtype.kind in "iu" and is_narrow(column) and str(name) in code:
                self.data.isetitem(i, plain(str(name), column))

    def _blank_special_missing(self) -> None:
        """plotnine cannot make groups of a column that has Stata's ".a" to ".z" in it."""
        for name in (self.mapping.get(one) for one in ("x", "y", *STAT_AESTHETICS)):
            if isinstance(name, str) and name in self.data and self.data[name].dtype == object:
                self.data[name] = self.data[name].mask(is_special_missing(self.data[name]))

    def _adjustment(self, plot: ggplot, x: pd.Series | None) -> Adjustment:
        """What is held fixed. Only a row's number goes through plotnine, so it splits no group."""
        from .controls import layer_adjustment

        settings, namespace = self.stat.settings, plot.environment.namespace
        x = None if x is None else plain("x", x)
        adjustment = layer_adjustment(self.data, x, settings, namespace, self._warn)
        self.data = self.data.assign(**{hidden.ROW: np.arange(len(self.data))})
        self.mapping[hidden.ROW] = hidden.ROW
        return adjustment

    def _scale_outcome(
        self, plot: ggplot, y: pd.Series | None, curves: Sequence[Curve]
    ) -> tuple[Question, str]:
        """Give y a scale if it needs one of ours, and settle what is shown and of which kind."""
        mapped, settings = mapped_names(self), self.stat.settings
        question, values = Question.of(self.stat.params, mapped), np.zeros(0)
        if question.event and plot.scales.y is None:
            plot.scales.append(scale_y_continuous())
        self.converted += ("y",) * scale_plainly(plot, "y", y)
        if y is not None and not isinstance(plot.scales.y, scale_discrete):
            converted = plain("y", y)
            self.outcomes = outcomes_of(converted)
            values = as_outcome(converted, self.outcomes)
            if self.outcomes and plot.scales.y is None:
                plot.scales.append(two_level_scale(self.outcomes))
        records = list(map(record_of, curves))
        if not records:
            self.in_own_units = needs_own_units(plot.scales.y, values, question, mapped, settings)
            if getattr(plot.scales.y, "limits", None) is not None:
                is_either_or = len(pd.unique(values[np.isfinite(values)])) == 2
                self.is_cropped = is_either_or or has_family(values, mapped, settings)
        question = question.settled(records, self.in_own_units and is_log(plot.scales.y))
        if question.compare == "odds_ratio" or not question.is_ratio:
            return question, "odds" if question.is_ratio else "mean"
        kind = records[0].provenance.kind if records else kind_of_mean(values, mapped, settings)
        return question, kind

    def compute_aesthetics(self, plot: ggplot) -> None:
        explicit = "group" in self.mapping and hasattr(self.stat, "in_context")
        if explicit:
            # plotnine numbers the groups and forgets their labels.
            group = self.mapping["group"]
            self.mapping[hidden.LABEL] = getattr(group, "start", group)
        ids = self.data.get(hidden.ID)
        super().compute_aesthetics(plot)
        if ids is not None and len(ids) == len(self.data):
            self.data[hidden.ID] = ids.to_numpy()
        if explicit:
            del self.mapping[hidden.LABEL]
        if hasattr(self.stat, "in_context"):
            self._read_positions()
            self._blank_for_log(plot.scales.x)
        if self.outcomes:  # for a continuous y scale of the user's own
            self.data["y"] = as_numbers(self.data["y"], self.outcomes)
        if is_log(plot.scales.y) and "ymin" in self.data and self.data["ymin"].dtype.kind in "if":
            self.data["ymin"] = self.data["ymin"].clip(lower=0)  # it then runs to the floor
        if hasattr(self.stat, "in_context") and "y" in self.data:
            self._keep_from_scale(plot.scales.y)

    def _blank_for_log(self, scale: Any) -> None:
        """Rows at 0, such as a dose series' controls, are often the ones that matter most."""
        if not is_log(scale) or "x" not in self.data or self.data["x"].dtype.kind not in "iuf":
            return
        if (lost := self.data["x"] <= 0).any():
            self.data["x"] = self.data["x"].mask(lost)
            if not self.stat.params["na_rm"]:
                self._warn(
                    f"a log scale has no place for the {lost.sum():,} row(s) with x of 0 or less. "
                    'scale_x_continuous(trans="pseudo_log") and scale_x_sqrt() keep 0'
                )

    def _keep_from_scale(self, scale: Any) -> None:
        """Set y aside if the scale is meant for the result, and leave it only what it can take."""
        question, y = self.stat.context.question, self.data["y"]
        with errors_from(self.name):
            check_clocks(y, self.data.get("entry"))
        if question.event and y.dtype.kind in "mM":
            y = pd.Series(as_outcome(y, None), y.index)
        is_for_result = question.is_asked or self.in_own_units or self.is_cropped
        if y.dtype.kind not in "iuf" or not is_for_result:
            return
        self.data[hidden.WHOLE_Y] = y
        if question.is_ratio:
            self.data["y"] = 1.0
        elif self.in_own_units:
            self.data["y"] = y.where(
                np.isfinite(quiet_transform(scale.transform, as_floats("y", y)))
            )

    def _read_positions(self) -> None:
        """Before a scale can transform them in a narrow type."""
        params = self.stat.params
        for name in (name for name in "xy" if name in self.data):
            column = self.data[name]
            if name == "x" and column.dtype.kind == "f":
                edges = None if isinstance(bins := params.get("bins"), Integral) else bins
                self.data[name] = read_x(column, [params["cutoff"], params["relative_to"], edges])
            elif name in self.converted or is_narrow(column):
                self.data[name] = plain(name, column)

    def compute_statistic(self, layout: Any) -> None:
        discrete = len(self.data) and has_levels(self.data, layout.panel_scales_x[0])
        super().compute_statistic(layout)
        if not len(self.data):
            compat.keep_trained(layout)
        if discrete:
            self.data[hidden.DISCRETE] = np.True_
