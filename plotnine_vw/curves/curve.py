"""An estimate with its draws: the public face of a `Record`."""

from __future__ import annotations

from copy import deepcopy
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..data.dtypes import slack
from ..options import errors
from ..options.errors import ArgumentError, DataWarning, FitWarning, warn_caller
from ..options.limits import MAX_DRAWS, check_points, check_size
from ..options.settings import COMPARISONS, check_per, days_per
from . import arithmetic, questions, results, stored
from .arithmetic import Arithmetic, titled
from .estimate import Estimate, estimate_of, point_of
from .record import Record

# So many draws at an end of the grid make it a limit of the 95% interval.
_OFTEN = 0.025


def curve_of(record: Record) -> Curve:
    """The record's public face."""
    curve = object.__new__(Curve)
    curve._record = record
    return curve


def record_of(curve: Curve) -> Record:
    """What is behind a curve."""
    return curve._record


class Curve(Arithmetic):
    """
    A fitted curve on a grid, with draws from its sampling distribution.

    `fit_curve`, `model_curve`, `from_draws` and `from_covariance` make one, and any layer takes
    it as `data`. Arithmetic and numpy's functions work draw by draw, with numbers, arrays of a
    number per point, an `Estimate`, and curves on the same grid or of one point each.
    """

    _record: Record

    @classmethod
    def from_draws(cls, x: Any, draws: Any, estimate: Any = None, count: Any = None) -> Curve:
        """
        A curve from draws of your own, such as a posterior's.

        Parameters
        ----------
        x
            Distinct numbers, times or levels.
        draws
            A numpy or xarray array of shape (draws, x) or (chain, draw, x).
        estimate : default None
            The centre line. If unset, it is the median of the draws.
        count : default None
            The number of rows near each x. Lines fade by it, or else by the interval's width.
        """
        return curve_of(results.from_draws(x, draws, estimate, count))

    @classmethod
    def from_covariance(
        cls, x: Any, estimate: Any, covariance: Any, *, n_boot: int = 1000, random_state: Any = 0
    ) -> Curve:
        """
        A curve from estimates whose errors are jointly normal, such as an event study's.

        Parameters
        ----------
        x
            Distinct numbers, times or levels.
        estimate
            A number for each x.
        covariance
            Their covariance matrix. It may be singular: a base period has zeros throughout.
        n_boot : default 1000
            The number of draws.
        random_state : default 0
            A seed or a numpy Generator. Curves of different estimates get independent draws.
        """
        return curve_of(results.from_covariance(x, estimate, covariance, n_boot, random_state))

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError("Make a Curve with Curve.from_draws, Curve.from_covariance or fit_curve.")

    def __repr__(self) -> str:
        return f"<Curve: {len(self.x)} points from x={self.x[0]} to x={self.x[-1]}>"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name == "to_pandas":  # which plotnine asks of any data that is not a frame
                return _refuse_as_table
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __getstate__(self) -> dict[str, Any]:
        others = {name: value for name, value in vars(self).items() if name != "_record"}
        return others | stored.state_of(self._record)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._record = stored.take_record(state)
        vars(self).update(state)

    def __copy__(self) -> Curve:
        copied = object.__new__(type(self))
        vars(copied).update(vars(self))
        return copied

    def __deepcopy__(self, memo: dict[int, Any]) -> Curve:
        """Unlike a pickle, a copy can still be read between its points."""
        copied, shared = self.__copy__(), (self._record.reader, self._record.provenance)
        vars(copied).update(deepcopy(vars(self), memo | {id(one): one for one in shared}))
        return copied

    # Its numbers

    @property
    def x(self) -> Any:
        """The grid of n points, as numbers, times or levels."""
        return self._record.x

    @property
    def estimate(self) -> Floats:
        """The fit to the whole sample, at each point."""
        return self._record.estimate

    @property
    def count(self) -> Floats:
        """The kernel-weighted number of rows near each point."""
        return self._record.count

    @property
    def draws(self) -> Floats:
        """One curve per row, of shape (n_boot, n). NaN marks where a draw is undefined."""
        return self._record.draws()

    @property
    def n_failed(self) -> int:
        """How many resamples could not be fitted. Their rows of `draws` are all NaN."""
        return self._record.n_failed

    @property
    def se(self) -> Floats:
        """The standard error at each point. Unless it is known, it is that of the draws."""
        return self._record.se

    def interval(self, level: float = 0.95, simultaneous: bool = False) -> tuple[Floats, Floats]:
        """
        The lower and upper limits at this `level`: quantiles of the draws, or normal limits.

        With `simultaneous`, they hold that share of the draws along the whole curve.
        """
        errors.check_share("level", level)
        errors.check_flag("simultaneous", simultaneous)
        return self._record.interval(level, simultaneous)

    def share_below(self, value: float | Floats | None = None) -> Floats:
        """The share of the draws below `value` at each point. Unset, it is 0, or 1 for a ratio."""
        return self._record.share_below(self._record.no_effect if value is None else value)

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

    # Questions

    def at(self, x: Any) -> Curve:
        """
        The curve at other points, with the same draws.

        A fitted curve or a model's is computed there. Given draws, and a curve that was
        pickled, are interpolated.
        """
        positions = questions.locate(self._record, "x", x)
        check_points("x", len(positions))
        check_size(len(positions), len(self.draws))
        return curve_of(self._record.on(positions).made())

    def derivative(self, order: int = 1, *, per: str | None = None) -> Curve:
        """
        The slope, or with `order=2` the curvature, per unit of x.

        If x is a time, it is `per` "hour", "day", "week", "month", "year" or "decade", and by
        default per day.
        """
        errors.check_count("order", order, 0, 2)
        check_per("per", per)
        step = days_per(per, self._record.axis.epoch is not None)
        return _derived(questions.derivative(self._record, order, step), self) if order else self

    def relative_to(self, x: Any, *, compare: str | None = None) -> Curve:
        """
        The curve against its own value at `x`, or at the estimate's "peak" or "trough".

        `compare` is "difference", "ratio", or for a fit with a logit link the conditional
        "odds_ratio". If it is unset, a curve of ratios is divided, and any other subtracted.
        """
        record = self._record
        errors.check_choice("compare", compare, COMPARISONS)
        questions.require_joint(record, "a comparison along x")
        if pd.api.types.is_list_like(x):
            raise errors.wrong_type("x", x, 'use one value of x, "peak" or "trough"')
        is_extreme = isinstance(x, str) and x in ("peak", "trough")
        if is_extreme and not (record.provenance.discrete and x in list(self.x)):
            position = questions.extreme(record, 1 if x == "peak" else -1)
        else:
            position = float(questions.locate(record, "x", x)[0])
        found = _derived(questions.compared(record, position, compare), self)._record
        return curve_of(titled(found) if found.provenance.is_ratio else found)

    def peak(self) -> Estimate:
        """The x at which the curve is highest, within its grid's range."""
        return _extreme(self._record, "peak", 1)

    def trough(self) -> Estimate:
        """The x at which the curve is lowest, within its grid's range."""
        return _extreme(self._record, "trough", -1)

    def jump(self, cutoff: Any = None) -> Estimate:
        """
        The curve just right of a cutoff, minus just left. Name it if there are several.

        A curve of ratios is divided, so that its anchor has no say. So is one that was fitted
        with `compare="ratio"`.
        """
        axis, cutoffs = self._record.axis, np.array(self._record.provenance.cutoffs)
        named = errors.listing(str(axis.value_at(one)) for one in cutoffs).replace("'", "")
        if not len(cutoffs):
            raise ArgumentError("the curve has no cutoff. Fit it with one, as in cutoff=0.")
        if cutoff is not None:
            wanted = axis.positions("cutoff", cutoff)[0]
            nearest = cutoffs[[np.abs(cutoffs - wanted).argmin()]]
            cutoffs = nearest[np.abs(nearest - wanted) <= slack(*self._record.any_reader.span)]
        if len(cutoffs) != 1:
            raise errors.wrong("cutoff", cutoff, f"name one of the curve's cutoffs: {named}")
        sides = questions.sides(self._record, float(cutoffs[0]))
        if np.isnan(sides.estimate).any():
            raise errors.DataError("The curve is undefined at the cutoff. Widen bw.")
        return estimate_of(questions.step(sides, questions.jump_comparison(sides)))

    def crossing(self, y: float) -> Estimate:
        """
        The first x at which the curve crosses `y`, such as an ED50 or a break-even point.

        Each draw gives its first crossing in the same direction, or else an end of the grid.
        """
        errors.check_number("y", y, "use one number")
        best, places, lacking = questions.crossings(self._record, y)
        if lacking > _OFTEN:
            warn_caller(
                f"crossing: {lacking:.0%} of the draws do not cross {y:g} in this range. They are "
                "put at its ends, so the interval may stop short; x would have to reach further.",
                FitWarning,
            )
        return _place(self._record, best, places)

    def mean(self, low: Any = None, high: Any = None) -> Estimate:
        """
        The curve's average from `low` to `high`, or to the ends of its grid.

        Every x counts equally, however many rows it has. So does every level in that range.
        """
        record, ends = self._record, []
        for name, value, end in (("low", low, np.min), ("high", high, np.max)):
            if pd.api.types.is_list_like(value):
                raise errors.wrong_type(name, value, "use one value of x")
            places = record.positions if value is None else questions.locate(record, name, value)
            ends.append(end(places))
        if ends[0] > ends[1]:
            raise errors.wrong("low", low, f"it comes after high={high!r}; swap them")
        return estimate_of(questions.mean(record, *ends))

    def p_value(self, null: Any = None) -> float:
        """
        For the hypothesis that the curve is "flat", is "linear", or equals `null` everywhere.

        The two shapes are tested over all the fitted rows, on the link's scale. Of a treatment's
        effect, "flat" is the test of interaction. Neither need agree with the band.

        Numbers may be one, or one per point. Their p is below 0.05 just when the simultaneous 95%
        band leaves `null` out somewhere. If it is unset, it is no effect: 0, or 1 for a ratio.
        """
        questions.require_joint(self._record, "a test of the whole curve")
        if isinstance(null, str):
            errors.check_choice("null", null, questions.SHAPES, ", or numbers")
            return questions.shape_p_value(self._record, null)
        null = self._record.no_effect if null is None else _aligned(null, self._record)
        null = results.numbers("null", null)
        null = results.per_point("null", null, len(self.x)) if null.ndim else null
        if not np.isfinite(null).all():
            raise ArgumentError("null has missing or infinite values. Use finite numbers.")
        return questions.p_value(self._record, null)

    # Arithmetic

    def _apply(self, function: np.ufunc, *operands: Any) -> Curve:
        if function is np.negative:
            return _derived(arithmetic.negated(self._record), self)
        curves = [one for one in operands if isinstance(one, Curve)]
        parts = [_operand(one, curves[0]._record) for one in operands]
        return _derived(arithmetic.applied(function, parts), *curves)


def _refuse_as_table() -> None:
    raise errors.ArgumentTypeError(
        "A Curve is not a table. Give it to one of our layers, as in ggplot() + "
        "geom_vwband(data=curve), or use curve.to_frame()."
    )


def _derived(record: Record, *sources: Curve) -> Curve:
    """A curve that is a function of others, with its draws made if theirs are."""
    record = record.marked(derived=True, y_name="y")
    return curve_of(record.made() if all(one._record.draws.are_made for one in sources) else record)


def _operand(value: Any, like: Record) -> Any:
    """Curves of one point combine wherever those points are."""
    if isinstance(value, Estimate):
        return arithmetic.spread_over(point_of(value), like)
    if not isinstance(value, Curve):
        return _aligned(value, like)
    is_point = len(value.x) == len(like.x) == 1 and not np.array_equal(value.x, like.x)
    return arithmetic.spread_over(value._record, like) if is_point else value._record


def _aligned(values: Any, record: Record) -> Any:
    """A number as it is, or an array in the order of the curve's points."""
    given = record.provenance.given
    if not given or np.shape(values) != given.order.shape or not np.array_equal(record.x, given.x):
        return values
    array = results.numbers("what a curve is combined with", values)
    if any(np.array_equal(array, one) for one in (record.estimate, given.x, given.estimate)):
        return array
    ordered = array[given.order]
    if any(np.array_equal(ordered, one) for one in (array, given.x, given.estimate)):
        return ordered
    warn_caller(
        "Curve: its points were sorted when it was made, and the array is taken in the "
        "order of curve.x, not in that of the x that was given; to be sure, give x in "
        "rising order.",
        DataWarning,
    )
    return array


def _extreme(record: Record, name: str, sign: int) -> Estimate:
    best, places, at_an_end = questions.extreme_draws(record, name, sign)
    if at_an_end > _OFTEN:
        warn_caller(
            f"{name}: in {at_an_end:.0%} of the draws it is at an end of the grid, so the curve "
            f"may have no {name} in this range. To leave the ends out, use at() first.",
            FitWarning,
        )
    return _place(record, best, places)


def _place(record: Record, best: float, places: Floats) -> Estimate:
    return estimate_of(Record.point(best, places).marked(rows=record.provenance.rows), record.axis)
