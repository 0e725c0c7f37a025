"""A layer's frame, cleaned and checked before any curve is made of it."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from plotnine.scales.scale_discrete import scale_discrete

from ..._plotnine import hidden
from ..._plotnine.arguments import STAT_AESTHETICS
from ..._plotnine.caller import caller_of
from ..._plotnine.layer import has_levels
from ..._plotnine.mappings import misspelt_aesthetics
from ..._plotnine.question import Question
from ..._plotnine.transforms import is_log
from ...core.arrays import Mask
from ...core.data.axis import Axis
from ...core.data.columns import check_levels, check_two_levels
from ...core.data.rows import complete_rows
from ...core.models.families.choice import given_family
from ...core.options.errors import ArgumentError, wrong
from ...core.validation import for_data
from ..questions.positions import boundaries, position_of
from ..sources.cache import cache_of
from ..sources.given import GIVEN_BY
from ..sources.groups import ROW_AESTHETICS, regroup
from ..sources.messages import Messages
from ..sources.protocols import Job
from ..sources.y_scale import check_binomial, undone
from .display import Display


def usable_rows(stat: Display, data: pd.DataFrame, layout: Any, messages: Messages) -> pd.DataFrame:
    """The rows that have all their values."""
    for name in sorted({"x", "y"} - set(data)):
        raise ArgumentError(f"the aesthetic {name} is missing. Map it, as in aes('x', 'y').")
    if hidden.CURVE in data and not stat.context.curves:
        raise ArgumentError(
            "layer() hides a Curve from the stat. Add the geom or stat itself, as in "
            "ggplot() + geom_vwband(data=curve)."
        )
    for message in filter(None, [stat.context.doubt, *misspelt_aesthetics(data.columns)]):
        messages.warn(message)
    if unset := [name for name in STAT_AESTHETICS if _is_unset(data, name)]:
        data = data.drop(columns=unset)
    if has_levels(data, layout.panel_scales_x[0]):
        data = data.assign(x=data["x"].mask(_is_missing_level(data, layout)))
    if hidden.WHOLE_Y in data:
        data = _with_whole_y(data, layout.panel_scales_y[0])
    if stat.context.curves:  # an undefined estimate is a gap, and the y limits only crop
        data = data.assign(y=0.0)
    columns = {name: data[name] for name in ROW_AESTHETICS if name in data}
    if y_scale := undone(layout.panel_scales_y[0], data):
        columns["y"] = y_scale.outcome(data["y"])
    if not (y_scale and y_scale.wholly or GIVEN_BY.keys() & set(data) or stat.context.curves):
        check_binomial(layout.panel_scales_y[0], data["y"], given_family(stat.settings))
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


def _with_whole_y(data: pd.DataFrame, scale: Any) -> pd.DataFrame:
    whole, data = data[hidden.WHOLE_Y], data.drop(columns=hidden.WHOLE_Y)
    if isinstance(scale, scale_discrete) or scale.limits is None:
        return data
    return data.assign(y=data["y"].fillna(pd.Series(scale.transform(whole), data.index)))


def make_job(stat: Display, data: pd.DataFrame, layout: Any, messages: Messages) -> Job:
    """The rows in their true groups, with all that the scales say of them."""
    x_scale, y_scale = layout.panel_scales_x[0], layout.panel_scales_y[0]
    discrete, two_levels = has_levels(data, x_scale), isinstance(y_scale, scale_discrete)
    data = regroup(data, stat.context.explicit_group, ["x"] * discrete + ["y"] * two_levels)
    _check_aesthetics(stat, data, layout, discrete)
    temporal = not getattr(x_scale, "domain_is_numerical", True)
    settings = for_data(
        stat.settings,
        messages.warn,
        temporal=temporal,
        discrete=discrete,
        columns=data.columns,
    )
    cache = cache_of(layout)
    adjustment = stat.context.adjustment
    job = Job(
        data=data.assign(y=data["y"] - 1) if two_levels else data,
        settings=settings,
        discrete=discrete,
        temporal=temporal,
        x_scale=x_scale,
        x_axis=stat.context.x_axis or Axis(pd.Timestamp(0) if temporal else None),
        logarithmic=is_log(y_scale),
        either_or=two_levels or stat.context.either_or,
        y_scale=undone(y_scale, data),
        adjustment=adjustment and adjustment.take(data[hidden.ROW].to_numpy()),
        cutoffs=(),
        root_seed=cache.fresh_seed if settings.random_state is None else settings.random_state,
        caller=caller_of(settings, stat.environment, stat.params),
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


def _check_aesthetics(stat: Display, data: pd.DataFrame, layout: Any, discrete: bool) -> None:
    params, y_scale = stat.params, layout.panel_scales_y[0]
    for name in stat.settings.changed("controls", "absorb"):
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
    for name, value in Question.of(params)._asdict().items():
        if value is not None and (name != "derivative" or value):
            _check_differences(name, value, y_scale)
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


def _check_differences(name: str, value: Any, scale: Any) -> None:
    """Refuse a y scale whose labels would be wrong for a difference."""
    if isinstance(scale, scale_discrete):
        raise wrong(name, value, "y is discrete; make it 0 and 1")
    if scale.domain_is_numerical and not (scale.is_linear_scale or is_log(scale)):
        remedy = "a difference can be read only on a linear or log y scale; use one of those"
        raise wrong(name, value, remedy)


def _is_unset(data: pd.DataFrame, name: str) -> bool:
    """Whether the layer cancels an inherited aesthetic, as in aes(weight=None)."""
    return name in data and data[name].dtype == object and all(v is None for v in data[name])
