"""What a source of curves is given, and what it must provide."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import pandas as pd

from ..._plotnine import hidden
from ..._plotnine.question import Question
from ...core.arrays import Floats
from ...core.curves.ratios import comparison_for, logged
from ...core.curves.record import Record
from ...core.data.adjustment import Adjustment
from ...core.data.axis import Axis
from ...core.data.columns import as_floats
from ...core.data.problem import Caller
from ...core.options.settings import Settings
from .cache import BuildCache
from .groups import Group
from .messages import Messages
from .y_scale import Undone


class Job(NamedTuple):
    """A layer's rows and parameters."""

    data: pd.DataFrame
    settings: Settings
    question: Question
    discrete: bool
    temporal: bool
    is_fullrange: bool
    x_scale: Any  # the first panel's
    x_axis: Axis  # from the user's own x to doubles, before that scale
    logarithmic: bool  # the y scale is
    either_or: bool  # y is boolean, or has two levels
    y_scale: Undone | None
    adjustment: Adjustment | None  # of these rows
    cutoffs: tuple[float, ...]  # on the x scale
    root_seed: int
    caller: Caller
    cache: BuildCache
    messages: Messages

    @property
    def y(self) -> Floats:
        """As it is to be fitted."""
        if hidden.WHOLE_Y in self.data:
            return as_floats("y", self.data[hidden.WHOLE_Y])
        return as_floats("y", self.data["y"]) * (-1 if self.y_scale else 1)

    @property
    def is_fitted_on_log(self) -> bool:
        """Whether that is y's logarithm."""
        return self.logarithmic and hidden.WHOLE_Y not in self.data

    def comparable(self, curve: Record) -> Record:
        """A curve of that y, on the scale where the layer's questions are differences."""
        if self.question.is_ratio:
            return logged(curve, comparison_for(curve, self.question.compare))
        return self.y_scale.curve(curve) if self.y_scale else curve


class GroupSource(Protocol):
    """One group's curve. Either method may raise DataError."""

    @property
    def discrete(self) -> bool:
        """Whether x stands for levels."""

    def grid(self, other: Any = None) -> Floats:
        """Where it is defined, along with another of its kind. There may be no such point."""

    def curve(self, grid: Floats) -> Record:
        """The curve on that grid."""


def on_grid(curve: Record, grid: Floats) -> Record:
    """A layer's curve at some of its levels, or at other points within its range."""
    return curve.on(curve.axis.positions("x", grid))


class Source(Protocol):
    """A layer's curves."""

    # Whether the rows are observations, whose range bounds the y axis, and not results.
    observed: bool
    draw_labels: pd.Index | None  # the user's names for the draws

    def panel(
        self, groups: list[Group], limits: tuple[float, float] | None
    ) -> Mapping[Group, GroupSource]:
        """The groups of a panel that can be used. Curves span `limits`, or else their rows."""
