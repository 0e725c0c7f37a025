"""The methods that are regressions: the spline, `lm`, `glm`, and the means of a discrete x."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..data.problem import Problem
from ..gam.fit import Fit
from ..gam.growth import with_enough_basis
from ..gam.identification import design_of
from ..gam.irls import fit_design
from ..gam.likelihoods.choice import family_of, is_linear_probability
from ..gam.likelihoods.family import COX, GAUSSIAN, Family
from ..gam.negative_binomial import with_dispersion
from ..gam.observations import Observations
from ..gam.terms.basis import Basis
from ..gam.terms.parametric import Indicators, ModelTerms
from ..gam.terms.term import Terms
from ..options.errors import wrong
from .regression import Regression, regression_of

# Up to this many values of its design, a formula is evaluated at every row, and not in bins.
_EXACT_VALUES = 10_000_000


def fit_spline(problem: Problem) -> Regression:
    """The default: a penalised cubic spline, for a mean on any family's link."""
    family = _family(problem)
    kind = "" if family is GAUSSIAN else f"{family.name} "
    name = f"penalised {kind}{'cyclic ' * (problem.period is not None)}spline"

    def fit(observations: Observations, family: Family) -> Fit:
        return spline_fit(observations, family, problem.settings.adjust)

    return regression_of(with_dispersion(problem, family, fit), name)


def spline_fit(observations: Observations, family: Family, adjust: float) -> Fit:
    """On a basis that is large enough."""
    return with_enough_basis(
        observations.problem,
        lambda terms: fit_design(design_of(observations, terms), family, adjust),
    )


def fit_basis(
    problem: Problem, make: Callable[[Problem], Basis], name: str, family: Family | None = None
) -> Regression:
    """Any basis, made anew for each side of a cutoff. It is smoothed if it has a penalty."""
    terms, family = Terms(problem, list(map(make, problem.sides))), family or _family(problem)

    def fit(observations: Observations, family: Family) -> Fit:
        return fit_design(design_of(observations, terms), family, problem.settings.adjust)

    # A formula is evaluated at each row, so that it matches other software.
    exact = make is ModelTerms and len(problem.sample) * terms.size <= _EXACT_VALUES
    found = with_dispersion(problem, family, fit, exact)
    return regression_of(found, name)


def fit_lm(problem: Problem) -> Regression:
    """Weighted least squares."""
    if problem.sample.time is not None:
        return fit_glm(problem)
    name = f"linear model ({problem.settings.formula or 'y ~ x'})"
    return fit_basis(problem, ModelTerms, name, GAUSSIAN)


def fit_glm(problem: Problem) -> Regression:
    """A generalised linear model."""
    family = _family(problem, glm=True)
    if is_linear_probability(problem):
        return fit_lm(problem)
    formula = problem.settings.formula or "y ~ x"
    name = f"{family.name} {'model' if family is COX else 'GLM'} ({formula})"
    return fit_basis(problem, ModelTerms, name, family)


def fit_levels(problem: Problem) -> Regression:
    """The mean at each level of a discrete x. With unit and time effects, an event study."""
    family = _family(problem)
    is_plain = family is GAUSSIAN or not problem.is_adjusted
    model = fit_basis(problem, Indicators, "" if is_plain else f"{family.name} model", family)
    if problem.is_contrast or not model.fit_summary.is_linear_probability:
        return model
    means = model.predict(problem.bins.x)  # a limit may not leave 0 to 1, unless a mean has
    low, high = 0 if means.min() >= 0 else -np.inf, 1 if means.max() <= 1 else np.inf
    return replace(model, bounds=(low, high))


def _family(problem: Problem, glm: bool = False) -> Family:
    if is_linear_probability(problem):
        return GAUSSIAN
    family = family_of(problem, glm)
    if problem.absorbed and not (
        family is GAUSSIAN or (family.name in ("Poisson", "Cox") and family.counts_events)
    ):
        remedy = (
            "absorb takes the Gaussian family, and the Poisson with a log link, as others are "
            "biased when each level has few rows. Use one of those, or put the effects in controls"
        )
        if problem.settings.compare == "odds_ratio":
            raise wrong("compare", "odds_ratio", f"it needs a logit link, but {remedy}")
        raise wrong('method_args["family"]', problem.settings.argument("family"), remedy)
    return family
