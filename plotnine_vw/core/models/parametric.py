"""Linear and generalised linear models, by maximum likelihood."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..data.problem import Problem
from ..options.errors import DataError
from ..summary import Summary
from .algebra import gram
from .bases.basis import Basis
from .bases.parametric import ModelTerms
from .families import GAUSSIAN, Family, Working, family_of, shrunk_outcome
from .negative_binomial import with_dispersion
from .regression import Regression

_SEPARATED = (
    "x separates the outcomes perfectly, so the likelihood has no maximum; "
    "the curve is shrunk by half an observation toward the mean"
)


def fit_lm(problem: Problem) -> Regression:
    """Weighted least squares."""
    terms = ModelTerms(problem)
    return fit_unpenalised(problem, terms, GAUSSIAN, f"a linear model ({terms.formula})")


def fit_glm(problem: Problem) -> Regression:
    """A generalised linear model."""
    family, terms = family_of(problem), ModelTerms(problem)
    name = glm_name(family, terms.formula)
    return with_dispersion(problem, family, lambda f: fit_unpenalised(problem, terms, f, name))


def glm_name(family: Family, formula: str) -> str:
    """What a caption calls it."""
    article = "an" if family.name[0] == "i" else "a"
    return f"{article} {family.name} generalised linear model ({formula})"


def fit_unpenalised(problem: Problem, basis: Basis, family: Family, name: str) -> Regression:
    """Fit the bins' means, which carry all that the rows say about the coefficients."""
    bins = problem.bins
    design, summary = basis.design(bins.x), Summary(name)
    coefficients = _fisher_scoring(design, bins.y, bins.weight, family)
    if coefficients is None:
        coefficients = _fisher_scoring(design, shrunk_outcome(problem), bins.weight, family)
        summary = Summary(name, warnings=(_SEPARATED,))
    if coefficients is None:
        raise DataError(
            f"the {family.name} model does not converge; try another family, link or formula"
        )
    return Regression(
        problem=problem,
        fit_summary=summary,
        bounds=family.bounds,
        basis=basis,
        family=family,
        coefficients=coefficients,
        precision=np.ones(len(bins)),
    )


def _fisher_scoring(design: Floats, y: Floats, weight: Floats, family: Family) -> Floats | None:
    """The coefficients, or None if they do not settle."""
    if family is GAUSSIAN:
        return np.linalg.solve(gram(design, weight), design.T @ (weight * y))
    eta = family.link((y + np.average(y, weights=weight)) / 2)
    for done in range(200):
        work = Working.at(eta, family, 1.0)
        information = weight * work.information
        response = eta + (y - work.mean) / work.slope
        if not np.isfinite(information * response).all():
            return None
        right = design.T @ (information * response)
        coefficients = np.linalg.lstsq(gram(design, information), right, None)[0]
        step = design @ coefficients - eta
        tolerance = 1e-9 if done < 100 else 1e-3  # means next to a bound have lost their digits
        if np.abs(step).max() <= tolerance * np.abs(eta).max() + 1e-14:
            return coefficients
        step = family.damped(eta, step) / (1 if done < 25 else 2)  # half steps end a cycle
        eta = eta + step
    return None
