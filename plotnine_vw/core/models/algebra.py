"""The linear algebra of normal equations. Matrices are scaled first, to keep their digits."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats


def gram(design: Floats, weight: Floats) -> Floats:
    """XᵀWX."""
    return design.T @ (design * weight[:, None])


def symmetric_inverse(matrix: Floats) -> Floats:
    """The inverse of a positive matrix, or its pseudo-inverse if it is singular."""
    if np.count_nonzero(matrix) <= len(matrix):  # it is diagonal, as that of levels is
        return np.diag(1 / np.diag(matrix))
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


def whitening(matrix: Floats, least: float | None = None) -> Floats:
    """T with TᵀMT = I, in the directions whose eigenvalue is above `least`, or above rounding."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > (1e-13 * values[-1] if least is None else least)
    return vectors[:, kept] / np.sqrt(values[kept])
