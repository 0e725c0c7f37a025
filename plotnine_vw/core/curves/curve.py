"""An estimate with its draws: the one thing that every display reads."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import UNBOUNDED, Floats
from ..options import errors
from ..options.errors import ArgumentError
from ..options.limits import MAX_DRAWS
from ..summary import Summary
from .intervals import SortedDraws, widen_to_whole_curve


class Provenance(NamedTuple):
    """Where a curve came from, and so what may be asked of it."""

    joint: bool = True  # its draws say how points move together; standard errors do not
    counted: bool = True  # its `count` is of observations
    summaries: tuple[Summary, ...] = ()

    def combined(self, other: Provenance) -> Provenance:
        """That of a curve made from two."""
        joint, counted = self.joint and other.joint, self.counted and other.counted
        return Provenance(joint, counted, self.summaries + other.summaries)


_FITTED = Provenance()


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

    _has_exact_limits = False  # true if they are not quantiles of the draws

    def __init__(
        self,
        x: Any,
        estimate: Floats,
        count: Floats,
        draws: Floats | Callable[[], Floats],
        bounds: tuple[float, float] = UNBOUNDED,
        *,
        _provenance: Provenance = _FITTED,
    ) -> None:
        self.x = x
        self.estimate = estimate
        self.count = count
        self._draws = draws
        self._bounds = bounds
        self._provenance = _provenance

    def __getstate__(self) -> dict[str, Any]:
        """Numbers only. Draws that are still to come are made, so that no model is stored."""
        flags = {"joint": self._provenance.joint, "counted": self._provenance.counted}
        state = vars(self) | {"_draws": self.draws, "_provenance": flags}
        state.pop("_sorted", None)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The first stored format has no `_provenance`, and may have `_sorted`."""
        flags = state.get("_provenance", {"joint": "_se" not in state})
        vars(self).update(state, _provenance=Provenance(**flags))
        vars(self).pop("_sorted", None)

    def _with(self, **changes: Any) -> Curve:
        """A curve of the same provenance, with some arguments of the constructor changed."""
        own: dict[str, Any] = {"x": self.x, "estimate": self.estimate, "count": self.count}
        own |= {"draws": lambda: self.draws, "bounds": self._bounds}
        return Curve(**own | changes, _provenance=self._provenance)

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
        return self._with(estimate=-self.estimate, draws=lambda: -self.draws, bounds=(-high, -low))

    def __sub__(self, other: Curve | float) -> Curve:
        if isinstance(other, Real):
            shift = float(other)
            return self._with(
                estimate=self.estimate - shift, draws=self.draws - shift, bounds=UNBOUNDED
            )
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
        return Curve(
            self.x,
            self.estimate - other.estimate,
            count,
            draws() if ready else draws,
            _provenance=self._provenance.combined(other._provenance),
        )
