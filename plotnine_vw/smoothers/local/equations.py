"""A local polynomial's scores and refits. Each of its windows is a small regression."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats
from ...inference import clusters
from ...inference.dependence import Equations, Residuals, floored_weights
from ...inference.observations import Cells, Observations, Units, UnitSums, times_sparse
from .windows import Window


class LocalEquations(Equations):
    """Those of the points `x`. The rows are in bins, and have no counts or effects to allow for."""

    def __init__(
        self,
        observations: Observations,
        residuals: Residuals,
        sums: Callable[[Units], UnitSums],
        cells: Cells,
        window: Window,
        x: Floats,
    ) -> None:
        self.observations, self._residuals, self._sums = observations, residuals, sums
        self.window, self.x, self.cells = window, x, cells
        # (cells, points): the change at x per unit of a cell's Σwr.
        self.response = np.zeros((len(self.cells.x), len(x)))
        for points, near, smoother, _ in window.smoothers(self.cells.x, self.cells.weight, x):
            self.response[near, points] = np.nan_to_num(smoother / self.cells.weight[near]).T

    @property
    def residuals(self) -> Residuals:
        return self._residuals

    @property
    def leverage(self) -> tuple[Floats, float]:
        return self.residuals.leverage, 0.0

    def scores(self, units: Units, factor: Floats, thin: bool = False) -> Floats:
        return (self._sums(units).residual @ self.response).T[..., None]

    def meat(self, factor: Floats) -> Floats:
        squares = self.observations.squared_residuals(self.residuals.fitted)
        return (np.bincount(self.cells.of_bin, squares) @ self.response**2)[:, None, None]

    def shifts(self, units: Units) -> tuple[Floats, Floats, Floats]:
        weight, residual = self._sums(units).weight, self._sums(units).residual
        total = weight.sum(axis=1)
        return (weight @ self.response).T[..., None], residual.sum(axis=1) / total, total

    def cluster_df(self, units: Units, contrast: Floats) -> Floats:
        shares = self.residuals.variance[self.cells.middle, None] * self.response**2
        return clusters.bell_mccaffrey_df(self._sums(units).weight @ shares)

    def cluster_scores(self, units: Units, cr2: bool, borrow: bool = True) -> Floats:
        """They are of the residuals from each window's own polynomial, and 0 in an empty one."""
        cells, window, size = self.cells, self.window, self.window.degree + 1
        powers = np.add.outer(np.arange(size), np.arange(size))
        weight, residual = self._sums(units).weight.tocsc(), self._sums(units).residual.tocsc()
        sd = np.sqrt(self.residuals.variance[cells.middle])
        shifts = clusters.typical_shifts(
            residual @ self.residuals.inverse_sd[cells.middle], weight.sum(axis=1)
        )
        found = np.empty((len(self.x), units.count, 1))
        for points, near, terms, u in window.terms(cells.x, self.x):
            misfit = np.nan_to_num(self._misfit(points, near, u))
            inverse = np.nan_to_num(window.inverse(terms, cells.weight[near]))
            values, vectors = np.linalg.eigh(inverse)
            root = vectors * np.sqrt(np.maximum(values, 0))[:, None]  # (points, size, size)
            scores = _totals(residual[:, near], terms[:size])
            scores += _totals(weight[:, near], [term * misfit for term in terms[:size]])
            scores = scores @ root
            if cr2:
                moments = _totals(weight[:, near], terms)[:, :, powers]
                leverage = root.swapaxes(1, 2)[:, None] @ moments @ root[:, None]
                shifted = _totals(weight[:, near], [term * sd[near] for term in terms[:size]])
                scores = _corrected(scores, leverage, shifts[:, None] * shifted @ root)
            found[points] = scores @ root[:, 0, :, None]
        return found

    def refit(self, units: Units, multipliers: Floats, correct: bool) -> Floats:
        """The (draws, points) changes of fits under each resample's weights."""
        cells, sums, size = self.cells, self._sums(units), self.window.degree + 1
        d_weight, d_residual = (times_sparse(multipliers, s) for s in (sums.weight, sums.residual))
        # A local mean needs no floor, and its empty windows should show as undefined.
        weight = (floored_weights if correct and size > 1 else np.add)(cells.weight, d_weight)
        weight[weight < 1e-9 * cells.weight] = 0
        change = np.empty((len(weight), len(self.x)))
        for points, near, terms, u in self.window.terms(cells.x, self.x):
            misfit = self._misfit(points, near, u)
            moments = [weight[:, near] @ term.T for term in terms]
            scores = [
                d_residual[:, near] @ term.T + d_weight[:, near] @ (term * misfit).T
                for term in terms[:size]
            ]
            change[:, points] = _intercepts(moments, scores)
        return change

    def _misfit(self, points: slice, near: slice, u: Floats) -> Floats:
        """The (points, cells) gap from each window's polynomial to the fitted curve."""
        local = np.polynomial.polynomial.polyval(u.T, self._polynomials[:, points], False).T
        return self.cells.fitted[near] - self.residuals.bins.mean - local

    @cached_property
    def _polynomials(self) -> Floats:
        """Each window's (degree + 1, points) coefficients in u, for y less its mean."""
        bins, size = self.residuals.bins, self.window.degree + 1
        totals = bins.weight * (bins.y - bins.mean)
        coefficients = np.empty((size, len(self.x)))
        for points, near, terms, _ in self.window.terms(bins.x, self.x):
            sums = np.stack([term @ totals[near] for term in terms[:size]], axis=1)
            inverse = self.window.inverse(terms, bins.weight[near])
            coefficients[:, points] = np.einsum("gij,gj->ig", inverse, sums)
        return coefficients


def _totals(sums: Any, terms: list[Floats]) -> Floats:
    """Sparse (clusters, cells) times each term of (points, cells): (points, clusters, terms)."""
    return np.stack([(sums @ term.T).T for term in terms], axis=2)


def _corrected(scores: Floats, leverage: Floats, shifts: Floats) -> Floats:
    corrected = scores + np.einsum("pcij,pcj->pci", leverage, scores) / 2
    large = np.linalg.norm(leverage, axis=(2, 3)) > clusters.SMALL_LEVERAGE
    values, vectors = np.linalg.eigh(leverage[large])
    typical = np.einsum("cij,ci->cj", vectors, shifts[large])
    corrected[large] = clusters.corrected_scores(scores[large], values, vectors, typical)
    return corrected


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
