"""Values of x in parameters, which are in the data's own units, as positions on the scale."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._plotnine.question import value_words
from ..._plotnine.transforms import quiet_transform
from ...core.options.errors import ArgumentError, wrong
from ..sources.protocols import Job


def is_label(label: Any, value: Any) -> bool:
    """Whether a label is this value, or is spelt as it is."""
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


def words_for(position: float, job: Job) -> str:
    """A position on a continuous x scale, in the data's units, as a reader would write it."""
    if job.temporal:
        return value_words(job.x_axis.value_at(position))
    value = float(quiet_transform(job.x_scale.inverse, np.array([position]))[0])
    return value_words(0 if abs(value) < 1e-290 else value)
