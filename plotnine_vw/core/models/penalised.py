"""
A penalised regression on any basis, with its smoothing chosen from the data.

The fit, λ, the variance function and the scale each depend on the others. So they are updated
by turns within penalised iteratively reweighted least squares (PIRLS), which is what mgcv
calls performance iteration.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..data.problem import Problem
from ..inference.cluster_scores import cluster_sums
from ..inference.resamplers import resampler_of
from ..inference.unit_sums import UnitSums
from ..inference.units import Blocks, choose_block_length, is_dependent
from ..options.errors import DataError
from ..summary import Summary
from .bases.basis import Basis
from .families import GAUSSIAN, Family, Working, pearson_scale, shrunk_outcome
from .penalised_least_squares import DemmlerReinsch, NormalEquations
from .precision import estimate_precision, flat_stretch_adjust, trust_in_unevenness
from .regression import Regression, Smoothing, resolution_for
from .reml import LambdaChoice, choose_lambda, choose_shape, edf_of_series
from .scale import (
    block_scale,
    cluster_scale,
    counted_scale,
    extra_scatter,
    scale_with_ties,
    weighted_scale,
)

# These are empirical. Steps are measured by `Family.length`.
_VARIANCE_ROUNDS = 2
_DEPENDENT_ROUNDS = 2
_MOST_ITERATIONS = 40
_TOLERANCE = 1e-3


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

    @property
    def leverage(self) -> Floats:
        return self.work.information * self.system.leverage(self.choice.lam)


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
    if resampler_of(problem.settings).serial:
        fit = pirls.stiffer(fit, edf_of_series(fit.system.equations, basis))
    estimate_scale = _scale_estimator(pirls, fit)

    # The penalty is shaped in the last of these rounds. Any sooner, and it would chase the noise
    # that the weights and the scale have yet to allow for.
    rounds = _VARIANCE_ROUNDS + _DEPENDENT_ROUNDS * is_dependent(problem)
    for done in range(1, rounds + 1):
        precision = fit.precision
        if learns_variance and done <= _VARIANCE_ROUNDS:
            precision = estimate_precision(problem.bins, fit.fitted, fit.leverage)
        fit = pirls.step(fit.eta, precision, estimate_scale(fit, precision), shape=done == rounds)
    for _ in range(_MOST_ITERATIONS):
        if fit.converged:
            break
        fit = pirls.step(fit.eta, fit.precision, estimate_scale(fit, fit.precision))

    adjust = adjust or problem.settings.adjust
    if learns_variance:
        adjust *= flat_stretch_adjust(problem.bins)
    usage = fit.system.usage(fit.choice.lam * min(adjust, 1) ** 4)
    system, lam, penalty = pirls.adjusted(fit, adjust)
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
        smoothing=Smoothing(penalty, scale, fit.choice.low_ratio, usage),
    )


class _Pirls:
    """The steps of one fit, which is centred on the link of y's mean."""

    def __init__(self, problem: Problem, basis: Basis, family: Family) -> None:
        bins = problem.bins
        self.problem, self.basis, self.family = problem, basis, family
        assert basis.penalty is not None
        self.linear, self.penalty = family is GAUSSIAN, basis.penalty
        self.design = basis.design(bins.x)
        self.y = bins.y if self.linear else shrunk_outcome(problem)
        self.offset = float(family.link(np.array([bins.mean]))[0])
        sample = problem.sample
        stated = sample.counts is not None or sample.is_binary or not family.has_scale
        self.counted = stated and not self.linear  # the noise of independent rows is known

    def start(self, precision: Floats) -> _Iterate:
        """A first fit, from a constant, with no more noise than independent rows must have."""
        eta = np.full(len(self.y), self.offset)
        for _ in range(_MOST_ITERATIONS):
            work = Working.at(eta, self.family, precision)
            scale = counted_scale(self.problem, work) if self.counted else None
            fit = self.step(eta, precision, scale)
            if self.linear or self.family.length(eta, fit.eta - eta) < 100 * _TOLERANCE:
                break
            eta = fit.eta
        return fit

    def stiffer(self, fit: _Iterate, edf: float) -> _Iterate:
        """The fit with no more than `edf` degrees of freedom."""
        choice = LambdaChoice(max(fit.system.lambda_for(edf), fit.choice.lam))
        eta, fitted, _ = self._move(fit.eta, fit.system.coefficients(choice.lam))
        return fit._replace(choice=choice, eta=eta, fitted=fitted)

    def step(
        self, eta: Floats, precision: Floats, scale: float | None, shape: bool = False
    ) -> _Iterate:
        """Linearise at `eta`, choose λ there and if asked the penalty's `shape`, and move on."""
        work, equations = self._linearise(eta, precision)
        if not (resampler_of(self.problem.settings).serial or self.counted):
            scale = scale_with_ties(equations, self.basis, scale)
        system = DemmlerReinsch(equations, self.penalty, self.basis.null_space)
        if shape:
            trust = trust_in_unevenness(self.problem.bins) if self.linear else 1
            system = choose_shape(system, self.basis, scale, trust)
            self.penalty = system.penalty
        choice = choose_lambda(system, scale)
        moved = self._move(eta, system.coefficients(choice.lam))
        return _Iterate(precision, work, scale, system, choice, *moved)

    def adjusted(self, fit: _Iterate, adjust: float) -> tuple[DemmlerReinsch, float, Floats]:
        """
        The system, its λ and the whole penalty, once λ is multiplied by adjust⁴.

        A cubic spline's equivalent bandwidth is the fourth root of λ (Silverman 1984).
        """
        system, lam = fit.system, min(fit.choice.lam * adjust**4, 1e12)
        penalty = lam * system.penalty
        if self.linear or (fit.converged and adjust == 1):
            return system, lam, penalty
        # The penalty is now fixed, which also ends any cycle among choices of λ.
        eta = fit.eta
        for done in range(3 * _MOST_ITERATIONS):
            equations = self._linearise(eta, fit.precision)[1]
            system = DemmlerReinsch(equations, penalty, self.basis.null_space)
            moved, _, converged = self._move(eta, system.coefficients(1 / system.balance))
            if converged:
                return system, 1 / system.balance, penalty
            eta = moved if done < _MOST_ITERATIONS else (eta + moved) / 2
        raise DataError(
            f"the {self.family.name} spline does not converge; try another family or link"
        )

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
        if self.linear:
            return eta + step, eta + step, True
        converged = self.family.length(eta, step) < _TOLERANCE
        eta = eta + self.family.damped(eta, step)
        return eta, self.family.mean(eta), converged


def _scale_estimator(pirls: _Pirls, first: _Iterate) -> Callable[[_Iterate, Floats], float | None]:
    """From a step and the next one's precision, the scale for that next step."""
    problem, sample, resolution = pirls.problem, pirls.problem.sample, resolution_for(pirls.basis)
    dependent: Callable[..., float | None] | None = None
    if sample.cluster is not None:
        dependent = partial(cluster_scale, cluster_sums(problem, first.fitted, resolution))
    elif (length := choose_block_length(problem, lambda: first.fitted)) is not None:
        sums = UnitSums(problem, Blocks(problem, length), first.fitted, resolution)
        dependent = partial(block_scale, sums)

    def estimate(fit: _Iterate, precision: Floats) -> float | None:
        if dependent is not None:
            scale = dependent(fit.system, fit.choice.lam, fit.work, fit.fitted)
            if sample.counts is None or pirls.linear:
                return scale
            return max(scale or 0, counted_scale(problem, fit.work))
        work = Working.at(fit.eta, pirls.family, precision)
        if not pirls.family.has_scale:
            return float(np.mean(sample.weights**2))
        if sample.weight is not None and sample.counts is None:
            return weighted_scale(problem, work, fit.edf)
        if not pirls.counted:
            return None
        return counted_scale(problem, work) * extra_scatter(problem, work, fit.leverage)

    return estimate
