"""A layer's frame, cleaned and checked before any curve is made of it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from plotnine.scales.scale_discrete import scale_discrete

from .._plotnine import hidden
from .._plotnine.arguments import STAT_AESTHETICS
from .._plotnine.caller import with_caller
from .._plotnine.hints import ignored_aesthetics
from .._plotnine.layer import has_levels
from .._plotnine.outcome import needs_own_units
from .._plotnine.question import Question
from .._plotnine.transforms import is_log
from ..arrays import Mask
from ..data.axis import Axis
from ..data.columns import as_events, as_floats, check_levels, check_two_levels, complete_rows
from ..data.sample import NO_EVENT
from ..options.errors import ArgumentError, wrong
from ..options.settings import OTHER_COLUMNS, days_per
from ..validation import for_data
from .base import VwStat
from .positions import boundaries, position_of
from .sources.groups import ROW_AESTHETICS, Messages, regroup
from .sources.job import Job, cache_of
from .sources.y_scale import bounds_after, undone


def usable_rows(stat: VwStat, data: pd.DataFrame, layout: Any, messages: Messages) -> pd.DataFrame:
    """The rows that have all their values."""
    for name in sorted({"x", "y"} - set(data)):
        raise ArgumentError(f"the aesthetic {name} is missing. Map it, as in aes('x', 'y').")
    if hidden.CURVE in data and not stat.context.curves:
        raise ArgumentError(
            "layer() hides a Curve from the stat. Add the geom or stat itself, as in "
            "ggplot() + geom_vwband(data=curve)."
        )
    if stat.context.explicit_group is None:  # a layer of ours has said so already
        for message in ignored_aesthetics(data.columns.drop("PANEL"), stat.params):
            messages.warn(message)
    if (homeless := data["PANEL"].isna()).any():  # on pandas 2, by a facet's missing label
        messages.removed(int(homeless.sum()))
        data = data[~homeless]
    if unset := [name for name in STAT_AESTHETICS if _is_unset(data, name)]:
        data = data.drop(columns=unset)
    if has_levels(data, layout.panel_scales_x[0]):
        data = data.assign(x=data["x"].mask(_is_missing_level(data, layout)))
    data = _with_whole_y(data, layout.panel_scales_y[0], stat)
    if stat.context.curves:  # an undefined estimate is a gap, and the y limits only crop
        data = data.assign(y=0.0).drop(columns=hidden.WHOLE_Y, errors="ignore")
    columns = {name: data[name] for name in ROW_AESTHETICS if name in data}
    columns["y"] = columns.pop(hidden.WHOLE_Y, data["y"])
    complete = complete_rows(columns)
    if (adjustment := stat.context.adjustment) is not None:
        complete &= adjustment.complete[data[hidden.ROW].to_numpy()]
    if complete.all():
        return data
    if not stat.params["na_rm"]:
        messages.removed(int((~complete).sum()))
    return data[complete]


def _is_missing_level(data: pd.DataFrame, layout: Any) -> Mask:
    """A discrete scale gives a missing value a place of its own, or not, by the column's dtype."""
    missing = np.zeros(len(data), bool)
    for panel in data["PANEL"].unique():
        for place in np.flatnonzero(pd.isna(list(layout.get_scales(panel).x.final_limits))):
            missing |= ((data["PANEL"] == panel) & (data["x"] == place + 1)).to_numpy()
    return missing


def _with_whole_y(data: pd.DataFrame, scale: Any, stat: VwStat) -> pd.DataFrame:
    """It is kept only if it is what is to be fitted. Otherwise it fills what limits blanked."""
    if isinstance(scale, scale_discrete):
        return data.drop(columns=hidden.WHOLE_Y, errors="ignore")
    question = stat.context.question or Question.of(stat.params, data.columns)
    if hidden.WHOLE_Y in data:
        whole = as_floats("y", data[hidden.WHOLE_Y])
    elif question.is_ratio or scale.domain_is_numerical and not scale.is_linear_scale:
        with np.errstate(all="ignore"):  # under a stock geom. A 0 that became −∞ is 0 again
            whole = np.asarray(scale.inverse(as_floats("y", data["y"])), float)
    else:
        return data
    if needs_own_units(scale, whole, question, data.columns, stat.settings):
        return data.assign(**{hidden.WHOLE_Y: whole})
    if hidden.WHOLE_Y in data and scale.limits is not None:
        data = data.assign(y=data["y"].fillna(pd.Series(scale.transform(whole), data.index)))
    return data.drop(columns=hidden.WHOLE_Y, errors="ignore")


def make_job(stat: VwStat, data: pd.DataFrame, layout: Any, messages: Messages) -> Job:
    """The rows in their true groups, with all that the scales say of them."""
    x_scale, y_scale = layout.panel_scales_x[0], layout.panel_scales_y[0]
    discrete, two_levels = has_levels(data, x_scale), isinstance(y_scale, scale_discrete)
    data = regroup(data, stat.context.explicit_group, ["x"] * discrete + ["y"] * two_levels)
    question = stat.context.question or Question.of(stat.params, data.columns)
    question = question.settled((), hidden.WHOLE_Y in data and is_log(y_scale))
    _check_aesthetics(stat, data, layout, discrete)
    _check_question(question, y_scale)
    if question.event and not (as_events("event", data["event"], messages.warn) > 0).any():
        raise ArgumentError(f"{NO_EVENT}.")
    temporal = not getattr(x_scale, "domain_is_numerical", True)
    days_per(question.per, temporal)
    if question.per and not (question.derivative or stat.settings.method in ("lm", "ols")):
        raise wrong(
            "per", question.per, "it is the unit of a slope; add derivative=1, or remove it"
        )
    settings = for_data(
        stat.settings.replace(compare=question.compare) if question.compare else stat.settings,
        temporal=temporal,
        discrete=discrete,
        columns=data.columns,
    )
    cache = cache_of(layout)
    adjustment = stat.context.adjustment
    job = Job(
        data=data.assign(y=data["y"] - 1) if two_levels else data,
        settings=with_caller(settings, stat.environment, stat.params),
        question=question,
        discrete=discrete,
        temporal=temporal,
        is_fullrange=bool(stat.params.get("fullrange")),
        x_scale=x_scale,
        x_axis=stat.context.x_axis or Axis(pd.Timestamp(0) if temporal else None),
        logarithmic=is_log(y_scale),
        either_or=two_levels or stat.context.either_or,
        y_scale=undone(y_scale, data),
        y_bounds=None if hidden.WHOLE_Y in data else bounds_after(y_scale),
        adjustment=adjustment and adjustment.take(data[hidden.ROW].to_numpy()),
        cutoffs=(),
        root_seed=cache.fresh_seed if settings.random_state is None else settings.random_state,
        cache=cache,
        messages=messages,
    )
    return job if settings.cutoff is None else job._replace(cutoffs=_cutoffs(settings.cutoff, job))


def _cutoffs(given: Any, job: Job) -> tuple[float, ...]:
    values = given if pd.api.types.is_list_like(given) else [given]
    positions = boundaries([position_of("cutoff", value, job) for value in values], job.x_scale)
    x = job.data["x"]
    if not ((positions > x.min()) & (positions <= x.max() + 4 * np.spacing(abs(x.max())))).all():
        remedy = (
            "there must be rows on both sides of it. Give it in x's own units, before any scale"
        )
        raise wrong("cutoff", given, remedy)
    return tuple(positions.tolist())


def _check_aesthetics(stat: VwStat, data: pd.DataFrame, layout: Any, discrete: bool) -> None:
    params, y_scale = stat.params, layout.panel_scales_y[0]
    for name in stat.settings.changed(*OTHER_COLUMNS):
        if stat.context.explicit_group is None:
            remedy = (
                "a stock geom hides the data's columns from the stat; add the stat itself, as in "
                f'{stat.context.name}(geom="line", {name}=...)'
            )
            raise wrong(name, getattr(stat.settings, name), remedy)
    if "ink" in data:
        raise ArgumentError(
            "ink is computed by the stat, so a column cannot be mapped to it. Reshape it with "
            'aes(ink=after_stat("ink**2")), or draw your own with stat="identity".'
        )
    if isinstance(y_scale, scale_discrete):
        check_two_levels(list(y_scale.final_limits))
    if discrete:
        for scale in layout.panel_scales_x:
            check_levels(list(scale.final_limits), len(data), bool(stat.context.categorical_x))
        if params.get("fullrange"):
            raise wrong("fullrange", True, "x is discrete, and has no range to span; remove it")
    if "stderr" in data and not getattr(y_scale, "is_linear_scale", True):
        raise ArgumentError(
            "stderr is in y's own units, but the y scale has already transformed y. "
            "Use coord_trans(y=...) in place of the scale."
        )


def _check_question(question: Question, scale: Any) -> None:
    """Refuse one that has no answer, and a y scale whose labels would be wrong for the answer."""
    if question.compare and not question.is_asked:
        remedy = "nothing is compared; add relative_to, reference or effect_of, or remove it"
        raise wrong("compare", question.compare, remedy)
    if question.event and question.reference is not None:
        remedy = (
            "each group has its own baseline hazard, so their curves say nothing of the gap "
            "between them. Fit the rows as one group, and name the column that made the groups in "
            "effect_of. For a level of x, use relative_to"
        )
        raise wrong("reference", question.reference, remedy)
    asked = {k: v for k, v in question._asdict().items() if v is not Question._field_defaults[k]}
    if not question.is_asked:
        return
    name, value = next((k, v) for k, v in asked.items() if k != "derivative" or v)
    if isinstance(scale, scale_discrete):
        raise wrong(name, value, "y is discrete; make it 0 and 1")
    if question.compare == "difference" and is_log(scale):
        remedy = 'a log y scale cannot show a difference of 0; remove it, or use compare="ratio"'
        raise wrong("compare", question.compare, remedy)
    if question.is_ratio and not scale.domain_is_numerical:
        raise wrong(name, value, "a ratio needs a y scale of numbers; make y a number")
    is_readable = question.is_ratio or scale.is_linear_scale or is_log(scale)
    if scale.domain_is_numerical and not is_readable:
        remedy = "a difference can be read only on a linear or log y scale; use one of those"
        raise wrong(name, value, remedy)


def _is_unset(data: pd.DataFrame, name: str) -> bool:
    """Whether the layer cancels an inherited aesthetic, as in aes(weight=None)."""
    return name in data and data[name].dtype == object and all(v is None for v in data[name])
