"""Links and variance functions. All but the Gaussian come from statsmodels."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import UNBOUNDED, Floats
from ..data.bins import Bins
from ..data.problem import Problem
from ..options.errors import DataError, check_choice
from ..options.quiet import quietly
from ..options.settings import Settings

# Our name: statsmodels' class.
FAMILIES = {
    "gaussian": "Gaussian",
    "binomial": "Binomial",
    "poisson": "Poisson",
    "gamma": "Gamma",
    "inverse_gaussian": "InverseGaussian",
    "negative_binomial": "NegativeBinomial",
}
# The family that each kind of count implies.
FAMILY_OF_COUNTS = {"trials": "binomial", "exposure": "poisson"}
# The longest step of a fit on a link like the log. Empirical.
_LONGEST_STEP = 3


@dataclass(frozen=True)
class Family:
    """How the mean depends on the linear predictor, and the variance on the mean."""

    name: str
    link: Callable[[Floats], Floats]
    mean: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]  # of `mean`
    variance: Callable[[Floats], Floats]
    bounds: tuple[float, float] = UNBOUNDED
    unitless: bool = False  # its link is like the log or logit: any η will do, in no unit of y's
    has_pole: bool = False  # the mean is infinite at η = 0, as for the inverse link
    counts_events: bool = False  # it is the Poisson with a log link, or the binomial with a logit
    has_scale: bool = True  # its variance is known only up to a factor

    def damped(self, eta: Floats, step: Floats) -> Floats:
        """The step, shortened so that it neither overshoots far nor leaves the family's range."""
        if self.unitless:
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
        if self.unitless:
            return float(np.abs(step).max())
        return float(np.abs(step * self.slope(eta)).max() / np.abs(self.mean(eta)).max())

    def moved(self, eta: Floats, change: Floats) -> Floats:
        """
        The mean at η + change.

        A change could pass a pole, and come back from the other side. There it is applied to
        the mean's logarithm instead, by the delta method.
        """
        if not self.has_pole:
            return self.mean(eta + change)
        mean = self.mean(eta)
        return mean * np.exp(np.clip(change * self.slope(eta) / mean, -30, 30))


def moved_as_counts(family: Family, eta: Floats, change: Floats) -> Floats:
    """
    μ·(1 + change/3)³ in place of μ·exp(change), and the like for the odds of a share.

    A count's likelihood is nearly normal in its cube root (Wilson and Hilferty 1931), and not in
    its logarithm. Where events are rare, the latter gives upper limits that the data rule out.
    """
    mean = family.mean(eta)
    if family.bounds[1] != 1:
        return mean * np.maximum(1 + change / 3, 0) ** 3
    events = mean * np.maximum(1 + change * (1 - mean) / 3, 0) ** 3
    return events / (events + (1 - mean) * np.maximum(1 - change * mean / 3, 0) ** 3)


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


def shrunk_outcome(problem: Problem) -> Floats:
    """
    The bins' y with half an observation of the mean mixed in, which keeps a link finite.

    An observation is a row, a trial, or the least event that was seen, whichever is smallest.
    Empirical.
    """
    sample, bins = problem.sample, problem.bins
    size = problem.n_observations
    if sample.counts is None and not sample.is_binary:
        events = sample.weights * sample.y
        size = max(size, events.sum() / events.min(where=events > 0, initial=np.inf))
    return bins.y + (bins.mean - bins.y) * 0.5 / (size + 0.5)


def check_family(value: Any) -> None:
    """Require a family's name, or a statsmodels family."""
    if not (hasattr(value, "link") and hasattr(value, "variance")):
        name = value.lower() if isinstance(value, str) else value
        check_choice('method_args["family"]', name, FAMILIES, ", or a statsmodels family")


def given_family(settings: Settings) -> str | None:
    """Our name for the family that was asked for. One that we do not list keeps its class's."""
    given = settings.argument("family")
    if given is None or isinstance(given, str):
        return given and given.lower()
    name = (given if isinstance(given, type) else type(given)).__name__
    return next((ours for ours, theirs in FAMILIES.items() if theirs == name), name)


def family_name(problem: Problem) -> str:
    """The family that was asked for, or else the one that the rows imply."""
    sample = problem.sample
    implied = FAMILY_OF_COUNTS.get(sample.counted_by or "", "gaussian")
    return given_family(problem.settings) or ("binomial" if sample.is_binary else implied)


def is_named(problem: Problem) -> bool:
    """Whether the family's details are left to us, as they are unless it is an instance."""
    return isinstance(problem.settings.argument("family"), (str, type, type(None)))


def family_of(problem: Problem, log_link: bool = False) -> Family:
    """
    The family of `family_name`, if y is within its range.

    With `log_link`, a family that was only named has that link in place of an inverse one.
    """
    sample, name = problem.sample, family_name(problem)
    if name == "gaussian" and is_named(problem):
        return GAUSSIAN
    family = _from_statsmodels(name, problem.settings.argument("family"), log_link)
    low, high = family.bounds
    least, most = sample.y_range
    if least < low or most > high:
        allowed = "from 0 to 1" if high == 1 else "of 0 or more"
        remedy = 'choose another method_args={"family": ...}'
        if least < low and (high != 1 or most <= 0):  # as the logarithms of a valid y would
            remedy = (
                "a scale such as scale_y_log10() changes y before the fit, so if there is one, "
                f'use coord_trans(y="log10") in its place. Otherwise {remedy}'
            )
        raise DataError(
            f"the {family.name} family needs y {allowed}, but y runs from {least:g} to "
            f"{most:g}; {remedy}"
        )
    # Nothing varies, and the link may be infinite there.
    constant = least == most and (sample.counts is None or least in family.bounds)
    return GAUSSIAN if constant else family


def _from_statsmodels(name: str, given: Any, log_link: bool) -> Family:
    with quietly():
        from statsmodels.genmod import families

        links = families.links
        if given is None or isinstance(given, (str, type)):
            kind = given if isinstance(given, type) else getattr(families, FAMILIES[name])
            inverse = name in ("gamma", "inverse_gaussian")
            given = kind(links.Log()) if log_link and inverse else kind()
    link = given.link
    power = getattr(link, "power", None)
    if name == "gaussian" and power == 1:
        return GAUSSIAN
    bounds = {"gaussian": UNBOUNDED, "binomial": (0.0, 1.0)}.get(name, (0.0, np.inf))
    unitless = isinstance(link, links.Logit if name == "binomial" else links.Log)
    # Beyond this, the mean rounds to a bound and its variance vanishes.
    least, most = UNBOUNDED
    if unitless:
        least, most = link(np.array([1e-13, 1 - 1e-13])) if name == "binomial" else (-300, 300)
    elif power not in (None, 1) and name != "gaussian":
        least = 0
    return Family(
        name.capitalize() if name in ("gaussian", "poisson") else name.replace("_", " "),
        link,
        lambda eta: link.inverse(np.clip(eta, least, most)),
        lambda eta: link.inverse_deriv(np.clip(eta, least, most)),
        given.variance,
        bounds,
        unitless,
        has_pole=power is not None and power < 0,
        counts_events=type(link) is {"poisson": links.Log, "binomial": links.Logit}.get(name),
    )
