"""Koenker and Bassett's check loss, whose minimum is a quantile regression."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..data.problem import Problem
from .algebra import gram
from .bases.basis import Basis


class Solution(NamedTuple):
    """A minimum of the loss."""

    coefficients: Floats
    score: Floats  # each row's ψ: q above the curve, q − 1 below it, and between those on it


class CheckLoss:
    """The loss of y − `offset` on one basis, whose rows are held once per bin."""

    def __init__(self, problem: Problem, basis: Basis, centre: bool) -> None:
        self.problem, self.q = problem, problem.settings.argument("q", 0.5)
        y = problem.sample.y
        median = float(np.median(y))
        self.offset = median if centre else 0.0
        self.y = y - self.offset
        distance = np.abs(y - median)
        # The unit of all tolerances. Ties at the median and wild rows have no say in it.
        self.spread = float(np.median(distance[distance > 0])) if distance.any() else 1.0
        self.design = basis.design(problem.bins.x)
        self.bin_of_row = problem.bins.bin_of_row.astype(np.intp)

    def at_rows(self, coefficients: Floats) -> Floats:
        """Xβ."""
        return (self.design @ coefficients)[self.bin_of_row]

    def _gram(self, weight: Floats) -> Floats:
        return gram(self.design, np.bincount(self.bin_of_row, weight))

    def _project(self, values: Floats) -> Floats:
        """Xᵀ·values."""
        return self.design.T @ np.bincount(self.bin_of_row, values)

    def minimise(self, precision: Floats, penalty: Floats | None, tolerance: float) -> Solution:
        """
        Minimise Σwρ(r) + βᵀ·penalty·β/2 by a primal-dual interior point method.

        Each residual is split as `above − below`, and its dual lies from (q − 1)w to qw. Newton
        steps follow the central path until the duality gap is within `tolerance`.
        """
        size, rows, q = self.design.shape[1], len(self.y), self.q
        penalty = np.zeros((size, size)) if penalty is None else penalty
        weight = self.problem.sample.weights * precision[self.bin_of_row]
        start = self._gram(weight) / self.spread + penalty
        tame = np.clip(self.y, *np.median(self.y) + np.array([-100, 100]) * self.spread)
        beta = np.linalg.lstsq(start, self._project(weight * tame) / self.spread, None)[0]
        residual = self.y - self.at_rows(beta)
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
            hessian = self._gram(newton_weight) + penalty
            hessian[np.diag_indices(size)] *= 1 + 1e-14
            gradient = self._project(dual + newton_weight * response) - penalty @ beta
            d_beta = np.linalg.solve(hessian, gradient)
            d_fitted = self.at_rows(d_beta)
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
