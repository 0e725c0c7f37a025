"""What the engine needs of a likelihood, and the families of generalised linear models."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...arrays import UNBOUNDED, Floats
from ...data.kernels import KERNELS, kernel_count
from ...data.problem import Problem
from ...data.sample import Sample
from ...inference.observations import BinObservations, Observations
from ..design import Design
from ..terms.term import Terms
from .links import IDENTITY, LOG, LOGIT, Link

# The longest step of a fit on a link like the log. Empirical.
_LONGEST_STEP = 3
# The SD of the kernel by which rows are near a point, as a share of x's range. Empirical.
_NEAR = 0.25
# Up to this many values of its design, a formula is evaluated at every row, and not in bins.
_EXACT_VALUES = 10_000_000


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

    def with_least_slope(self, least: Floats) -> Working:
        """
        The same scores, and so the same fit, with no slope under `least`.

        Where the mean is far below what a shrunk y adds, a working residual would have no bound.
        """
        slope = np.copysign(np.maximum(np.abs(self.slope), least), self.slope)
        return self._replace(slope=slope, information=self.score_weight * slope)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """
    How the mean depends on the linear predictor, and the variance on the mean.

    As it stands it is any quasi-likelihood. A subclass overrides what is particular to it.
    """

    name: str
    link: Link
    variance: Callable[[Floats], Floats]
    bounds: tuple[float, float] = UNBOUNDED  # of y
    has_scale: bool = True  # its variance is known only up to a factor

    is_linear: ClassVar[bool] = False  # it is least squares, so one step solves it
    has_free_variance: ClassVar[bool] = False  # which is a function of x, and not of the mean
    learns_precision: ClassVar[bool] = False  # a smooth fit weights its rows by that function
    is_relative: ClassVar[bool] = False  # only ratios of its means are known
    can_separate: ClassVar[bool] = False  # a control may predict the outcome perfectly
    # What takes the place of `penalised_irls`, with its first four arguments.
    solver: ClassVar[Any] = None

    def with_link(self, link: Link, variance: Callable[[Floats], Floats]) -> Likelihood:
        """The same family, as a user's own instance of it has it."""
        kind = type(self) if link is self.link else Likelihood
        return kind(self.name, link, variance, self.bounds)

    def for_rows(self, sample: Sample) -> Likelihood:
        """The same, with whatever it must know of the rows."""
        return self

    def at(self, x: Floats, problem: Problem) -> Likelihood:
        """The same, with whatever it must know to be drawn at these points."""
        return self

    # What is fitted

    def observations(self, terms: Terms) -> Observations:
        """The bins of x if they will do, or else the single rows."""
        return self.single_rows(terms) if terms.is_adjusted else BinObservations(terms.problem)

    def single_rows(self, terms: Terms) -> Observations:
        """The rows. A formula is evaluated at each, so that it matches other software."""
        is_small = len(terms.problem.sample) * terms.n_along_x <= _EXACT_VALUES
        return Observations(terms.problem, terms.curve.bases[0].is_exact and is_small)

    def design(self, observations: Observations, terms: Terms) -> Design:
        """The terms' columns, with whatever it profiles out partialled out of them."""
        return Design(observations, terms)

    @property
    def takes_effects(self) -> bool:
        """Whether it stays unbiased beside absorbed effects whose levels have few rows."""
        return False

    # The steps of a fit

    def mean(self, eta: Floats) -> Floats:
        """The inverse link, kept off its bounds."""
        return self.link.mean(eta if self.link.domain == UNBOUNDED else eta.clip(*self.link.domain))

    def slope(self, eta: Floats) -> Floats:
        """dμ/dη."""
        return self.link.slope(eta.clip(*self.link.domain), self.mean(eta))

    def working(self, eta: Floats, precision: Floats) -> Working:
        """The weights at the linear predictor `eta`. `precision` divides the variance."""
        eta = eta.clip(*self.link.domain)
        mean = self.link.mean(eta)
        slope = self.link.slope(eta, mean)
        score_weight = precision * slope / self.variance(mean)
        return Working(mean, slope, score_weight, score_weight * slope)

    @property
    def is_unitless(self) -> bool:
        """Whether its link is like the log or logit: any η will do, in no unit of y's."""
        return self.link.bounds != UNBOUNDED and self.link.bounds[1] <= self.bounds[1]

    def damped(self, eta: Floats, step: Floats) -> Floats:
        """The step, shortened so that it neither overshoots far nor leaves the family's range."""
        if self.is_unitless:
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
        if self.is_unitless:
            return float(np.abs(step).max())
        return float(np.abs(step * self.slope(eta)).max() / np.abs(self.mean(eta)).max())

    def updated(self, fit: Any) -> Any:
        """The likelihood with its own parameters estimated from a `Fit`; None if they stay."""
        return None

    # Its errors

    def knows_variance(self, sample: Sample) -> bool:
        """Whether it gives the variance of these rows outright, if they are independent."""
        return sample.counts is not None or sample.is_binary or not self.has_scale

    def count_variance(self, mean: Floats) -> Floats | None:
        """The variance that counting alone gives a trial or unit of exposure, if y is counted."""
        return None

    def moved(self, eta: Floats, change: Floats, correct: bool) -> Floats:
        """
        A draw of the mean at η + change, which may overwrite the latter.

        A change could pass a pole, and come back from the other side. There it is applied to
        the mean's logarithm instead, by the delta method.
        """
        if not self.link.has_pole:
            return self.mean(np.add(eta, change, out=change))
        mean = self.mean(eta)
        return mean * np.exp(np.clip(change * self.slope(eta) / mean, -30, 30))

    def count_weights(self, observations: Observations) -> Floats:
        """Each observation's part in the local count that ink follows."""
        return observations.weight

    def facts(self, problem: Problem) -> dict[str, Any]:
        """Its fields of a `Summary`."""
        return {}


class Gaussian(Likelihood):
    """Noise whose size does not follow the mean, on any link."""

    has_free_variance = True


class LeastSquares(Gaussian):
    """The Gaussian with the identity link."""

    is_linear = learns_precision = takes_effects = True

    def with_link(self, link: Link, variance: Callable[[Floats], Floats]) -> Likelihood:
        link = link if link.bounds != UNBOUNDED else link._replace(domain=UNBOUNDED)
        return self if link == IDENTITY else Gaussian(self.name, link, self.variance)

    def working(self, eta: Floats, precision: Floats) -> Working:
        return Working(eta, np.broadcast_to(1.0, eta.shape), precision, precision)

    def knows_variance(self, sample: Sample) -> bool:
        return False

    def facts(self, problem: Problem) -> dict[str, Any]:
        is_share = problem.sample.is_binary or problem.sample.counted_by == "trials"
        return {"is_linear_probability": is_share and problem.is_adjusted}


class LinearProbability(LeastSquares):
    """Least squares on shares, which are still counts of events when they are drawn."""

    def moved(self, eta: Floats, change: Floats, correct: bool) -> Floats:
        share = np.clip(eta, 1e-12, 1 - 1e-12)
        inside = moved_as_counts(share, change / (share * (1 - share)), True)
        return np.where(np.abs(change).mean(axis=0) < share * (1 - share), inside, eta + change)


@dataclass(frozen=True, eq=False)
class Counts(Likelihood):
    """The Poisson with a log link, or the binomial with a logit."""

    rarest: Floats | float = 0.0  # the mean under which the rows together expect one event

    can_separate = True

    def for_rows(self, sample: Sample) -> Counts:
        if sample.counts is not None:
            return replace(self, rarest=1 / sample.counts.sum())
        event = sample.y.min(where=sample.y > 0, initial=sample.y_range[1])  # y may be in any unit
        return replace(self, rarest=event / len(sample))

    def at(self, x: Floats, problem: Problem) -> Counts:
        """Only the rows near a point can rule out events there."""
        bins, share = problem.bins, np.ones(len(x))
        if not (problem.period or problem.discrete):
            mass = replace(bins, weight=bins.mass / bins.mass.sum() * np.sqrt(2 * np.pi))
            share = kernel_count(mass, x, KERNELS["gaussian"], _NEAR * np.ptp(bins.x))
        return replace(self, rarest=self.rarest / np.maximum(share, 1 / problem.n_observations))

    @property
    def takes_effects(self) -> bool:
        return self.bounds[1] > 1

    def count_variance(self, mean: Floats) -> Floats | None:
        return self.variance(mean)

    def moved(self, eta: Floats, change: Floats, correct: bool) -> Floats:
        if not correct:
            return super().moved(eta, change, correct)
        mean, high = self.mean(eta), self.bounds[1]
        found = self._moved_mean(mean, change)
        # Rows with no events rule out, at z SDs, only a mean that would give them over z²/2.
        rarest = np.broadcast_to(self.rarest, mean.shape)
        rare = np.flatnonzero(np.minimum(mean, high - mean) < rarest)
        mean, own, change = mean[rare], found[:, rare], change[:, rare]
        most = change**2 / (2 * np.mean(change**2, axis=0) + 1e-300) * rarest[rare]
        most = -np.expm1(-most) if high == 1 else most
        plain = self.mean(eta[rare] + change).clip(mean - most, mean + most)
        is_inward = (change > 0) == (mean < high / 2)
        found[:, rare] = np.where(is_inward & ((plain - own) * change > 0), plain, own)
        return found

    def _moved_mean(self, mean: Floats, change: Floats) -> Floats:
        return moved_as_counts(mean, change, self.bounds[1] == 1)


class Bounded(Counts):
    """Amounts or shares that are not counted, so that their variance is learned along x."""

    can_separate, learns_precision = False, True

    def count_variance(self, mean: Floats) -> None:
        return None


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


GAUSSIAN = LeastSquares("Gaussian", IDENTITY, np.ones_like)
AMOUNTS = Bounded("log-link", LOG, np.asarray, LOG.bounds)
SHARES = Bounded("logit-link", LOGIT, lambda p: p * (1 - p), LOGIT.bounds)
LINEAR_PROBABILITY = LinearProbability("Gaussian", IDENTITY, np.ones_like, (0, 1))
