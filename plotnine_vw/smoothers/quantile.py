"""
Quantile regression, smooth or by formula.

Near its solution a quantile fit acts as least squares on fitted + ψ(residual) / density: the
Bahadur representation. The smoothing and all the draws come from that linear problem.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import block_diag

from ..arrays import Floats, Ints, Mask, members
from ..data.bins import Bins
from ..data.problem import Problem
from ..gam.design import Design
from ..gam.fit import Fit, Penalty, linearise
from ..gam.growth import with_enough_basis
from ..gam.identification import design_of
from ..gam.irls import fit_design
from ..gam.likelihoods.check_loss import CheckLoss, Solution
from ..gam.likelihoods.family import GAUSSIAN
from ..gam.observations import Observations, observations_of
from ..gam.penalties import first_penalties
from ..gam.terms.parametric import Indicators, ModelTerms
from ..gam.terms.term import Terms
from ..inference.variance import smooth_ratio
from ..options.errors import wrong
from .regression import Regression, regression_of


class _LeastSquares(NamedTuple):
    """The problem that a quantile fit acts as."""

    design: Design
    density: Floats  # per bin, of y at its quantile
    variance: Floats  # per bin: q(1 − q) / density², or 0 if the fit is exact


def fit_quantile(problem: Problem) -> Regression:
    """The conditional quantile `q`, at the average of any controls."""
    formula = problem.settings.formula
    rows, cyclic = Observations(problem), "cyclic " * bool(problem.period)
    if problem.absorbed:
        remedy = "a quantile is biased when each level has few rows; put the effects in controls"
        raise wrong("method", "quantile", f"absorb does not suit it, as {remedy}")

    def fit_on(terms: Terms) -> Fit:
        return (_fit_penalised if terms.is_penalised else _fit_unpenalised)(design_of(rows, terms))

    if problem.discrete:
        fit, name = fit_on(Terms(problem, [Indicators(problem)])), ""
    elif formula is not None:
        fit = fit_on(Terms(problem, list(map(ModelTerms, problem.sides))))
        name = f"quantile regression ({formula})"
    else:
        fit, name = with_enough_basis(problem, fit_on), f"penalised {cyclic}quantile spline"
    bounds = (0, 1) if problem.discrete and problem.sample.is_binary else None
    return regression_of(fit, name, bounds)


def _fit_unpenalised(design: Design) -> Fit:
    """Koenker and Bassett's estimator."""
    loss, ones = CheckLoss(design), np.ones(len(design.observations.problem.bins))
    return _result(loss, loss.minimise(ones, None, 1e-10), ones, [])


def _fit_penalised(design: Design) -> Fit:
    """Three rounds of choosing the penalties on the linear problem, and fitting with them."""
    loss = CheckLoss(design)
    solution = _pilot_fit(loss)
    for tolerance, adjust in ((1e-4, 1), (1e-4, 1), (1e-8, loss.problem.settings.adjust)):
        linear, density, _ = _least_squares(loss, solution)
        penalties = list(fit_design(linear, GAUSSIAN, adjust, density**2).penalties)
        solution = loss.minimise(density, _matrix(penalties, linear), tolerance)
    return _result(loss, solution, density, penalties)


def _result(loss: CheckLoss, solution: Solution, weight: Floats, penalties: list[Penalty]) -> Fit:
    """The least squares that act as this solution, which had a `weight` for each bin."""
    design, density, variance = _least_squares(loss, solution)
    y = design.observations.y
    linear = linearise(design, GAUSSIAN, loss.offset, weight * density, y, y)
    penalties = penalties if variance.any() else [one._replace(scale=0.0) for one in penalties]
    return Fit(linear, penalties, solution.coefficients, variance)


def _matrix(penalties: list[Penalty], design: Design) -> Floats:
    controls = np.zeros((design.controls.shape[1],) * 2)
    return block_diag(*(one.lam * one.system.penalty for one in penalties), controls)


def _pilot_fit(loss: CheckLoss) -> Solution:
    """A fit with a degree of freedom per four rows on the quantile's thin side. Empirical."""
    problem, design, density = loss.problem, loss.design, 1 / (2.5 * loss.spread)
    penalties = first_penalties(design.weighted(design.weight * density**2))
    for term, rows in enumerate(problem.segment_sums(problem.bins.rows)[design.terms.sides]):
        edf = np.clip(rows * min(loss.q, 1 - loss.q) / 4, 2.5, design.terms.bases[term].size / 2)
        penalties[term] = penalties[term]._replace(lam=penalties[term].system.lambda_for(edf))
    return loss.minimise(np.full(len(problem.bins), density), _matrix(penalties, design), 1e-4)


def _least_squares(loss: CheckLoss, solution: Solution) -> _LeastSquares:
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
    response = loss.offset + fitted + solution.score / rows.from_bins(density)
    design = loss.design.like(observations_of(problem.with_outcome(response)))
    variance = loss.q * (1 - loss.q) / density**2
    return _LeastSquares(design, np.where(variance > 0, density, 1e3 / loss.spread), variance)


def _density(loss: CheckLoss, part: slice, rows: Ints, residual: Floats) -> Floats:
    """In each bin of one segment, that of y at its quantile. It is infinite if the fit is exact."""
    bins, index = loss.problem.bins[part], loss.problem.bins.bin_of_row[rows] - part.start
    middle = np.median(residual)
    distance = np.abs(residual - middle)
    if not distance.max() > 1e-6 * loss.spread:
        return np.full(len(bins), np.inf)
    free = free_rows(residual / loss.spread, loss.design.size / len(loss.problem.segments))
    distance = winsorised(distance, abs(middle), 1e-6 * loss.spread)
    scale = residual_scale(bins, np.bincount(index, distance))
    standard = (middle + np.sign(residual - middle) * distance) / scale[index]
    weight = loss.problem.sample.weights[rows]
    return _density_at_quantile(standard[free], weight[free], loss.q) / scale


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
