"""Curves from the user's own results: draws, or estimates with standard errors."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..inference.resamplers import normal_quantile
from ..inference.seeds import Seed
from ..options import errors
from ..options.errors import ArgumentError, DataError
from ..options.limits import MAX_DRAWS, MAX_GRID, check_size
from ..summary import Summary
from . import arguments
from .intervals import SortedDraws
from .normal import normal_errors
from .provenance import Provenance
from .record import Draws, Record

# Draws on differing grids meet on all their x values, or on this many even ones. Empirical.
_RAGGED_GRID = 500


def from_draws(x: Any, draws: Any, estimate: Any, count: Any) -> Record:
    """As `Curve.from_draws` takes them."""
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
    draws = centre + normal_errors(centre, matrix, n_boot, random_state)
    summary = Summary("as given", draws_from="the normal distribution with the given covariance")
    provenance = Provenance(True, False, (summary,), discrete)
    se, rows = np.sqrt(np.maximum(np.diag(matrix), 0)), np.full(len(x), np.nan)
    return Record(x, centre, rows, Draws(draws), provenance=provenance, known_se=se, is_normal=True)


def curve_from_draws(x: Floats, y: Floats, draw: Ints, count: int, discrete: bool) -> Record:
    """The median of `count` curves, numbered from 0. Ragged ones are interpolated."""
    present = len(np.unique(draw))
    if present < 2:
        raise DataError(
            "draw has a single value, and uncertainty needs at least two curves; "
            "give more draws, and map no discrete aesthetic to the draw"
        )
    order = np.lexsort((x, draw))
    x, y, draw = x[order], y[order], draw[order]
    same_draw = np.diff(draw) == 0
    if (repeated := same_draw & (np.diff(x) == 0)).any():
        raise DataError(
            f"an x value is repeated within a draw ({repeated.sum()} times), but a draw is one "
            "curve; map what tells them apart (a chain, a group) to group= or into draw="
        )
    grid = np.unique(x)
    complete = len(x) == len(grid) * (len(x) - same_draw.sum())
    if not discrete and not same_draw.any():
        raise DataError("each draw has a single x value, and a curve needs at least two")
    if not (complete or discrete) and len(grid) > _RAGGED_GRID:
        grid = np.linspace(grid[0], grid[-1], _RAGGED_GRID)
    _check_points(len(grid), count)
    draws = np.full((count, len(grid)), np.nan)
    if complete or discrete:
        draws[draw, np.searchsorted(grid, x)] = y
    else:
        for rows in np.split(np.arange(len(x)), np.flatnonzero(~same_draw) + 1):
            draws[draw[rows[0]]] = np.interp(grid, x[rows], y[rows], left=np.nan, right=np.nan)
    ordered = SortedDraws(draws)
    summary = Summary("the median of the given draws", n_given_draws=present)
    provenance = Provenance(counted=False, summaries=(summary,), discrete=discrete)
    median = ordered.quantiles([0.5])[0]
    bounds = float(y.min()), float(y.max())  # the outcome's are not known, but hold these
    return Record(grid, median, ordered.defined.astype(float), Draws(draws), bounds, provenance)


def _check_points(points: int, draws: int) -> None:
    if points > MAX_GRID:
        raise DataError(f"there are {points:,} x values, and the limit is {MAX_GRID:,}; thin them")
    check_size(points, draws)


def curve_from_errors(
    x: Floats, y: Floats, se: Floats, n_draws: int, seed: Seed, discrete: bool
) -> Record:
    """One estimate and standard error per x. The errors are normal, of unknown correlation."""
    order = np.argsort(x)
    if not np.diff(x[order]).all():
        raise DataError(
            "an x value is repeated, but stderr takes one estimate per x; map what tells "
            "them apart to group=, or remove stderr= to fit a curve to the rows"
        )
    if len(x) < 2 and not discrete:
        raise DataError("a curve needs at least two distinct x values, and there is one")
    _check_points(len(x), n_draws)
    x, y, se = x[order], y[order], se[order]

    def draws() -> Floats:
        # Levels move apart; a curve moves as one.
        scores = normal_quantile((np.arange(n_draws) + 0.5) / n_draws)[:, None]
        scores = np.tile(scores, len(x) if discrete else 1)
        return y + se * seed.generator().permuted(scores, axis=0)

    provenance, rows = (
        Provenance(False, False, (Summary("plotted as given"),), discrete),
        np.full(len(x), np.nan),
    )
    return Record(x, y, rows, Draws(draws), provenance=provenance, known_se=se, is_normal=True)
