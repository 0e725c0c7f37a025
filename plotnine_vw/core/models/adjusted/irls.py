"""The steps of an adjusted fit: penalised iteratively reweighted least squares, on rows."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...data.problem import Problem
from ...options.errors import DataError
from ..algebra import symmetric_inverse
from ..bases.basis import Basis
from ..families import GAUSSIAN, Family, Working
from ..penalised_least_squares import DemmlerReinsch, NormalEquations
from ..reml import LambdaChoice, choose_lambda, choose_shape, edf_of_series, plain_system
from .design import Partialled, Rows
from .effects import Effects
from .identification import usable_controls

# λ is chosen anew in so many steps, and then held, which ends any cycle. Empirical.
_CHOICES, _MOST_STEPS = 12, 200
# A level with no events has an effect of −∞. It starts this far down, where it has no weight.
_NO_EVENTS = -40


class Step(NamedTuple):
    """One step of IRLS. The arrays are per row, but for the coefficients."""

    design: Partialled
    coefficients: Floats
    eta: Floats
    residual: Floats  # on the link's scale
    penalty: Floats  # on all the coefficients
    system: DemmlerReinsch | None = None  # the curve's equations, with the controls partialled out
    choice: LambdaChoice | None = None


class Irls:
    """The steps of one fit."""

    def __init__(self, problem: Problem, rows: Rows, basis: Basis, family: Family) -> None:
        sample = problem.sample
        assert problem.population is not None
        self.problem, self.basis, self.family = problem, basis, family
        self.y, self.weight, self.linear = sample.y, sample.weights, family is GAUSSIAN
        eta = np.full(len(sample), float(family.link(np.array([problem.bins.mean]))[0]))
        for factor in rows.factors if family.counts_events else ():
            eta[(factor.sums(self.y) == 0)[factor.of_row]] += _NO_EVENTS
        design = self._design(rows, eta)
        usable = usable_controls(design, basis, bool(sample.absorbed))
        self.population = problem.population
        self.warnings: tuple[str, ...] = ()
        if not usable.all():
            rows = rows._replace(controls=rows.controls[:, usable], centre=rows.centre[usable])
            self.warnings = (self.population.redundant(usable),)
            self.population, design = self.population.only(usable), self._design(rows, eta)
        size = len(design.gram)
        self.start = Step(design, np.zeros(size), eta, np.zeros(0), np.zeros((size, size)))
        # The rows that are left once the effects and the controls have taken theirs.
        self.rows_left = len(sample) - design.effects.count - int(usable.sum()) + 1

    def _design(self, rows: Rows, eta: Floats) -> Partialled:
        weight = self.weight * (1 if self.linear else Working.at(eta, self.family, 1).information)
        return Partialled(rows, self.basis, Effects(rows.factors, weight))

    @cached_property
    def least_scale(self) -> float | None:
        """The scale that trials, exposure or 0/1 rows imply."""
        sample = self.problem.sample
        if self.linear or (sample.counts is None and not sample.is_binary):
            return None
        return float((self.weight**2 / (1 if sample.counts is None else sample.counts)).mean())

    def solve(self, fit: Step, scale: float | None = None, penalty: Floats | None = None) -> Step:
        """Steps until the means settle. λ is chosen for this `scale`, if no `penalty` is given."""
        if self.linear:
            return self._step(
                self.start._replace(system=fit.system, choice=fit.choice), scale, penalty
            )
        mean = self.family.mean(fit.eta)
        for done in range(_MOST_STEPS):
            held = fit.penalty if penalty is None and done >= _CHOICES else penalty
            fit = self._step(
                fit._replace(design=self._design(fit.design.rows, fit.eta)), scale, held
            )
            last, mean = mean, self.family.mean(fit.eta)
            tolerance = 1e-9 if self.basis.penalty is None else 1e-4
            if (
                np.abs(mean - last) <= tolerance * (np.abs(mean) + abs(self.problem.bins.mean))
            ).all():
                return fit
        raise DataError(
            f"the {self.family.name} model does not converge; try fewer controls, or another family"
        )

    def _response(self, fit: Step) -> tuple[Floats, Floats, Floats]:
        """The working residual, what the effects leave of it, and X̃ᵀW times that."""
        working = (self.y - self.family.mean(fit.eta)) / self.family.slope(fit.eta)
        left = working - fit.design.effects.fitted(working)
        return working, left, fit.design.raw_total(fit.design.weight * left)

    @cached_property
    def _linear_response(self) -> tuple[Floats, Floats, Floats]:
        return self._response(self.start)

    def _step(self, fit: Step, scale: float | None, penalty: Floats | None) -> Step:
        design, old = fit.design, fit.coefficients
        working, left, score = self._linear_response if self.linear else self._response(fit)
        right = score + design.gram @ old
        if penalty is None and self.basis.penalty is not None:
            squares = design.weight @ left**2 + old @ (score + right)
            plain = plain_system(self._equations(design, right, squares), self.basis)
            system = choose_shape(plain, self.basis, scale)
            choice = choose_lambda(system, scale)
            penalty = np.pad(choice.lam * system.penalty, (0, len(old) - design.size))
            fit = fit._replace(system=system, choice=choice)
        penalty = fit.penalty if penalty is None else penalty
        change = symmetric_inverse(design.regular_gram + penalty) @ right - old
        residual = left - design.times(change)
        step = working - residual
        if not self.linear and (longest := np.abs(step).max()) > 0:
            share = np.abs(self.family.damped(fit.eta, step)).max() / longest
            change, step = share * change, share * step
        return fit._replace(
            coefficients=old + change, eta=fit.eta + step, residual=residual, penalty=penalty
        )

    def _equations(self, design: Partialled, right: Floats, squares: float) -> NormalEquations:
        """A few made-up rows whose least squares are the curve's, with the controls taken out."""
        size, gram = design.size, design.regular_gram
        inverse = symmetric_inverse(gram[size:, size:]) if size < len(gram) else gram[:0, :0]
        through = gram[:size, size:] @ inverse
        values, vectors = np.linalg.eigh(gram[:size, :size] - through @ gram[size:, :size])
        kept = values > 1e-13 * values[-1]
        values, vectors = values[kept], vectors[:, kept]
        y = (right[:size] - through @ right[size:]) @ vectors / np.sqrt(values)
        within = max(squares - right[size:] @ inverse @ right[size:] - y @ y, 0)
        rows = (vectors * np.sqrt(values)).T
        return NormalEquations(rows, np.ones(len(y)), y, within, self.rows_left)

    def partial_equations(self, fit: Step) -> NormalEquations:
        """Those of the curve plus the residuals, per cell of x, with all else taken as known."""
        design, cells = fit.design, fit.design.rows.cells
        weight = cells.sums(design.weight)
        basis, used = design.basis, weight > 0
        mean = cells.sums(design.weight * fit.residual)[used] / weight[used]
        within = design.weight @ fit.residual**2 - weight[used] @ mean**2
        partial = mean + basis[used] @ fit.coefficients[: design.size]
        return NormalEquations(basis[used], weight[used], partial, within, self.rows_left)

    def series_penalty(self, fit: Step) -> Floats:
        """The penalty with which a time series starts: see `edf_of_series`."""
        assert fit.system is not None and fit.choice is not None
        edf = edf_of_series(self.partial_equations(fit), self.basis)
        return fit.penalty * max(fit.system.lambda_for(edf) / fit.choice.lam, 1)

    def edf(self, fit: Step) -> float:
        """Of the curve, with its constant."""
        gram = fit.design.regular_gram
        total = (symmetric_inverse(gram + fit.penalty) * gram).sum()
        return float(total) - (len(gram) - fit.design.size)

    def pearson(self, fit: Step) -> float:
        """The variance of a row's score per unit of information."""
        squares = (self.weight * fit.design.weight) @ fit.residual**2
        return float(squares) / max(self.rows_left - self.edf(fit), 1)

    def residuals(self, fit: Step) -> Problem:
        """
        The rows with their scores as y.

        The fit makes these sum to 0 along x even if its link is wrong, as Pearson's would not.
        """
        y = fit.residual if self.linear else fit.residual * fit.design.weight / self.weight
        sample = replace(self.problem.sample, y=y, either_or=False)
        return replace(self.problem, sample=sample, like=self.problem)
