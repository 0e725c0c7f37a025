"""The methods that can hold things fixed: the spline, `lm`, `glm` and a discrete x."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...data.problem import Problem
from ...options.errors import DataError, wrong
from ..bases.basis import Basis
from ..bases.broken import broken
from ..bases.parametric import Indicators, ModelTerms
from ..families import GAUSSIAN, Family, family_name, family_of, given_family, is_named
from ..methods import method_name
from ..parametric import glm_name
from ..sides import NEAR_CUTOFF
from ..spline import spline_basis, spline_name, with_enough_basis
from .design import Rows
from .effects import Factor
from .estimation import fit_jointly
from .model import AdjustedModel

# Up to this many values of its design, a formula is evaluated at every row, and not in bins.
_EXACT_VALUES = 10_000_000


def fit_adjusted(problem: Problem) -> AdjustedModel:
    """For a continuous x."""
    rows, method, adjust = Rows.of(problem), method_name(problem.settings), problem.settings.adjust
    linear = method in ("lm", "ols")
    family = GAUSSIAN if linear else _family(problem, log_link=method == "spline")
    note = _probability_note(problem, family)
    if method == "spline":
        name = spline_name(problem, family) + note
        adjust *= NEAR_CUTOFF if problem.cutoffs else 1
        return with_enough_basis(
            problem,
            lambda basis: fit_jointly(problem, rows, basis, family, name, adjust),
            lambda size: broken(problem, lambda side: spline_basis(side, size)),
        )
    formula = problem.settings.formula or "y ~ x"
    name = f"a linear model ({formula}){note}" if family is GAUSSIAN else glm_name(family, formula)
    basis = broken(problem, ModelTerms)
    if len(problem.sample) * basis.size <= _EXACT_VALUES:  # so that it matches other software
        count = len(problem.sample)
        rows = rows._replace(cells=Factor(np.arange(count), count), x=problem.sample.x)
    _require_constant(problem, basis, rows)
    return fit_jointly(problem, rows, basis, family, name, 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class _AdjustedLevels(AdjustedModel):
    def count(self, x: Floats, bandwidth: float) -> Floats:
        return np.nan_to_num(self.basis.design(x) @ self.problem.bins.weight)


def fit_adjusted_levels(problem: Problem) -> AdjustedModel:
    """For a discrete x. With unit and time effects, that is an event study."""
    family = GAUSSIAN if problem.sample.counts is None else _family(problem, log_link=False)
    name = "the mean at each level" + _probability_note(problem, family)
    model = fit_jointly(problem, Rows.of(problem), Indicators(problem), family, name, 1)
    bounds = model.bounds
    if _probability_note(problem, family):  # a limit may not leave 0 to 1, unless a mean has
        means = model.predict(problem.bins.x)
        bounds = (0 if means.min() >= 0 else -np.inf), (1 if means.max() <= 1 else np.inf)
    return _AdjustedLevels(**vars(replace(model, bounds=bounds)))


def _family(problem: Problem, log_link: bool) -> Family:
    name, given = family_name(problem), problem.settings.argument("family")
    if problem.sample.absorbed:
        if name == "binomial" and given_family(problem.settings) is None:
            return GAUSSIAN
        family = family_of(problem, log_link)
        if family is GAUSSIAN or (name == "poisson" and family.counts_events):
            return family
        remedy = (
            "absorb takes the Gaussian family, and the Poisson with a log link, as others are "
            "biased when each level has few rows. Use one of those, or put the effects in controls"
        )
        raise wrong('method_args["family"]', given, remedy)
    if name == "negative_binomial" and is_named(problem):
        remedy = 'its dispersion is not estimated with controls; "poisson" allows for extra scatter'
        raise wrong('method_args["family"]', given, remedy)
    if (y := problem.sample.y_range)[0] == y[1] and name != "gaussian":
        raise DataError(
            "every row has the same outcome, so nothing can be adjusted; remove controls"
        )
    return family_of(problem, log_link)


def _probability_note(problem: Problem, family: Family) -> str:
    is_share = problem.sample.is_binary or problem.sample.counted_by == "trials"
    return " (a linear probability model)" * (is_share and family is GAUSSIAN)


def _require_constant(problem: Problem, basis: Basis, rows: Rows) -> None:
    design = basis.design(rows.x)
    if np.abs(design @ np.linalg.lstsq(design, np.ones(len(design)), None)[0] - 1).max() > 1e-6:
        remedy = "with controls or absorb, the model needs its intercept; put it back"
        raise wrong("formula", problem.settings.formula, remedy)
