"""The negative binomial's dispersion α, in V(μ) = μ + αμ², which is fitted by turns with μ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import Floats
from ..data.problem import Problem
from .families import GAUSSIAN, Family, family_name, is_named, pearson_scale
from .regression import Regression


def with_dispersion(
    problem: Problem, family: Family, fit: Callable[[Family], Regression]
) -> Regression:
    """The fit in this family. If that is a negative binomial with no α given, α is estimated."""
    if family is GAUSSIAN or family_name(problem) != "negative_binomial" or not is_named(problem):
        return fit(family)
    alpha = 1.0
    for _ in range(8):
        model = fit(replace(family, variance=partial(_variance, alpha)))
        last, alpha = alpha, moment_estimate(model)
        if abs(alpha - last) <= 0.01 * last:
            break
    return model


def moment_estimate(model: Regression) -> float:
    """The α that makes Pearson's statistic equal n − edf (Breslow 1984)."""
    bins, fit = model.problem.bins, model.bin_fit
    candidates, edf = np.geomspace(1e-6, 1e4, 60), float(fit.leverage @ bins.weight)
    scales = [
        pearson_scale(bins, fit.fitted, 1 / _variance(a, fit.fitted), edf) for a in candidates
    ]
    return float(np.exp(np.interp(0, -np.log(scales), np.log(candidates))))


def _variance(alpha: float, mean: Floats) -> Floats:
    return mean + alpha * mean**2
