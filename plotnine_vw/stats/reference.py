"""`reference=`: each group's curve minus that of one group, or of one level of x."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..core.curves.curve import Curve
from ..core.curves.given import regrid
from ..core.options.errors import DataError, listing, suggestion, wrong
from .groups import Group
from .sources import GroupSource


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
    group: Group, sources: Mapping[Group, GroupSource], reference: Any, level: int | None
) -> Curve | None:
    """The group's curve minus its reference's, or None if it is the reference itself."""
    own = sources[group]
    if level is not None:
        return _from_level(own, sources.values(), level)
    if _matches(group, reference):
        return None
    candidates = [other for other in sources if _matches(other, reference)]
    if len(candidates) > 1:
        # Groups made by several aesthetics pair up on the remaining ones.
        rest = group.labels.keys() - _matches(candidates[0], reference)
        candidates = [c for c in candidates if all(_is(c.labels[k], group.labels[k]) for k in rest)]
    if len(candidates) != 1:
        raise DataError(f"it has no single reference group {reference!r} to be compared with")
    base = sources[candidates[0]]
    grid = own.grid(base)
    if not len(grid):
        raise DataError("its x values do not overlap with the reference's")
    return own.curve(grid) - base.curve(grid)


def _from_level(own: GroupSource, sources: Iterable[GroupSource], level: int) -> Curve | None:
    grid = own.grid()
    holders = [own] if level in grid else [source for source in sources if level in source.grid()]
    if len(holders) != 1:
        raise DataError("it has no single reference level to be compared with")
    others = grid[grid != level]
    if not len(others):
        return None
    base = regrid(holders[0].curve(holders[0].grid()), np.full(len(others), level))
    return regrid(own.curve(grid), others) - base._with(x=others)
