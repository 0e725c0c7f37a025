"""`derivative` and `relative_to`, asked of each group's curve."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._plotnine.question import EXTREMES, Question, value_words
from ..._plotnine.transforms import is_falling
from ...arrays import Floats
from ...curves import questions
from ...curves.arithmetic import negated
from ...curves.record import Record
from ...data.dtypes import slack
from ...options.errors import DataError, listing, wrong
from ..sources.fitted import FittedGroup
from ..sources.groups import Group
from ..sources.job import GroupSource, Job, on_grid
from .positions import level_of, position_of


class Asked(NamedTuple):
    """A group's curve, once the layer's question is put to it."""

    source: GroupSource
    order: int  # of the derivative
    sign: int  # −1 if a reversed x would turn the slope over
    anchor: float | None = None

    def grid(self, other: Asked | None = None) -> Floats:
        """It includes the anchor, so that the band closes there."""
        grid = self.source.grid(other.source if other else None)
        if self.anchor is None or not len(grid) or not grid[0] < self.anchor < grid[-1]:
            return grid
        return np.union1d(grid, [self.anchor])

    def curve(self, grid: Floats) -> Record:
        levels = self.source.discrete and self.anchor is not None
        whole = self.source.curve(self.source.grid() if levels else grid)
        curve = questions.derivative(whole, self.order)
        curve = curve if self.sign > 0 else negated(curve)
        if self.anchor is not None:
            curve = questions.relative(curve, float(questions.locate(curve, "x", self.anchor)[0]))
        return on_grid(curve, grid)

    @property
    def discrete(self) -> bool:
        return self.source.discrete


def ask(
    question: Question, sources: Mapping[Group, GroupSource], job: Job, layout: Any
) -> dict[Group, Asked]:
    """The sources, less those of groups that cannot answer."""
    _check(question, job, layout.panel_scales_y[0])
    sign = -1 if question.derivative == 1 and is_falling(job.x_scale) else 1
    asked: dict[Group, Asked] = {}
    anchors = {group: _anchor(question, job, layout.get_scales(group.panel).x) for group in sources}
    if question.relative_to is not None and sources:
        _check_reach(question, sources, anchors, job)
    for group, source in sources.items():
        with job.messages.skipping(group), np.errstate(all="ignore"):
            one, anchor = Asked(source, question.derivative, sign), anchors[group]
            if question.has_default_anchor:
                assert isinstance(source, FittedGroup)
                anchor = source.fit.anchor
            elif isinstance(anchor, str):
                curve = one.curve(one.grid())
                upward = question.is_ratio or not is_falling(layout.panel_scales_y[0])
                place = questions.extreme(curve, EXTREMES[anchor] * (1 if upward else -1))
                anchor = float(curve.axis.decode(np.array([place]))[0])
            elif question.relative_to is not None and not _reaches(source, anchor):
                raise DataError(
                    f"relative_to={value_words(question.relative_to)} is outside its x; "
                    "choose a value that all the groups have, or fit the rows as one group"
                )
            asked[group] = one._replace(anchor=anchor)
    return asked


def _check(question: Question, job: Job, y_scale: Any) -> None:
    name = "derivative" if question.derivative else "relative_to"
    value = getattr(question, name)
    if question.derivative and job.discrete:
        remedy = (
            "x is discrete, and has no slope; make it numbers, or compare levels with relative_to"
        )
        raise wrong(name, value, remedy)
    if "stderr" in job.data:
        remedy = (
            "standard errors do not say how the points move together; give the layer "
            "data=Curve.from_covariance(x, estimate, covariance)"
        )
        raise wrong(name, value, remedy)
    if not (y_scale.domain_is_numerical or question.event):
        raise wrong(name, value, "y is a time; make it a number, such as days since a start")


def _anchor(question: Question, job: Job, scale: Any) -> Any:
    """The position of `relative_to` in a panel, or the name of an extreme, or None."""
    value = question.relative_to
    if job.discrete and (level := level_of(value, scale.final_limits)) is not None:
        return float(level)
    if isinstance(value, str) and value in EXTREMES:
        return value
    return None if value is None or job.discrete else position_of("relative_to", value, job)


def _reaches(source: GroupSource, anchor: float | None) -> bool:
    grid = source.grid()
    if anchor is None or source.discrete:
        return anchor in grid
    margin = slack(grid[0], grid[-1])
    return bool(grid[0] - margin <= anchor <= grid[-1] + margin)


def _check_reach(
    question: Question, sources: Mapping[Group, GroupSource], anchors: Mapping[Group, Any], job: Job
) -> None:
    """Refuse an x that no group has."""
    if any(isinstance(anchors[g], str) or _reaches(one, anchors[g]) for g, one in sources.items()):
        return
    remedy = (
        f"the levels of x are {listing(list(job.x_scale.final_limits)[:20])}"
        if job.discrete
        else "it is outside the data. Give a value in x's own units, before any scale; or to "
        "extrapolate, widen the axis with expand_limits and set fullrange=True"
    )
    raise wrong("relative_to", question.relative_to, remedy)
