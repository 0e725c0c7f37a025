"""From a problem to its model: the method, with any cycle, cutoffs or levels without events."""

from __future__ import annotations

from functools import partial

from ..data.problem import Problem
from ..gam.likelihoods.choice import is_linear_probability
from ..options.limits import TooWide
from .cycles import fit_repeating
from .methods import LEVELS, method_of
from .model import FittedModel
from .no_events import NoEvents, fit_no_events
from .segments import joined


def fit_model(problem: Problem, folded: bool = False) -> FittedModel:
    """The estimator's result."""
    if problem.period and not folded:
        return fit_repeating(problem, problem.period, partial(fit_model, folded=True))
    is_mean = problem.settings.method != "quantile"
    method = LEVELS if problem.discrete and is_mean else method_of(problem.settings)
    flat, segments = _flat_segments(problem) if is_mean else {}, range(len(problem.segments))
    if len(flat) == len(segments):
        return joined(problem, [flat[i] for i in segments])
    if method.is_regression:
        try:
            whole = method.fit(problem)
            return joined(problem, [flat.get(i, whole) for i in segments])
        except TooWide:
            if problem.is_adjusted:  # or else the sides share nothing, and can be fitted apart
                raise
    return joined(problem, [flat.get(i) or method.fit(problem.sides[i]) for i in segments])


def _flat_segments(problem: Problem) -> dict[int, NoEvents]:
    """Those with no events, unless least squares may adjust them away from 0."""
    method = problem.settings.method
    is_linear = is_linear_probability(problem) or (method in ("lm", "ols") and problem.is_adjusted)
    is_rate = isinstance(method, str) and not (is_linear or problem.is_contrast)
    return fit_no_events(problem) if is_rate else {}
