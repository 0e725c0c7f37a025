"""
A penalised regression on any basis, with its smoothing chosen from the data.

The fit, λ, the variance function and the scale each depend on the others. So they are updated
by turns within penalised iteratively reweighted least squares (PIRLS), which is what mgcv
calls performance iteration.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..data.problem import Problem
from ..inference.unit_sums import UnitSums
from ..inference.units import choose_block_length, is_dependent, units_of
from ..inference.variance import variance_function
from ..summary import Summary
from .bases.basis import Basis
from .families import GAUSSIAN, Family, Working, pearson_scale, shrunk_outcome
from .penalised_least_squares import DemmlerReinsch, NormalEquations
from .regression import Regression, Smoothing, resolution_for
from .reml import LambdaChoice, choose_penalty, plain_system
from .scale import dependent_scale, scale_with_ties, weighted_scale

# These are empirical. Steps are measured on the link's scale.
_VARIANCE_ROUNDS = 2
_DEPENDENT_ROUNDS = 2
_MOST_ITERATIONS = 25
_TOLERANCE = 1e-3
_LONGEST_STEP = 3


class _Iterate(NamedTuple):
    """One step of PIRLS. Arrays are per bin."""

    precision: Floats
    work: Working  # at the start of the step
    scale: float | None  # by which λ was chosen; None if REML estimated it
    system: DemmlerReinsch
    choice: LambdaChoice
    eta: Floats  # after the step
    fitted: Floats
    converged: bool

    @property
    def edf(self) -> float:
        return float(self.system.shrinkage(self.choice.lam).sum())


def fit_penalised(
    problem: Problem,
    basis: Basis,
    family: Family,
    name: str,
    *,
    adjust: float | None = None,
    precision: Floats | None = None,
) -> Regression:
    """
    The fit, called `name` in captions. `adjust` takes the place of the user's.

    For Gaussian rows, their `precision` along x is learnt unless it is given.
    """
    pirls = _Pirls(problem, basis, family)
    learns_variance = family is GAUSSIAN and precision is None
    fit = pirls.start(np.ones(len(problem.bins)) if precision is None else precision)
    estimate_scale = _scale_estimator(pirls, fit)

    for _ in range(_VARIANCE_ROUNDS):
        precision = estimate_precision(problem, fit) if learns_variance else fit.precision
        fit = pirls.step(fit.eta, precision, estimate_scale(fit, precision))
    scale_rounds = _DEPENDENT_ROUNDS if is_dependent(problem) else 0
    for done in range(_MOST_ITERATIONS - _VARIANCE_ROUNDS - 1):
        if fit.converged and done >= scale_rounds:
            break
        fit = pirls.step(fit.eta, fit.precision, estimate_scale(fit, fit.precision))

    system, lam, penalty = pirls.adjusted(fit, adjust or problem.settings.adjust)
    scale = fit.scale
    if scale is None:
        scale = pearson_scale(problem.bins, fit.fitted, fit.work.pearson_weight, fit.edf)
    return Regression(
        problem=problem,
        fit_summary=Summary(name, edf=float(system.shrinkage(lam).sum())),
        bounds=family.bounds,
        basis=basis,
        family=family,
        coefficients=system.coefficients(lam),
        precision=fit.precision,
        offset=pirls.offset,
        smoothing=Smoothing(penalty, scale, fit.choice.low_ratio, fit.edf),
    )


class _Pirls:
    """The steps of one fit, which is centred on the link of y's mean."""

    def __init__(self, problem: Problem, basis: Basis, family: Family) -> None:
        bins = problem.bins
        self.problem, self.basis, self.family = problem, basis, family
        self.linear = family is GAUSSIAN
        self.design = basis.design(bins.x)
        self.y = bins.y if self.linear else shrunk_outcome(bins)
        self.offset = float(family.link(np.array([bins.mean]))[0])
        self.known_scale = 1.0 if problem.sample.is_binary and not self.linear else None

    def start(self, precision: Floats) -> _Iterate:
        """The first step, from a constant."""
        eta = np.full(len(self.y), self.offset)
        edf = pilot_edf(self.problem, self.basis)
        if edf is None:
            return self.step(eta, precision, self.known_scale)
        work, equations = self._linearise(eta, precision)
        system = plain_system(equations, self.basis)
        choice = LambdaChoice(system.lambda_for(edf))
        moved = self._move(eta, system.coefficients(choice.lam))
        return _Iterate(precision, work, self.known_scale, system, choice, *moved)

    def step(self, eta: Floats, precision: Floats, scale: float | None) -> _Iterate:
        """Linearise at `eta`, choose the penalty there, and move to that fit."""
        work, equations = self._linearise(eta, precision)
        if not is_dependent(self.problem):
            scale = scale_with_ties(equations, self.basis, scale)
        system, choice = choose_penalty(equations, self.basis, scale)
        moved = self._move(eta, system.coefficients(choice.lam))
        return _Iterate(precision, work, scale, system, choice, *moved)

    def adjusted(self, fit: _Iterate, adjust: float) -> tuple[DemmlerReinsch, float, Floats]:
        """
        The system, its λ and the whole penalty, once λ is multiplied by adjust⁴.

        A cubic spline's equivalent bandwidth is the fourth root of λ (Silverman 1984).
        """
        system, lam = fit.system, min(fit.choice.lam * adjust**4, 1e12)
        penalty = lam * system.penalty
        for _ in range(0 if self.linear or adjust == 1 else 8):
            eta = self.offset + self.design @ system.coefficients(lam)
            equations = self._linearise(eta, fit.precision)[1]
            system = DemmlerReinsch(equations, penalty, self.basis.null_space)
            lam = 1 / system.balance
        return system, lam, penalty

    def _linearise(self, eta: Floats, precision: Floats) -> tuple[Working, NormalEquations]:
        bins = self.problem.bins
        work = Working.at(eta, self.family, precision)
        response = eta - self.offset + (self.y - work.mean) / work.slope
        within_ss = float(bins.within_ss @ work.pearson_weight)
        weight = bins.weight * work.information
        return work, NormalEquations(self.design, weight, response, within_ss, bins.n)

    def _move(self, eta: Floats, coefficients: Floats) -> tuple[Floats, Floats, bool]:
        """The new linear predictor, its mean, and whether it has stopped moving."""
        step = self.offset + self.design @ coefficients - eta
        longest = 0 if self.linear else np.abs(step).max()
        eta = eta + step / max(1, longest / _LONGEST_STEP)
        return eta, self.family.mean(eta), bool(longest < _TOLERANCE)


def pilot_edf(problem: Problem, basis: Basis) -> float | None:
    """
    For dependent rows, the edf of the first fit: a quarter of the units. Empirical.

    A fit that ignored the dependence would swallow the evidence for it. A time series is
    taken to have a unit per ten rows.
    """
    if not is_dependent(problem):
        return None
    return np.clip((problem.n_clusters or problem.bins.n / 10) / 4, 3, basis.size / 2)


def estimate_precision(problem: Problem, fit: _Iterate) -> Floats:
    """One over the variance function, as weights: feasible generalised least squares."""
    leverage = fit.work.information * fit.system.leverage(fit.choice.lam)
    variance = variance_function(problem.bins, fit.fitted, leverage)
    if not variance.min() > 0:
        return fit.precision
    return np.average(variance, weights=problem.bins.rows) / variance


def _scale_estimator(pirls: _Pirls, first: _Iterate) -> Callable[[_Iterate, Floats], float | None]:
    """From a step and the next one's precision, the scale for that next step."""
    problem = pirls.problem
    if is_dependent(problem):
        units = units_of(problem, choose_block_length(problem, lambda: first.fitted))
        sums = UnitSums(problem, units, first.fitted, resolution_for(pirls.basis))
        return lambda fit, _: dependent_scale(
            sums, fit.system, fit.choice.lam, fit.work, fit.fitted
        )
    if problem.sample.weight is not None:
        return lambda fit, precision: weighted_scale(
            problem, Working.at(fit.eta, pirls.family, precision), fit.edf
        )
    return lambda fit, precision: pirls.known_scale
