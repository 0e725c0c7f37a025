"""
Fitting the curve, the controls and the effects jointly, by penalised IRLS.

As in `penalised.py`, λ and the scale by which it is chosen are updated by turns.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...data.problem import Problem
from ...inference.corrections import LEAST_DF, long_run_inflation
from ...inference.units import Blocks, Clusters, Units, choose_block_length
from ...options.errors import DataError
from ...summary import Summary
from .. import bias
from ..algebra import matrix_root, symmetric_inverse
from ..bases.basis import Basis
from ..families import GAUSSIAN, Family, Working
from ..penalised_least_squares import DemmlerReinsch, NormalEquations
from ..regression import Smoothing
from ..reml import LambdaChoice, choose_penalty, edf_of_series
from ..scale import undecided
from .average import Average, average_of
from .design import Partialled, Rows
from .effects import Effects, Factor
from .identification import usable_controls
from .model import AdjustedModel, Errors
from .sandwich import ClusterLeverage, Columns, Residuals, Scores, Shares, block_scores, row_scores

# These are empirical: the rounds of the scale, and the change in it that is worth another.
_ROUNDS, _SETTLED = 3, 0.1
# λ is chosen anew in so many steps, and then held, which ends any cycle.
_CHOICES, _MOST_STEPS = 12, 200
# A level with no events has an effect of −∞. It starts this far down, where it has no weight.
_NO_EVENTS = -40


class _Fit(NamedTuple):
    """One step of IRLS. The arrays are per row, but for the coefficients."""

    design: Partialled
    coefficients: Floats
    eta: Floats
    residual: Floats  # on the link's scale
    penalty: Floats  # on all the coefficients
    system: DemmlerReinsch | None = None  # the curve's equations, with the controls partialled out
    choice: LambdaChoice | None = None


def fit_jointly(
    problem: Problem, rows: Rows, basis: Basis, family: Family, name: str, adjust: float
) -> AdjustedModel:
    """The model, called `name` in captions."""
    irls = _Irls(problem, rows, basis, family)
    scale = irls.least_scale
    fit = irls.solve(irls.start, scale)
    length = choose_block_length(irls.residuals(fit), lambda: np.zeros(len(problem.bins)))
    if fit.system is not None and length is not None:
        fit = irls.solve(fit, penalty=irls.series_penalty(fit))
        length = choose_block_length(irls.residuals(fit), lambda: np.zeros(len(problem.bins)))
    sandwich = _Sandwich(irls, length)
    smoothing = None
    if basis.penalty is not None:
        for _ in range(_ROUNDS):
            last, scale = scale, sandwich.scale(fit)
            if scale is None or (last and abs(np.log(scale / last)) < _SETTLED):
                break
            fit = irls.solve(fit, scale)
        assert fit.choice is not None
        ratio, chosen_edf = fit.choice.low_ratio, irls.edf(fit)
        if adjust != 1:
            fit = irls.solve(fit, penalty=fit.penalty * adjust**4)
        smoothing = Smoothing(fit.penalty, scale or irls.pearson(fit), ratio, chosen_edf)
    average, errors = sandwich.errors(fit, smoothing)
    edf = None if smoothing is None else irls.edf(fit)
    return AdjustedModel(
        problem=problem,
        fit_summary=Summary(name, edf=edf, warnings=irls.warnings),
        bounds=family.bounds,
        basis=basis,
        coefficients=fit.coefficients,
        average=average,
        errors=errors,
        residuals=irls.residuals(fit),
        length=length,
        smoothing=smoothing,
    )


class _Irls:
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
        self.start = _Fit(design, np.zeros(size), eta, np.zeros(0), np.zeros((size, size)))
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

    def solve(self, fit: _Fit, scale: float | None = None, penalty: Floats | None = None) -> _Fit:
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

    def _response(self, fit: _Fit) -> tuple[Floats, Floats, Floats]:
        """The working residual, what the effects leave of it, and X̃ᵀW times that."""
        working = (self.y - self.family.mean(fit.eta)) / self.family.slope(fit.eta)
        left = working - fit.design.effects.fitted(working)
        return working, left, fit.design.raw_total(fit.design.weight * left)

    @cached_property
    def _linear_response(self) -> tuple[Floats, Floats, Floats]:
        return self._response(self.start)

    def _step(self, fit: _Fit, scale: float | None, penalty: Floats | None) -> _Fit:
        design, old = fit.design, fit.coefficients
        working, left, score = self._linear_response if self.linear else self._response(fit)
        right = score + design.gram @ old
        if penalty is None and self.basis.penalty is not None:
            squares = design.weight @ left**2 + old @ (score + right)
            system, choice = choose_penalty(
                self._equations(design, right, squares), self.basis, scale
            )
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

    def series_penalty(self, fit: _Fit) -> Floats:
        """The penalty with which a time series starts: see `edf_of_series`."""
        design, cells = fit.design, fit.design.rows.cells
        assert fit.system is not None and fit.choice is not None
        weight = cells.sums(design.weight)
        basis, used = design.basis, weight > 0
        partial = cells.sums(design.weight * fit.residual)[used] / weight[used]
        partial += basis[used] @ fit.coefficients[: design.size]
        edf = edf_of_series(NormalEquations(basis[used], weight[used], partial), self.basis)
        return fit.penalty * max(fit.system.lambda_for(edf) / fit.choice.lam, 1)

    def edf(self, fit: _Fit) -> float:
        """Of the curve, with its constant."""
        gram = fit.design.regular_gram
        total = (symmetric_inverse(gram + fit.penalty) * gram).sum()
        return float(total) - (len(gram) - fit.design.size)

    def pearson(self, fit: _Fit) -> float:
        """The variance of a row's score per unit of information."""
        squares = (self.weight * fit.design.weight) @ fit.residual**2
        return float(squares) / max(self.rows_left - self.edf(fit), 1)

    def residuals(self, fit: _Fit) -> Problem:
        """The rows with their Pearson residuals as y."""
        y = fit.residual if self.linear else fit.residual * np.sqrt(fit.design.weight / self.weight)
        sample = replace(self.problem.sample, y=y, either_or=False)
        return replace(self.problem, sample=sample, like=self.problem)


class _Sandwich:
    """A fit's scores, in the units that are resampled."""

    def __init__(self, irls: _Irls, length: int | None) -> None:
        problem = irls.problem
        self.irls, self.correct = irls, problem.settings.correct
        self.units: list[Units] = [Clusters(problem, way) for way in problem.clusterings]
        self.blocks = None if length is None else Blocks(problem, length)
        self.units += [self.blocks] if self.blocks else []
        self._leverages: list[ClusterLeverage] = []
        self._last: tuple[_Fit, tuple[Average, Floats, list[Scores]]] | None = None

    def _scores(self, fit: _Fit, correct: bool) -> tuple[Average, Floats, list[Scores]]:
        """The average prediction, the root of the inverse information, and the scores."""
        if self._last is not None and self._last[0] is fit and correct:
            return self._last[1]
        irls, design = self.irls, fit.design
        average, height = average_of(
            design, irls.family, fit.coefficients, fit.eta, irls.weight, irls.population
        )
        columns = Columns(design, height.column)
        root = np.pad(matrix_root(symmetric_inverse(design.regular_gram + fit.penalty)), (0, 1))
        root[-1, -1] = columns.gram[-1, -1] ** -0.5
        residuals = Residuals(design.weight * fit.residual, height.scatter, irls.pearson(fit))
        if self.blocks is not None:
            leverage = irls.edf(fit) / self.blocks.independent
            inflation = long_run_inflation(leverage) * len(irls.y) / max(irls.rows_left, 1)
            values = block_scores(columns, self.blocks, residuals, root) * inflation ** (
                correct / 2
            )
            found = [Scores(values, Shares.even(columns.gram, len(irls.y)))]
        elif self.units:
            if not (irls.linear and self._leverages):
                factors = (Factor(units.of_row, units.count) for units in self.units)
                self._leverages = [ClusterLeverage(columns, factor, root) for factor in factors]
            found = [one.scores(residuals, root, correct) for one in self._leverages]
        else:
            found = [row_scores(columns, residuals, root, correct)]
        self._last = fit, (average, root, found)
        return average, root, found

    def scale(self, fit: _Fit) -> float | None:
        """The scale by which to choose λ, or None if REML should estimate it."""
        irls, system, sample = self.irls, fit.system, self.irls.problem.sample
        assert system is not None and fit.choice is not None
        j, weights = undecided(system, fit.choice.lam)
        if not self.units or not len(j):
            if sample.weight is None and (irls.linear or sample.is_binary):
                return irls.least_scale
            return max(irls.pearson(fit), irls.least_scale or 0) or None
        _, root, scores = self._scores(fit, True)
        # The change in the curve's coefficients that each unit brings, along those directions.
        size = fit.design.size
        curvature = system.equations.gram + fit.penalty[:size, :size]
        reader = (
            root[:, :size] @ curvature @ system.directions[:, j] / np.sqrt(system.information[j])
        )
        pairs = zip(self.units, scores, strict=True)
        scales = [float(units.variance_of_sum(s.values @ reader) @ weights) for units, s in pairs]
        scale = (
            scales[0] if len(scales) == 1 else max(*scales[:2], scales[0] + scales[1] - scales[2])
        )
        return max(scale, (sample.counts is not None and irls.least_scale) or 0) or None

    def errors(self, fit: _Fit, smoothing: Smoothing | None) -> tuple[Average, Errors]:
        """All that the draws need."""
        irls, sample, gram = self.irls, self.irls.problem.sample, fit.design.regular_gram
        average, root, scores = self._scores(fit, self.correct)
        terms = np.zeros((0, len(gram)))
        if smoothing is not None:
            inverse = symmetric_inverse(gram + fit.penalty)
            prior = bias.prior_bias(inverse, fit.penalty, smoothing.scale, in_full=False)
            own = bias.estimated_bias(gram, fit.penalty, smoothing.low_ratio, fit.coefficients)
            terms = np.vstack([prior[: fit.design.size], own])
        stated, dispersion = None, 1.0
        if sample.counts is not None and irls.least_scale is not None:
            information = root @ scores[0].shares.total @ root.T
            stated = matrix_root(irls.least_scale * (information + information.T) / 2)
            dispersion = irls.pearson(fit) / irls.least_scale
        most_df = np.inf if self.units else irls.rows_left - irls.edf(fit)
        if self.blocks is not None:
            most_df = max(1.5 * self.blocks.independent / max(irls.edf(fit) / 2, 1), LEAST_DF)
        terms = np.pad(terms, ((0, 0), (0, 1)))
        return average, Errors(root, scores, self.units, most_df, terms, stated, dispersion)
