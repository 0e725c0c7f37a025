"""
Allowances for smoothing bias, which `correct=True` adds to the draws.

Each gives changes of one SD in the coefficients, a row for each independent one. With G = XᵀWX and
the penalty P, let A = G + P.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from .algebra import symmetric_inverse
from .fit import Fit


def term_scales(fit: Fit) -> Floats:
    """Each term's φ: that by which its λ was chosen, or else Pearson's."""
    pairs = zip(fit.penalties, fit.pearson[fit.design.terms.sides], strict=True)
    return np.array([pearson if one.scale is None else one.scale for one, pearson in pairs])


def prior_bias(fit: Fit) -> Floats:
    """
    √φ·P^½·A⁻¹. It is much the same everywhere, and more in gaps.

    Its square, φA⁻¹PA⁻¹, is what the Bayesian covariance adds to the sampling one: the mean
    squared bias under the penalty's prior (Wahba 1983; Nychka 1988). It is halved, as
    `estimated_bias` covers the rest, but for clusters that no effects absorb. That is empirical.
    """
    terms = fit.design.terms
    scale = np.repeat(term_scales(fit), [basis.size for basis in terms.bases])
    share = 1 if fit.problem.sample.cluster is not None and not fit.design.loadings else 0.5
    size = share * np.sqrt(scale * fit.stiffness[: terms.size])
    return size[:, None] * fit.inverse[: terms.size] @ fit.directions.T


def estimated_bias(fit: Fit) -> Floats:
    """
    1.25·(G + ratio·P)⁻¹Pβ: what each term's penalty took from this very fit. Empirical.

    It is the plug-in bias A⁻¹Pβ, judged by the weakest penalty that the data would bear.
    So it allows more at a sharp peak or a doubtful bend.
    """
    pull = fit.stiffness * np.linalg.solve(fit.directions, fit.coefficients)
    weakest, taken = fit.stiffness.copy(), np.zeros((len(fit.penalties), len(pull)))
    for columns, penalty, own in zip(fit.design.terms.slices, fit.penalties, taken, strict=True):
        weakest[columns] *= penalty.low_ratio
        own[columns] = pull[columns]
    return 1.25 * taken @ symmetric_inverse(fit.information + np.diag(weakest)) @ fit.directions.T
