"""The linear algebra of normal equations. Matrices are scaled first, to keep their digits."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ..arrays import Floats

# The largest value in the inverse of a scaled matrix that is plainly not singular.
_WELL_POSED = 1e9


def gram(design: Floats, weight: Floats) -> Floats:
    """XᵀWX."""
    return design.T @ (design * weight[:, None])


def symmetric_inverse(matrix: Floats) -> Floats:
    """The inverse of a positive matrix, or its pseudo-inverse if it is singular."""
    if np.count_nonzero(matrix) <= len(matrix):  # it is diagonal, as that of levels is
        return np.diag(1 / np.diag(matrix))
    scale = 1 / np.sqrt(np.diag(matrix))
    scales = np.outer(scale, scale)
    with suppress(np.linalg.LinAlgError):
        if np.abs(inverse := np.linalg.inv(matrix * scales)).max() < _WELL_POSED:
            return (inverse + inverse.T) / 2 * scales
    return np.linalg.pinv(matrix * scales, rcond=1e-14, hermitian=True) * scales


def solve_each(systems: Floats) -> Floats:
    """
    (k, batch): the solutions of (k, k + 1, batch) small systems with their right sides, in place.

    Their leading minors must be positive. numpy would take thrice as long, a system at a time.
    """
    for i in range(len(systems)):
        systems[i, i + 1 :] /= systems[i, i]
        systems[i + 1 :, i + 1 :] -= systems[i + 1 :, i, None] * systems[i, i + 1 :]
    for i in range(len(systems) - 1, 0, -1):
        systems[:i, -1] -= systems[:i, i] * systems[i, -1]
    return systems[:, -1]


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
