"""
The algebra of cluster-robust variances, for any normal equations A·β = Xᵀ·W·y.

Everything is whitened by A^−½. A cluster's score is s = A^−½·XᵀWe over its rows, and its
leverage is the matrix M = A^−½·XᵀWX·A^−½ over the same rows.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats

# A cluster with more leverage than this is taken to decide the fit alone. Empirical.
MOST_LEVERAGE = 0.95
# With less, (I − M)^−½ is so near I that any first approximation will do.
SMALL_LEVERAGE = 0.05


def corrected_scores(scores: Floats, values: Floats, vectors: Floats, typical: Floats) -> Floats:
    """
    (I − M)^−½·s: CR2 (Bell and McCaffrey 2002), for one cluster or a stack of them.

    M has these eigenvalues, and eigenvectors as columns. `typical` is the score, along each of
    those, that the cluster would have if it were off by a typical amount.
    """
    along = np.einsum("...ij,...i->...j", vectors, scores)
    change = along * ((1 - np.minimum(values, MOST_LEVERAGE)) ** -0.5 - 1)
    change += borrowed_share(values) * typical
    return scores + np.einsum("...ij,...j->...i", vectors, change)


def borrowed_share(leverage: Floats) -> Floats:
    """
    The root of the share of a score's variance that the cap on leverage leaves out. Empirical.

    Where a cluster stands alone its residuals are 0, and its band would have no width.
    """
    return np.sqrt(np.clip((leverage - MOST_LEVERAGE) / (1 - MOST_LEVERAGE), 0, 1))


def typical_shifts(standardised: Floats, weight: Floats) -> Floats:
    """
    How far, in σ, all of a cluster's rows are typically off, from each one's Σwr/σ and Σw.

    It is the SD of the clusters' mean residuals, and at least what independent rows would give.
    """
    return np.sqrt(np.maximum((standardised**2 / weight).sum() / weight.sum(), 1 / weight))


def without_double_counting(scores: Sequence[Floats]) -> list[Floats]:
    """
    The scores that get multipliers: of one clustering, or of two less the rows that both count.

    Given scores by each and by their intersection, as (..., clusters, k), the first two come back
    with the variance V₁ + V₂ − V₁₂ (Cameron, Gelbach and Miller 2011).
    """
    if len(scores) == 1:
        return list(scores)
    one, two, shared = (s.swapaxes(-1, -2) @ s for s in scores)
    values, vectors = np.linalg.eigh(one + two - shared)
    one_way = [np.einsum("...ij,...ik,...kj->...j", vectors, v, vectors) for v in (one, two)]
    wanted = _from_eigen(np.maximum(values, two_way_floor(*one_way)), vectors)
    transform = recolouring(one + two, wanted)
    return [s @ transform for s in scores[:2]]


def recolouring(own: Floats, wanted: Floats) -> Floats:
    """own^−½·wanted^½, which takes scores from their `own` cross-products to the `wanted` ones."""
    values, vectors = np.linalg.eigh(own)
    usable = values > 1e-12 * values[..., -1:]
    whiten = _from_eigen(usable / np.sqrt(np.where(usable, values, 1)), vectors)
    values, vectors = np.linalg.eigh(wanted)
    return whiten @ _from_eigen(np.sqrt(np.maximum(values, 0)), vectors)


def two_way_floor(first: Floats, second: Floats) -> Floats:
    """The lesser one-way variance. The published floor of 0 can pinch a band shut. Empirical."""
    return np.maximum(np.minimum(first, second), 0)


def effective_count(shares: Floats) -> Floats:
    """
    (Σu)²/Σu² for each column of (clusters, points): how many equal clusters they are worth.

    u is the variance that a cluster would give the point if its rows were independent. Taking them
    as correlated (Imbens and Kolesár 2016) made bands too wide on unequal clusters.
    """
    total = shares.sum(axis=0)
    squares = ((shares / np.where(total > 0, total, 1)) ** 2).sum(axis=0)
    return 1 / np.where(squares > 0, squares, 1)


def satterthwaite_df(counts: Floats, variances: Floats, total: Floats, least: float) -> Floats:
    """
    The `effective_count` less 1, and at `least` so much, from a row of `counts` per clustering.

    Of two, it is Satterthwaite's rule for the `total` V₁ + V₂ − V₁₂, and at least the lesser.
    `variances` are those three. The first two count as at least V₁₂, so that one that is small by
    chance does not pass for certain. That is empirical.
    """
    df = np.maximum(counts - 1, least)
    if len(df) == 1:
        return df[0]
    uncertain = (np.maximum(variances[:2], variances[2]) ** 2 / df).sum(axis=0)
    return np.maximum(total**2 / np.where(uncertain > 0, uncertain, np.inf), df.min(axis=0))


def _from_eigen(values: Floats, vectors: Floats) -> Floats:
    return (vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2)
