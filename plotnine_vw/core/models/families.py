"""Links and variance functions. All but the Gaussian come from statsmodels."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import UNBOUNDED, Floats
from ..data.bins import Bins
from ..data.problem import Problem
from ..options.errors import DataError, check_choice

# Our name: statsmodels' class.
FAMILIES = {
    "gaussian": "Gaussian",
    "binomial": "Binomial",
    "poisson": "Poisson",
    "gamma": "Gamma",
    "inverse_gaussian": "InverseGaussian",
    "negative_binomial": "NegativeBinomial",
}


@dataclass(frozen=True)
class Family:
    """How the mean depends on the linear predictor, and the variance on the mean."""

    name: str
    link: Callable[[Floats], Floats]
    mean: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]  # of `mean`
    variance: Callable[[Floats], Floats]
    bounds: tuple[float, float] = UNBOUNDED


GAUSSIAN = Family("Gaussian", np.asarray, np.asarray, np.ones_like, np.ones_like)


class Working(NamedTuple):
    """The working weights of iteratively reweighted least squares, for rows of weight 1."""

    mean: Floats
    slope: Floats  # dμ/dη
    score_weight: Floats  # slope / V(μ), which turns a residual into its part of the score

    @classmethod
    def at(cls, eta: Floats, family: Family, precision: Floats | float) -> Working:
        """The weights at the linear predictor `eta`. `precision` divides the variance."""
        mean, slope = family.mean(eta), family.slope(eta)
        return cls(mean, slope, precision * slope / family.variance(mean))

    @property
    def information(self) -> Floats:
        """slope² / V(μ): a row's weight in the normal equations."""
        return self.score_weight * self.slope

    @property
    def pearson_weight(self) -> Floats:
        """1 / V(μ)."""
        return self.score_weight / self.slope


def pearson_scale(bins: Bins, fitted: Floats, pearson_weight: Floats, edf: float) -> float:
    """Σwr²/V(μ) / (n − edf): the dispersion of quasi-likelihood, by Pearson's statistic."""
    return float(bins.rss(fitted) @ pearson_weight) / max(bins.n - edf, 1)


def shrunk_outcome(bins: Bins) -> Floats:
    """The bins' y with half a row of the mean mixed in, which keeps a link finite. Empirical."""
    return bins.y + (bins.mean - bins.y) * 0.5 / (bins.n + 0.5)


def check_family(value: Any) -> None:
    """Require a family's name, or a statsmodels family."""
    if not (hasattr(value, "link") and hasattr(value, "variance")):
        name = value.lower() if isinstance(value, str) else value
        check_choice('method_args["family"]', name, FAMILIES, ", or a statsmodels family")


def family_of(problem: Problem) -> Family:
    """The family that was asked for, or else binomial for 0/1 outcomes and Gaussian."""
    sample = problem.sample
    given = problem.settings.argument("family") or ("binomial" if sample.is_binary else "gaussian")
    if isinstance(given, str) and given.lower() == "gaussian":
        return GAUSSIAN
    family = _from_statsmodels(given)
    low, high = family.bounds
    least, most = sample.y.min(), sample.y.max()
    if least < low or most > high:
        allowed = "from 0 to 1" if high == 1 else "of 0 or more"
        raise DataError(
            f"the {family.name} family needs y {allowed}, but y runs from {least:g} to "
            f'{most:g}; choose another method_args={{"family": ...}}'
        )
    # Nothing varies, and the link may be infinite there.
    return GAUSSIAN if least == most else family


def _from_statsmodels(given: Any) -> Family:
    from statsmodels.genmod import families

    if isinstance(given, (str, type)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            given = (
                getattr(families, FAMILIES[given.lower()]) if isinstance(given, str) else given
            )()
    link, name = given.link, type(given).__name__
    bounds = {"Gaussian": UNBOUNDED, "Binomial": (0.0, 1.0)}.get(name, (0.0, np.inf))
    # Beyond this, a logit rounds to 0 or 1 and its variance vanishes.
    reach = 30 if name == "Binomial" else 600 if isinstance(link, families.links.Log) else np.inf
    return Family(
        name if name in ("Gaussian", "Poisson") else name.lower(),
        link,
        lambda eta: link.inverse(np.clip(eta, -reach, reach)),
        lambda eta: link.inverse_deriv(np.clip(eta, -reach, reach)),
        given.variance,
        bounds,
    )
