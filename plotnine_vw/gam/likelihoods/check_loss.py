"""Koenker and Bassett's check loss, whose minimum is a quantile regression."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..design import Design


class Solution(NamedTuple):
    """A minimum of the loss."""

    coefficients: Floats
    score: Floats  # each row's ψ: q above the curve, q − 1 below it, and between those on it


class CheckLoss:
    """The loss of y − `offset`, on a design of single rows."""

    def __init__(self, design: Design) -> None:
        self.design, self.problem = design, design.observations.problem
        self.q, y = self.problem.settings.argument("q", 0.5), self.problem.sample.y
        median = float(np.median(y))
        self.offset = median * all(basis.has_intercept for basis in design.terms.bases)
        self.y = y - self.offset
        distance = np.abs(y - median)
        # The unit of all tolerances. Ties at the median and wild rows have no say in it.
        self.spread = float(np.median(distance[distance > 0])) if distance.any() else 1.0

    def minimise(self, precision: Floats, penalty: Floats | None, tolerance: float) -> Solution:
        """
        Minimise Σwρ(r) + βᵀ·penalty·β/2 by a primal-dual interior point method.

        Each residual is split as `above − below`, and its dual lies from (q − 1)w to qw. Newton
        steps follow the central path until the duality gap is within `tolerance`.
        """
        size, rows, q = self.design.size, len(self.y), self.q
        penalty = np.zeros((size, size)) if penalty is None else penalty
        weight = self.problem.sample.weights * self.design.observations.from_bins(precision)
        start = self.design.cross(weight) / self.spread + penalty
        tame = np.clip(self.y, *np.median(self.y) + np.array([-100, 100]) * self.spread)
        beta = np.linalg.lstsq(start, self.design.raw_total(weight * tame) / self.spread, None)[0]
        residual = self.y - self.design.times(beta)
        above, below = np.maximum([residual, -residual], 0) + self.spread / 2
        dual = np.zeros(rows)
        # The slacks are kept apart from the dual, as a wild row's is too small to be a difference.
        upper_slack, lower_slack = q * weight, (1 - q) * weight
        centring = 0.2
        for _ in range(200):
            gap = above @ upper_slack + below @ lower_slack
            if gap < tolerance * self.spread * weight.sum():
                break
            barrier = centring * gap / (2 * rows)
            newton_weight = 1 / (above / upper_slack + below / lower_slack)
            response = residual - barrier / upper_slack + barrier / lower_slack
            hessian = self.design.cross(newton_weight) + penalty
            hessian[np.diag_indices(size)] *= 1 + 1e-14
            gradient = self.design.raw_total(dual + newton_weight * response) - penalty @ beta
            d_beta = np.linalg.solve(hessian, gradient)
            d_fitted = self.design.times(d_beta)
            d_dual = newton_weight * (response - d_fitted)
            d_above = (barrier + above * d_dual) / upper_slack - above
            d_below = (barrier - below * d_dual) / lower_slack - below
            # The longest step that keeps all four inside their bounds.
            rates = d_dual / upper_slack, -d_dual / lower_slack, -d_above / above, -d_below / below
            step = 0.99 / max(0.99, *(rate.max() for rate in rates))
            beta, residual = beta + step * d_beta, residual - step * d_fitted
            dual = dual + step * d_dual
            upper_slack, lower_slack = upper_slack - step * d_dual, lower_slack + step * d_dual
            above, below = above + step * d_above, below + step * d_below
            centring = max(0.05, (1 - step) ** 2)
        return Solution(beta, dual / weight)
