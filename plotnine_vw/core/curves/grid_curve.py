"""What a `Curve` holds, its intervals and tables, and reading it at other points."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..arrays import UNBOUNDED, Floats
from ..data.axis import Axis
from ..data.dtypes import as_series
from ..options import errors
from ..options.limits import MAX_DRAWS
from .intervals import SortedDraws, normal_half_width, widen_to_whole_curve
from .provenance import Provenance
from .reader import Reader, between, interpolating

if TYPE_CHECKING:
    from typing_extensions import Self

_FITTED = Provenance()


class GridCurve:
    """An estimate and its draws on a grid. `Curve` adds the questions that may be asked of it."""

    _se: Floats | None = None  # if it is known better than the draws would give it
    _is_normal = False  # so its limits follow from `_se`
    _reader: Reader | None = None  # without one, it is interpolated

    def __init__(
        self,
        x: Any,
        estimate: Floats,
        count: Floats,
        draws: Floats | Callable[[], Floats],
        bounds: tuple[float, float] = UNBOUNDED,
        *,
        _provenance: Provenance = _FITTED,
        _reader: Reader | None = None,
    ) -> None:
        self.x = x
        self.estimate = estimate
        self.count = count
        self._draws = draws
        self._bounds = bounds
        self._provenance = _provenance
        self._reader = _reader

    def __getstate__(self) -> dict[str, Any]:
        """Numbers only. Draws that are still to come are made, so that no model is stored."""
        state = vars(self) | {"_draws": self.draws, "_provenance": self._provenance.stored()}
        return {name: value for name, value in state.items() if name not in ("_sorted", "_reader")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The first stored format has no `_provenance`, and may have `_sorted`."""
        levels = as_series("x", state["x"]).dtype.kind not in "iufmM"
        flags = {"joint": "_se" not in state, "discrete": levels} | state.get("_provenance", {})
        vars(self).update(state, _provenance=Provenance(**flags))
        vars(self).pop("_sorted", None)

    def __copy__(self) -> Self:
        copied = object.__new__(type(self))
        vars(copied).update(vars(self))
        return copied

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Unlike a pickle, a copy can still be read between its points."""
        copied = self.__copy__()
        shared = ("_reader", "_sorted")
        vars(copied).update(
            deepcopy({k: v for k, v in vars(self).items() if k not in shared}, memo)
        )
        return copied

    def _with(self, **changes: Any) -> Self:
        """A curve of the same provenance, with some arguments of the constructor changed."""
        own: dict[str, Any] = {"x": self.x, "estimate": self.estimate, "count": self.count}
        own |= {"draws": self._get_draws, "bounds": self._bounds, "_provenance": self._provenance}
        made = object.__new__(self._made_kind())
        GridCurve.__init__(made, **own | changes)
        return made

    def _made_kind(self) -> type[Self]:
        """The class of the curves that are made from this one."""
        return type(self)

    def _as(self, other: Self) -> Self:
        """This curve, passing for another of which it is only a change of scale."""
        self._provenance = other._provenance
        return self

    def _get_draws(self) -> Floats:
        return self.draws

    def _made(self) -> Self:
        """The curve with its draws made now, so that any trouble shows at the call."""
        self._draws = self.draws
        return self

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
        """The standard error at each point: the draws' standard deviation, unless it is known."""
        return self._sorted.deviation() if self._se is None else self._se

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
        if self._is_normal:
            joint = (lambda: self.draws - self.estimate) if self._provenance.joint else None
            half = normal_half_width(self.se, level, simultaneous, joint)
            return self.estimate - half, self.estimate + half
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

    # Reading at other points

    @property
    def _axis(self) -> Axis:
        if self._provenance.discrete:
            return Axis(levels=pd.Index(self.x).unique())
        return Axis.of(as_series("x", self.x))

    @property
    def _positions(self) -> Floats:
        """x as doubles. Levels are numbered from 1."""
        return self._axis.positions("x", self.x)

    @property
    def _any_reader(self) -> Reader:
        return self._reader or interpolating(
            self._positions, self.estimate, self._get_draws, self.count
        )

    def _locate(self, name: str, x: Any) -> Floats:
        """The positions of some values of x, which must be where the curve can be read."""
        axis = self._axis
        positions = axis.positions(name, x)
        if self._provenance.discrete:
            if np.isnan(positions).any():
                raise errors.wrong(name, x, f"the levels are {errors.listing(self.x[:20])}")
            return positions
        low, high = self._any_reader.span
        slack = 1e-9 * (high - low) + (axis.epoch is not None) * 1e-10  # times are rounded
        if not ((positions >= low - slack) & (positions <= high + slack)).all():
            remedy = (
                f"the curve is known from {axis.value_at(low)} to {axis.value_at(high)}. Stay "
                "within that, or to extrapolate, make the curve on a wider grid"
            )
            raise errors.wrong(name, x, remedy)
        for cutoff in self._provenance.cutoffs:
            positions[np.abs(positions - cutoff) <= 4 * np.spacing(abs(cutoff))] = cutoff
        return np.clip(positions, low, high)

    def _on(self, positions: Floats) -> Self:
        """The curve at these positions. Its draws wait to be read."""
        if np.array_equal(positions, self._positions):
            return self
        if np.isin(positions, self._positions).all() and not callable(self._draws):
            own = interpolating(self._positions, self.estimate, self._get_draws, self.count)
            moved = self._read_by(own, positions)
            moved._reader = self._any_reader
        else:
            moved = self._read_by(self._any_reader, positions)
        if self._provenance.discrete:  # its levels are numbered anew
            moved._reader = None
        if self._se is not None and np.isin(positions, self._positions).all():
            moved._se = between(self._positions, self._se, positions)
            moved._is_normal = self._is_normal
        return moved

    def _read_by(self, reader: Reader, positions: Floats) -> Self:
        same = np.array_equal(positions, self._positions)
        return self._with(
            x=self.x if same else self._axis.decode(positions),
            estimate=reader.estimate(positions),
            count=self.count if same else reader.count(positions),
            draws=lambda: reader.draws(positions),
            _reader=reader,
        )

    def _derived(self, curve: Self) -> Self:
        """A new curve, marked as a function of this one, with its draws made if these are."""
        curve._provenance = curve._provenance._replace(derived=True, y_name="y")
        curve._bounds = UNBOUNDED
        return curve if callable(self._draws) else curve._made()
