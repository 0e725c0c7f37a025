"""Array types, the chunking that bounds working memory, and the algebra of normal equations."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

# These name what an array holds. numpy's stubs lose track of dtypes too often to enforce it.
Floats = NDArray[Any]
Ints = NDArray[Any]
Keys = NDArray[Any]  # 64-bit hashes
Mask = NDArray[Any]

UNBOUNDED = (-np.inf, np.inf)

# Rows per step of a pass over the data: small enough to stay in the cache.
PASS_ROWS = 1 << 15


def chunks(total: int, size: int = PASS_ROWS) -> Iterator[slice]:
    """Consecutive slices of at most `size` that cover `total` items."""
    size = max(1, size)
    for start in range(0, total, size):
        yield slice(start, min(start + size, total))


def extent(values: Floats) -> tuple[float, float]:
    """The least and the greatest, in one pass through memory."""
    parts = [(values[rows].min(), values[rows].max()) for rows in chunks(len(values), 1 << 16)]
    least, most = np.transpose(parts)
    return float(least.min()), float(most.max())


def runs(keep: Mask) -> list[slice]:
    """The stretches in which `keep` is true."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], keep, [0]])))
    return [slice(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True)]


def members(numbers: Ints) -> list[Ints]:
    """For each number from 0, the positions that have it."""
    return np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])


def median(values: Floats, weight: Floats | None) -> float:
    """With weights, the first value that has half of them at or below it."""
    if weight is None or not np.ptp(weight):
        return float(np.median(values))
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weight[order]), weight.sum() / 2)]])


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
