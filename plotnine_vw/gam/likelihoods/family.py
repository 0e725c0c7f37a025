"""A family: a link and a variance function, which give the working weights of a fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...arrays import UNBOUNDED, Floats
from .links import IDENTITY, LOG, Link

# The longest step of a fit on a link like the log. Empirical.
_LONGEST_STEP = 3


class Working(NamedTuple):
    """The working weights of iteratively reweighted least squares, for rows of weight 1."""

    mean: Floats
    slope: Floats  # dμ/dη
    score_weight: Floats  # slope / V(μ), which turns a residual into its part of the score
    information: Floats  # slope² / V(μ): a row's weight in the normal equations

    @property
    def pearson_weight(self) -> Floats:
        """1 / V(μ)."""
        return self.score_weight / self.slope


@dataclass(frozen=True)
class Family:
    """How the mean depends on the linear predictor, and the variance on the mean."""

    name: str
    link: Link
    variance: Callable[[Floats], Floats]
    bounds: tuple[float, float] = UNBOUNDED  # of y
    counts_events: bool = False  # it is the Poisson with a log link, or the binomial with a logit
    has_scale: bool = True  # its variance is known only up to a factor
    glm_link: Link | None = None  # the usual one in a formula, if it suits no spline

    def mean(self, eta: Floats) -> Floats:
        """The inverse link, kept off its bounds."""
        return self.link.mean(eta if self.link.domain == UNBOUNDED else eta.clip(*self.link.domain))

    def slope(self, eta: Floats) -> Floats:
        """dμ/dη."""
        return self.link.slope(eta.clip(*self.link.domain), self.mean(eta))

    def working(self, eta: Floats, precision: Floats) -> Working:
        """The weights at the linear predictor `eta`. `precision` divides the variance."""
        if self is GAUSSIAN:
            return Working(eta, np.broadcast_to(1.0, eta.shape), precision, precision)
        eta = eta.clip(*self.link.domain)
        mean = self.link.mean(eta)
        slope = self.link.slope(eta, mean)
        score_weight = precision * slope / self.variance(mean)
        return Working(mean, slope, score_weight, score_weight * slope)

    @property
    def _is_unitless(self) -> bool:
        """Whether its link is like the log or logit: any η will do, in no unit of y's."""
        return self.link.bounds != UNBOUNDED and self.link.bounds[1] <= self.bounds[1]

    def damped(self, eta: Floats, step: Floats) -> Floats:
        """The step, shortened so that it neither overshoots far nor leaves the family's range."""
        if self._is_unitless:
            return step / max(1, np.abs(step).max() / _LONGEST_STEP)
        low, high = self.bounds
        for _ in range(40):
            mean = self.mean(eta + step)
            if ((mean > low) & (mean < high)).all():
                break
            step = step / 2
        return step

    def length(self, eta: Floats, step: Floats) -> float:
        """How far the step goes: on the link's scale, or else as a share of the mean."""
        if self._is_unitless:
            return float(np.abs(step).max())
        return float(np.abs(step * self.slope(eta)).max() / np.abs(self.mean(eta)).max())

    def moved(self, eta: Floats, change: Floats) -> Floats:
        """
        The mean at η + change, which may overwrite the latter.

        A change could pass a pole, and come back from the other side. There it is applied to
        the mean's logarithm instead, by the delta method.
        """
        if not self.link.has_pole:
            return self.mean(np.add(eta, change, out=change))
        mean = self.mean(eta)
        return mean * np.exp(np.clip(change * self.slope(eta) / mean, -30, 30))


def moved_as_counts(mean: Floats, change: Floats, is_share: bool) -> Floats:
    """
    μ·(1 + change/3)³ in place of μ·exp(change), and the like for the odds of a share.

    A count's likelihood is nearly normal in its cube root (Wilson and Hilferty 1931), and not in
    its logarithm. Where events are rare, the latter gives upper limits that the data rule out.
    """
    if not is_share:
        return mean * np.maximum(1 + change / 3, 0) ** 3
    events = mean * np.maximum(1 + change * (1 - mean) / 3, 0) ** 3
    return events / (events + (1 - mean) * np.maximum(1 - change * mean / 3, 0) ** 3)


GAUSSIAN = Family("Gaussian", IDENTITY, np.ones_like)
# With its baseline hazard profiled out, each row's event is a Poisson count (Whitehead 1980).
COX = Family("Cox", LOG, np.asarray, (0.0, np.inf), counts_events=True, has_scale=False)
