"""Penalised regression on a basis: its normal equations, and its batched refits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..bootstrap import GHOST_WEIGHT, Model, Refit, bootstrap
from ..noise import noise_variance
from ..pool import Cells, Change, Grain
from ..problem import Fit, Problem
from .families import Family

Design = Callable[[Floats], Floats]

# Draws allow for smoothing bias in two ways. The penalty's prior allows much the same
# everywhere, and more in gaps. What the penalty took from this very fit, judged by the
# weakest penalty that the data would bear, allows more at a sharp peak or a doubtful bend.
_PRIOR_BIAS = 0.5
_SEEN_BIAS = 1.25


@dataclass(frozen=True)
class Working:
    """One step of iteratively reweighted least squares, per cell."""

    mean: Floats
    slope: Floats
    # Turns a weighted residual into its share of the score.
    gain: Floats

    @classmethod
    def at(cls, eta: Floats, family: Family, precision: Floats | float) -> Working:
        """The step from the linear predictor `eta`."""
        mean, slope = family.mean(eta), family.slope(eta)
        return cls(mean, slope, precision * slope / family.variance(mean))

    @property
    def information(self) -> Floats:
        """What a row of weight 1 adds to the normal equations."""
        return self.gain * self.slope


def grain_for(size: int) -> Grain:
    """Bins that are fine enough for a basis of this size."""
    return Grain(max(160, 6 * size))


def gram(basis: Floats, weight: Floats) -> Floats:
    """BᵀWB."""
    return basis.T @ (basis * weight[:, None])


def softened(problem: Problem) -> Floats:
    """The cells' y with half a row's pull toward the mean, which keeps a link finite."""
    table = problem.table
    return table.y + (table.mean - table.y) * 0.5 / (table.n + 0.5)


@dataclass(frozen=True)
class Regression:
    """A fitted `family.mean(offset + design(x) @ beta)`."""

    problem: Problem
    design: Design
    beta: Floats
    family: Family
    precision: Floats  # weights that depend on x alone, per cell
    offset: float = 0.0
    penalty: Floats | None = None
    scale: float = 0.0  # the variance of the score per unit of information
    slack: float = 1.0  # the penalty might well be only this share of what it is
    variance: Floats | None = None  # per cell, where the family does not give it

    def predictor(self, x: Floats) -> Floats:
        """The linear predictor."""
        return self.offset + self.design(x) @ self.beta

    def fit(self, grid: Floats, phrase: str, bounds: tuple[float, float] | None = None) -> Fit:
        """The estimate on `grid`, with its draws to come."""
        bounds = bounds or self.family.bounds
        eta = self.predictor(grid)

        def finish(shift: Floats) -> Floats:
            return np.clip(self.family.mean(eta + shift), *bounds)

        return Fit(
            finish(np.zeros(len(grid))),
            lambda seed: bootstrap(self._model(grid, finish), seed),
            phrase,
            bounds,
        )

    @cached_property
    def _penalty(self) -> Floats:
        return np.zeros((len(self.beta),) * 2) if self.penalty is None else self.penalty

    def _model(self, grid: Floats, finish: Callable[[Floats], Floats]) -> Model:
        table, on_grid = self.problem.table, self.design(grid)
        basis = self.design(table.x)
        work = Working.at(self.offset + basis @ self.beta, self.family, self.precision)
        normal = gram(basis, table.weight * work.information)
        inverse = _inverse(normal + self._penalty)
        leverage = work.information * np.maximum(((basis @ inverse) * basis).sum(axis=1), 0)
        variance = self.variance
        if variance is None and self.family.name == "Gaussian":
            variance = noise_variance(table, work.mean, leverage)
        elif variance is None:
            variance = self.family.variance(work.mean)
            if not self.problem.sample.is_binary:
                free = max(table.n - leverage @ table.weight, 1)
                variance = variance * (table.squares(work.mean) / variance).sum() / free
        bias = None
        if self.penalty is not None:
            # A draw from the penalty's prior, passed through the normal equations.
            prior = np.sqrt(self.scale) * _root(self.penalty) @ inverse
            taken = _inverse(normal + self.slack * self.penalty) @ self.penalty @ self.beta
            bias = np.vstack([_PRIOR_BIAS * prior, _SEEN_BIAS * taken]) @ on_grid.T
        return Model(
            self.problem,
            work.mean,
            leverage,
            variance,
            lambda cells, at: self._refit(cells, self.design(at)),
            grid,
            finish,
            len(self.beta) ** 2,
            grain_for(len(self.beta)),
            bias,
        )

    def _refit(self, cells: Cells, on_grid: Floats) -> Refit:
        """One Newton step from the estimate, which is exact for least squares."""
        basis = self.design(cells.x)
        eta = self.offset + basis @ self.beta
        precision = np.interp(cells.x, self.problem.table.x, self.precision)
        work = Working.at(eta, self.family, precision)
        score = basis * work.gain[:, None]
        solver = _Solver(basis, self._penalty)
        inverse = _inverse(gram(basis, cells.weight * work.information) + self._penalty)
        correct = self.problem.settings.correct

        def refit(change: Change) -> Floats:
            pull = change.residual @ score
            if change.weight is None:
                return pull @ inverse @ on_grid.T
            weight = cells.weight + change.weight * (1 - GHOST_WEIGHT * correct)
            shift = solver.solve(weight * work.information, pull, check=not correct)
            if correct or self.family.name == "Gaussian":
                return shift @ on_grid.T
            # The plain bootstrap refits in full. A resample that never settles has failed.
            excess = change.residual + weight * work.mean
            active = np.flatnonzero(np.isfinite(shift[:, 0]))
            for _ in range(15):
                now = Working.at(eta + shift[active] @ basis.T, self.family, precision)
                pull = ((excess[active] - weight[active] * now.mean) * now.gain) @ basis
                pull -= shift[active] @ self._penalty
                step = solver.solve(weight[active] * now.information, pull, check=True)
                shift[active] += step
                active = active[np.abs(step @ basis.T).max(axis=1) > 1e-3 * np.abs(eta).max()]
                if not len(active):
                    break
            shift[active] = np.nan
            return shift @ on_grid.T

        return refit


def _inverse(matrix: Floats) -> Floats:
    scale = 1 / np.sqrt(np.diag(matrix))
    scales = np.outer(scale, scale)
    return np.linalg.pinv(matrix * scales, rcond=1e-14, hermitian=True) * scales


def _root(matrix: Floats) -> Floats:
    """R with RᵀR = matrix. Scaling first keeps the digits of a basis that spans a vast gap."""
    scale = np.sqrt(np.diag(matrix))
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    values[values < 1e-14 * values[-1]] = 0
    return (vectors * np.sqrt(values)) @ vectors.T * scale


class _Solver:
    """Solves (BᵀWB + penalty) δ = pull for many W at once, skipping B's zeros."""

    def __init__(self, basis: Floats, penalty: Floats) -> None:
        size = len(penalty)
        first, second = np.nonzero(np.triu(np.abs(basis).T @ np.abs(basis)))
        self.products = basis[:, first] * basis[:, second]
        # For each entry of the matrix, its column of `products`, or one of zeros.
        self.products = np.column_stack([self.products, np.zeros(len(basis))])
        self.column = np.full((size, size), len(first))
        self.column[first, second] = self.column[second, first] = np.arange(len(first))
        self.penalty = penalty

    def solve(self, weight: Floats, pull: Floats, check: bool) -> Floats:
        """The solutions. With `check`, those of singular systems are NaN."""
        matrix = (weight @ self.products).take(self.column, axis=1)
        matrix += self.penalty
        diagonal = np.einsum("bii->bi", matrix)
        failed = ~(np.isfinite(diagonal) & (diagonal > 0)).all(axis=1)
        matrix[failed] = np.eye(len(self.penalty))
        if check:
            scale = 1 / np.sqrt(diagonal)
            least = np.linalg.eigvalsh(matrix * scale[:, :, None] * scale[:, None, :])[:, 0]
            failed |= least < 1e-13
            matrix[failed] = np.eye(len(self.penalty))
        diagonal *= 1 + 1e-15
        shift = np.linalg.solve(matrix, pull[:, :, None])[:, :, 0]
        shift[failed] = np.nan
        return shift
