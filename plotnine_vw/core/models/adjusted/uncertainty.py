"""From an adjusted fit's scores to the scale that chooses λ, and to what its draws need."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...inference.corrections import LEAST_DF, long_run_inflation
from ...inference.units import Blocks, Clusters, Units
from .. import bias
from ..algebra import matrix_root, symmetric_inverse
from ..regression import Smoothing
from ..scale import has_ties, joint_scale, scale_with_ties, undecided
from .average import Average, average_of
from .effects import Factor
from .irls import Irls, Step
from .model import Errors
from .sandwich import ClusterLeverage, Columns, Residuals, Scores, Shares, block_scores, row_scores


class Uncertainty:
    """A fit's scores, in the units that are resampled."""

    def __init__(self, irls: Irls, length: int | None) -> None:
        problem = irls.problem
        self.irls, self.correct = irls, problem.settings.correct
        self.units: list[Units] = [Clusters(problem, way) for way in problem.clusterings]
        self.blocks = None if length is None else Blocks(problem, length)
        self.units += [self.blocks] if self.blocks else []
        self._leverages: list[ClusterLeverage] = []
        self._last: tuple[Step, tuple[Average, Floats, list[Scores]]] | None = None

    def _scores(self, fit: Step, correct: bool) -> tuple[Average, Floats, list[Scores]]:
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
            values = block_scores(columns, self.blocks, residuals, root)
            values *= inflation**0.5 if correct else 1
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

    def scale(self, fit: Step) -> float | None:
        """The scale by which to choose λ, or None if REML should estimate it."""
        irls, scale = self.irls, self._scale_of_units(fit)
        tied = has_ties(fit.design.rows.cells.size, irls.rows_left)
        if tied and self.blocks is None and irls.least_scale is None:
            return scale_with_ties(irls.partial_equations(fit), irls.basis, scale)
        return scale

    def _scale_of_units(self, fit: Step) -> float | None:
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
        least = None if sample.counts is None else irls.least_scale
        return max(joint_scale(scales), least or 0) or None

    def errors(self, fit: Step, smoothing: Smoothing | None) -> tuple[Average, Errors]:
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
