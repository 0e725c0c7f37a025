"""What a layer's stat did, which travels in its table for a caption to read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ..._plotnine.question import Question
from ...core.curves.record import Record
from ...core.summary import Summary
from .drawn import Drawn


class Jump(NamedTuple):
    """A cutoff in a curve that is drawn."""

    curve: Record
    position: float
    place: str  # that position in words
    group: str
    sign: int  # −1 if a reversed x scale has swapped the sides


@dataclass(frozen=True, eq=False)
class Report:
    """The facts of one build that its parameters do not tell."""

    summaries: tuple[Summary, ...]  # of every fit behind the curves
    n_failed: tuple[int, ...]  # for each curve whose draws were used
    joint: bool  # false if the uncertainty is from standard errors alone
    certainty: str  # completes "opacity follows ..."
    jumps: tuple[Jump, ...]
    derived: bool  # the curves were given as functions of the summarised ones
    weighted: bool
    temporal: bool
    logarithmic: bool  # the y scale is, so a difference on it is a ratio
    fitted_on_scale: bool  # the fit saw y after its scale
    n_rows: int | None  # that were fitted; None if the rows are results
    question: Question
    curves: tuple[Drawn, ...]  # only in a build that `is_inspected`
