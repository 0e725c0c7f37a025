"""
Koenker and Bassett's check loss, whose minimum is a quantile regression.

Near its solution a quantile fit acts as least squares on fitted + ψ(residual) / density: the
Bahadur representation. The smoothing and all the draws come from that linear problem.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import constants, special

from ...arrays import Floats, Ints, Mask, members
from ...data.bins import Bins
from ...data.problem import Problem
from ...inference.dependence import Dependence
from ...inference.observations import BinObservations, Observations
from ...inference.variance import smooth_ratio
from ..design import Design, identified
from ..fit import Fit, Penalty, linearise
from ..fit_gam import penalised_irls
from ..smoothing import first_penalties
from ..terms.term import Terms
from .likelihood import LeastSquares
from .links import IDENTITY, Link

# Empirical: the rows that give a tail its scale, and how many times the scores may fall short.
_TAIL_ROWS, _MOST_LACKING = 10, 25


class Solution(NamedTuple):
    """A minimum of the loss."""

    coefficients: Floats
    score: Floats  # each row's ψ: q above the curve, q − 1 below it, and between those on it


class _Linear(NamedTuple):
    """The least squares that a quantile fit acts as."""

    design: Design
    density: Floats  # per bin, of y at its quantile
    variance: Floats  # per bin: q(1 − q) / density², or 0 if the fit is exact


def fit_quantile(
    design: Design, likelihood: CheckLoss, dependence: Dependence, adjust: float
) -> Fit:
    """The exact minimum; or with penalties, three rounds of choosing them and fitting with them."""
    loss, penalties = _Loss(design, likelihood.q), []
    weight = np.ones(len(loss.problem.bins))
    solution = _pilot_fit(loss) if design.terms.smooths else loss.minimise(weight, [], 1e-10)
    for tolerance, factor in ((1e-4, 1), (1e-4, 1), (1e-8, adjust)) if design.terms.smooths else ():
        linear, weight, _ = _least_squares(loss, solution)
        penalties = list(
            penalised_irls(linear, likelihood, dependence, factor, weight**2).penalties
        )
        solution = loss.minimise(weight, penalties, tolerance)
    linear, density, variance = _least_squares(loss, solution)
    y = linear.observations.y
    penalties = penalties if variance.any() else [one._replace(scale=0.0) for one in penalties]
    at_solution = linearise(linear, likelihood, loss.offset, weight * density, y, y)
    return Fit(at_solution, penalties, solution.coefficients, variance)


@dataclass(frozen=True, eq=False)
class CheckLoss(LeastSquares):
    """The loss of the quantile `q`. The density at that quantile gives the rows their precision."""

    name: str = "quantile"
    link: Link = IDENTITY
    variance: Callable[[Floats], Floats] = np.ones_like
    q: float = 0.5

    learns_precision = takes_effects = False
    solver = staticmethod(fit_quantile)

    def observations(self, terms: Terms) -> Observations:
        return Observations(terms.problem)

    def facts(self, problem: Problem) -> dict[str, Any]:
        return {"quantile": self.q}


class _Loss:
    """The loss of y − `offset`, on a design of single rows."""

    def __init__(self, design: Design, q: float) -> None:
        self.design, self.problem = design, design.observations.problem
        self.q, y = q, self.problem.sample.y
        median = float(np.median(y))
        self.offset = median * design.terms.has_intercept
        self.y = y - self.offset
        distance = np.abs(y - median)
        # The unit of all tolerances. Ties at the median and wild rows have no say in it.
        self.spread = float(np.median(distance[distance > 0])) if distance.any() else 1.0

    @cached_property
    def _ties(self) -> tuple[Floats, Floats]:
        """Each row's step to y's nearest other value if it is tied, and a place within that."""
        values, place, counts = np.unique(self.y, return_inverse=True, return_counts=True)
        gaps = np.pad(np.diff(values), 1, "edge")
        rank = np.lexsort([self.problem.sample.x, self.y]).argsort()
        step = np.minimum(gaps[1:], gaps[:-1]) * (counts > 1)
        return step[place], rank * constants.golden % 1 - 0.5

    def jittered(self, residual: Floats, rows: Ints) -> Floats:
        """
        These rows' residuals, with ties spread over their step (Machado and Santos Silva 2005).

        A curve comes to rest on a whole number, and its heap of rows would pass for a vast density.
        But if most rows are on the curve, their steps are real.
        """
        step, place = (one[rows] for one in self._ties)
        return residual + step * place * (1 - np.mean(np.abs(residual) < step / 2) ** 2)

    def minimise(self, precision: Floats, penalties: list[Penalty], tolerance: float) -> Solution:
        """
        Minimise Σwρ(r) + βᵀ·penalty·β/2 by a primal-dual interior point method.

        Each residual is split as `above − below`, and its dual lies from (q − 1)w to qw. Newton
        steps follow the central path until the duality gap is within `tolerance`.
        """
        size, rows, q = self.design.size, len(self.y), self.q
        penalty = np.zeros((size, size))
        for (own, *_), one in zip(self.design.terms.smooths, penalties, strict=True):
            penalty[own, own] = one.lam * one.system.penalty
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


def without_wild_rows(terms: Terms, q: float) -> Terms:
    """The terms of a y that is capped about a rough median, so that least squares can study it."""
    loss = _Loss(identified(Design(Observations(terms.problem), terms)), 0.5)
    residual = loss.y - loss.design.times(_pilot_fit(loss).coefficients)
    distance, negligible = np.abs(residual), 1e-3 * loss.spread
    if not distance.max() > negligible:
        return terms
    excess = distance - winsorised(distance, abs(np.quantile(residual, q)), negligible)
    problem = terms.problem.with_outcome(terms.problem.sample.y - np.sign(residual) * excess)
    return Terms(problem, terms.curve.bases, terms.held)


def _pilot_fit(loss: _Loss) -> Solution:
    """A fit with a degree of freedom per four rows on the quantile's thin side. Empirical."""
    problem, design, density = loss.problem, loss.design, 1 / (2.5 * loss.spread)
    penalties = first_penalties(design.weighted(design.weight * density**2))
    rows = problem.segment_sums(problem.bins.rows)
    for i, (_, basis, side) in enumerate(design.terms.smooths):
        edf = np.clip(rows[side or 0] * min(loss.q, 1 - loss.q) / 4, 2.5, basis.size / 2)
        penalties[i] = penalties[i]._replace(lam=penalties[i].system.lambda_for(edf))
    return loss.minimise(np.full(len(problem.bins), density), penalties, 1e-4)


def _least_squares(loss: _Loss, solution: Solution) -> _Linear:
    problem, rows = loss.problem, loss.design.observations
    fitted = loss.design.times(solution.coefficients)
    segment = rows.from_segments(np.arange(len(problem.segments)))
    parts = zip(problem.segments, members(segment), strict=True)
    residual = loss.y - fitted
    density = np.concatenate([_density(loss, part, own, residual[own]) for part, own in parts])
    # A segment that is fitted exactly, for want of rows, borrows from the others.
    is_few = (np.bincount(segment) < 4)[problem.segment_of(problem.bins.x)]
    if np.isfinite(density).any():
        density[is_few & np.isinf(density)] = np.median(density[np.isfinite(density)])
    # Rows on the curve have small scores. At an extreme quantile they are most of those that count.
    lacking = (
        np.bincount(segment)
        * loss.q
        * (1 - loss.q)
        / np.bincount(segment, solution.score**2).clip(1e-9)
    )
    extremeness = min(4 * abs(loss.q - 0.5), 1)
    score = solution.score * (lacking.clip(1, _MOST_LACKING) ** (extremeness / 2))[segment]
    response = loss.offset + fitted + score / rows.from_bins(density)
    form = Observations if loss.design.terms.is_adjusted else BinObservations
    design = loss.design.like(form(problem.with_outcome(response)), loss.design.terms)
    variance = loss.q * (1 - loss.q) / density**2
    return _Linear(design, np.where(variance > 0, density, 1e3 / loss.spread), variance)


def _density(loss: _Loss, part: slice, rows: Ints, residual: Floats) -> Floats:
    """In each bin of one segment, that of y at its quantile. It is infinite if the fit is exact."""
    bins, index = loss.problem.bins[part], loss.problem.bins.bin_of_row[rows] - part.start
    middle = np.median(residual)
    distance = np.abs(residual - middle)
    if not (distance.max() > 1e-6 * loss.spread and np.ptp(loss.y)):
        return np.full(len(bins), np.inf)
    free = free_rows(residual / loss.spread, loss.design.size / len(loss.problem.segments))
    middle = np.median(residual := loss.jittered(residual, rows))
    distance = winsorised(np.abs(residual - middle), abs(middle), 1e-6 * loss.spread)
    scale = residual_scale(bins, np.bincount(index, distance))
    standard = (middle + np.sign(residual - middle) * distance) / scale[index]
    weight = loss.problem.sample.weights[rows]
    return _density_of(standard[free], weight[free], loss.q) / scale


def scaled_scores(residual: Floats, weight: Floats, q: float) -> Floats:
    """ψ / density, for residuals of any one scale, about their own quantile."""
    spread = np.abs(residual).mean()
    order = np.argsort(residual)
    quantile = np.interp(q, np.cumsum(weight[order]) / weight.sum(), residual[order])
    score = np.average(below := residual <= quantile, weights=weight) - below
    return score * spread / _density_of(residual / spread, weight, q)


def _density_of(residual: Floats, weight: Floats, q: float) -> float:
    """That of standardised residuals at their quantile."""
    return min(_density_at_quantile(residual, weight, q), _density_in_tail(residual, q))


def has_few_beyond(q: float, rows: int) -> bool:
    """Whether so few of the rows lie beyond this quantile that they cannot show its density."""
    return rows * min(q, 1 - q) < _TAIL_ROWS / 2


def _density_in_tail(residual: Floats, q: float) -> float:
    """
    That of an exponential tail if few rows lie beyond the quantile, and otherwise infinite.

    Its scale is the mean excess of the farthest rows over the next (Weissman 1978).
    """
    beyond, count = min(q, 1 - q), min(_TAIL_ROWS, len(residual) // 2)
    if not has_few_beyond(q, len(residual)) or beyond > 0.25 or count < 1:
        return np.inf
    farthest = np.sort(residual * np.sign(q - 0.5))[-count - 1 :]
    return beyond / max(farthest[1:].mean() - farthest[0], 1e-2)


def free_rows(residual: Floats, coefficients: float) -> Mask:
    """
    All but those that the fit was free to pass through, whose residuals of 0 say nothing of y.

    If more rows are on the curve than it has coefficients, y is truly tied there.
    """
    on_curve = np.abs(residual) < 1e-3
    is_tied = on_curve.sum() > min(coefficients, len(residual) - 3)
    return is_tied | ~on_curve


def winsorised(distance: Floats, to_quantile: float, negligible: float) -> Floats:
    """
    Distances from the median, capped so that no wild row has a say. Empirical.

    The cap is ten times their own median, or three times the distance to the quantile.
    """
    return np.minimum(
        distance, max(10 * np.median(distance[distance > negligible]), 3 * to_quantile)
    )


def residual_scale(bins: Bins, total_distance: Floats) -> Floats:
    """A smooth mean absolute residual per bin. The dispersion of 0.8 is empirical."""
    return smooth_ratio(bins, total_distance, bins.rows, dispersion=0.8)


def _density_at_quantile(residual: Floats, weight: Floats, q: float) -> float:
    """
    2h / (Q(q + h) − Q(q − h)), where Q is the standardised residuals' quantile function.

    h is Hall and Sheather's (1988) bandwidth, widened while ties leave the window empty.
    """
    z, n = special.ndtri(q), len(residual)
    half = (1.96**2 * 1.5 * np.exp(-z * z) / (2 * np.pi) / (2 * z * z + 1) / n) ** (1 / 3)
    order = np.argsort(residual)
    residual, weight = residual[order], weight[order]
    share = (np.cumsum(weight) - weight / 2) / weight.sum()
    while True:
        low, high = max(q - half, share[0]), min(q + half, share[-1])
        width = np.diff(np.interp([low, high], share, residual))[0]
        if (high > low and width > 1e-2) or half > 1:
            return (high - low) / max(width, 1e-2)
        half *= 1.5
