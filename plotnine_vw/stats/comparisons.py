"""What a layer may show in place of its curves: `derivative`, `relative_to` and `reference`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._plotnine.question import EXTREMES, Question, value_words
from .._plotnine.transforms import is_falling
from ..arrays import Floats, Ints, Keys, median
from ..curves import questions
from ..curves.arithmetic import combine, negated
from ..curves.record import Record
from ..curves.support import pairing_doubt, share_shocks
from ..data.controls import Adjustment
from ..data.dtypes import slack
from ..options.errors import ArgumentError, DataError, listing, suggestion, wrong
from ..options.settings import days_per
from .positions import is_label, level_of, position_of
from .sources.fitted import FittedGroup
from .sources.groups import Group
from .sources.job import GroupSource, Job, on_grid
from .sources.paired import paired_gap

# For each kind of mean, the comparison that shocks which two series share have no part in.
_ON_LINK = {"mean": "difference", "rate": "ratio", "risk": "odds_ratio"}


class Asked(NamedTuple):
    """A group's curve, once the layer's question is put to it."""

    source: GroupSource
    order: int  # of the derivative
    sign: int  # −1 if a reversed x would turn the slope over
    per: float  # the step in x of the derivative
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
        curve = questions.derivative(whole, self.order, self.per)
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
    per = days_per(question.per, job.temporal)
    asked: dict[Group, Asked] = {}
    sources = {group: one for group, one in sources.items() if _can_be_fitted(group, one, job)}
    anchors = {group: _anchor(question, job, layout.get_scales(group.panel).x) for group in sources}
    if question.relative_to is not None and sources:
        _check_reach(question, sources, anchors, job)
    elif question.has_default_anchor and sources:
        anchors = _default_anchors(sources, job)
    for group in anchors:
        source = sources[group]
        with job.messages.skipping(group), np.errstate(all="ignore"):
            one, anchor = Asked(source, question.derivative, sign, per), anchors[group]
            if isinstance(anchor, str):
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


def _can_be_fitted(group: Group, source: GroupSource, job: Job) -> bool:
    with job.messages.skipping(group):
        source.grid()
        return True
    return False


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


def _default_anchors(sources: Mapping[Group, Any], job: Job) -> dict[Group, float]:
    """The median x of the layer's rows, or its first level, for all the groups if all have it."""
    own = {}
    for group, source in sources.items():
        with job.messages.skipping(group):
            own[group] = source.fit.anchor
    shared = max(own.values(), default=0)
    if len(own) > 1 and not job.discrete:
        rows = next(iter(sources.values())).source.rows
        shared = rows.origin + median(rows.x, rows.weight)
    if all(_reaches(sources[group], shared) for group in own):
        return dict.fromkeys(own, shared)
    job.messages.warn_of_fit(
        "not every group has the x that hazards are set against by default, so each is set against "
        "its own, and their heights cannot be compared; give relative_to an x that all have"
    )
    return own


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


def _matches(labels: Mapping[str, Any], reference: Any) -> set[str]:
    """The keys under which this label is found, or these several labels."""
    wanted = reference if isinstance(reference, tuple) else (reference,)
    found = [{k for k, label in labels.items() if is_label(label, one)} for one in wanted]
    return set().union(*found) if all(found) else set()


def _all_labels(group: Group) -> dict[str, Any]:
    return group.labels | {f"facet {name}": label for name, label in group.place.items()}


def check_reference(reference: Any, groups: list[Group], levels: Iterable[Any]) -> None:
    """Require the label of a group, a panel or a level."""
    levels = list(levels)
    if any(_matches(_all_labels(g), reference) for g in groups) or level_of(reference, levels):
        return
    labels = [str(label) for group in groups for label in _all_labels(group).values()]
    labels = list(dict.fromkeys([*labels, *map(str, levels)]))
    remedy = f"{suggestion(reference, labels)}The labels are {listing(labels[:20])}"
    if not labels:
        remedy = "the layer has no labelled groups; map a discrete column to color or fill"
    raise wrong("reference", reference, remedy)


def difference(
    group: Group,
    sources: Mapping[Group, GroupSource],
    reference: Any,
    levels: Callable[[Group], list[Any]],
    job: Job,
    along_x: bool,
) -> Record | None:
    """The group's curve minus its reference's, or None if it is the reference itself."""
    own = sources[group]
    if (level := level_of(reference, levels(group))) is not None:
        named = (other for other in sources if _matches(_all_labels(other), reference))
        if any((sources[other].grid() != level).any() for other in named):
            job.messages.warn(
                f"reference={reference!r} names both a level of x and a group, and is taken as the "
                "level; to compare with the group, rename one of the two"
            )
        beside = [source for other, source in sources.items() if other.panel == group.panel]
        return _from_level(own, beside, level)
    partner = _partner(group, sources, reference)
    if partner is None:
        return None
    if levels(partner) != levels(group):
        raise DataError("its panel has other levels of x than the reference's; do not free x")
    base = sources[partner]
    if not len(grid := own.grid(base)):
        raise DataError("its x values do not overlap with the reference's")
    if (gap := _paired(own, base, by_x=False)) is None:
        first, second = own.curve(grid), base.curve(grid)
        doubt = pairing_doubt(first.provenance, second.provenance)
        is_on_link = _ON_LINK.get(first.provenance.kind) == (job.settings.compare or "difference")
        if doubt or is_on_link and share_shocks(first.provenance, second.provenance):
            gap = _paired(own, base, by_x=True)
        if doubt and gap is None:
            raise ArgumentError(f"in {group.name} and its reference, {doubt}.")
    if gap is not None:
        return gap.curve(grid if gap.discrete else gap.grid())
    curve, warn = combine(np.subtract, first, second), job.messages.about(group)
    # The effects cancel in a slope, or a change along x.
    if job.adjustment is None or along_x:
        return curve
    if not (names := _unequal(job.adjustment, group.rows, partner.rows)):
        return curve
    warn(
        f"the rows draw on the levels of {listing(names)} unlike the reference's, and each "
        "group has its own effects, so the gap includes differences between those levels. To "
        "compare within them, fit the rows as one group with effect_of"
    )
    summaries = curve.provenance.summaries
    return curve.marked(summaries=tuple(one._replace(unequal=tuple(names)) for one in summaries))


def _paired(own: GroupSource, base: GroupSource, by_x: bool) -> GroupSource | None:
    """Their gap as a fit of its own, with any question put to it, if they are paired."""
    if isinstance(own, Asked) and isinstance(base, Asked) and own.anchor == base.anchor:
        gap = _paired(own.source, base.source, by_x)
        return gap and own._replace(source=gap)
    are_fits = isinstance(own, FittedGroup) and isinstance(base, FittedGroup)
    return paired_gap(own, base, by_x) if are_fits else None  # type: ignore[arg-type]


def _partner(group: Group, groups: Collection[Group], reference: Any) -> Group | None:
    """The reference of a group: in its own panel, or else in the nearest one that has it."""
    by_aesthetics = any(_matches(other.labels, reference) for other in groups)
    labels = {one: one.labels if by_aesthetics else _all_labels(one) for one in groups}
    if _matches(labels[group], reference):
        return None
    candidates = [other for other in groups if _matches(labels[other], reference)]

    def likeness(other: Group) -> tuple[int, int]:
        """Groups pair up on the facets' variables first, and then on their other aesthetics."""
        places = sum(is_label(other.place[k], label) for k, label in group.place.items())
        rest = group.labels.keys() - _matches(other.labels, reference)
        return places, all(is_label(other.labels[k], group.labels[k]) for k in rest)

    best = max(map(likeness, candidates), default=None)
    candidates = [other for other in candidates if likeness(other) == best]
    if len(candidates) != 1:
        raise DataError(f"it has no single reference group {reference!r} to be compared with")
    return candidates[0]


def _from_level(own: GroupSource, sources: Iterable[GroupSource], level: int) -> Record | None:
    grid = own.grid()
    holders = [own] if level in grid else [source for source in sources if level in source.grid()]
    if len(holders) != 1:
        raise DataError("it has no single reference level to be compared with")
    others = grid[grid != level]
    if not len(others):
        return None
    curve, base = (one.curve(one.grid()).as_read("along x") for one in (own, holders[0]))
    base = replace(on_grid(base, np.full(len(others), level)), x=others)
    return combine(np.subtract, on_grid(curve, others), base)


def _unequal(adjustment: Adjustment, first: Ints, second: Ints) -> list[str]:
    """The absorbed effects that two sets of rows draw on unequally, and controls that one lacks."""
    names = [
        name
        for name, keys in zip(adjustment.absorbed_names, adjustment.absorbed, strict=True)
        if _differ(keys[first], keys[second])
    ]
    own = [np.ptp(adjustment.controls[rows], axis=0) > 0 for rows in (first, second)]
    lacking = (adjustment.names[j] for j in np.flatnonzero(~own[0] | ~own[1]).tolist())
    return list(dict.fromkeys([*names, *(name.split("[")[0] for name in lacking if "[" in name)]))


def _differ(first: Keys, second: Keys) -> bool:
    """By Pearson's χ², beyond four SDs of chance and with Cramér's V above 0.1. Empirical."""
    level, levels = pd.factorize(np.concatenate([first, second]))
    rows, own = np.bincount(level), np.bincount(level[: len(first)], minlength=len(levels))
    share, df = len(first) / len(level), len(levels) - 1
    excess = ((own - share * rows) ** 2 / rows).sum() / (share * (1 - share)) - df
    return bool(excess > max(4 * np.sqrt(2 * df), 0.01 * len(level)))
