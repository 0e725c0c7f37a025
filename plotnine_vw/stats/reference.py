"""`reference=`: each group's curve minus that of one group, or of one level of x."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core.curve import Curve
from ..core.errors import DataError, listing, suggestion, wrong
from ..core.given import regrid
from .groups import Group
from .sources import Source


def _is(label: Any, reference: Any) -> bool:
    return str(label) == str(reference) or (label == reference) is True


def _matches(group: Group, reference: Any) -> set[str]:
    """The aesthetics by which the group bears this label, or these several labels."""
    wanted = reference if isinstance(reference, tuple) else (reference,)
    found = [{k for k, label in group.labels.items() if _is(label, one)} for one in wanted]
    return set().union(*found) if all(found) else set()


def check_reference(reference: Any, groups: list[Group], levels: Iterable[Any]) -> None:
    """Require the label of a group or a level."""
    levels = list(levels)
    if any(_matches(group, reference) for group in groups) or level_of(reference, levels):
        return
    labels = [str(label) for group in groups for label in group.labels.values()]
    labels = list(dict.fromkeys([*labels, *map(str, levels)]))
    remedy = f"{suggestion(reference, labels)}The labels are {listing(labels[:20])}"
    if not labels:
        remedy = "the layer has no labelled groups; map a discrete column to color or fill"
    raise wrong("reference", reference, remedy)


def level_of(reference: Any, levels: Iterable[Any]) -> int | None:
    """The position of the level of x that has this label."""
    return next((i for i, level in enumerate(levels, 1) if _is(level, reference)), None)


def difference(
    source: Source, group: Group, groups: list[Group], reference: Any, level: int | None
) -> Curve | None:
    """The group's curve minus its reference's, or None if it is the reference itself."""
    if level is not None:
        return _from_level(source, group, groups, level)
    if _matches(group, reference):
        return None
    candidates = [other for other in groups if _matches(other, reference)]
    if len(candidates) > 1:
        # Groups made by several aesthetics pair up on the remaining ones.
        rest = group.labels.keys() - _matches(candidates[0], reference)
        candidates = [c for c in candidates if all(_is(c.labels[k], group.labels[k]) for k in rest)]
    if len(candidates) != 1:
        raise DataError(f"it has no single reference group {reference!r} to be compared with")
    grid = source.grid(group, candidates[0])
    return source.curve(group, grid) - source.curve(candidates[0], grid)


def _from_level(source: Source, group: Group, groups: list[Group], level: int) -> Curve | None:
    grid = source.grid(group)
    holders = [group] if level in grid else [g for g in groups if level in source.grid(g)]
    if len(holders) != 1:
        raise DataError("it has no single reference level to be compared with")
    others = grid[grid != level]
    if not len(others):
        return None
    base = regrid(source.curve(holders[0], source.grid(holders[0])), np.full(len(others), level))
    base = Curve(others, base.estimate, base.count, base.draws)
    return regrid(source.curve(group, grid), others) - base
