"""The negative binomial's dispersion α, in V(μ) = μ + αμ², which is fitted by turns with μ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import optimize, special

from ..arrays import Floats
from ..data.problem import Problem
from .fit import Fit
from .likelihoods.choice import is_named
from .likelihoods.family import Family
from .observations import Observations, observations_of

_DISPERSIONS = (1e-6, 1e4)


def with_dispersion(
    problem: Problem,
    family: Family,
    fit: Callable[[Observations, Family], Fit],
    exact: bool = False,
) -> Fit:
    """The fit in this family. If that is a negative binomial with no α given, α is estimated."""
    if family.name != "negative binomial":
        return fit(observations_of(problem, exact), family)
    # A count's variance is m + αm², so that of a rate depends on each row's exposure.
    exposure = problem.sample.columns.get("exposure", np.ones(1))
    make = observations_of if len(exposure) == 1 else Observations
    observations = make(problem, exact)

    def family_with(alpha: float) -> Family:
        return replace(family, variance=lambda mean: mean + alpha * exposure * mean**2)

    if not is_named(problem):
        return fit(observations, family_with(float(family.variance(np.ones(1))[0]) - 1))
    alpha = 1.0
    for _ in range(8):
        found = fit(observations, replace(family_with(alpha), has_scale=False))
        last, alpha = alpha, likeliest_dispersion(found, exposure)
        if abs(alpha - last) <= 0.01 * last:
            break
    return found


def likeliest_dispersion(fit: Fit, exposure: Floats) -> float:
    """
    The α of greatest likelihood at the fitted means, adjusted for them as by Cox and Reid (1987).

    Pearson's statistic would be ruled by a few counts where almost none was expected. With θ = 1/α,
    a count's log likelihood is log Γ(y + θ) − log Γ(θ) − θ·log(1 + μ/θ) − y·log(θ + μ).
    """
    sample, observations = fit.problem.sample, fit.observations
    unit = np.mean(sample.weights / exposure)  # the weights hold the exposure too
    which, values = pd.factorize(sample.y * exposure)
    times = np.bincount(which, sample.weights / exposure / unit)
    weight = observations.weight / exposure / unit
    y, mean = observations.y * exposure, fit.mean * exposure
    edf = fit.column_leverage * observations.weight

    def deviance(log_alpha: float) -> float:
        theta = np.exp(-log_alpha)
        of_y = times @ (special.gammaln(values + theta) - special.gammaln(theta))
        spread = np.log1p(mean / theta)
        of_mean = weight @ ((theta + y) * spread + y * np.log(theta))
        return float(of_mean - of_y - edf @ spread / 2)

    return float(np.exp(optimize.minimize_scalar(deviance, bounds=np.log(_DISPERSIONS)).x))
