"""An estimate with its draws: the one thing that every display reads."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from . import errors
from .arrays import UNBOUNDED, Floats
from .errors import ArgumentError
from .intervals import SortedDraws, widen_to_whole_curve
from .limits import MAX_DRAWS


class Curve:
    """
    A fitted curve on a grid, with draws from its sampling distribution.

    `fit_curve` makes one. Curves on the same grid subtract, draw by draw, and so does
    a number.

    Attributes
    ----------
    x : array of shape (n,)
        The grid, as numbers, times or levels.
    estimate : array of shape (n,)
        The fit to the whole sample.
    count : array of shape (n,)
        The kernel-weighted number of rows near each point.
    """

    def __init__(
        self,
        x: Any,
        estimate: Floats,
        count: Floats,
        draws: Floats | Callable[[], Floats],
        bounds: tuple[float, float] = UNBOUNDED,
    ) -> None:
        self.x = x
        self.estimate = estimate
        self.count = count
        self._draws = draws
        self._bounds = bounds

    def __repr__(self) -> str:
        return f"<Curve: {len(self.x)} points from x={self.x[0]} to x={self.x[-1]}>"

    @property
    def draws(self) -> Floats:
        """One curve per row, of shape (n_boot, n). NaN marks where a draw is undefined."""
        if callable(self._draws):
            self._draws = self._draws()
        return self._draws

    @property
    def n_failed(self) -> int:
        """How many resamples could not be fitted. Their rows of `draws` are all NaN."""
        return int(np.isnan(self.draws).all(axis=1).sum())

    @property
    def se(self) -> Floats:
        """The standard deviation of the draws at each point."""
        return self._sorted.deviation()

    @cached_property
    def _sorted(self) -> SortedDraws:
        return SortedDraws(self.draws)

    def interval(self, level: float = 0.95, simultaneous: bool = False) -> tuple[Floats, Floats]:
        """
        The lower and upper limits that hold `level` of the draws.

        With `simultaneous`, they hold that share of the draws along the whole curve.
        """
        errors.check_share("level", level)
        errors.check_flag("simultaneous", simultaneous)
        lower, upper = self._limits(level, simultaneous)
        return np.clip(lower, *self._bounds), np.clip(upper, *self._bounds)

    def _limits(self, level: float, simultaneous: bool) -> tuple[Floats, Floats]:
        lower, middle, upper = self._sorted.quantiles([(1 - level) / 2, 0.5, (1 + level) / 2])
        if simultaneous:
            return widen_to_whole_curve(self.draws, middle, lower, upper, level)
        return lower, upper

    def share_below(self, value: float | Floats = 0) -> Floats:
        """At each point, the share of the draws that lie below `value`."""
        defined = self._sorted.defined
        return (self.draws < value).sum(axis=0) / np.where(defined > 0, defined, np.nan)

    def to_frame(self, level: float = 0.95, simultaneous: bool = False) -> pd.DataFrame:
        """A row per grid point, with the columns x, y, se, ymin, ymax and count."""
        lower, upper = self.interval(level, simultaneous)
        columns = {"y": self.estimate, "se": self.se, "ymin": lower, "ymax": upper}
        return pd.DataFrame({"x": self.x, **columns, "count": self.count})

    def draws_frame(self, n_draws: int | None = None) -> pd.DataFrame:
        """The first `n_draws` draws that did not fail, with the columns draw, x and y."""
        if n_draws is not None:
            errors.check_count("n_draws", n_draws, 1, MAX_DRAWS)
            if n_draws > len(self.draws):
                remedy = f"there are {len(self.draws)} draws; lower it, or raise n_boot"
                raise errors.wrong("n_draws", n_draws, remedy)
        chosen = np.flatnonzero(~np.isnan(self.draws).all(axis=1))[:n_draws]
        points = np.tile(np.arange(len(self.x)), len(chosen))
        return pd.DataFrame(
            {
                "draw": np.repeat(chosen, len(self.x)),
                "x": self.x[points],
                "y": self.draws[chosen].ravel(),
            }
        )

    def _mirrored(self) -> Curve:
        low, high = self._bounds
        return Curve(self.x, -self.estimate, self.count, lambda: -self.draws, (-high, -low))

    def __sub__(self, other: Curve | float) -> Curve:
        if isinstance(other, Real):
            shift = float(other)
            return Curve(self.x, self.estimate - shift, self.count, self.draws - shift)
        if not isinstance(other, Curve):
            return NotImplemented
        if not np.array_equal(self.x, other.x):
            raise ArgumentError(
                "Curves subtract only on the same grid. Pass one grid= to both fit_curve calls."
            )

        def draws() -> Floats:
            if len(self.draws) != len(other.draws):
                raise ArgumentError(
                    f"Curves with {len(self.draws)} and {len(other.draws)} draws do not "
                    "subtract. Give both the same n_boot, or the same number of draws."
                )
            return self.draws - other.draws

        # The count of one sample that would be as precise as the difference is.
        total = self.count + other.count
        count = self.count * other.count / np.where(total > 0, total, 1)
        ready = not callable(self._draws) and not callable(other._draws)
        return Curve(self.x, self.estimate - other.estimate, count, draws() if ready else draws)
