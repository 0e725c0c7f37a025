"""A mean of values that are never negative is never negative, and one of shares is at most 1."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..arrays import UNBOUNDED, Floats, Mask
from ..data.problem import Problem
from ..data.sample import Sample
from ..gam.likelihoods.likelihood import AMOUNTS, SHARES, Likelihood
from ..options.errors import DataError
from .regression import Regression

# Rows that are this near a bound, as a share of the usual distance, count as at it. Empirical.
_NEAR = 0.02
# So many rows at y's least or greatest value make it the end of a scale. Empirical.
_HEAP = 10
# A band that reaches so many times the greatest y is worse than one that is cut off. Empirical.
_ABSURD = 5
_CUT_OFF = (
    "the mixed model's mean would pass {:g} where the rows do not, so it and its band are cut off "
    "there. For the mean of the rows at each x, give the subjects as cluster"
)


def bounds_of(sample: Sample) -> tuple[float, float]:
    """The bounds that y keeps to. It is taken for a percentage only if it reaches just 100."""
    least, most = sample.y_range
    if least < 0 or least == most:
        return UNBOUNDED
    return sample.y_bounds or (0.0, 1.0 if most <= 1 else 100.0 if most == 100 else np.inf)


def quantile_bounds(problem: Problem) -> tuple[float, float]:
    """Those of y, or the ends of its range where rows heap on them."""
    if problem.is_contrast:
        return UNBOUNDED
    sample = problem.sample
    pairs = zip(sample.y_range, bounds_of(sample), strict=True)
    low, high = (end if np.sum(sample.y == end) >= _HEAP else bound for end, bound in pairs)
    return low, high


def within_bounds(
    model: Regression, refit: Callable[[Likelihood], Regression] | None
) -> Regression:
    """
    A least squares fit, with its draws cut off at y's bounds.

    If the estimate itself crosses one where the rows are well inside it, it is `refit` on a link.
    That is a quasi-likelihood fit, so it is still of the arithmetic mean. The tests of shape stay
    on y's own scale.
    """
    problem, bounds = model.problem, bounds_of(model.problem.sample)
    if problem.is_contrast or bounds == UNBOUNDED or not model.fit.likelihood.is_linear:
        return model
    values = model.predict(problem.bins.x)
    weight, y, top = problem.bins.weight, problem.bins.y, bounds[1]
    is_above = top < np.inf and _belies(weight, top - y, values > top)
    is_below = _belies(weight, y, values < 0)
    if (is_above or is_below) and "subject" in problem.sample.columns:  # which takes no link
        warnings = (*model.fit_summary.warnings, _CUT_OFF.format(top if is_above else 0))
        summary = model.fit_summary._replace(warnings=warnings)
        return replace(model, fit_summary=summary, bounds=bounds)
    likelihood = SHARES if is_above and top == 1 else AMOUNTS if is_below else None
    if refit and likelihood and (likelihood.takes_effects or not problem.absorbed):
        with suppress(DataError):
            linked = refit(likelihood)
            summary = linked.fit_summary._replace(jumps=model.fit_summary.jumps)
            if _highest_limit(linked) < _ABSURD * problem.sample.y_range[1]:
                return replace(linked, fit_summary=summary, bounds=bounds, tested=model)
    return replace(model, bounds=bounds)


def _highest_limit(linked: Regression) -> float:
    """Of a rough band at the rows. On a link, long runs of 0 can leave it without any end."""
    x = linked.problem.bins.x[:: 1 + len(linked.problem.bins) // 200]
    eta, gradient = linked.read(x, True)
    sd = np.sqrt(linked.surface.errors.variance(x, gradient)[0])
    return float(np.nanmax(linked.likelihood.moved(eta, 2 * sd[None], True)))


def _belies(weight: Floats, distance: Floats, is_crossed: Mask) -> bool:
    """Whether y keeps its distance from a bound just where the curve crosses it."""
    usual = np.average(distance, weights=weight)
    return bool(weight[is_crossed] @ (distance[is_crossed] - _NEAR * usual) > 0)
