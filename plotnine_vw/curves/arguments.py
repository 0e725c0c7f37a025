"""The arrays that users give to a curve's constructors and to its arithmetic."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..data.axis import Axis
from ..data.dtypes import as_series
from ..options.errors import ArgumentError, ArgumentTypeError
from ..options.limits import MAX_VALUES, check_points

# What ArviZ and xarray call the dimensions that number the draws.
_DRAW_DIMENSIONS = ("chain", "draw", "sample")


def read_points(x: Any) -> tuple[Any, Ints, bool]:
    """The points as a curve holds them, the order that they were put in, and if they are levels."""
    series = as_series("x", np.asarray(x) if hasattr(x, "dims") else x)
    check_points("x", len(series))
    if series.isna().any() or series.isin([np.inf, -np.inf]).any():
        raise ArgumentError("x has missing or infinite values. Leave those points out.")
    if series.duplicated().any():
        raise ArgumentError(
            f"x repeats {series[series.duplicated()].iloc[0]}, but a curve has one value at each "
            "x. Predict on a grid of distinct values, and make a curve for each group."
        )
    if series.dtype.kind not in "iufmM":
        ranked = isinstance(series.dtype, pd.CategoricalDtype)
        order = np.argsort(series.cat.codes.to_numpy()) if ranked else np.arange(len(series))
        return series.to_numpy()[order], order, True
    axis = Axis.of(series)
    positions = axis.positions("x", series)
    order = np.argsort(positions)
    return axis.decode(positions[order]), order, False


def numbers(name: str, values: Any) -> Floats:
    """A copy as doubles."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            missing = pd.isna(array) | (np.ma.isMaskedArray(values) and np.ma.getmaskarray(values))
            return np.where(missing, np.nan, array).astype(float)
    except (TypeError, ValueError):
        pass
    raise ArgumentTypeError(
        f"{name} must be an array of numbers, but is a {type(values).__name__}."
    )


def per_point(name: str, values: Any, points: int) -> Floats:
    """One number for each point."""
    array = numbers(name, values)
    if array.shape != (points,):
        raise ArgumentError(
            f"{name} has the shape {array.shape}, but there are {points} points. Give one "
            "number for each."
        )
    return array


class GivenOrder(NamedTuple):
    """How a curve's points were sorted, and the arrays that came with them."""

    x: Any  # as sorted
    order: Ints
    arrays: tuple[Floats, ...]  # as given

    @classmethod
    def of(cls, x: Any, order: Ints, *arrays: Any) -> GivenOrder | None:
        """From sorted arrays. None if they came sorted."""
        if (np.diff(order) > 0).all():
            return None
        numeric = (one for one in (x, *arrays) if one.dtype.kind == "f")
        return cls(x, order, tuple(one[np.argsort(order)] for one in numeric))

    def aligned(self, values: Any, x: Any, known: Floats) -> tuple[Any, str | None]:
        """An array of one per point in the sorted order, and a warning if its own is not plain."""
        if np.shape(values) != self.order.shape or not np.array_equal(x, self.x):
            return values, None
        array = numbers("what a curve is combined with", values)
        if any(
            np.array_equal(array, one) for one in (known, *(a[self.order] for a in self.arrays))
        ):
            return array, None
        if not np.ptp(array) or any(np.array_equal(array, one) for one in self.arrays):
            return array[self.order], None
        return array, (
            "the curve's points were sorted when it was made, and the array is taken in the order "
            "of curve.x, not in that of the x that was given; to be sure, give x in rising order"
        )


def read_draws(draws: Any, points: int) -> Floats:
    """(draws, points), from that shape or (chain, draw, points). Named dimensions may be mixed."""
    if hasattr(draws, "data_vars"):
        raise ArgumentTypeError('draws is a Dataset. Pick its variable, as in posterior["mu"].')
    if hasattr(draws, "dims"):
        draws = draws.transpose(*(name for name in _DRAW_DIMENSIONS if name in draws.dims), ...)
    if np.prod(getattr(draws, "shape", 0), dtype=float) > MAX_VALUES:
        raise ArgumentError(f"draws is above the limit of {MAX_VALUES:,} values. Thin the draws.")
    array = numbers("draws", draws)
    if array.ndim not in (2, 3) or array.shape[-1] != points:
        turned = " Transpose it." if array.ndim == 2 and len(array) == points else ""
        raise ArgumentError(
            f"draws has the shape {array.shape}, but with {points} values of x it must be "
            f"(draws, {points}) or (chains, draws, {points}).{turned}"
        )
    array = array.reshape(-1, points)
    array[np.isinf(array)] = np.nan
    if np.isfinite(array).any(axis=1).sum() < 2:
        raise ArgumentError("draws has fewer than two curves, and uncertainty needs more.")
    return array


def read_covariance(covariance: Any, estimate: Any, points: int) -> Floats:
    """(points, points). If it and the estimates have labels, it is put in their order."""
    if isinstance(covariance, pd.DataFrame) and isinstance(estimate, pd.Series):
        labels = estimate.index
        if labels.isin(covariance.index).all() and labels.isin(covariance.columns).all():
            covariance = covariance.loc[labels, labels]
    array = numbers("covariance", covariance)
    if array.shape != (points, points):
        raise ArgumentError(
            f"covariance has the shape {array.shape}, but there are {points} points. Give it a row "
            "and a column for each, of zeros for a base period. For standard errors alone, map "
            'aes(stderr="...") in a layer.'
        )
    if not np.isfinite(array).all():
        raise ArgumentError("covariance has missing or infinite values. A base period's are 0.")
    return array
