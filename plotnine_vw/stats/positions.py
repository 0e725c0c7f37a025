"""Values of x in parameters, which are in the data's own units, as positions on the scale."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from .._plotnine.transforms import is_falling, quiet_transform
from ..arrays import Floats
from ..options.errors import ArgumentError, quietly, wrong
from .sources.job import Job


def is_label(label: Any, value: Any) -> bool:
    """Whether a label is this value, or is spelt as it is."""
    if isinstance(label, (float, np.floating)) and isinstance(value, Real):
        with np.errstate(over="ignore"):  # its column may be of single precision
            return float(label) in (value, float(np.float32(float(value))))
    return str(label) == str(value) or (label == value) is True


def level_of(value: Any, levels: Iterable[Any]) -> int | None:
    """The position of the level of x that has this label."""
    return next((i for i, level in enumerate(levels, 1) if is_label(level, value)), None)


def position_of(name: str, value: Any, job: Job) -> float:
    """Where a number, date or time span lies on a continuous x scale."""
    try:
        position = job.x_axis.positions(name, value)
    except ArgumentError as error:
        kind = 'a time like those of x, such as "2020-03-01"' if job.temporal else "a number"
        raise wrong(name, value, f"use {kind}") from error
    if not job.temporal:
        position = quiet_transform(job.x_scale.transform, position)
    if not np.isfinite(position).all():
        raise wrong(name, value, "the x scale has no place for it; give it in x's own units")
    return float(position[0])


def boundaries(positions: Any, scale: Any, undo: bool = False) -> Floats:
    """In rising order. On a reversed scale, a row at one must still be on the side of greater x."""
    found = np.sort(np.asarray(positions, float))
    if not is_falling(scale):
        return found
    return found + (-16 if undo else 16) * np.nan_to_num(
        np.spacing(np.maximum(np.abs(found), 1e-300))
    )


def edges_of(given: Any, job: Job) -> Floats:
    """Where bins' edges lie on the x scale. The outer ones may be infinite, and hold their rows."""
    try:
        positions = job.x_axis.positions("bins", given)
    except ArgumentError as error:
        raise wrong("bins", given, "give edges of the same kind as x") from error
    if not (np.diff(positions) > 0).all():
        raise wrong("bins", given, "give the edges in rising order, with none missing or repeated")
    # An edge that np.arange made 1.7000000000000002 still holds the rows at 1.7.
    size = np.abs(positions[np.isfinite(positions)]).max(initial=0)
    rounding = np.full(len(positions), min(1e-12 * size, 1e-6 * np.diff(positions).min()))
    rounding[-1] *= -1
    positions = positions - rounding * (np.abs(positions) > np.abs(rounding))
    positions[np.abs(positions) <= np.abs(rounding)] = 0
    if not job.temporal:
        with np.errstate(all="ignore"), quietly():
            positions = np.asarray(job.x_scale.transform(positions), float)
    if np.isnan(positions).any():
        raise wrong("bins", given, "the x scale has no place for one; give them in x's own units")
    return np.array([positions.min(), *boundaries(positions[1:-1], job.x_scale), positions.max()])


def value_of(position: float, job: Job) -> Any:
    """A position on a continuous x scale, in the data's units."""
    if job.temporal:
        return job.x_axis.value_at(position)
    return float(quiet_transform(job.x_scale.inverse, np.array([position]))[0])
