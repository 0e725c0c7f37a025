"""Nadaraya-Watson, `locpoly` and loess, which differ in how they size their windows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..kernels import KERNELS, Kernel
from ..problem import Fit, Problem
from ..spacing import coarse_cells
from .families import GAUSSIAN
from .spline import smooth_on, with_enough_basis
from .windowed import Windowed

_NAMES = ("constant", "linear", "quadratic", "cubic")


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
    return Windowed(KERNELS["tricube"], degree, radius).fit(
        problem, grid, f"a local {_NAMES[degree]} loess"
    )


def _degree(problem: Problem, default: int) -> int:
    degree = problem.settings.degree
    return min(default if degree is None else degree, len(problem.table) - 1)


def _fit_kernel(problem: Problem, grid: Floats, degree: int, phrase: str) -> Fit:
    settings, kernel = problem.settings, problem.kernel
    bw = (settings.bw or _choose_bandwidth(problem, degree)) * settings.adjust
    problem.chosen["bandwidth"] = bw
    local = Windowed(kernel, degree, _widening(problem.table.x, kernel, degree, bw))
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

    extent = table.closed[-1]
    least = max(np.median(np.diff(table.x)), extent / 60)
    candidates = np.geomspace(least, max(extent, 2 * least), 14) / kernel.width
    risk = np.zeros(len(candidates))
    for i, bw in enumerate(candidates):
        radius = _widening(table.x, kernel, degree, bw)
        for points, near, smoother, _ in Windowed(kernel, degree, radius).smoothers(x, weight, x):
            bias = smoother @ truth[near] - truth[points]
            # Bias counts double: it is the error that a bootstrap band cannot show.
            risk[i] += weight[points] @ np.nan_to_num(2 * bias**2 + smoother**2 @ variance[near])
    belief = (max(risk.min(), 1e-300) / np.maximum(risk, 1e-300)) ** 30
    return float(np.exp(np.average(np.log(candidates), weights=belief)))
