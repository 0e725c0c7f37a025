"""The engine under all the stats: a layer's rows to curves, and the curves to one table."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from plotnine.scales.scale_discrete import scale_discrete

from ..._plotnine import hidden
from ..._plotnine.question import Question
from ..._plotnine.transforms import y_transform
from ...curves.curve import record_of
from ...curves.ratios import as_ratio
from ...curves.record import Record
from ...data.summary import Summary
from ...ink.certainty import Shown
from ...options.errors import DataError
from ..questions.along_x import ask
from ..questions.reference import check_reference, difference
from ..sources.binned import Binned
from ..sources.curves import GivenCurves
from ..sources.fitted import Fitted
from ..sources.given import GIVEN_BY
from ..sources.groups import Group, Messages, panels
from ..sources.job import GroupSource, Job, Source
from ..sources.y_scale import put_on_scale
from .display import Display
from .inputs import make_job, usable_rows
from .report import Drawn, Report, reports
from .table import ANY_REACH, Part, assemble, reach_of, split_sides, user_limits


def compute_table(stat: Display, data: pd.DataFrame, layout: Any) -> pd.DataFrame:
    """The layer's rows in, its computed table out."""
    messages = Messages(stat.context.name)
    data = usable_rows(stat, data, layout, messages)
    if not len(data):
        return data
    job = make_job(stat, data, layout, messages)
    source, question = _source(stat, job, layout), job.question

    by_panel = list(panels(job.data, layout.layout))
    if question.reference is not None:
        scales = layout.panel_scales_x if job.discrete else []
        levels = [level for scale in scales for level in scale.final_limits]
        quantiles: Any = job.settings.quantiles or (None,)
        every = [group.of_quantile(q) for group in sum(by_panel, []) for q in quantiles]
        check_reference(question.reference, every, levels)
    sources: dict[Group, GroupSource] = {}
    for groups in by_panel:
        limits = layout.get_scales(groups[0].panel).x.dimension() if job.is_fullrange else None
        sources |= source.panel(groups, limits)
    fitted = dict(sources)
    if question.along_x and isinstance(source, Binned):
        sources = source.shifted(question, sources, layout)
    elif question.along_x:
        sources = dict(ask(question, sources, job, layout))
    drawn = list(_curves(sources, job, layout))
    if (wanted := reports.get()) is not None:
        if drawn:
            measure = stat.measure_for(drawn[0].curve)
            wanted[id(stat)] = Report(job, drawn, measure, _summaries(fitted, sources))
        return job.data.iloc[:0]
    parts: list[Part] = []
    for groups in by_panel:
        own = [one for one in drawn if one.group.panel == groups[0].panel]
        reach = ANY_REACH
        if source.observed and not question.is_asked:
            carried = [one.curve.estimate for one in own if one.extent]
            reach = reach_of(job.data, groups, carried, y_transform(layout.coord))
        parts += _parts(stat, own, reach)
    if not parts:
        return job.data.iloc[:0]
    two_levels = isinstance(layout.panel_scales_y[0], scale_discrete)
    return split_sides(stat.finish_table(assemble(stat, job, parts, two_levels), source))


def _summaries(fitted: Mapping[Group, Any], used: Collection[Group]) -> list[list[Summary]]:
    """By panel. Quantiles of the same rows count once."""
    found: dict[Any, dict[int, Summary]] = {}
    for group in (group for group in used if hasattr(fitted[group], "fit")):
        with suppress(DataError):
            found.setdefault(group.panel, {})[id(group.rows)] = fitted[group].fit.summary
    return [list(own.values()) for own in found.values() if own]


def _source(stat: Display, job: Job, layout: Any) -> Source:
    if "bins" in stat.params:
        return Binned(job, stat.params["bins"], shared=stat.params["reference"] is not None)
    if stat.context.curves:
        return GivenCurves(job, list(map(record_of, stat.context.curves)), layout.panel_scales_y[0])
    return next((GIVEN_BY[name] for name in GIVEN_BY if name in job.data), Fitted)(job)


def _curves(sources: Mapping[Group, GroupSource], job: Job, layout: Any) -> Iterator[Drawn]:
    """Those that can be made, on their panels' scales."""
    scales, every_x = cache(layout.get_scales), job.data["x"].to_numpy()
    for group in sources:
        with job.messages.skipping(group), np.errstate(all="ignore"):
            if (curve := _curve(group, sources, job.question, job, layout)) is None:
                continue
            own, x = scales(group.panel), every_x[group.rows]
            curve = put_on_scale(as_ratio(curve), own.y) if job.question.is_ratio else curve
            is_carried = job.is_fullrange and not curve.provenance.period
            yield Drawn(group, curve, job, own, (x.min(), x.max()) if is_carried else None)


def _parts(stat: Display, curves: list[Drawn], reach: dict[str, float]) -> Iterator[Part]:
    """The columns of one panel's curves."""
    if not curves:
        return
    params, (_, _, job, scales, _) = stat.params, curves[0]
    axis_span = float(np.ptp(scales.y.dimension())) or 1.0
    if params.get("derivative") and not job.question.is_ratio:
        axis_span /= float(np.ptp(scales.x.dimension())) ** params["derivative"]
    level = float(np.max(params["level"]))
    constants = reach | user_limits(scales.y)
    for group, curve, *_, extent in curves:
        with job.messages.skipping(group), np.errstate(all="ignore"):
            stat.check_curve(curve, job.messages.warn)
            shown = Shown(curve, level, params["simultaneous"], axis_span, job.discrete, extent)
            columns = stat.tabulate(shown)
            columns |= {name: np.full(len(columns["x"]), v) for name, v in constants.items()}
            columns[hidden.SIDE] = np.searchsorted(curve.provenance.cutoffs, columns["x"], "right")
            yield Part(group, columns, stat.measure_for(curve))


def _curve(
    group: Group, sources: Mapping[Group, GroupSource], question: Question, job: Job, layout: Any
) -> Record | None:
    if question.reference is None:
        return sources[group].curve(sources[group].grid())

    def levels(one: Group) -> list[Any]:
        scale = layout.get_scales(one.panel).x
        return list(scale.final_limits) if isinstance(scale, scale_discrete) else []

    return difference(group, sources, question.reference, levels, job, question.along_x)
