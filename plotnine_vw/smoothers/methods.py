"""The table of methods, and the way from a problem to its model."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ..arrays import members
from ..data.problem import Problem
from ..options.errors import DataError
from ..options.limits import TooWide
from ..options.settings import Settings
from .custom import fit_custom
from .local.polynomial import fit_locpoly, fit_loess, fit_nw
from .model import FittedModel
from .no_events import fit_no_events, with_unseen_events
from .regression import Regression
from .segments import fit_repeating, joined
from .specification import (
    fit_glm,
    fit_levels,
    fit_lm,
    fit_quantile,
    fit_spline,
    is_linear_probability,
    is_series,
)


class Method(NamedTuple):
    """An estimator, and the parameters that it can use."""

    fit: Callable[[Problem, Settings], FittedModel]
    parameters: tuple[str, ...] = ()
    arguments: tuple[str, ...] | None = ()  # keys of `method_args`; None for any
    is_regression: bool = True  # it takes controls, and fits all sides of the cutoffs at once
    # It has no textbook value to match digit for digit, so close x values may be merged.
    merge_neighbours: bool = False


METHODS = {
    "spline": Method(
        fit_spline, ("adjust",), ("family", "k", "df", "period", "monotone"), merge_neighbours=True
    ),
    "nw": Method(fit_nw, ("bw", "kernel", "adjust"), is_regression=False),
    "locpoly": Method(fit_locpoly, ("bw", "kernel", "degree", "adjust"), is_regression=False),
    "loess": Method(fit_loess, ("span", "degree", "adjust"), is_regression=False),
    "lm": Method(fit_lm, ("formula",)),
    "ols": Method(fit_lm, ("formula",)),
    "glm": Method(fit_glm, ("formula",), ("family",)),
    "quantile": Method(fit_quantile, ("formula", "adjust"), ("q", "k", "df", "period", "monotone")),
}
# The parameters that some method names, and that the others must therefore refuse.
SMOOTHING = tuple(dict.fromkeys(name for m in METHODS.values() for name in m.parameters))
_FUNCTION = Method(partial(fit_custom, offered=SMOOTHING), SMOOTHING, None, is_regression=False)
_OBJECT = Method(_FUNCTION.fit, is_regression=False)
_RUN = 100  # levels that are fitted together, where they need not be
# With method="auto", the first of these parameters that is given picks the method.
_IMPLIED = {"formula": "lm", "span": "loess", "degree": "locpoly", "bw": "nw", "kernel": "nw"}


def method_name(settings: Settings) -> str:
    """The built-in method that the settings mean."""
    if settings.method != "auto":
        return settings.method
    name = next((_IMPLIED[name] for name in settings.changed(*_IMPLIED)), "spline")
    return (
        "locpoly" if name == "nw" and settings.cutoff is not None else name
    )  # a mean is biased there


def method_of(settings: Settings) -> Method:
    """The estimator that the settings mean, for continuous x."""
    if isinstance(settings.method, str):
        return METHODS[method_name(settings)]
    return _OBJECT if hasattr(settings.method, "fit") else _FUNCTION


def fit_model(problem: Problem, settings: Settings) -> FittedModel:
    """The method's model, with any cycle, cutoffs or levels without events."""
    if problem.period:
        return fit_repeating(problem, settings, _fit_segments)
    return _fit_segments(problem, settings)


def _fit_segments(problem: Problem, settings: Settings) -> FittedModel:
    is_mean = settings.method != "quantile"
    method = Method(fit_levels) if problem.discrete and is_mean else method_of(settings)
    is_counted = is_mean and isinstance(settings.method, str) and problem.sample.follow_up is None
    fit, flat = method.fit, {}
    if is_counted and _is_relative(problem, settings):
        fit = partial(_with_unseen_events, method)
    elif is_counted:
        flat = fit_no_events(problem, settings)
    segments = range(len(problem.segments))
    if _has_many_separate_effects(problem, settings):
        # The work on one matrix for them all would grow as the cube of their number.
        run = problem.segment_of(problem.sample.x) // _RUN
        with suppress(DataError):  # such as that one run has a single arm
            runs = [fit(problem.take(rows), settings) for rows in members(run)]
            whole_fit = partial(method.fit, problem, settings)
            return joined(problem, settings, [runs[i // _RUN] for i in segments], whole_fit)
    if method.is_regression and len(flat) < len(segments):
        try:
            whole = fit(problem, settings)
            return joined(problem, settings, [flat.get(i, whole) for i in segments])
        except TooWide:
            if problem.is_adjusted:  # or else the sides share nothing, and can be fitted apart
                raise
    models = [flat.get(i) or fit(problem.sides[i], settings) for i in segments]
    return joined(problem, settings, models)


def _has_many_separate_effects(problem: Problem, settings: Settings) -> bool:
    """Whether it is of a treatment at many levels, whose fits share no coefficient."""
    sample, has_controls = problem.sample, problem.population and problem.population.names
    is_shared = has_controls or problem.absorbed or sample.follow_up is not None
    is_shared = is_shared or "subject" in sample.columns or is_series(problem, settings)
    return bool(problem.treatment and len(problem.segments) > 2 * _RUN and not is_shared)


def _is_relative(problem: Problem, settings: Settings) -> bool:
    """Whether a part with no events is not drawn at 0, as it is compared or adjusted additively."""
    is_linear = settings.method in ("lm", "ols") and problem.is_adjusted
    return problem.is_contrast or is_linear or is_linear_probability(problem, settings)


def _with_unseen_events(method: Method, problem: Problem, settings: Settings) -> FittedModel:
    model = method.fit(problem, settings)
    return with_unseen_events(model, settings) if isinstance(model, Regression) else model
