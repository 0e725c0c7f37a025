"""
Calibration curves, whose x is itself a predicted risk or rate.

On the link's scale y = x is infinitely steep at a bound, where a spline in x cannot follow it. A
spline in the link of x can, so the two are weighed by Akaike's criterion.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Floats
from ..data.problem import Problem
from ..gam.fit import Fit
from ..gam.likelihoods.links import Link
from ..gam.terms.spline import Warp
from .regression import Regression

# These are empirical: how many times the mean of a prediction may be off; how far from a line its
# link must be; and how far behind by Akaike's criterion a calibrated model may be by chance.
_MOST_OFF, _NEARLY_A_LINE, _BY_CHANCE = 3, 0.995, 6


def on_the_better_scale(model: Regression, refit: Callable[[Warp], Regression]) -> Regression:
    """The fit of counts as it is, or as `refit` on the link of x."""
    fit, problem, link = model.fit, model.problem, model.fit.likelihood.link
    unit = 100 if problem.sample.span[1] > link.bounds[1] else 1  # a risk may be in per cent
    if not (fit.likelihood.can_separate and _may_predict(problem, link, unit)):
        return model
    x = problem.bins.x
    inside = x[(x > link.bounds[0]) & (x < unit * link.bounds[1])] / unit
    warp = partial(_warped, link, inside[0], inside[-1], unit)

    def loss(fit: Fit) -> float:
        """How far y = x is behind the fit."""
        return -_gain(fit, fit.observations.from_bins(warp(x))) - 2 * fit.edf.sum()

    if unit > 1 and loss(fit) > _BY_CHANCE:  # it is more likely an age or a score
        return model
    covariance = np.cov(x, warp(x), aweights=problem.bins.weight)
    if covariance[0, 1] > _NEARLY_A_LINE * np.sqrt(np.diag(covariance).prod()):
        return model
    other = refit(warp)
    gain = _gain(fit, other.fit.eta) - 2 * (other.fit.edf.sum() - fit.edf.sum())
    # If y = x is about as good as any curve, x is very likely a prediction.
    is_better = gain > 0 or max(loss(other.fit), -gain) < _BY_CHANCE
    return replace(other, tested=model) if is_better else model


def _may_predict(problem: Problem, link: Link, unit: float) -> bool:
    bins, (low, high) = problem.bins, np.divide(problem.sample.span, unit)
    if problem.sample.origin or low < link.bounds[0] or high > link.bounds[1] or len(bins) < 5:
        return False
    mean = np.average(bins.x, weights=bins.weight)
    rises = bins.weight @ ((bins.x - mean) * bins.y) > 0
    return bool(rises and 1 / _MOST_OFF < mean / unit / bins.mean < _MOST_OFF)


def _warped(link: Link, low: float, high: float, unit: float, x: Floats) -> Floats:
    """The link of x from `low` to `high`, and straight beyond those, so finite at a bound."""
    eta = link.predictor(inside := np.clip(x / unit, low, high))
    return eta + (x / unit - inside) / link.slope(eta, inside)


def _gain(fit: Fit, eta: Floats) -> float:
    """The scaled deviance that this predictor gains on the fit's, by Simpson's rule."""
    rows, mean = fit.observations, fit.likelihood.mean
    between = (mean(fit.eta) + 4 * mean((fit.eta + eta) / 2) + mean(eta)) / 6
    weight = rows.weight * fit.linear.work.score_weight
    return float(2 * weight @ ((rows.y - between) * (eta - fit.eta)) / fit.scales[0])
