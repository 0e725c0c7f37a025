"""Curves from the user's own results: draws, or estimates with their covariance."""

from __future__ import annotations

import zlib
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..data.summary import Summary
from ..inference.multipliers import Seed, root_seed
from ..options import errors
from ..options.errors import ArgumentError
from ..options.limits import MAX_DRAWS, check_size
from . import arguments
from .intervals import SortedDraws
from .record import Draws, Provenance, Record, Root

# A correlation matrix may be this far from a valid one, as it is if its entries were rounded.
_ROUNDING = 1e-3


def from_draws(x: Any, draws: Any, estimate: Any, count: Any) -> Record:
    """As `Curve.from_draws` takes them."""
    x, order, discrete = arguments.read_points(x)
    draws = arguments.read_draws(draws, len(x))[:, order]
    if estimate is None:
        centre, name = SortedDraws(draws).quantiles([0.5])[0], "median of the given draws"
    else:
        centre, name = arguments.per_point("estimate", estimate, len(x))[order], ""
    rows = np.full(len(x), np.nan)
    if count is not None:
        rows = arguments.per_point("count", count, len(x))[order]
        if not (np.isfinite(rows) & (rows >= 0)).all():
            raise ArgumentError("count has negative or missing values. Use 0 or more.")
    summaries = (Summary(name, n_given_draws=len(draws)),)
    given = arguments.GivenOrder.of(x, order, centre)
    provenance = Provenance(True, count is not None, summaries, discrete, given=given)
    bounds = float(np.nanmin(draws)), float(np.nanmax(draws))
    return Record(x, centre, rows, Draws(draws), bounds, provenance)


def from_covariance(
    x: Any, estimate: Any, covariance: Any, n_boot: int, random_state: Any
) -> Record:
    """As `Curve.from_covariance` takes them."""
    x, order, discrete = arguments.read_points(x)
    centre = arguments.per_point("estimate", estimate, len(x))[order]
    if not np.isfinite(centre).all():
        raise ArgumentError("estimate has missing or infinite values. A base period's is 0.")
    matrix = arguments.read_covariance(covariance, estimate, len(x))[np.ix_(order, order)]
    errors.check_count("n_boot", n_boot, 2, MAX_DRAWS)
    check_size(len(x), n_boot)
    errors.check_seed("random_state", random_state)
    found = normal_errors(centre, matrix, n_boot, root_seed(random_state))
    summary = Summary("", draws_from="the given covariance")
    given = arguments.GivenOrder.of(x, order, centre)
    provenance = Provenance(True, False, (summary,), discrete, given=given)
    rows, key = np.full(len(x), np.nan), (found.seed.root, found.key)
    roots: dict[Hashable, Root] = {key: Root(Draws(found.root))}
    return Record(x, centre, rows, Draws(centre + found.draws), provenance=provenance, roots=roots)


class NormalErrors(NamedTuple):
    """Of some estimates."""

    key: Hashable  # tells these estimates from others
    root: Floats  # R, of shape (rank, k), with RᵀR the covariance
    draws: Floats  # (n_boot, k), whose mean is 0
    seed: Seed


def normal_errors(estimate: Floats, covariance: Floats, n_boot: int, seed: int) -> NormalErrors:
    """
    If there are enough draws, their covariance is exact.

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
