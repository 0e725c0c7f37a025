"""The engine under all the stats: a layer's rows to curves, and the curves to one table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from plotnine.scales.scale_discrete import scale_discrete

from ..._plotnine import hidden
from ..._plotnine.question import Question
from ..._plotnine.transforms import is_falling, y_transform
from ...core.curves.curve import record_of
from ...core.curves.ratios import as_ratio
from ...core.curves.record import Record
from ...ink.certainty import Shown
from ..questions.along_x import ask
from ..questions.positions import words_for
from ..questions.reference import check_reference, difference
from ..sources.binned import Binned
from ..sources.curves import GivenCurves
from ..sources.fitted import Fitted
from ..sources.given import GIVEN_BY
from ..sources.groups import Group, panels
from ..sources.messages import Messages
from ..sources.protocols import GroupSource, Job, Source
from ..sources.y_scale import put_on_scale
from .display import Display
from .drawn import Drawn, is_inspected
from .inputs import make_job, usable_rows
from .report import Jump
from .table import Part, assemble, report_of, split_sides
from .y_range import ANY_REACH, reach_of, user_limits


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
        fullrange = stat.params.get("fullrange")
        limits = layout.get_scales(groups[0].panel).x.dimension() if fullrange else None
        sources |= source.panel(groups, limits)
    if question.along_x and isinstance(source, Binned):
        sources = source.shifted(question, sources, layout)
    elif question.along_x:
        sources = dict(ask(question, sources, job, layout))
    parts: list[Part] = []
    for groups in by_panel:
        bounded = source.observed and not question.is_asked
        reach = reach_of(job.data, groups, y_transform(layout.coord)) if bounded else ANY_REACH
        parts += _panel_parts(stat, job, sources, groups[0].panel, layout, reach)
    if not parts:
        return job.data.iloc[:0]
    two_levels = isinstance(layout.panel_scales_y[0], scale_discrete)
    n_rows = sum(len(group.rows) for group in sources) if source.observed else None
    n_rows = n_rows and n_rows // len(job.settings.quantiles or [None])
    if isinstance(source, Binned):
        n_rows = sum(source.n_rows[group] for group in sources)
    report = report_of(job, parts, n_rows)
    table = stat.finish_table(assemble(stat, job, parts, report, two_levels), source)
    return split_sides(table)


def _source(stat: Display, job: Job, layout: Any) -> Source:
    if "bins" in stat.params:
        return Binned(job, stat.params["bins"], shared=stat.params["reference"] is not None)
    if stat.context.curves:
        return GivenCurves(job, list(map(record_of, stat.context.curves)), layout.panel_scales_y[0])
    return next((GIVEN_BY[name] for name in GIVEN_BY if name in job.data), Fitted)(job)


def _panel_parts(
    stat: Display,
    job: Job,
    sources: Mapping[Group, GroupSource],
    panel: Any,
    layout: Any,
    reach: dict[str, float],
) -> Iterator[Part]:
    """A part for each of a panel's groups that can be drawn."""
    params, scales = stat.params, layout.get_scales(panel)
    axis_span = float(np.ptp(scales.y.dimension())) or 1.0
    if params.get("derivative") and not job.question.is_ratio:
        axis_span /= float(np.ptp(scales.x.dimension())) ** params["derivative"]
    level = float(np.max(params["level"]))
    constants = reach | user_limits(scales.y)
    for group in (group for group in sources if group.panel == panel):
        with job.messages.skipping(group), np.errstate(all="ignore"):
            if (curve := _curve(group, sources, job.question, job, layout)) is None:
                continue
            curve = put_on_scale(as_ratio(curve), scales.y) if job.question.is_ratio else curve
            stat.check_curve(curve, job.messages.warn)
            measure = stat.measure_for(curve)
            shown = Shown(curve, level, params["simultaneous"], axis_span, job.discrete)
            columns = stat.tabulate(shown)
            columns |= {name: np.full(len(columns["x"]), v) for name, v in constants.items()}
            cutoffs = curve.provenance.cutoffs
            columns[hidden.SIDE] = np.searchsorted(cutoffs, columns["x"], side="right")
            n_failed = curve.n_failed if stat.uses_draws(measure) else None
            jumps = _jumps(curve, group, job)
            kept = (Drawn(group, curve, job, scales),) * is_inspected.get()
            yield Part(group, columns, measure, curve.provenance, n_failed, jumps, kept)


def _curve(
    group: Group, sources: Mapping[Group, GroupSource], question: Question, job: Job, layout: Any
) -> Record | None:
    if question.reference is None:
        return sources[group].curve(sources[group].grid())

    def levels(one: Group) -> list[Any]:
        scale = layout.get_scales(one.panel).x
        return list(scale.final_limits) if isinstance(scale, scale_discrete) else []

    return difference(group, sources, question.reference, levels, job, question.along_x)


def _jumps(curve: Record, group: Group, job: Job) -> tuple[Jump, ...]:
    """Those within the curve's grid. Their draws wait for a caption to ask."""
    cutoffs = [one for one in curve.provenance.cutoffs if curve.x[0] < one <= curve.x[-1]]
    sign = -1 if is_falling(job.x_scale) else 1
    return tuple(Jump(curve, one, words_for(one, job), group.name, sign) for one in cutoffs)
