"""
The algebra of cluster-robust variances, for any normal equations A·β = Xᵀ·W·y.

Everything is whitened by A^−½. A cluster's score is s = A^−½·XᵀWe over its rows, and its
leverage is the matrix M = A^−½·XᵀWX·A^−½ over the same rows.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats

# A cluster with more leverage than this is taken to decide the fit alone. Empirical.
MOST_LEVERAGE = 0.95
# Below this norm of M, the series (I − M)^−½ ≈ I + M/2 is good to 0.4%.
SMALL_LEVERAGE = 0.1


def corrected_scores(scores: Floats, leverage: Floats, shifts: Floats) -> Floats:
    """
    (I − M)^−½·s for each cluster: CR2 (Bell and McCaffrey 2002).

    `scores` is (clusters, k), and `leverage` (clusters, k, k). `shifts` are the scores that
    the clusters would have if each were off by a typical amount.
    """
    values, vectors = np.linalg.eigh(leverage)
    own, typical = (np.einsum("cij,ci->cj", vectors, v) for v in (scores, shifts))
    corrected = own / np.sqrt(1 - np.minimum(values, MOST_LEVERAGE))
    corrected += borrowed_share(values) * typical
    return np.einsum("cij,cj->ci", vectors, corrected)


def borrowed_share(leverage: Floats) -> Floats:
    """
    The root of the share of a score's variance that the cap on leverage leaves out. Empirical.

    Where a cluster stands alone its residuals are 0, and its band would have no width.
    """
    return np.sqrt(np.clip((leverage - MOST_LEVERAGE) / (1 - MOST_LEVERAGE), 0, 1))


def two_way_transform(first: Floats, second: Floats, both: Floats) -> Floats:
    """
    The T that gives scores the variance V₁ + V₂ − V₁₂ (Cameron, Gelbach and Miller 2011).

    The arguments are scores by each clustering and by their intersection: (..., clusters, k).
    Multiplying the first two by T takes out the rows that both count.
    """
    one, two, shared = (s.swapaxes(-1, -2) @ s for s in (first, second, both))
    values, vectors = np.linalg.eigh(one + two - shared)
    one_way = [np.einsum("...ij,...ik,...kj->...j", vectors, v, vectors) for v in (one, two)]
    values = np.maximum(values, two_way_floor(*one_way))
    wanted = _from_eigen(np.sqrt(values), vectors)
    values, vectors = np.linalg.eigh(one + two)
    usable = values > 1e-12 * values[..., -1:]
    return _from_eigen(usable / np.sqrt(np.where(usable, values, 1)), vectors) @ wanted


def two_way_floor(first: Floats, second: Floats) -> Floats:
    """The lesser one-way variance. The published floor of 0 can pinch a band shut. Empirical."""
    return np.maximum(np.minimum(first, second), 0)


def satterthwaite_df(shares: Floats) -> Floats:
    """
    (Σu)²/Σu² − 1, and at least 2, for each column of (clusters, points).

    u is the variance that a cluster is expected to give the point.
    """
    total = shares.sum(axis=0)
    squares = ((shares / np.where(total > 0, total, 1)) ** 2).sum(axis=0)
    return np.maximum(1 / np.where(squares > 0, squares, 1) - 1, 2)


def two_way_df(df: Floats, variances: Floats, total: Floats) -> Floats:
    """
    Satterthwaite's rule for V₁ + V₂ − V₁₂, from the two one-way `df`, and at least the lesser.

    `variances` are those three. The first two count as at least V₁₂, so that one that is small
    by chance does not pass for certain. That is empirical.
    """
    uncertain = (np.maximum(variances[:2], variances[2]) ** 2 / df).sum(axis=0)
    return np.maximum(total**2 / np.where(uncertain > 0, uncertain, np.inf), df.min(axis=0))


def _from_eigen(values: Floats, vectors: Floats) -> Floats:
    return (vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2)
