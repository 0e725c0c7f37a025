"""`reference=`: each group's curve minus that of one group, or of one level of x."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Ints, Keys
from ...curves.arithmetic import combine
from ...curves.record import Record
from ...curves.support import pairing_doubt
from ...data.controls import Adjustment
from ...options.errors import DataError, listing, suggestion, wrong
from ..sources.groups import Group
from ..sources.job import GroupSource, Job, on_grid
from .positions import is_label, level_of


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
    grid = own.grid(base)
    if not len(grid):
        raise DataError("its x values do not overlap with the reference's")
    first, second = own.curve(grid), base.curve(grid)
    curve, warn = combine(np.subtract, first, second), job.messages.about(group)
    if doubt := pairing_doubt(first.provenance, second.provenance):
        warn(doubt)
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
    base = on_grid(holders[0].curve(holders[0].grid()), np.full(len(others), level))
    return combine(np.subtract, on_grid(own.curve(grid), others), replace(base, x=others))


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
