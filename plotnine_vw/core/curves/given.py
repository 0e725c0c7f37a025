"""Curves from the user's own results: draws, or estimates with standard errors."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..inference.resamplers import normal_quantile
from ..inference.seeds import Seed
from ..options.errors import DataError
from ..options.limits import MAX_GRID, check_size
from ..summary import Summary
from .curve import Curve
from .intervals import SortedDraws
from .provenance import Provenance

# Draws on differing grids meet on all their x values, or on this many even ones. Empirical.
_RAGGED_GRID = 500


def curve_from_draws(x: Floats, y: Floats, draw: Ints, count: int, discrete: bool) -> Curve:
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
    return Curve(grid, median, ordered.defined.astype(float), draws, bounds, _provenance=provenance)


def _check_points(points: int, draws: int) -> None:
    if points > MAX_GRID:
        raise DataError(f"there are {points:,} x values, and the limit is {MAX_GRID:,}; thin them")
    check_size(points, draws)


class NormalCurve(Curve):
    """Estimates with normal errors whose correlation is unknown."""

    _is_normal = True

    def __init__(
        self, x: Floats, y: Floats, se: Floats, n_draws: int, seed: Seed, discrete: bool
    ) -> None:
        def draws() -> Floats:
            # Levels move apart; a curve moves as one.
            scores = normal_quantile((np.arange(n_draws) + 0.5) / n_draws)[:, None]
            scores = np.tile(scores, len(x) if discrete else 1)
            return y + se * seed.generator().permuted(scores, axis=0)

        provenance = Provenance(False, False, (Summary("plotted as given"),), discrete)
        super().__init__(x, y, np.full(len(x), np.nan), draws, _provenance=provenance)
        self._se = se


def curve_from_errors(
    x: Floats, y: Floats, se: Floats, n_draws: int, seed: Seed, discrete: bool
) -> Curve:
    """One estimate and standard error per x."""
    order = np.argsort(x)
    if not np.diff(x[order]).all():
        raise DataError(
            "an x value is repeated, but stderr takes one estimate per x; map what tells "
            "them apart to group=, or remove stderr= to fit a curve to the rows"
        )
    if len(x) < 2 and not discrete:
        raise DataError("a curve needs at least two distinct x values, and there is one")
    _check_points(len(x), n_draws)
    return NormalCurve(x[order], y[order], se[order], n_draws, seed, discrete)
