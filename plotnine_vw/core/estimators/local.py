"""Local polynomials: Nadaraya-Watson, `locpoly` and loess."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import UNBOUNDED, Floats
from ..bootstrap import GHOST_WEIGHT, Model, Refit, bootstrap
from ..kernels import KERNELS, Kernel, windows
from ..noise import noise_variance
from ..pool import Cells, Change
from ..problem import Fit, Problem
from ..spacing import blended_position, close_gaps, coarse_cells
from .families import GAUSSIAN
from .spline import smooth_on, with_enough_basis

_NAMES = ("constant", "linear", "quadratic", "cubic")
# Residuals are taken from a fit at no more than this many points.
_SUPPORT = 300


def fit_nw(problem: Problem, grid: Floats) -> Fit:
    """The paper's estimator: a kernel-weighted mean."""
    return _fit_kernel(problem, grid, 0, "a Nadaraya-Watson regression")


def fit_locpoly(problem: Problem, grid: Floats) -> Fit:
    """A kernel-weighted polynomial, whose window widens where rows are few."""
    degree = _degree(problem, 1)
    return _fit_kernel(problem, grid, degree, f"a local {_NAMES[degree]} regression")


def fit_loess(problem: Problem, grid: Floats) -> Fit:
    """Cleveland's loess, computed directly at every grid point."""
    settings, table = problem.settings, problem.table
    span = (settings.span or 0.75) * settings.adjust
    degree = _degree(problem, 2)
    neighbours = np.clip(np.floor(table.n * span + 1e-5), 1, table.n)

    def radius(at: Floats) -> Floats:
        nearest = _distance_to(table.x, table.rows, at, neighbours) * np.sqrt(max(span, 1))
        # Ties can leave too few distinct values inside the window to fix a polynomial.
        needed = min(degree + 1 + (degree == 0), len(table))
        return np.maximum(nearest, 1.1 * _distance_to(table.x, np.ones(len(table)), at, needed))

    problem.chosen["span"] = span
    return _Local(KERNELS["tricube"], degree, radius).fit(
        problem, grid, f"a local {_NAMES[degree]} loess"
    )


def _degree(problem: Problem, default: int) -> int:
    degree = problem.settings.degree
    return min(default if degree is None else degree, len(problem.table) - 1)


def _fit_kernel(problem: Problem, grid: Floats, degree: int, phrase: str) -> Fit:
    settings, kernel = problem.settings, problem.kernel
    bw = (settings.bw or _choose_bandwidth(problem, degree)) * settings.adjust
    problem.chosen["bandwidth"] = bw
    local = _Local(kernel, degree, _widening(problem.table.x, kernel, degree, bw))
    fit = local.fit(problem, grid, f"{phrase} ({kernel.name} kernel)")
    return replace(fit, window=(kernel, bw))


def _widening(x: Floats, kernel: Kernel, degree: int, bw: float) -> Callable[[Floats], Floats]:
    """The window's radius: `bw`, or for a polynomial enough to hold ten distinct rows."""
    if degree == 0:
        return lambda at: np.full(len(at), bw)
    needed = int(np.clip(len(x) // 2, degree + 1, 10))
    slack = 1.1 / max(kernel.width, 1) if kernel.reach > 1 else 1.1
    return lambda at: np.maximum(bw, slack * _distance_to(x, np.ones(len(x)), at, needed))


def _distance_to(x: Floats, rows: Floats, at: Floats, count: float) -> Floats:
    """From each of `at`, the distance to the `count`-th nearest row."""
    before = np.concatenate([[0], np.cumsum(rows)])
    # The nearest rows are a run of cells. Bisect on where it starts.
    ends = np.searchsorted(before, before[:-1] + count - 1e-9) - 1
    ends = ends[ends < len(x)]
    first, last = x[: len(ends)], x[ends]
    start = np.searchsorted(first + (last - first) / 2, at)
    options = np.clip([start - 1, start], 0, len(ends) - 1)
    return np.maximum(at - first[options], last[options] - at).min(axis=0)


def _choose_bandwidth(problem: Problem, degree: int) -> float:
    """The bandwidth of least error, if the truth were the default spline's fit."""
    table, kernel = problem.table, problem.kernel
    pilot = with_enough_basis(problem, lambda b: smooth_on(problem, b, GAUSSIAN, 1)).regression
    cell = coarse_cells(table, 128)
    weight = np.bincount(cell, table.weight)
    x = table.x[0] + np.bincount(cell, table.weight * (table.x - table.x[0])) / weight
    truth = pilot.predictor(x) - pilot.offset
    variance = pilot.scale * np.bincount(cell, table.weight / pilot.precision) / weight**2

    extent = close_gaps(table.x, table.rows)[-1]
    least = max(np.median(np.diff(table.x)), extent / 60)
    candidates = np.geomspace(least, max(extent, 2 * least), 14) / kernel.width
    risk = np.zeros(len(candidates))
    for i, bw in enumerate(candidates):
        radius = _widening(table.x, kernel, degree, bw)
        for points, near, smoother, _ in _Local(kernel, degree, radius).smoothers(x, weight, x):
            bias = smoother @ truth[near] - truth[points]
            # Bias counts double: it is the error that a bootstrap band cannot show.
            risk[i] += weight[points] @ np.nan_to_num(2 * bias**2 + smoother**2 @ variance[near])
    belief = (max(risk.min(), 1e-300) / np.maximum(risk, 1e-300)) ** 30
    return float(np.exp(np.average(np.log(candidates), weights=belief)))


@dataclass(frozen=True)
class _Local:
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
        bounds = (0.0, 1.0) if problem.sample.is_binary else UNBOUNDED
        estimate, _ = self._evaluate(problem, grid)

        def model() -> Model:
            table = problem.table
            support = table.x
            narrowest = self.radius(grid).min() * self.kernel.width
            extent = close_gaps(table.x, table.rows)[-1]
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
                lambda cells: self._refit(problem, cells, grid),
                lambda shift: np.clip(estimate + shift, *bounds),
                len(grid),
                _gap_bias(table.x, grid, reach) * np.sqrt(np.median(variance * leverage)),
                narrowest / 12,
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
