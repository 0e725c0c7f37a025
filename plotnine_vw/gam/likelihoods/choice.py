"""The table of families, and which one a fit has."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import UNBOUNDED
from ...data.problem import Problem
from ...options.errors import DataError, check_choice, quietly
from ...options.settings import Settings
from .family import COX, GAUSSIAN, Family
from .links import IDENTITY, LOG, LOGIT, from_statsmodels, inverse_power

_POSITIVE = (0.0, np.inf)
FAMILIES = {
    "gaussian": GAUSSIAN,
    "binomial": Family("binomial", LOGIT, lambda p: p * (1 - p), (0.0, 1.0), counts_events=True),
    "poisson": Family("Poisson", LOG, np.asarray, _POSITIVE, counts_events=True),
    "gamma": Family("gamma", LOG, np.square, _POSITIVE, glm_link=inverse_power(1)),
    "inverse_gaussian": Family(
        "inverse gaussian", LOG, lambda m: m**3, _POSITIVE, glm_link=inverse_power(2)
    ),
    "negative_binomial": Family("negative binomial", LOG, lambda m: m + m**2, _POSITIVE),
}
# The family that each kind of count implies.
FAMILY_OF_COUNTS = {"trials": "binomial", "exposure": "poisson"}
KINDS = {"cox": "hazard", "binomial": "risk", "poisson": "rate", "negative_binomial": "rate"}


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
    return next((ours for ours in FAMILIES if ours.title().replace("_", "") == name), name)


def family_name(problem: Problem) -> str:
    """The family that was asked for, or else the one that the rows imply."""
    sample = problem.sample
    if sample.time is not None:
        return "cox"
    implied = FAMILY_OF_COUNTS.get(sample.counted_by or "", "gaussian")
    return given_family(problem.settings) or ("binomial" if sample.is_binary else implied)


def kind_of(problem: Problem) -> str:
    """What y's mean is, as the name of a ratio has it."""
    if problem.settings.method == "quantile":
        return "quantile"
    if problem.sample.is_binary and problem.sample.time is None:
        return "risk"
    return KINDS.get(family_name(problem), "mean")


def is_named(problem: Problem) -> bool:
    """Whether the family's details are left to us, as they are unless it is an instance."""
    return isinstance(problem.settings.argument("family"), (str, type, type(None)))


def is_linear_probability(problem: Problem) -> bool:
    """Whether shares are fitted by least squares, as they are by default with effects or levels."""
    if family_name(problem) != "binomial" or given_family(problem.settings) is not None:
        return False
    if problem.settings.compare == "odds_ratio":
        return False
    on_levels = problem.discrete and problem.is_adjusted and problem.sample.counts is None
    return on_levels or bool(problem.absorbed)


def family_of(problem: Problem, glm: bool = False) -> Family:
    """The family of `family_name`, if y is within its range. A `glm` gets its usual link."""
    sample, name = problem.sample, family_name(problem)
    if name == "cox":
        return COX
    if name == "gaussian" and is_named(problem):
        return GAUSSIAN
    if name in FAMILIES and is_named(problem):
        family = FAMILIES[name]
        family = replace(family, link=family.glm_link) if glm and family.glm_link else family
    else:
        family = _from_statsmodels(name, problem.settings.argument("family"))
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


def _from_statsmodels(name: str, given: Any) -> Family:
    with quietly():
        given = given() if isinstance(given, type) else given
        link = from_statsmodels(given.link)
    if name == "gaussian":
        link = link if link.bounds != UNBOUNDED else link._replace(domain=UNBOUNDED)
        return GAUSSIAN if link == IDENTITY else replace(GAUSSIAN, link=link)
    ours = FAMILIES.get(name, Family(name, link, given.variance, _POSITIVE))
    counts_events = ours.counts_events and link is ours.link
    return replace(ours, link=link, variance=given.variance, counts_events=counts_events)
