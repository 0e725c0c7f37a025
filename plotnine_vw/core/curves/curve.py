"""An estimate with its draws: the one thing that every display reads."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..options import errors
from ..options.errors import ArgumentError
from ..options.limits import MAX_DRAWS, MAX_VALUES, check_points, check_size
from ..summary import Summary
from . import arguments, arithmetic, extremes
from .estimate import Estimate
from .grid_curve import GridCurve
from .intervals import SortedDraws, least_excluding
from .normal import normal_errors
from .provenance import Provenance
from .reader import differentiated, grid_derivative, with_both_sides

# These are empirical: the points at which a peak is sought, and the share of the draws that may
# have it at an end without a warning.
_SEARCH_POINTS = 400
_OFTEN = 0.05
# The share of a point's draws that arithmetic may leave undefined without a warning: one tail's.
_UNDEFINED = 0.025


class Curve(GridCurve):
    """
    A fitted curve on a grid, with draws from its sampling distribution.

    `fit_curve`, `model_curve`, `from_draws` and `from_covariance` make one, and any layer takes
    it as `data`. Arithmetic and numpy's functions work draw by draw, with numbers, arrays of a
    number per point, and curves on the same grid.

    Attributes
    ----------
    x : array of shape (n,)
        The grid, as numbers, times or levels.
    estimate : array of shape (n,)
        The fit to the whole sample.
    count : array of shape (n,)
        The kernel-weighted number of rows near each point.
    """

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
        x, order, discrete = arguments.read_points(x)
        draws = arguments.read_draws(draws, len(x))[:, order]
        if estimate is None:
            centre, name = SortedDraws(draws).quantiles([0.5])[0], "the median of the given draws"
        else:
            centre, name = arguments.per_point("estimate", estimate, len(x))[order], "as given"
        rows = np.full(len(x), np.nan)
        if count is not None:
            rows = arguments.per_point("count", count, len(x))[order]
            if not (np.isfinite(rows) & (rows >= 0)).all():
                raise ArgumentError("count has negative or missing values. Use 0 or more.")
        summaries = (Summary(name, n_given_draws=len(draws)),)
        provenance = Provenance(True, count is not None, summaries, discrete)
        bounds = float(np.nanmin(draws)), float(np.nanmax(draws))
        return Curve(x, centre, rows, draws, bounds, _provenance=provenance)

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
        x, order, discrete = arguments.read_points(x)
        centre = arguments.per_point("estimate", estimate, len(x))[order]
        if not np.isfinite(centre).all():
            raise ArgumentError("estimate has missing or infinite values. A base period's is 0.")
        matrix = arguments.read_covariance(covariance, estimate, len(x))[np.ix_(order, order)]
        errors.check_count("n_boot", n_boot, 2, MAX_DRAWS)
        check_size(len(x), n_boot)
        draws = centre + normal_errors(centre, matrix, n_boot, random_state)
        summary = Summary(
            "as given", draws_from="the normal distribution with the given covariance"
        )
        provenance = Provenance(True, False, (summary,), discrete)
        curve = Curve(x, centre, np.full(len(x), np.nan), draws, _provenance=provenance)
        curve._se, curve._is_normal = np.sqrt(np.maximum(np.diag(matrix), 0)), True
        return curve

    def _made_kind(self) -> Any:
        return Curve

    # Questions

    def at(self, x: Any) -> Curve:
        """
        The curve at other points, with the same draws.

        A fitted curve or a model's is computed there. Given draws, and a curve that was
        pickled, are interpolated.
        """
        positions = self._locate("x", x)
        check_points("x", len(positions))
        check_size(len(positions), len(self.draws))
        return self._on(positions)._made()

    def derivative(self, order: int = 1) -> Curve:
        """The slope, or with `order=2` the curvature: per unit of x, or per day if x is a time."""
        errors.check_count("order", order, 0, 2)
        if order == 0:
            return self
        self._require_joint("a slope")
        self._require_continuous("a slope", "compare the levels with relative_to")
        x, cutoffs = self._positions, self._provenance.cutoffs
        if self._reader is not None and self._reader.exact:
            return self._derived(self._read_by(differentiated(self._reader, order, cutoffs), x))
        if len(np.unique(x)) <= order:
            raise ArgumentError(
                f"a derivative of order {order} needs more than {len(x)} point(s). Give more."
            )
        return self._derived(
            self._with(
                estimate=grid_derivative(x, self.estimate, order, cutoffs),
                draws=lambda: grid_derivative(x, self.draws, order, cutoffs),
            )
        )

    def relative_to(self, x: Any) -> Curve:
        """The curve minus its own value at `x`, or at the estimate's "peak" or "trough"."""
        self._require_joint("a comparison along x")
        if self._names_extreme(x):
            return self._relative(self._extreme(1 if x == "peak" else -1))
        if pd.api.types.is_list_like(x):
            raise errors.wrong_type("x", x, 'use one value of x, "peak" or "trough"')
        return self._relative(float(self._locate("x", x)[0]))

    def peak(self) -> Estimate:
        """The x at which the curve is highest, within its grid's range."""
        return self._extreme_estimate("peak", 1)

    def trough(self) -> Estimate:
        """The x at which the curve is lowest, within its grid's range."""
        return self._extreme_estimate("trough", -1)

    def jump(self, cutoff: Any = None) -> Estimate:
        """The curve just right of a cutoff, minus just left. Name it if there are several."""
        axis, cutoffs = self._axis, np.array(self._provenance.cutoffs)
        named = errors.listing(str(axis.value_at(one)) for one in cutoffs).replace("'", "")
        if not len(cutoffs):
            raise ArgumentError("the curve has no cutoff. Fit it with one, as in cutoff=0.")
        if cutoff is not None:
            wanted = axis.positions("cutoff", cutoff)[0]
            cutoffs = cutoffs[np.isclose(cutoffs, wanted, rtol=1e-14, atol=0)]
        if len(cutoffs) != 1:
            raise errors.wrong("cutoff", cutoff, f"name one of the curve's cutoffs: {named}")
        sides = self._on(np.array(self._sides(float(cutoffs[0]))))
        if np.isnan(sides.estimate).any():
            raise errors.DataError("The curve is undefined at the cutoff. Widen bw.")
        return Estimate(np.diff(sides.estimate)[0], np.diff(sides.draws)[:, 0])

    def p_value(self, null: Any = 0) -> float:
        """
        For the hypothesis that the curve equals `null`, a number or one per point, everywhere.

        It is below 0.05 just when the simultaneous 95% band leaves `null` out somewhere.
        """
        self._require_joint("a test of the whole curve")
        null = arguments.numbers("null", null)
        null = arguments.per_point("null", null, len(self.x)) if null.ndim else null
        if not np.isfinite(null).all():
            raise ArgumentError("null has missing or infinite values. Use finite numbers.")
        self._warn_of_calibration(null)
        rounding = 1e-9 * np.nanmax(self.se) + 1e-13 * np.abs(null)

        def excludes(alpha: float) -> bool:
            lower, upper = self.interval(1 - alpha, simultaneous=True)
            return bool(((lower > null + rounding) | (upper < null - rounding)).any())

        return least_excluding(excludes, len(self.draws) - self.n_failed)

    def _warn_of_calibration(self, null: Floats) -> None:
        """On a log or logit link, the line y = x is infinitely steep at a bound."""
        is_spline = any(summary.edf is not None for summary in self._provenance.summaries)
        is_diagonal = null.ndim and self.x.dtype.kind == "f" and np.allclose(null, self.x, atol=0)
        if is_spline and is_diagonal and self._bounds[0] == 0:
            link, inverse = ("logit", "expit") if self._bounds[1] == 1 else ("log", "exp")
            warnings.warn(
                f"This spline is fitted on the {link} scale, where y = x is too steep near 0 to be "
                "followed, so the test rejects well calibrated predictions too often. Fit it to "
                f"{link}(x), and use curve.p_value({inverse}(curve.x)).",
                stacklevel=3,
            )

    # Arithmetic

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.nout != 1 or ufunc.signature:
            return NotImplemented
        return self._combine(ufunc, inputs)

    # pandas then leaves `series - curve` to the curve.
    __pandas_priority__ = 5000

    __add__, __radd__ = arithmetic.operators(np.add)
    __sub__, __rsub__ = arithmetic.operators(np.subtract)
    __mul__, __rmul__ = arithmetic.operators(np.multiply)
    __truediv__, __rtruediv__ = arithmetic.operators(np.divide)
    __pow__, __rpow__ = arithmetic.operators(np.power)

    def __neg__(self) -> Curve:
        negated, (low, high) = self._combine(np.negative, (self,)), self._bounds
        negated._bounds = -high, -low
        return negated

    def __abs__(self) -> Curve:
        return self._combine(np.absolute, (self,))

    def _combine(self, function: Callable[..., Floats], operands: tuple[Any, ...]) -> Curve:
        """A function of curves on one grid, numbers and arrays, taken draw by draw."""
        curves = [one for one in operands if isinstance(one, Curve)]
        if not all(np.array_equal(self.x, other.x) for other in curves):
            raise ArgumentError(
                "Curves combine only on the same grid. Read one on the other's with b.at(a.x), "
                "or pass one grid= to both."
            )
        parts = [
            arithmetic.Operand(one.estimate, one._get_draws, one.count, one._reader)
            if isinstance(one, Curve)
            else arithmetic.constant(one, self._positions, self._provenance.discrete)
            for one in operands
        ]
        estimate, draws, count, reader = arithmetic.combined(function, parts)
        provenance = reduce(Provenance.combined, (curve._provenance for curve in curves))
        provenance = provenance._replace(derived=True, y_name="y")
        result = Curve(self.x, estimate, count, draws, _provenance=provenance, _reader=reader)
        if any(callable(curve._draws) for curve in curves):
            return result
        result._made()
        defined = np.all([np.isfinite(curve.draws) for curve in curves], axis=0)
        if (lost := int(((np.isnan(result.draws) & defined).mean(axis=0) > _UNDEFINED).sum())) > 0:
            warnings.warn(
                f"{getattr(function, '__name__', 'the function')} is undefined for many draws at "
                f"{lost} of {len(self.x)} points. They are left out, which biases the result.",
                stacklevel=3,
            )
        return result

    # The steps of the questions

    def _relative(self, position: float) -> Curve:
        own = np.flatnonzero(self._positions == position)[:1]
        reader, here = self._any_reader, np.array([position])
        estimate = self.estimate[own] if len(own) else reader.estimate(here)
        if np.isnan(estimate).any():
            raise errors.DataError("the curve is undefined at the x to compare with; use another")
        less = partial(_less, derived=self._provenance.derived)
        draws = cache(lambda: self.draws[:, own] if len(own) else reader.draws(here))
        shifted = self._reader and replace(
            self._reader,
            estimate=lambda x: less(reader.estimate(x), estimate),
            draws=lambda x: less(reader.draws(x), draws()),
        )
        return self._derived(
            self._with(
                estimate=less(self.estimate, estimate),
                draws=lambda: less(self.draws, draws()),
                _reader=shifted,
            )
        )

    def _sides(self, cutoff: float) -> tuple[float, float]:
        """The positions just left and right of a cutoff: the grid's own, if it has them."""
        x = self._positions
        left, right = x[x < cutoff].max(initial=-np.inf), x[x >= cutoff].min(initial=np.inf)
        if right - left <= 1e-6 * np.ptp(x):
            return left, right
        if not self._any_reader.exact:
            raise ArgumentError(
                "a stored curve has a jump only if its grid has a point on each side of the "
                "cutoff, as the default grid does. Fit it again."
            )
        return cutoff - 16 * np.spacing(abs(cutoff)), cutoff

    def _names_extreme(self, x: Any) -> bool:
        is_level = self._provenance.discrete and isinstance(x, str) and x in list(self.x)
        return isinstance(x, str) and x in ("peak", "trough") and not is_level

    def _search_grid(self, draws: int = 1) -> Floats:
        x = np.unique(self._positions)
        if self._reader is None or not self._reader.exact:
            return x
        last = (
            x[-1] if self._provenance.period is None else min(x[-1], x[0] + self._provenance.period)
        )
        even = np.linspace(x[0], last, min(_SEARCH_POINTS, MAX_VALUES // draws))
        return with_both_sides(even, self._provenance.cutoffs)

    def _extreme(self, sign: int) -> float:
        """The position at which the estimate times `sign` is highest."""
        x, cutoffs, read = self._search_grid(), self._provenance.cutoffs, self._any_reader.estimate
        if self._provenance.discrete:
            return float(x[np.nanargmax(sign * read(x))])
        if self._any_reader.exact:
            return extremes.refined(lambda at: sign * read(at), x, cutoffs)
        return float(extremes.highest(x, sign * read(x)[None], cutoffs)[0])

    def _extreme_estimate(self, name: str, sign: int) -> Estimate:
        self._require_joint(f"a {name}")
        self._require_continuous(f"a {name}", f'compare the levels with relative_to("{name}")')
        x, best = self._search_grid(len(self.draws)), self._extreme(sign)
        if self._any_reader.exact and np.ptp(x) >= 0.999 * (self._provenance.period or np.inf):
            x = x + (best - x.mean())  # a whole cycle has no ends
        places = extremes.highest(x, sign * self._any_reader.draws(x), self._provenance.cutoffs)
        if (share := np.isin(places[np.isfinite(places)], x[[0, -1]]).mean()) > _OFTEN:
            warnings.warn(
                f"{name}: in {share:.0%} of the draws it is at an end of the grid, so the curve "
                f"may have no {name} in this range. To leave the ends out, use at() first.",
                stacklevel=3,
            )
        return Estimate(best, places, self._axis)

    def _require_joint(self, what: str) -> None:
        if not self._provenance.joint:
            raise ArgumentError(
                f"{what} depends on how the points move together, which standard errors do not "
                "say. Make the curve with Curve.from_covariance, and give it as the layer's data."
            )

    def _require_continuous(self, what: str, remedy: str) -> None:
        if self._provenance.discrete:
            raise ArgumentError(f"{what} needs a continuous x. Make x numbers, or {remedy}.")


def _less(values: Floats, base: Floats, derived: bool) -> Floats:
    """The difference, which is 0 throughout if it is only rounding, as for a line's slope."""
    difference = values - base
    rounding = np.abs(difference) <= 1e-13 * np.abs(base)
    constant = derived and not (np.abs(difference) > 1e-8 * np.abs(base)).any()
    return np.where(rounding | (constant & np.isfinite(difference)), 0, difference)
