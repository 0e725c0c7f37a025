"""The default smoother: a penalised cubic spline, on a basis that grows to suit the data."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ..data.problem import Problem
from ..inference.resamplers import resampler_of
from .bases.basis import Basis
from .bases.bspline import SplineBasis
from .bases.cyclic import CyclicBasis
from .families import GAUSSIAN, Family, family_of
from .fitted import FittedModel
from .negative_binomial import with_dispersion
from .penalised import fit_penalised
from .regression import Regression

# These are empirical.
_FIRST_SIZES = (14, 20)  # one function per three distinct x, or at most a knot at each
# The edf per function at which a basis is too small: where it is busiest, and over all of it.
_USED_UP, _FULL = 0.9, 0.8
# The most functions, and the fewest rows for each: in a small sample, as a rule, and to follow
# fine structure.
_SMALL, _USUAL, _FINEST = (28, 2), (80, 15), (160, 5)

M = TypeVar("M", bound=FittedModel)


def fit_spline(problem: Problem) -> Regression:
    """The spline, for a mean on any family's link."""
    family = family_of(problem, log_link=True)
    name = spline_name(problem, family)

    def fit(family: Family) -> Regression:
        return with_enough_basis(problem, lambda basis: fit_penalised(problem, basis, family, name))

    return with_dispersion(problem, family, fit)


def spline_name(problem: Problem, family: Family) -> str:
    """What a caption calls it."""
    kind = "" if family is GAUSSIAN else f"{family.name} "
    return f"a penalised {kind}{'cyclic ' * (problem.period is not None)}cubic spline"


def spline_basis(problem: Problem, size: int) -> Basis:
    """At most `size` cubic B-splines, which repeat if there is a period."""
    if problem.period is None:
        return SplineBasis(problem, size)
    return CyclicBasis(problem, size, problem.period)


def with_enough_basis(
    problem: Problem, fit_on: Callable[[Basis], M], make: Callable[[int], Basis] | None = None
) -> M:
    """Fit on a basis of the user's size, or on ever larger ones until one is not used up."""

    def fit(size: int) -> M:
        return fit_on(spline_basis(problem, size) if make is None else make(size))

    if (size := problem.settings.argument("k")) is not None:
        return fit(size)
    # A few rows at each time of a cycle can bear a function each.
    per_function = 1 if problem.period and len(problem.sample) >= 3 * len(problem.bins) else 3
    distinct = len(problem.bins)
    size = min(int(np.clip(distinct // per_function, *_FIRST_SIZES)), distinct + 2)
    largest = max(_largest(problem, *_SMALL), _largest(problem, *_USUAL))
    model = fit(size)
    while size < 0.8 * largest and uses_up(model):
        size = min(2 * size, largest)
        model = fit(size)
    return with_fine_structure(model, size, fit)


def with_fine_structure(model: M, size: int, fit: Callable[[int], M]) -> M:
    """
    A larger basis's fit if that explains a pattern in the residuals, and has room to spare.

    Otherwise the model stays: noise that wanders would use up a basis of any size.
    """
    problem = model.problem
    if resampler_of(problem.settings).serial or not model.leaves_pattern:
        return model
    largest = 0 if _has_narrow_clusters(problem) else _largest(problem, *_FINEST)
    while size < 0.8 * largest:
        size = min(2 * size, largest)
        finer = fit(size)
        room = _FULL * size * (len(problem.cutoffs) + 1) - (finer.fit_summary.edf or 0)
        if room > 0 and not finer.leaves_pattern:
            return finer
    return model


def uses_up(model: Any) -> bool:
    """Whether the fit is held back somewhere by its basis, and not by its penalty."""
    return model.smoothing.usage >= _USED_UP


def _largest(problem: Problem, most: int, rows_each: int) -> int:
    return min(most, int(problem.n_observations // rows_each), len(problem.bins) + 2)


def _has_narrow_clusters(problem: Problem) -> bool:
    """Whether a typical cluster spans under a quarter of x, and so makes a pattern of its own."""
    x = pd.Series(problem.sample.x)
    spreads = (x.groupby(way.of_row).std().median() for way in problem.clusterings[:2])
    return any(spread < x.std() / 4 for spread in spreads)
