"""The negative binomial, whose dispersion α in V(μ) = μ + αμ² is fitted by turns with μ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import optimize, special

from ...arrays import Floats
from ...data.sample import Sample
from ...inference.observations import Observations
from ..fit import Fit
from ..terms.term import Terms
from .likelihood import Counts, Likelihood
from .links import LOG, Link

_DISPERSIONS = (1e-6, 1e4)


@dataclass(frozen=True, eq=False)
class NegativeBinomial(Counts):
    """A count's variance is m + αm², so that of a rate depends on each row's exposure."""

    alpha: float = 1.0
    exposure: float = 1.0  # of a typical row

    @property
    def takes_effects(self) -> bool:
        return False

    def with_link(self, link: Link, variance: Callable[[Floats], Floats]) -> Likelihood:
        """The user's α stays, and a scale is estimated in its place."""
        return replace(self, link=link, alpha=float(variance(np.ones(1))[0]) - 1, has_scale=True)

    def for_rows(self, sample: Sample) -> NegativeBinomial:
        exposure = sample.columns.get("exposure", 1.0)
        return replace(
            self,
            variance=lambda mean: mean + self.alpha * exposure * mean**2,
            rarest=super().for_rows(sample).rarest,
            exposure=float(np.mean(exposure)),
        )

    def observations(self, terms: Terms) -> Observations:
        has_exposure = "exposure" in terms.problem.sample.columns
        return self.single_rows(terms) if has_exposure else super().observations(terms)

    def count_variance(self, mean: Floats) -> Floats:
        return mean

    def moved(self, eta: Floats, change: Floats, correct: bool) -> Floats:
        return super().moved(eta, change, correct and self.link is LOG)

    def _moved_mean(self, mean: Floats, change: Floats) -> Floats:
        """As a Poisson count where few are expected, and on the log scale where α decides."""
        root = 3 * (1 + self.alpha * self.exposure * mean)
        return mean * np.maximum(1 + change / root, 0) ** root

    def updated(self, fit: Fit) -> NegativeBinomial | None:
        if self.has_scale:
            return None
        alpha = likeliest_dispersion(fit)
        is_settled = abs(alpha - self.alpha) <= 0.01 * self.alpha
        return None if is_settled else replace(self, alpha=alpha).for_rows(fit.problem.sample)


NEGATIVE_BINOMIAL = NegativeBinomial("negative binomial", LOG, np.asarray, (0.0, np.inf), False)


def likeliest_dispersion(fit: Fit) -> float:
    """
    The α of greatest likelihood at the fitted means, adjusted for them as by Cox and Reid (1987).

    Pearson's statistic would be ruled by a few counts where almost none was expected. With θ = 1/α,
    a count's log likelihood is log Γ(y + θ) − log Γ(θ) − θ·log(1 + μ/θ) − y·log(θ + μ).
    """
    sample, observations = fit.problem.sample, fit.observations
    exposure = sample.columns.get("exposure", np.ones(1))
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
