"""
Allowances for smoothing bias, which `correct=True` adds to the draws.

Each gives changes of one SD, a row per term. A draw multiplies each by a normal number.
With G = XᵀWX and the penalty P, let A = G + P.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from .algebra import matrix_root, symmetric_inverse


def prior_bias(inverse: Floats, penalty: Floats, scale: float, in_full: bool) -> Floats:
    """
    √φ·P^½·A⁻¹, for the coefficients. It is much the same everywhere, and more in gaps.

    Its square, φA⁻¹PA⁻¹, is what the Bayesian covariance adds to the sampling one: the mean
    squared bias under the penalty's prior (Wahba 1983; Nychka 1988). It is taken `in_full` only
    for an unadjusted curve of clusters, and else halved, as `estimated_bias` covers the rest.
    That is empirical.
    """
    return (1 if in_full else 0.5) * np.sqrt(scale) * matrix_root(penalty) @ inverse


def estimated_bias(information: Floats, penalty: Floats, ratio: float, beta: Floats) -> Floats:
    """
    1.25·(G + ratio·P)⁻¹Pβ: what the penalty took from this very fit. Empirical.

    It is the plug-in bias A⁻¹Pβ, judged by the weakest penalty that the data would bear.
    So it allows more at a sharp peak or a doubtful bend.
    """
    return 1.25 * (symmetric_inverse(information + ratio * penalty) @ penalty @ beta)


def gap_bias(data_x: Floats, x: Floats, reach: float) -> Floats:
    """
    (ab / (a + b) / 0.4·reach)^1.5 for a local fit at `x`, in typical standard errors. Empirical.

    a and b are the distances to the rows on each side. The power is that of a cubic spline's
    prior. It is negligible unless the gap rivals the window's `reach`.
    """
    after = np.clip(np.searchsorted(data_x, x), 1, len(data_x) - 1)
    left, right = np.maximum([x - data_x[after - 1], data_x[after] - x], 0)
    size = (left * right / (left + right) / (0.4 * reach)) ** 1.5
    return size * (after % 4 == np.arange(4)[:, None])  # nearby gaps bend independently
