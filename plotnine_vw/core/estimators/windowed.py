"""A polynomial fitted in a moving window, and its batched refits."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import UNBOUNDED, Floats
from ..bootstrap import GHOST_WEIGHT, Model, Refit, bootstrap
from ..kernels import Kernel, windows
from ..noise import noise_variance
from ..pool import Cells, Change, Grain
from ..problem import Fit, Problem
from ..spacing import blended_position

# Residuals are interpolated from a fit at this many points, or more if windows are narrow.
_SUPPORT = 300


@dataclass(frozen=True)
class Windowed:
    """A local polynomial, whose window's `radius` may change along x."""

    kernel: Kernel
    degree: int
    radius: Callable[[Floats], Floats]

    def _terms(self, x: Floats, at: Floats) -> Iterator[tuple[slice, slice, list[Floats], Floats]]:
        """Per chunk of `at`: its slice, the cells in reach, K(u)·uᵖ for each moment, and u."""
        for points, near, u, k in windows(x, at, self.radius(at), self.kernel):
            terms = [k]
            for _ in range(2 * self.degree):
                terms.append(terms[-1] * u)
            yield points, near, terms, u

    def _inverse(self, terms: list[Floats], weight: Floats) -> Floats:
        """The inverse of each window's normal equations; NaN for an empty window."""
        moments = np.stack([term @ weight for term in terms], axis=1)
        total = np.where(moments[:, 0] > 1e-290, moments[:, 0], np.nan)[:, None, None]
        powers = np.arange(self.degree + 1)
        normal = np.nan_to_num(moments[:, np.add.outer(powers, powers)] / total)
        return np.linalg.pinv(normal, rcond=1e-14, hermitian=True) / total

    def smoothers(
        self, x: Floats, weight: Floats, at: Floats
    ) -> Iterator[tuple[slice, slice, Floats, Floats]]:
        """Per chunk of `at`: slices, the matrix from cell means to fits, and the leverage."""
        peak = self.kernel.density(np.zeros(1))[0]
        for points, near, terms, _ in self._terms(x, at):
            first = self._inverse(terms, weight[near])[:, 0]
            smoother = first[:, :1] * terms[0]
            for power in range(1, self.degree + 1):
                smoother += first[:, power, None] * terms[power]
            yield points, near, smoother * weight[near], peak * first[:, 0]

    def _evaluate(self, problem: Problem, at: Floats) -> tuple[Floats, Floats]:
        table = problem.table
        values, leverage = np.empty((2, len(at)))
        for points, near, smoother, own in self.smoothers(table.x, table.weight, at):
            values[points] = table.mean + smoother @ (table.y[near] - table.mean)
            leverage[points] = own
        return np.where(np.isnan(leverage), np.nan, values), leverage

    def fit(self, problem: Problem, grid: Floats, phrase: str) -> Fit:
        """The estimate on `grid`, with its draws to come."""
        bounds = (0.0, 1.0) if problem.sample.is_binary else UNBOUNDED
        estimate, _ = self._evaluate(problem, grid)

        def model() -> Model:
            table = problem.table
            support = table.x
            narrowest = self.radius(problem.survey).min() * self.kernel.width
            extent = table.closed[-1]
            count = int(np.clip(2 * extent / narrowest, _SUPPORT, 3000))
            if len(table) > count:
                places = np.searchsorted(blended_position(table), np.linspace(0, 1, count))
                support = table.x[np.unique(np.minimum(places, len(table) - 1))]
            fitted, leverage = (
                np.interp(table.x, support, values) for values in self._evaluate(problem, support)
            )
            variance = noise_variance(table, fitted, leverage)
            reach = min(np.median(self.radius(support)) * self.kernel.width, extent / 2)
            return Model(
                problem,
                fitted,
                leverage,
                np.maximum(variance, 0.25) if problem.sample.is_binary else variance,
                lambda cells, at: self._refit(problem, cells, at),
                grid,
                lambda shift: np.clip(estimate + shift, *bounds),
                0,
                Grain(width=narrowest / 12),
                _gap_bias(table.x, grid, reach) * np.sqrt(np.median(variance * leverage)),
            )

        return Fit(
            np.clip(estimate, *bounds), lambda seed: bootstrap(model(), seed), phrase, bounds
        )

    def _refit(self, problem: Problem, cells: Cells, grid: Floats) -> Refit:
        table, size = problem.table, self.degree + 1
        # A local mean needs no help, and an empty window should show as undefined.
        kept = 1 - GHOST_WEIGHT * (problem.settings.correct and self.degree > 0)
        fitted = cells.fitted - table.mean
        totals = table.weight * (table.y - table.mean)
        beta = np.empty((size, len(grid)))
        for points, near, terms, _ in self._terms(table.x, grid):
            sums = np.stack([term @ totals[near] for term in terms[:size]], axis=1)
            inverse = self._inverse(terms, table.weight[near])
            beta[:, points] = np.einsum("gij,gj->ig", inverse, sums)

        def refit(change: Change) -> Floats:
            shift = np.empty((len(change.residual), len(grid)))
            if change.weight is None:
                for points, near, smoother, own in self.smoothers(cells.x, cells.weight, grid):
                    shift[:, points] = change.residual[:, near] @ (smoother / cells.weight[near]).T
                    shift[:, points] += 0 * own
                return shift
            weight = cells.weight + kept * change.weight
            weight[weight < 1e-9 * cells.weight] = 0
            for points, near, terms, u in self._terms(cells.x, grid):
                # Residuals from each window's own polynomial, which a resample reweights.
                local = np.polynomial.polynomial.polyval(u.T, beta[:, points], False).T
                misfit = fitted[near] - local
                shift[:, points] = _intercepts(
                    [weight[:, near] @ term.T for term in terms],
                    [
                        change.residual[:, near] @ term.T
                        + change.weight[:, near] @ (term * misfit).T
                        for term in terms[:size]
                    ],
                )
            return shift

        return refit


def _gap_bias(x: Floats, grid: Floats, reach: float) -> Floats:
    """
    How far the truth may bend away between neighbouring rows, in typical standard errors.

    It grows as a spline's would, and is negligible unless the gap rivals the window.
    """
    after = np.clip(np.searchsorted(x, grid), 1, len(x) - 1)
    left, right = np.maximum([grid - x[after - 1], x[after] - grid], 0)
    bias = (left * right / (left + right) / (0.4 * reach)) ** 1.5
    return bias * (after % 4 == np.arange(4)[:, None])  # nearby gaps bend independently


def _intercepts(moments: list[Floats], pull: list[Floats]) -> Floats:
    """The first unknown of many small normal equations at once; NaN where singular."""
    size = len(pull)
    matrix = [[moments[i + j] for j in range(i + 1)] for i in range(size)]
    for last in reversed(range(size)):
        pivot = matrix[last][last]
        pivot = np.where(pivot > 1e-12 * moments[2 * last], pivot, np.nan)
        for i in range(last):
            factor = matrix[last][i] / pivot
            pull[i] = pull[i] - factor * pull[last]
            for j in range(i + 1):
                matrix[i][j] = matrix[i][j] - factor * matrix[last][j]
    return pull[0] / pivot
