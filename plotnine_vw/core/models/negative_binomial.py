"""The negative binomial's dispersion α, in V(μ) = μ + αμ², which is fitted by turns with μ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import optimize, special

from ..arrays import Floats
from ..data.problem import Problem
from .families import GAUSSIAN, Family, family_name, is_named
from .regression import Regression

_DISPERSIONS = (1e-6, 1e4)


def with_dispersion(
    problem: Problem, family: Family, fit: Callable[[Family], Regression]
) -> Regression:
    """The fit in this family. If that is a negative binomial with no α given, α is estimated."""
    if family is GAUSSIAN or family_name(problem) != "negative_binomial" or not is_named(problem):
        return fit(family)
    alpha = 1.0
    for _ in range(8):
        model = fit(replace(family, variance=partial(_variance, alpha), has_scale=False))
        last, alpha = alpha, likeliest_dispersion(model)
        if abs(alpha - last) <= 0.01 * last:
            break
    return model


def likeliest_dispersion(model: Regression) -> float:
    """
    The α of greatest likelihood at the fitted means, adjusted for them as by Cox and Reid (1987).

    Pearson's statistic would be ruled by a few counts where almost none was expected. With θ = 1/α,
    a row's log likelihood is log Γ(y + θ) − log Γ(θ) − θ·log(1 + μ/θ) − y·log(θ + μ).
    """
    sample, bins, mean = model.problem.sample, model.problem.bins, model.fitted
    which, values = pd.factorize(sample.y)
    weight = np.bincount(which, sample.weights)
    edf = model.bin_fit.leverage * bins.weight

    def deviance(log_alpha: float) -> float:
        theta = np.exp(-log_alpha)
        of_y = weight @ (special.gammaln(values + theta) - special.gammaln(theta))
        spread = np.log1p(mean / theta)
        of_mean = bins.weight @ ((theta + bins.y) * spread + bins.y * np.log(theta))
        return float(of_mean - of_y - edf @ spread / 2)

    return float(np.exp(optimize.minimize_scalar(deviance, bounds=np.log(_DISPERSIONS)).x))


def _variance(alpha: float, mean: Floats) -> Floats:
    return mean + alpha * mean**2
