"""A local polynomial, fitted anew to each resample's weights."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ...data.problem import Problem
from ...inference.corrections import floored_weights
from ...inference.unit_sums import UnitSums, times_sparse
from .windows import Window


def refitter(
    problem: Problem, sums: UnitSums, window: Window, x: Floats, polynomials: Floats
) -> Callable[[Floats], Floats]:
    """From the units' multipliers to the change at x, by each window's own residuals."""
    cells, size = sums.cells, window.degree + 1
    fitted = cells.fitted - problem.bins.mean
    # A local mean needs no floor, and its empty windows should show as undefined.
    floor = problem.settings.correct and size > 1

    def refit(multipliers: Floats) -> Floats:
        d_weight, d_residual = (times_sparse(multipliers, s) for s in (sums.weight, sums.residual))
        weight = floored_weights(cells.weight, d_weight) if floor else cells.weight + d_weight
        weight[weight < 1e-9 * cells.weight] = 0
        change = np.empty((len(weight), len(x)))
        for points, near, terms, u in window.terms(cells.x, x):
            local = np.polynomial.polynomial.polyval(u.T, polynomials[:, points], False).T
            misfit = fitted[near] - local
            moments = [weight[:, near] @ term.T for term in terms]
            scores = [
                d_residual[:, near] @ term.T + d_weight[:, near] @ (term * misfit).T
                for term in terms[:size]
            ]
            change[:, points] = _intercepts(moments, scores)
        return change

    return refit


def _intercepts(moments: list[Floats], scores: list[Floats]) -> Floats:
    """The first unknown of many small normal equations, by elimination; NaN where singular."""
    size, right = len(scores), list(scores)
    matrix = [[moments[i + j] for j in range(i + 1)] for i in range(size)]
    for last in reversed(range(size)):
        pivot = matrix[last][last]
        pivot = np.where(pivot > 1e-12 * moments[2 * last], pivot, np.nan)
        for i in range(last):
            factor = matrix[last][i] / pivot
            right[i] = right[i] - factor * right[last]
            for j in range(i + 1):
                matrix[i][j] = matrix[i][j] - factor * matrix[last][j]
    return right[0] / pivot
