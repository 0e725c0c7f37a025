"""Curves from the user's own arrays: draws, or estimates with their covariance."""

from __future__ import annotations

import zlib
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..data.axis import Axis
from ..data.dtypes import as_series
from ..data.summary import Summary
from ..inference.multipliers import Seed, root_seed
from ..options import errors
from ..options.errors import ArgumentError, ArgumentTypeError
from ..options.limits import MAX_COVARIANCE, MAX_DRAWS, MAX_VALUES, check_points, check_size
from .intervals import SortedDraws
from .record import Draws, GivenOrder, Provenance, Record, Root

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


# A correlation matrix may be this far from a valid one, as it is if its entries were rounded.
_ROUNDING = 1e-3


def record_of_draws(
    x: Any, draws: Floats, discrete: bool, n_draws: int, estimate: Floats | None = None
) -> Record:
    """The curve of `n_draws` given draws, about their median unless it has an estimate."""
    summary = Summary("median of the given draws" * (estimate is None), n_given_draws=n_draws)
    provenance = Provenance(counted=False, summaries=(summary,), discrete=discrete)
    bounds = float(np.nanmin(draws)), float(np.nanmax(draws))  # the outcome's are not known
    centre = SortedDraws(draws).quantiles([0.5])[0] if estimate is None else estimate
    return Record(x, centre, np.full(len(x), np.nan), Draws(draws), bounds, provenance)


def from_draws(x: Any, draws: Any, estimate: Any, count: Any) -> Record:
    """The record of `Curve.from_draws`."""
    x, order, discrete = read_points(x)
    draws = read_draws(draws, len(x))[:, order]
    if estimate is not None:
        estimate = per_point("estimate", estimate, len(x))[order]
    curve = record_of_draws(x, draws, discrete, len(draws), estimate)
    if count is not None:
        rows = per_point("count", count, len(x))[order]
        if not (np.isfinite(rows) & (rows >= 0)).all():
            raise ArgumentError("count has negative or missing values. Use 0 or more.")
        curve = replace(curve, count=rows).marked(counted=True)
    return curve.marked(given=_given_order(order, x, curve.estimate))


def _given_order(order: Ints, x: Any, estimate: Floats) -> GivenOrder | None:
    return None if (np.diff(order) > 0).all() else GivenOrder(order, x, estimate)


def from_covariance(
    x: Any, estimate: Any, covariance: Any, n_boot: int, random_state: Any
) -> Record:
    """The record of `Curve.from_covariance`."""
    x, order, discrete = read_points(x)
    if len(x) > MAX_COVARIANCE:
        raise ArgumentError(
            f"x has {len(x):,} points, and with a covariance the limit is {MAX_COVARIANCE:,}. Give "
            "fewer, or give draws to Curve.from_draws."
        )
    centre = per_point("estimate", estimate, len(x))[order]
    if not np.isfinite(centre).all():
        raise ArgumentError("estimate has missing or infinite values. A base period's is 0.")
    matrix = read_covariance(covariance, estimate, len(x))[np.ix_(order, order)]
    errors.check_count("n_boot", n_boot, 2, MAX_DRAWS)
    check_size(len(x), n_boot)
    errors.check_seed("random_state", random_state)
    found = normal_errors(centre, matrix, n_boot, root_seed(random_state))
    summary = Summary("", draws_from="the given covariance")
    provenance = Provenance(True, False, (summary,), discrete, given=_given_order(order, x, centre))
    rows, key = np.full(len(x), np.nan), (found.seed.root, found.key)
    roots: dict[Hashable, Root] = {key: Root(Draws(found.root))}
    return Record(x, centre, rows, Draws(centre + found.draws), provenance=provenance, roots=roots)


class NormalErrors(NamedTuple):
    """The jointly normal errors of some estimates."""

    key: Hashable  # tells these estimates from others
    root: Floats  # R, of shape (rank, k), with RᵀR the covariance
    draws: Floats  # (n_boot, k), whose mean is 0
    seed: Seed


def normal_errors(estimate: Floats, covariance: Floats, n_boot: int, seed: int) -> NormalErrors:
    """
    Draws of the estimates' errors. If there are enough, their covariance is exact.

    The seed includes the inputs. So the same estimates always get the same errors, and
    different ones get independent errors.
    """
    root = _root(covariance)
    key = zlib.crc32(np.concatenate([estimate, np.diag(covariance)]).astype("<f8").tobytes())
    stream = Seed(seed, (key,))
    normal = stream.generator().standard_normal((n_boot, len(root)))
    normal -= normal.mean(axis=0)
    if n_boot > 2 * len(root):
        factor = np.linalg.cholesky(normal.T @ normal / (n_boot - 1))
        normal = np.linalg.solve(factor, normal.T).T
    return NormalErrors((key, len(root)), root, normal @ root, stream)


def _root(covariance: Floats) -> Floats:
    variance = np.diag(covariance)
    if (variance < -1e-12 * np.abs(variance).max()).any():
        raise ArgumentError("covariance has a negative variance on its diagonal. Check its source.")
    sd = np.sqrt(np.maximum(variance, 0))
    unit = np.where(sd > 0, sd, sd.max() or 1)
    correlation = covariance / np.outer(unit, unit)
    values, vectors = np.linalg.eigh(correlation)
    if np.abs(correlation - correlation.T).max() > _ROUNDING or values[0] < -_ROUNDING * len(sd):
        raise ArgumentError(
            "covariance is not symmetric and positive semidefinite, as a covariance must be. Pass "
            "the whole matrix, with all its digits, and with its rows in the estimates' order."
        )
    kept = values > 1e-15 * values[-1]
    root = (vectors[:, kept] * np.sqrt(values[kept])).T
    return root * sd / np.maximum(np.linalg.norm(root, axis=0), 1e-3)  # the variances stay as given
