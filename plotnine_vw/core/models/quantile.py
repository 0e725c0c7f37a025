"""
Quantile regression, smooth or by formula.

Near its solution a quantile fit acts as least squares on fitted + ψ(residual) / density: the
Bahadur representation. The smoothing and all the draws come from that linear problem.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Floats, Mask
from ..data.bins import Bins
from ..data.problem import Problem
from ..inference.variance import smooth_ratio
from ..summary import Summary
from .bases.basis import Basis
from .bases.parametric import ModelTerms
from .check_loss import CheckLoss, Solution
from .families import GAUSSIAN
from .penalised import fit_penalised
from .penalised_least_squares import NormalEquations
from .regression import Regression
from .reml import plain_system
from .spline import with_enough_basis


class _Linearised(NamedTuple):
    """The least-squares problem that a quantile fit acts as."""

    problem: Problem
    density: Floats  # per bin, of y at its quantile
    variance: Floats  # per bin: q(1 − q) / density², or 0 if the fit is exact


def fit_quantile(problem: Problem) -> Regression:
    """The conditional quantile `q`."""
    q = problem.settings.argument("q", 0.5)
    if problem.settings.formula is not None:
        terms = ModelTerms(problem)
        name = f"a regression of the {q:g} quantile ({terms.formula})"
        return fit_unpenalised_quantile(problem, terms, name)
    name = f"a penalised cubic spline for the {q:g} quantile"
    return with_enough_basis(problem, lambda basis: _fit_penalised_quantile(problem, basis, name))


def fit_unpenalised_quantile(problem: Problem, basis: Basis, name: str) -> Regression:
    """Koenker and Bassett's estimator."""
    loss = CheckLoss(problem, basis, centre=False)
    solution = loss.minimise(np.ones(len(problem.bins)), None, 1e-10)
    linear = _linearise(loss, solution)
    return Regression(
        problem=linear.problem,
        fit_summary=Summary(name),
        basis=basis,
        family=GAUSSIAN,
        coefficients=solution.coefficients,
        precision=linear.density,
        variance=linear.variance,
    )


def _fit_penalised_quantile(problem: Problem, basis: Basis, name: str) -> Regression:
    """Three rounds of choosing the penalty on the linear problem, and fitting with it."""
    loss = CheckLoss(problem, basis, centre=True)
    solution = _pilot_fit(loss, basis)
    for tolerance, adjust in ((1e-4, 1), (1e-4, 1), (1e-8, problem.settings.adjust)):
        linear, density, _ = _linearise(loss, solution)
        model = fit_penalised(linear, basis, GAUSSIAN, name, adjust=adjust, precision=density**2)
        solution = loss.minimise(density, model.penalty, tolerance)
    final, smoothing = _linearise(loss, solution), model.smoothing
    assert smoothing is not None
    return replace(
        model,
        problem=final.problem,
        coefficients=solution.coefficients,
        offset=loss.offset,
        precision=density * final.density,
        smoothing=smoothing if final.variance.any() else smoothing._replace(scale=0.0),
        variance=final.variance,
    )


def _pilot_fit(loss: CheckLoss, basis: Basis) -> Solution:
    """A fit with a degree of freedom per four rows on the quantile's thin side. Empirical."""
    bins = loss.problem.bins
    density = np.full(len(bins), 1 / (2.5 * loss.spread))
    system = plain_system(NormalEquations(loss.design, bins.weight * density**2, bins.y), basis)
    edf = np.clip(bins.n * min(loss.q, 1 - loss.q) / 4, 2.5, basis.size / 2)
    return loss.minimise(density, system.lambda_for(edf) * system.penalty, 1e-4)


def _linearise(loss: CheckLoss, solution: Solution) -> _Linearised:
    problem, bins, index = loss.problem, loss.problem.bins, loss.bin_of_row
    fitted = loss.at_rows(solution.coefficients)
    residual = loss.y - fitted
    middle = np.median(residual)
    distance = np.abs(residual - middle)
    if not distance.max() > 1e-6 * loss.spread:
        exact = problem.with_outcome(loss.offset + fitted)
        return _Linearised(exact, np.full(len(bins), 1e3 / loss.spread), np.zeros(len(bins)))
    distance = winsorised(distance, abs(middle), 1e-6 * loss.spread)
    scale = residual_scale(bins, np.bincount(index, distance))
    residual = middle + np.sign(residual - middle) * distance
    free = free_rows(loss, fitted)
    standard, weight = (residual / scale[index])[free], problem.sample.weights[free]
    density = _density_at_quantile(standard, weight, loss.q) / scale
    response = loss.offset + fitted + solution.score / density[index]
    return _Linearised(problem.with_outcome(response), density, loss.q * (1 - loss.q) / density**2)


def free_rows(loss: CheckLoss, fitted: Floats) -> Mask:
    """
    All but those that the fit was free to pass through, whose residuals of 0 say nothing of y.

    If more rows are on the curve than it has coefficients, y is truly tied there.
    """
    on_curve = np.abs(loss.y - fitted) < 1e-3 * loss.spread
    is_tied = on_curve.sum() > min(loss.design.shape[1], len(fitted) - 3)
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
