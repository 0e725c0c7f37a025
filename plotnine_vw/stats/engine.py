"""The engine under all the stats: a layer's rows to curves, and the curves to one table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotnine.scales.scale_discrete import scale_discrete

from .._plotnine import hidden
from .._plotnine.question import Question
from .._plotnine.transforms import is_falling, quiet_transform, y_transform
from ..core.curves.certainty import Measure, Uncertainty, to_ink
from ..core.curves.curve import Curve
from ..core.curves.exposure import centre_line_ink, tones
from ..core.curves.provenance import Provenance
from .binned import Binned
from .curves import GivenCurves
from .display import Columns, Display
from .fitted import Fitted
from .given import GIVEN_BY
from .groups import LEGEND_AESTHETICS, Group, constant_columns, panels
from .inputs import make_job, usable_rows
from .messages import Messages
from .positions import words_for
from .questions import ask
from .record import Jump, Record
from .reference import check_reference, difference
from .sources import GroupSource, Job, Source

# The y axis may reach this far beyond the data, as a share of their range.
_REACH = 0.1
_ANY_REACH = {hidden.REACH_LOW: -np.inf, hidden.REACH_HIGH: np.inf}


class _Part(NamedTuple):
    """One curve's share of the table, and of the record."""

    group: Group
    columns: Columns
    measure: Measure
    provenance: Provenance
    n_failed: int | None  # None if its draws were not needed
    jumps: tuple[Jump, ...]


def compute_table(stat: Display, data: pd.DataFrame, layout: Any) -> pd.DataFrame:
    """The layer's rows in, its computed table out."""
    messages = Messages(stat.context.name)
    data = usable_rows(stat, data, layout, messages)
    if not len(data):
        return data
    job = make_job(stat, data, layout, messages)
    source, question = _source(stat, job, layout), Question.of(stat.params)

    by_panel = list(panels(job.data, layout.layout))
    if question.reference is not None:
        scales = layout.panel_scales_x if job.discrete else []
        levels = [level for scale in scales for level in scale.final_limits]
        check_reference(question.reference, sum(by_panel, []), levels)
    sources: dict[Group, GroupSource] = {}
    for groups in by_panel:
        x_scale = layout.get_scales(groups[0].panel).x
        sources |= source.panel(
            groups, x_scale.dimension() if stat.params.get("fullrange") else None
        )
    if question.along_x and isinstance(source, Binned):
        sources = source.shifted(question, sources, layout)
    elif question.along_x:
        sources = dict(ask(question, sources, job, layout))
    parts: list[_Part] = []
    for groups in by_panel:
        bounded = source.observed and not question.is_asked
        reach = _reach(job.data, groups, y_transform(layout.coord)) if bounded else _ANY_REACH
        parts += _panel_parts(stat, job, sources, groups, layout, reach)
    if not parts:
        return job.data.iloc[:0]
    two_levels = isinstance(layout.panel_scales_y[0], scale_discrete)
    record = _record(job, parts, sources, source.observed)
    table = stat.finish_table(_assemble(stat, job, parts, record, two_levels), source)
    if not table[hidden.SIDE].any():
        return table.drop(columns=hidden.SIDE)
    # A stock geom would join the sides of a group. Ours take the groups back.
    numbers = table.groupby(["group", hidden.SIDE], observed=True).ngroup() + 1
    return table.assign(**{hidden.UNBROKEN: table["group"]}, group=numbers)


def _source(stat: Display, job: Job, layout: Any) -> Source:
    if "bins" in stat.params:
        return Binned(job, stat.params["bins"])
    if stat.context.curves:
        return GivenCurves(job, stat.context.curves, layout.panel_scales_y[0])
    return next((GIVEN_BY[name] for name in GIVEN_BY if name in job.data), Fitted)(job)


def _panel_parts(
    stat: Display,
    job: Job,
    sources: Mapping[Group, GroupSource],
    groups: list[Group],
    layout: Any,
    reach: dict[str, float],
) -> Iterator[_Part]:
    """A part for each of a panel's groups that can be drawn."""
    params, scales = stat.params, layout.get_scales(groups[0].panel)
    axis_span = float(np.ptp(scales.y.dimension())) or 1.0
    if params.get("derivative"):
        axis_span /= float(np.ptp(scales.x.dimension())) ** params["derivative"]
    level = float(np.max(params["level"]))
    constants = reach | _user_limits(scales.y)
    for group in filter(sources.__contains__, groups):
        with job.messages.skipping(group), np.errstate(all="ignore"):
            curve = _curve(group, sources, params.get("reference"), layout)
            if curve is None:
                continue
            stat.check_curve(curve, job.messages.warn)
            measure = stat.measure_for(curve)
            uncertainty = Uncertainty(curve, level, params["simultaneous"], axis_span, job.discrete)
            columns = stat.tabulate(uncertainty)
            columns |= {name: np.full(len(columns["x"]), v) for name, v in constants.items()}
            cutoffs = curve._provenance.cutoffs
            columns[hidden.SIDE] = np.searchsorted(cutoffs, columns["x"], side="right")
            n_failed = curve.n_failed if stat.uses_draws(measure) else None
            yield _Part(
                group, columns, measure, curve._provenance, n_failed, _jumps(curve, group, job)
            )


def _curve(
    group: Group, sources: Mapping[Group, GroupSource], reference: Any, layout: Any
) -> Curve | None:
    if reference is None:
        return sources[group].curve(sources[group].grid())

    def levels(one: Group) -> list[Any]:
        scale = layout.get_scales(one.panel).x
        return list(scale.final_limits) if isinstance(scale, scale_discrete) else []

    return difference(group, sources, reference, levels)


def _jumps(curve: Curve, group: Group, job: Job) -> tuple[Jump, ...]:
    """Those within the curve's grid. Their draws wait for a caption to ask."""
    cutoffs = [one for one in curve._provenance.cutoffs if curve.x[0] < one <= curve.x[-1]]
    sign = -1 if is_falling(job.x_scale) else 1
    return tuple(Jump(curve, one, words_for(one, job), group.name, sign) for one in cutoffs)


def _reach(data: pd.DataFrame, groups: list[Group], trans: Any) -> dict[str, float]:
    """How far the y axis may follow these groups' curves, under the coord's transform."""
    y = data["y"].to_numpy()[np.concatenate([group.rows for group in groups])]
    placed = y if trans is None else quiet_transform(trans.transform, y)
    unplaced = y[np.isfinite(y) & ~np.isfinite(placed)]
    y, placed = y[np.isfinite(placed)], placed[np.isfinite(placed)]
    if not len(y):
        return _ANY_REACH
    margin = _REACH * (float(placed.max()) - float(placed.min()))
    ends = np.array([placed.min() - margin, placed.max() + margin])
    if trans is not None:
        ends = quiet_transform(trans.inverse, ends)
    low, high = np.fmin.reduce([*ends, y.min()]), np.fmax.reduce([*ends, y.max()])
    # Rows that the axis cannot hold, such as zeros on a log axis, set no bound on their side.
    low = -np.inf if (unplaced < y.min()).any() else low
    high = np.inf if (unplaced > y.max()).any() else high
    return {hidden.REACH_LOW: low, hidden.REACH_HIGH: high}


def _user_limits(scale: Any) -> dict[str, float]:
    low = high = None
    if scale.limits is not None and not isinstance(scale, scale_discrete):
        low, high = scale.final_limits if callable(scale.limits) else scale.limits
    return {
        hidden.FLOOR: -np.inf if low is None else low,
        hidden.CEILING: np.inf if high is None else high,
    }


def _assemble(
    stat: Display, job: Job, parts: list[_Part], record: Record, two_levels: bool
) -> pd.DataFrame:
    """The parts as one table, with its ink normalised."""
    table = {name: np.concatenate([p.columns[name] for p in parts]) for name in parts[0].columns}
    first_rows = np.repeat([p.group.rows[0] for p in parts], [len(p.columns["x"]) for p in parts])
    for name in _carried_columns(stat, job):
        table.setdefault(name, job.data[name].iloc[first_rows].reset_index(drop=True))
    table |= _inks(table, parts[0].measure, stat.params.get("normalize", "all"))
    if two_levels:  # a discrete scale numbers them from 1
        for name in table.keys() & {"y", "ymin", "ymax", hidden.REACH_LOW, hidden.REACH_HIGH}:
            table[name] = table[name] + 1
    private = {hidden.INK: table["ink"], hidden.Y: table["y"]}
    private[hidden.RECORD] = np.full(len(first_rows), record)
    return pd.DataFrame(table | private)


def _inks(table: Columns, measure: Measure, scope: str) -> Columns:
    """Ink as a ratio to its peak, and the opacities that are drawn for it."""
    raw, weight, keys = table["ink"], table[hidden.WEIGHT], (table["PANEL"], table["group"], scope)
    ink = to_ink(raw, *keys, measure.absolute)
    exposed = tones(raw, weight, *keys)(raw) if measure.of_spread else ink
    found = {"ink": ink, hidden.EXPOSED: exposed}
    if hidden.LINE_INK in table:
        found[hidden.LINE_INK] = centre_line_ink(table[hidden.LINE_INK], weight, *keys)
    return found


def _carried_columns(stat: Display, job: Job) -> list[str]:
    carried = constant_columns(job.data)
    mapped = stat.context.own_aesthetics.intersection(LEGEND_AESTHETICS, job.data)
    for name in sorted(mapped.difference(carried)):
        job.messages.warn(
            f"{name} varies within a group, so it is dropped. "
            "Map it to a discrete column, or to after_stat(...)"
        )
    return carried


def _record(job: Job, parts: list[_Part], used: Iterable[Group], observed: bool) -> Record:
    return Record(
        summaries=tuple(summary for part in parts for summary in part.provenance.summaries),
        n_failed=tuple(part.n_failed for part in parts if part.n_failed is not None),
        joint=all(part.provenance.joint for part in parts),
        certainty=parts[0].measure.phrase,
        weighted="weight" in job.data,
        temporal=job.temporal,
        logarithmic=job.logarithmic,
        jumps=tuple(jump for part in parts for jump in part.jumps),
        derived=any(part.provenance.derived for part in parts),
        n_rows=sum(len(group.rows) for group in used) if observed else None,
    )
