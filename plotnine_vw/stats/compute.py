"""The engine under all the stats: a layer's rows to curves, and the curves to one table."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotnine.scales.scale_discrete import scale_discrete

from .._plotnine import hidden
from .._plotnine.question import Question
from .._plotnine.titles import LEGEND_AESTHETICS
from .._plotnine.transforms import quiet_transform, y_transform
from ..arrays import Floats, Ints
from ..curves.arithmetic import as_ratio
from ..curves.curve import record_of
from ..curves.record import Record
from ..estimation import Estimation
from ..ink.certainty import Measure, Shown, centre_line_ink, to_ink, tones
from ..options.errors import DataError
from ..options.settings import days_per
from .base import Columns, VwStat, split_groups
from .comparisons import ask, check_reference, difference
from .inputs import make_job, usable_rows
from .report import Drawn, Facts, Report, reports
from .sources.binned import Binned
from .sources.curves import GivenCurves
from .sources.fitted import Fitted
from .sources.given import GIVEN_BY
from .sources.groups import Group, Messages, constant_columns, panels
from .sources.job import GroupSource, Job, Source
from .sources.y_scale import put_on_scale


def compute_table(stat: VwStat, data: pd.DataFrame, layout: Any) -> pd.DataFrame:
    """The layer's rows in, its computed table out."""
    messages = Messages(stat.context.name)
    usable = usable_rows(stat, data, layout, messages)
    if not len(usable):
        return usable
    job = make_job(stat, usable, layout, messages)._replace(whole=data)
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
        # A caption leaves out what the plot would. A user's smoother is not refitted for that.
        is_used = stat.params.get("se", True) or question.is_asked
        if is_used and isinstance(job.settings.method, str):
            drawn = [one for one in drawn if one.has_draws()]
        if drawn:
            measure = stat.measure_for(drawn[0].curve)
            wanted[id(stat)] = Report(job, drawn, measure, *_fits(fitted, sources))
        return job.data.iloc[:0]
    parts: list[Part] = []
    for groups in by_panel:
        own = [one for one in drawn if one.group.panel == groups[0].panel]
        reach = _LOG_REACH if job.logarithmic else ANY_REACH
        if source.observed and not question.is_asked:
            carried = [one.curve.estimate for one in own if one.extent]
            reach = reach_of(job.data, groups, carried, y_transform(layout.coord))
        parts += _parts(stat, own, reach)
    if not parts:
        return job.data.iloc[:0]
    two_levels = isinstance(layout.panel_scales_y[0], scale_discrete)
    table = stat.finish_table(assemble(stat, job, parts, two_levels), source.draw_labels)
    # A stock geom would join the sides of a cutoff.
    return split_groups(table, hidden.SIDE, hidden.UNBROKEN) if hidden.SIDE in table else table


def _fits(fitted: Mapping[Group, Any], used: Collection[Group]) -> tuple[list[Estimation], int]:
    """Those that succeeded, and how many rows they have. Quantiles of the same rows count once."""
    found = {}
    for group in (group for group in used if hasattr(fitted[group], "fit")):
        with suppress(DataError):
            if fitted[group].fit.summary:
                found[id(group.rows)] = fitted[group].fit, len(group.rows)
    return [fit for fit, _ in found.values()], sum(rows for _, rows in found.values())


def _source(stat: VwStat, job: Job, layout: Any) -> Source:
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


def _parts(stat: VwStat, curves: list[Drawn], reach: dict[str, float]) -> Iterator[Part]:
    """The columns of one panel's curves."""
    if not curves:
        return
    params, (_, _, job, scales, _) = stat.params, curves[0]
    axis_span = float(np.ptp(scales.y.dimension())) or 1.0
    if params.get("derivative") and not job.question.is_ratio:
        steps = float(np.ptp(scales.x.dimension())) / days_per(job.question.per, job.temporal)
        axis_span /= steps ** params["derivative"]
    level = float(np.max(params["level"]))
    constants = reach | user_limits(scales.y)
    for group, curve, *_, extent in curves:
        with job.messages.skipping(group), np.errstate(all="ignore"):
            stat.check_curve(curve, job.messages.warn)
            shown = Shown(curve, level, params["simultaneous"], axis_span, job.discrete, extent)
            columns = stat.tabulate(shown)
            columns |= {name: np.full(len(columns["x"]), v) for name, v in constants.items()}
            columns[hidden.SIDE] = np.searchsorted(curve.provenance.cutoffs, columns["x"], "right")
            yield Part(group, columns, stat.measure_for(curve), curve.provenance.is_prediction)


def _curve(
    group: Group, sources: Mapping[Group, GroupSource], question: Question, job: Job, layout: Any
) -> Record | None:
    if question.reference is None:
        return sources[group].curve(sources[group].grid())

    def levels(one: Group) -> list[Any]:
        scale = layout.get_scales(one.panel).x
        return list(scale.final_limits) if isinstance(scale, scale_discrete) else []

    return difference(group, sources, question.reference, levels, job, question.along_x)


class Part(NamedTuple):
    """One curve's share of the table."""

    group: Group
    columns: Columns
    measure: Measure
    is_prediction: bool


def assemble(stat: VwStat, job: Job, parts: list[Part], two_levels: bool) -> pd.DataFrame:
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
    facts = Facts(job.question, parts[0].measure, parts[0].is_prediction)
    private[hidden.FACTS] = np.full(len(first_rows), facts)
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


def _carried_columns(stat: VwStat, job: Job, groups: list[Group]) -> list[str]:
    carried = constant_columns(job.data, groups)
    mapped = stat.context.own_aesthetics.intersection(LEGEND_AESTHETICS, job.data)
    for name in sorted(mapped.difference(carried)):
        job.messages.warn(
            f"{name} varies within a group, so it is dropped. "
            "Map it to a discrete column, or to after_stat(...)"
        )
    return carried


# The y axis may reach this far beyond the data, as a share of their range.
_REACH = 0.1
ANY_REACH = {hidden.REACH_LOW: -np.inf, hidden.REACH_HIGH: np.inf}
_LOG_REACH = {hidden.REACH_LOW: -100.0, hidden.REACH_HIGH: 100.0}  # beyond, its ticks overflow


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
