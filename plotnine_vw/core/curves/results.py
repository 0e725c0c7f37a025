"""Curves from the user's own results: draws, or estimates with their covariance."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..options import errors
from ..options.errors import ArgumentError
from ..options.limits import MAX_DRAWS, check_size
from ..summary import Summary
from . import arguments
from .intervals import SortedDraws
from .normal import normal_errors
from .provenance import Provenance
from .record import Draws, Record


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
