"""The default smoother: a penalised cubic spline, on a basis that grows to suit the data."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..data.problem import Problem
from .bases.bspline import SplineBasis
from .families import GAUSSIAN, family_of
from .penalised import fit_penalised
from .regression import Regression

# These are empirical.
_FIRST_SIZES = (5, 20)  # one function per three distinct x values, within these
_LARGEST_SIZE = 80
_ROWS_PER_FUNCTION = 15
_USED_UP = 0.8  # the share of the basis, in edf, at which it is doubled


def fit_spline(problem: Problem) -> Regression:
    """The spline, for a mean on any family's link."""
    family = family_of(problem)
    kind = "" if family is GAUSSIAN else f"{family.name} "
    name = f"a penalised {kind}cubic spline"
    return with_enough_basis(problem, lambda basis: fit_penalised(problem, basis, family, name))


def with_enough_basis(problem: Problem, fit: Callable[[SplineBasis], Regression]) -> Regression:
    """Fit on a basis of the user's size, or on ever larger ones until one is not used up."""
    bins = problem.bins
    if (size := problem.settings.argument("k")) is not None:
        return fit(SplineBasis(problem, size))
    size = int(np.clip(len(bins) // 3, *_FIRST_SIZES))
    largest = min(_LARGEST_SIZE, bins.n // _ROWS_PER_FUNCTION, len(bins) + 2)
    while True:
        model = fit(SplineBasis(problem, size))
        if size >= 0.8 * largest or not uses_up(model, size):
            return model
        size = min(2 * size, largest)


def uses_up(model: Regression, size: int) -> bool:
    """Whether the edf, before or after `adjust`, nears the size of the basis."""
    assert model.smoothing is not None and model.fit_summary.edf is not None
    return max(model.fit_summary.edf, model.smoothing.chosen_edf) >= _USED_UP * size
