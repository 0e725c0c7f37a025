"""
Quantile regression, smooth or by formula.

Near its solution a quantile fit acts as least squares on fitted + ψ(residual) / density.
The smoothing and all the draws come from that linear problem.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from ..arrays import Floats
from ..noise import trend
from ..problem import Fit, Problem
from .basis import SplineBasis
from .families import GAUSSIAN
from .linear import Design, Regression, gram
from .parametric import formula_of, model_design
from .smoothing import Equations, Spectrum
from .spline import Smooth, smooth_on, with_enough_basis


def fit_quantile(problem: Problem, grid: Floats) -> Fit:
    """The conditional quantile `q`."""
    q = problem.settings.argument("q", 0.5)
    if problem.settings.formula is not None:
        regression = regress_quantile(problem, model_design(problem, grid))
        return regression.fit(grid, f"a regression of the {q:g} quantile ({formula_of(problem)})")
    smooth = with_enough_basis(problem, lambda basis: _smooth_quantile(problem, basis))
    problem.chosen["degrees of freedom"] = smooth.df
    return smooth.regression.fit(grid, f"a penalised cubic spline for the {q:g} quantile")


def regress_quantile(problem: Problem, design: Design) -> Regression:
    """The unpenalised fit on a design."""
    loss = _CheckLoss(problem, design, centre=False)
    beta, score = loss.minimise(np.ones(len(problem.table)), None, 1e-10)
    linear, density = loss.linearise(beta, score)
    variance = loss.q * (1 - loss.q) / density**2
    return Regression(linear, design, beta, GAUSSIAN, density, variance=variance * loss.noisy)


def _smooth_quantile(problem: Problem, basis: SplineBasis) -> Smooth:
    table = problem.table
    loss = _CheckLoss(problem, basis, centre=True)
    density = np.full(len(table), 1 / (2.5 * loss.spread))
    equations = Equations(loss.basis, table.weight * density**2, table.y)
    start = Spectrum(equations, basis.penalty(0))
    df = np.clip(table.n * min(loss.q, 1 - loss.q) / 4, 2.5, basis.size / 2)
    penalty = start.with_df(df) * start.penalty
    beta, score = loss.minimise(density, penalty, 1e-4)
    for tolerance, adjust in ((1e-4, 1), (1e-4, 1), (1e-8, problem.settings.adjust)):
        linear, density = loss.linearise(beta, score)
        smooth = smooth_on(linear, basis, GAUSSIAN, adjust, density**2)
        beta, score = loss.minimise(density, smooth.regression.penalty, tolerance)
    linear, now = loss.linearise(beta, score)
    regression = replace(
        smooth.regression,
        problem=linear,
        beta=beta,
        offset=loss.offset,
        precision=density * now,
        scale=smooth.regression.scale * loss.noisy,
        variance=loss.q * (1 - loss.q) / now**2 * loss.noisy,
    )
    return replace(smooth, regression=regression)


class _CheckLoss:
    """Koenker's check loss on one design, whose rows are held once per cell."""

    def __init__(self, problem: Problem, design: Design, centre: bool) -> None:
        self.problem, self.q = problem, problem.settings.argument("q", 0.5)
        y = problem.sample.y
        middle = float(np.median(y))
        self.offset = middle if centre else 0.0
        self.y = y - self.offset
        self.spread = float(np.abs(y - middle).mean()) or 1.0
        self.noisy = True
        self.basis = design(problem.table.x)
        self.cell = problem.table.cell_of_row.astype(np.intp)

    def _gram(self, weight: Floats) -> Floats:
        return gram(self.basis, np.bincount(self.cell, weight))

    def minimise(
        self, precision: Floats, penalty: Floats | None, tolerance: float
    ) -> tuple[Floats, Floats]:
        """The coefficients and each row's ψ, by a primal-dual interior point method."""
        size, cell, q = self.basis.shape[1], self.cell, self.q
        penalty = np.zeros((size, size)) if penalty is None else penalty
        weight = self.problem.sample.weights * precision[cell]

        def gather(values: Floats) -> Floats:
            return self.basis.T @ np.bincount(cell, values)

        start = self._gram(weight) / self.spread + penalty
        beta = np.linalg.lstsq(start, gather(weight * self.y) / self.spread, None)[0]
        residual = self.y - (self.basis @ beta)[cell]
        above, below = np.maximum([residual, -residual], 0) + self.spread / 2
        dual = np.zeros(len(cell))
        centring = 0.2
        for _ in range(200):
            up, down = q * weight - dual, (1 - q) * weight + dual
            gap = above @ up + below @ down
            if gap < tolerance * self.spread * weight.sum():
                break
            barrier = centring * gap / (2 * len(cell))
            ease = 1 / (above / up + below / down)
            target = residual - barrier / up + barrier / down
            normal = self._gram(ease) + penalty
            normal[np.diag_indices(size)] *= 1 + 1e-14
            move = np.linalg.solve(normal, gather(dual + ease * target) - penalty @ beta)
            fall = (self.basis @ move)[cell]
            d_dual = ease * (target - fall)
            d_above = (barrier + above * d_dual) / up - above
            d_below = (barrier - below * d_dual) / down - below
            ratios = (d_dual / up, -d_dual / down, -d_above / above, -d_below / below)
            step = 0.99 / max(0.99, *(ratio.max() for ratio in ratios))
            beta = beta + step * move
            residual = residual - step * fall
            dual, above, below = (
                dual + step * d_dual,
                above + step * d_above,
                below + step * d_below,
            )
            centring = max(0.05, (1 - step) ** 2)
        return beta, dual / weight

    def linearise(self, beta: Floats, score: Floats) -> tuple[Problem, Floats]:
        """The equivalent least-squares problem, and the density at the quantile per cell."""
        table, q = self.problem.table, self.q
        fitted = (self.basis @ beta)[self.cell]
        residual = self.y - fitted
        distance = np.abs(residual - np.median(residual))
        self.noisy = bool(distance.max() > 1e-6 * self.spread)
        if not self.noisy:
            return self.problem.with_outcome(self.offset + fitted), np.full(
                len(table), 1e3 / self.spread
            )
        distance = np.minimum(distance, 10 * distance.mean())
        size = trend(table, np.bincount(self.cell, distance), table.rows, dispersion=0.8)
        # Hall and Sheather's (1988) window, widened while ties leave it empty.
        z = special.ndtri(q)
        half = (1.96**2 * 1.5 * np.exp(-z * z) / (2 * np.pi) / (2 * z * z + 1) / table.n) ** (1 / 3)
        order = np.argsort(standard := residual / size[self.cell])
        weight = self.problem.sample.weights[order]
        share = (np.cumsum(weight) - weight / 2) / weight.sum()
        while True:
            low, high = max(q - half, share[0]), min(q + half, share[-1])
            width = np.diff(np.interp([low, high], share, standard[order]))[0]
            if (high > low and width > 1e-2) or half > 1:
                break
            half *= 1.5
        density = (high - low) / max(width, 1e-2) / size
        pseudo = self.offset + fitted + score / density[self.cell]
        return self.problem.with_outcome(pseudo), density
