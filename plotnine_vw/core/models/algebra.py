"""The linear algebra of normal equations. Matrices are scaled first, to keep their digits."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats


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
        first, second = np.nonzero(np.triu(np.abs(design).T @ np.abs(design)))
        products = design[:, first] * design[:, second]
        # For each entry of the matrix, its column of `products`, or one of zeros.
        self._products = np.column_stack([products, np.zeros(len(design))])
        self._column = np.full((size, size), len(first))
        self._column[first, second] = self._column[second, first] = np.arange(len(first))
        self._penalty = penalty

    def solve(self, weight: Floats, score: Floats, check_rank: bool) -> Floats:
        """(draws, rows) and (draws, size) to (draws, size). A system that fails gives NaN."""
        identity = np.eye(len(self._penalty))
        matrix = (weight @ self._products).take(self._column, axis=1)
        matrix += self._penalty
        diagonal = np.einsum("bii->bi", matrix)
        failed = ~(np.isfinite(diagonal) & (diagonal > 0)).all(axis=1)
        matrix[failed] = identity
        if check_rank:
            scale = 1 / np.sqrt(diagonal)
            least = np.linalg.eigvalsh(matrix * scale[:, :, None] * scale[:, None, :])[:, 0]
            failed |= least < 1e-13
            matrix[failed] = identity
        diagonal *= 1 + 1e-15
        step = np.linalg.solve(matrix, score[:, :, None])[:, :, 0]
        step[failed] = np.nan
        return step
