"""A regression on a basis, once it is fitted: its predictions, and its batched refits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..inference.bootstrap import bootstrap
from ..inference.cells import Cells, Perturbation, Refit, Resolution
from ..inference.cluster_scores import Influence, regression_scores
from ..inference.corrections import floored_weights, typical_shifts
from ..inference.refittable import BinFit
from ..inference.seeds import Seed
from ..inference.unit_sums import UnitSums
from ..inference.variance import variance_function
from ..options.errors import Warn
from . import bias
from .algebra import BatchSolver, gram, matrix_root, symmetric_inverse
from .bases.basis import Basis
from .families import GAUSSIAN, Family, Working, pearson_scale
from .fitted import FittedModel
from .gaps import Gaps, gaps_of


class Smoothing(NamedTuple):
    """How a fit was penalised."""

    penalty: Floats  # λS, as it is added to XᵀWX
    scale: float  # φ: the variance of the score per unit of information
    low_ratio: float  # a plausibly low λ, as a share of the chosen one
    usage: float  # of the basis where it is busiest, before or after `adjust`


@dataclass(frozen=True, eq=False, kw_only=True)
class Regression(FittedModel):
    """`family.mean(offset + basis.design(x) @ coefficients)`."""

    basis: Basis
    family: Family
    coefficients: Floats
    precision: Floats  # per bin: weights that depend on x alone
    offset: float = 0.0
    smoothing: Smoothing | None = None
    variance: Floats | None = None  # per bin, where the residuals do not give it

    def predict(self, x: Floats) -> Floats:
        return self._mean(self.linear_predictor(x))

    @property
    def fitted(self) -> Floats:
        return self._mean(self.offset + self._design @ self.coefficients)

    def _mean(self, eta: Floats) -> Floats:
        mean = self.family.mean(eta)
        return np.where(np.isfinite(mean), np.clip(mean, *self.bounds), np.nan)

    def draws(self, x: Floats, seed: Seed) -> Floats:
        return bootstrap(self, x, seed, partial(self._moved, self.family, self.linear_predictor(x)))

    def check_grid(self, x: Floats, warn: Warn) -> None:
        self.basis.check_grid(x, warn)

    def linear_predictor(self, x: Floats) -> Floats:
        """The curve on its link's scale."""
        eta = self.offset + self.basis.design(x) @ self.coefficients
        return eta if self._gaps is None else eta + self._gaps.calming(x)

    @cached_property
    def _gaps(self) -> Gaps | None:
        if self.smoothing is None:
            return None
        covariance = self.smoothing.scale * self._inverse
        return gaps_of(self.problem, self.basis, self.coefficients, covariance)

    def _reader(self, x: Floats) -> Floats:
        """(points, size): how a change in the coefficients moves the curve."""
        return (self._gaps or self.basis).design(x)

    @property
    def is_smooth(self) -> bool:
        return True

    @property
    def penalty(self) -> Floats:
        """λS, or zeros."""
        size = len(self.coefficients)
        return np.zeros((size, size)) if self.smoothing is None else self.smoothing.penalty

    @cached_property
    def _design(self) -> Floats:
        return self.basis.design(self.problem.bins.x)

    @cached_property
    def _at_bins(self) -> tuple[Floats, Working, Floats]:
        """The design X, the working weights, and the information XᵀWX."""
        bins, design = self.problem.bins, self._design
        work = Working.at(self.offset + design @ self.coefficients, self.family, self.precision)
        return design, work, gram(design, bins.weight * work.information)

    @cached_property
    def _inverse(self) -> Floats:
        """(XᵀWX + λS)⁻¹."""
        return symmetric_inverse(self._at_bins[2] + self.penalty)

    # What the bootstrap needs: see `Refittable`.

    @cached_property
    def bin_fit(self) -> BinFit:
        bins, (design, work, _) = self.problem.bins, self._at_bins
        leverage = work.information * np.maximum(((design @ self._inverse) * design).sum(axis=1), 0)
        if self.variance is not None:
            variance = self.variance
        elif self.family.name == "Gaussian":
            variance = variance_function(bins, work.mean, leverage)
        else:
            variance = self.family.variance(work.mean)
            if not self.problem.sample.is_binary:
                edf = leverage @ bins.weight
                variance = variance * pearson_scale(bins, work.mean, 1 / variance, edf)
        stated = self.problem.stated_variance
        if stated is None or self.family is GAUSSIAN:
            return BinFit(work.mean, leverage, variance)
        return BinFit(work.mean, leverage, variance, stated * self.family.variance(work.mean))

    @property
    def resolution(self) -> Resolution:
        return resolution_for(self.basis)

    @property
    def values_per_draw(self) -> int:
        return len(self.coefficients) ** 2

    def smoothing_bias(self, x: Floats) -> Floats | None:
        if self.smoothing is None:
            return None
        penalty, scale, low_ratio, _ = self.smoothing
        terms = [
            bias.prior_bias(self._inverse, penalty, scale, self.problem.sample.cluster is not None),
            bias.estimated_bias(self._at_bins[2], penalty, low_ratio, self.coefficients),
        ]
        found = np.vstack(terms) @ self._reader(x).T
        return found if self._gaps is None else np.vstack([found, self._gaps.bias(x)])

    def refitter(self, cells: Cells, x: Floats) -> Refit:
        steps, design = _NewtonSteps(self, cells), self._reader(x)
        return lambda perturbation: steps.coefficient_change(perturbation) @ design.T

    def response(self, cells: Cells, x: Floats) -> Floats:
        steps = _NewtonSteps(self, cells)
        return steps.to_score @ steps.inverse @ self._reader(x).T

    def cluster_influence(self, ways: Sequence[UnitSums], x: Floats) -> Influence:
        (design, work, _), root = self._at_bins, matrix_root(self._inverse)
        design = design @ root.T

        def scores(sums: UnitSums) -> Floats:
            if not self.problem.settings.correct:
                return sums.scores(work.mean, design * work.score_weight[:, None])
            shifts = typical_shifts(self.bin_fit, sums)
            return regression_scores(
                sums, work.mean, design, work.score_weight, work.information, shifts
            )

        reader = root @ self._reader(x).T
        return Influence([scores(sums) for sums in ways], reader)


def resolution_for(basis: Basis) -> Resolution:
    """Six cells per function, and 160 at least. Empirical."""
    return Resolution(max(160, 6 * basis.size))


class _NewtonSteps:
    """A regression's refits to perturbed cells, by Fisher scoring from the estimate."""

    def __init__(self, model: Regression, cells: Cells) -> None:
        penalty = model.penalty
        self.cells, self.family, self.penalty = cells, model.family, penalty
        self.correct = model.problem.settings.correct
        self.design = design = model.basis.design(cells.x)
        self.eta = model.offset + design @ model.coefficients
        self.precision = np.interp(cells.x, model.problem.bins.x, model.precision)
        self.work = work = Working.at(self.eta, self.family, self.precision)
        self.to_score = design * work.score_weight[:, None]
        self.inverse = symmetric_inverse(gram(design, cells.weight * work.information) + penalty)

    @cached_property
    def solver(self) -> BatchSolver:
        return BatchSolver(self.design, self.penalty)

    def coefficient_change(self, perturbation: Perturbation) -> Floats:
        """(draws, size). One step is exact for least squares, and enough with `correct`."""
        score = perturbation.residual @ self.to_score
        if perturbation.weight is None:
            return score @ self.inverse
        if self.correct:
            weight = floored_weights(self.cells.weight, perturbation.weight)
            weight *= self.work.information
            return self.solver.solve(weight, score, check_rank=False)
        weight = self.cells.weight + perturbation.weight
        change = self.solver.solve(weight * self.work.information, score, check_rank=True)
        if self.family.name == "Gaussian":
            return change
        return self._converge(change, weight, perturbation.residual + weight * self.work.mean)

    def _converge(self, change: Floats, weight: Floats, totals: Floats) -> Floats:
        """Full refits to the cells' `totals` of wy. A resample that never settles has failed."""
        design, change = self.design, change.copy()
        active = np.flatnonzero(np.isfinite(change[:, 0]))
        for _ in range(15):
            work = Working.at(self.eta + change[active] @ design.T, self.family, self.precision)
            score = ((totals[active] - weight[active] * work.mean) * work.score_weight) @ design
            score -= change[active] @ self.penalty
            step = self.solver.solve(weight[active] * work.information, score, check_rank=True)
            change[active] += step
            active = active[np.abs(step @ design.T).max(axis=1) > 1e-3 * np.abs(self.eta).max()]
            if not len(active):
                break
        change[active] = np.nan
        return change
