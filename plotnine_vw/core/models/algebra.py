"""The linear algebra of normal equations. Matrices are scaled first, to keep their digits."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from ..arrays import Floats

# The most products of two columns that `BatchSolver` keeps: 64 MB.
_MOST_PRODUCTS = 1 << 23
# Added to a diagonal, as a share of it, so that rounding leaves no pivot of exactly 0.
_RIDGE = 1e-15


def gram(design: Floats, weight: Floats) -> Floats:
    """XᵀWX."""
    return design.T @ (design * weight[:, None])


def symmetric_inverse(matrix: Floats) -> Floats:
    """The inverse of a positive matrix, or its pseudo-inverse if it is singular."""
    scale = 1 / np.sqrt(np.diag(matrix))
    scales = np.outer(scale, scale)
    return np.linalg.pinv(matrix * scales, rcond=1e-14, hermitian=True) * scales


def matrix_root(matrix: Floats) -> Floats:
    """R with RᵀR = matrix, which may be singular."""
    scale = np.sqrt(np.diag(matrix))
    scale = np.where(scale > 0, scale, 1)
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    values[values < 1e-14 * values[-1]] = 0
    return (vectors * np.sqrt(values)) @ vectors.T * scale


class BatchSolver:
    """Solves (XᵀWX + penalty)·δ = score for many W at once, skipping X's zeros."""

    def __init__(self, design: Floats, penalty: Floats) -> None:
        size = len(penalty)
        used = np.abs(design).T @ np.abs(design)
        first, second = np.nonzero(np.triu(used))
        self._design, self._penalty = design, penalty
        self._products: Floats | None = None
        self._bandwidth = int(np.ptp(np.nonzero(used + np.abs(penalty)), axis=0).max(initial=0))
        if len(design) * len(first) > _MOST_PRODUCTS:
            return
        products = design[:, first] * design[:, second]
        # For each entry of the matrix, its column of `products`, or one of zeros.
        self._products = np.column_stack([products, np.zeros(len(design))])
        self._column = np.full((size, size), len(first))
        self._column[first, second] = self._column[second, first] = np.arange(len(first))

    def _grams(self, weight: Floats) -> Floats:
        """XᵀWX for each row of weights: (draws, size, size)."""
        if self._products is not None:
            return (weight @ self._products).take(self._column, axis=1)
        matrices = np.empty((len(weight), *self._penalty.shape))
        for matrix, own in zip(matrices, weight, strict=True):
            # A product with its own transpose takes half the work.
            root = self._design * np.sqrt(np.abs(own))[:, None]
            negative = root[own < 0]
            matrix[:] = root.T @ root - 2 * (negative.T @ negative)
        return matrices

    def _solve_banded(self, weight: Floats, score: Floats) -> Floats | None:
        """All the systems as one long band, which a spline's are. None if any is not positive."""
        size, width = len(self._penalty), self._bandwidth + 1
        if self._products is None or 2 * width > size:
            return None
        # Each column's entries from the diagonal down, with zeros where they would leave it.
        column, row = np.arange(size)[:, None], np.add.outer(np.arange(size), np.arange(width))
        inside, row = row < size, np.minimum(row, size - 1)
        products = self._products[:, np.where(inside, self._column[row, column], -1).ravel()]
        band = weight @ products
        band += np.where(inside, self._penalty[row, column], 0).ravel()
        band = band.reshape(-1, width)
        band[:, 0] *= 1 + _RIDGE
        try:
            step = linalg.solveh_banded(band.T, score.ravel(), overwrite_ab=True, lower=True)
        except ValueError:  # which a LinAlgError is too
            return None
        return step.reshape(score.shape) if np.isfinite(step).all() else None

    def solve(self, weight: Floats, score: Floats, check_rank: bool) -> Floats:
        """(draws, rows) and (draws, size) to (draws, size). A system that fails gives NaN."""
        if not check_rank and (step := self._solve_banded(weight, score)) is not None:
            return step
        identity = np.eye(len(self._penalty))
        matrix = self._grams(weight)
        matrix += self._penalty
        diagonal = np.einsum("bii->bi", matrix)
        failed = ~(np.isfinite(diagonal) & (diagonal > 0)).all(axis=1)
        matrix[failed] = identity
        if check_rank:
            scale = 1 / np.sqrt(diagonal)
            least = np.linalg.eigvalsh(matrix * scale[:, :, None] * scale[:, None, :])[:, 0]
            failed |= least < 1e-13
            matrix[failed] = identity
        diagonal *= 1 + _RIDGE
        step = np.linalg.solve(matrix, score[:, :, None])[:, :, 0]
        step[failed] = np.nan
        return step
