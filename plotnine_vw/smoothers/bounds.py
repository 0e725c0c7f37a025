"""A mean of values that are never negative is never negative, and one of shares is at most 1."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..arrays import UNBOUNDED
from ..data.sample import Sample
from ..gam.likelihoods.likelihood import AMOUNTS, SHARES, Likelihood
from ..options.errors import DataError
from .regression import Regression


def bounds_of(sample: Sample) -> tuple[float, float]:
    """The bounds that y keeps to. It is taken for a percentage only if it reaches just 100."""
    least, most = sample.y_range
    if least < 0 or least == most:
        return UNBOUNDED
    return 0.0, 1.0 if most <= 1 else 100.0 if most == 100 else np.inf


def within_bounds(
    model: Regression, refit: Callable[[Likelihood], Regression] | None
) -> Regression:
    """
    A least squares fit, kept to y's bounds. If its band would cross one, it is `refit` on a link.

    That is a quasi-likelihood fit, so it is still of the arithmetic mean, with a robust variance.
    The tests of shape stay on y's own scale.
    """
    problem, bounds = model.problem, bounds_of(model.problem.sample)
    if problem.is_contrast or bounds == UNBOUNDED or not model.fit.likelihood.is_linear:
        return model
    likelihood = SHARES if bounds[1] == 1 else AMOUNTS
    is_possible = likelihood.takes_effects or not problem.absorbed
    if refit is not None and is_possible and _crosses(model, likelihood.bounds):
        with suppress(DataError):
            linked = refit(likelihood)
            summary = linked.fit_summary._replace(jumps=model.fit_summary.jumps)
            return replace(linked, fit_summary=summary, bounds=bounds, tested=model)
    return replace(model, bounds=bounds)


def _crosses(model: Regression, bounds: tuple[float, float]) -> bool:
    """
    Whether the estimate comes within two errors of a bound, by the posterior's covariance.

    Additive effects are given up only if the estimate itself crosses one.
    """
    problem, fit = model.problem, model.fit
    x = problem.bins.x if problem.discrete else problem.survey
    value, gradient = model.read(x, False)
    variance = np.square(gradient[:, : fit.design.size] @ fit.root.T).sum(axis=1)
    margin = 2 * np.sqrt(variance * fit.pearson[problem.segment_of(x)]) * (not problem.absorbed)
    margin -= 1e-9 * np.ptp(problem.sample.y_range)
    return bool(((value - margin < bounds[0]) | (value + margin > bounds[1])).any())
