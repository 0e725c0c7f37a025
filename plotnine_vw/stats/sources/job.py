"""What a source of curves is given, what the layers of a build share, and what it must provide."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol
from weakref import WeakKeyDictionary

import pandas as pd

from ..._plotnine import hidden
from ..._plotnine.question import Question
from ...arrays import Floats
from ...curves.arithmetic import comparison_for, logged
from ...curves.record import Record
from ...data.axis import Axis
from ...data.columns import as_floats
from ...data.controls import Adjustment
from ...inference.multipliers import Seed, root_seed
from ...options.settings import Settings
from .groups import Group, Messages
from .y_scale import Undone

if TYPE_CHECKING:
    from ...estimation import Estimation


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
    y_bounds: tuple[float, float] | None  # if that scale has changed the y that is fitted
    adjustment: Adjustment | None  # of these rows
    cutoffs: tuple[float, ...]  # on the x scale
    root_seed: int
    cache: BuildCache
    messages: Messages
    whole: Any = None  # the layer's frame, before incomplete rows were dropped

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


# Values of draws that one build keeps for its other layers.
_MOST_VALUES = 30_000_000


class BuildCache:
    """The fits and curves of earlier layers."""

    def __init__(self) -> None:
        self.fresh_seed = root_seed(None)  # for every layer with random_state=None
        self._fits: dict[Seed, list[Estimation]] = {}
        self._curves: dict[tuple[Estimation, float, bytes], Record] = {}
        self._values = 0

    def fit_like(self, fit: Estimation) -> Estimation:
        """An earlier fit of the same rows with the same settings, or else this one."""
        earlier = self._fits.get(fit.seed, [])
        for twin in earlier:
            ours, theirs = fit.problem, twin.problem
            same_call = fit.count_unit == twin.count_unit and fit.settings.same_as(twin.settings)
            same_call &= ours.cutoffs == theirs.cutoffs and ours.discrete == theirs.discrete
            same_call &= ours.shown_span == theirs.shown_span
            if ours.population and theirs.population:
                same_call &= ours.population.same_as(theirs.population)
            if same_call and ours.sample.same_as(theirs.sample):
                return twin
        return fit

    def curve(self, fit: Estimation, grid: Floats, bandwidth: float) -> Record:
        """A fit's curve, which is kept while there is room."""
        key = (fit, bandwidth, grid.tobytes())
        if key in self._curves:
            return self._curves[key]
        curve = fit.curve(grid, bandwidth)
        self._values += len(grid) * fit.settings.n_boot
        if self._values <= _MOST_VALUES or not self._curves:
            self._curves[key] = curve
            self._fits.setdefault(fit.seed, []).append(fit)
        return curve

    def clear(self) -> None:
        """Free the memory."""
        self._fits.clear()
        self._curves.clear()


# By the layout, which is the one object that all the layers of a build are handed.
_builds: WeakKeyDictionary[Any, BuildCache] = WeakKeyDictionary()


def cache_of(layout: Any) -> BuildCache:
    """The cache of the build that this layout belongs to."""
    return _builds.setdefault(layout, BuildCache())


def clear_caches() -> None:
    """Free what finished builds hold: a drawn plot keeps its layout alive."""
    for cache in list(_builds.values()):
        cache.clear()
