"""The size of a spline's basis, which grows to suit the data."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..data.problem import Problem
from ..inference.multipliers import resampler_of
from ..options.limits import MAX_COLUMNS
from .fit import Fit, Penalty
from .terms.basis import Basis
from .terms.spline import CyclicBasis, SplineBasis
from .terms.term import Terms

# These are empirical.
_FIRST_SIZES = (14, 20)  # one function per three distinct x, or at most a knot at each
_MANY_ROWS = 200_000  # start with twice as many, which they can bear and mostly need
# The edf per function at which a basis is too small: where it is busiest, and over all of it.
_USED_UP, _FULL = 0.9, 0.8
# The most functions, and the fewest rows for each: in a small sample, as a rule, and to follow
# fine structure.
_SMALL, _USUAL, _FINEST = (28, 2), (80, 15), (160, 5)


def with_enough_basis(problem: Problem, fit_on: Callable[[Terms], Fit]) -> Fit:
    """Fit on bases of the user's size, or on ever larger ones until none is used up."""
    sides = problem.sides

    def fit(sizes: list[int]) -> Fit:
        return fit_on(Terms(problem, list(map(_spline_basis, sides, sizes))))

    if (size := problem.settings.argument("k")) is not None:
        return fit([size] * len(sides))
    sizes = list(map(_first_size, sides))
    largest = [max(_largest(side, *_SMALL), _largest(side, *_USUAL)) for side in sides]
    largest = np.minimum(largest, MAX_COLUMNS // len(sides)).tolist()
    while True:
        found = fit(sizes)
        used_up = np.bincount(found.design.terms.sides, list(map(uses_up, found.penalties))) > 0
        limits = (used_up * largest).tolist()
        last, sizes = sizes, list(map(_grown, sizes, limits))
        if sizes == last:
            return with_fine_structure(found, sizes, fit)


def with_fine_structure(found: Fit, sizes: list[int], fit: Callable[[list[int]], Fit]) -> Fit:
    """
    A larger basis's fit if that explains a pattern in the residuals, and has room to spare.

    Otherwise the fit stays: noise that wanders would use up a basis of any size.
    """
    problem = found.problem
    if resampler_of(problem.settings).serial or not found.leaves_pattern:
        return found
    largest = [
        _largest(side, *_FINEST) * (not _has_narrow_clusters(side)) for side in problem.sides
    ]
    largest = np.minimum(largest, MAX_COLUMNS // len(largest)).tolist()
    while sizes != (sizes := list(map(_grown, sizes, largest))):
        finer = fit(sizes)
        has_room = finer.edf[finer.design.terms.curve].sum() < _FULL * sum(sizes)
        if has_room and not finer.leaves_pattern:
            return finer
    return found


def uses_up(penalty: Penalty) -> bool:
    """Whether a term is held back somewhere by its basis, and not by its penalty."""
    return penalty.usage >= _USED_UP


def _spline_basis(problem: Problem, size: int) -> Basis:
    if problem.period is None:
        return SplineBasis(problem, size)
    return CyclicBasis(problem, size, problem.period)


def _first_size(problem: Problem) -> int:
    # A few rows at each time of a cycle can bear a function each.
    distinct = len(problem.bins)
    per_function = 1 if problem.period and len(problem.sample) >= 3 * distinct else 3
    size = int(np.clip(distinct // per_function, *_FIRST_SIZES))
    return min(size * (2 if len(problem.sample) > _MANY_ROWS else 1), distinct + 2)


def _grown(size: int, largest: int) -> int:
    return min(2 * size, largest) if size < 0.8 * largest else size


def _largest(problem: Problem, most: int, rows_each: int) -> int:
    return min(most, int(problem.n_observations // rows_each), len(problem.bins) + 2)


def _has_narrow_clusters(problem: Problem) -> bool:
    """Whether a typical cluster spans under a quarter of x, and so makes a pattern of its own."""
    x = pd.Series(problem.sample.x)
    spreads = (x.groupby(way.of_row).std().median() for way in problem.clusterings[:2])
    return any(spread < x.std() / 4 for spread in spreads)
