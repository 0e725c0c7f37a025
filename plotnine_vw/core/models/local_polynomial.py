"""A local polynomial fit: its predictions, and its batched refits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..data.spacing import blended_position
from ..inference.bootstrap import bootstrap
from ..inference.cells import Cells, Perturbation, Refit, Resolution
from ..inference.cluster_scores import Influence
from ..inference.corrections import floored_weights, typical_shifts
from ..inference.refittable import BinFit
from ..inference.seeds import Seed
from ..inference.unit_sums import UnitSums
from ..inference.variance import variance_function
from .bias import gap_bias
from .fitted import FittedModel
from .kernels import kernel_count
from .local_scores import local_scores
from .windows import Window

# Residuals are interpolated from a fit at two points per window, within these numbers of
# points. A window holds at least twelve cells. All are empirical.
_SUPPORT = (300, 3000)
_CELLS_PER_WINDOW = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class LocalPolynomial(FittedModel):
    """The intercept of a weighted polynomial about each x."""

    window: Window

    def predict(self, x: Floats) -> Floats:
        return np.clip(self._smooth(x)[0], *self.bounds)

    def draws(self, x: Floats, seed: Seed) -> Floats:
        estimate = self._smooth(x)[0]
        return bootstrap(self, x, seed, lambda change: np.clip(estimate + change, *self.bounds))

    def count(self, x: Floats, bandwidth: float) -> Floats:
        if (own := self.fit_summary.bandwidth) is None:
            return super().count(x, bandwidth)
        return kernel_count(self.problem.bins, x, self.window.kernel, own)

    @property
    def is_smooth(self) -> bool:
        return not self.window.kernel.density(np.array(self.window.kernel.reach)) > 1e-9

    @property
    def fitted(self) -> Floats:
        return self._at_bins.fitted

    def _smooth(self, x: Floats) -> tuple[Floats, Floats]:
        """The fit before any bounds, and the leverage that a row of weight 1 would have."""
        bins = self.problem.bins
        values, leverage = np.empty((2, len(x)))
        for points, near, smoother, own in self.window.smoothers(bins.x, bins.weight, x):
            values[points] = bins.mean + smoother @ (bins.y[near] - bins.mean)
            leverage[points] = own
        return np.where(np.isnan(leverage), np.nan, values), leverage

    @cached_property
    def _narrowest(self) -> float:
        return self.window.radius(self.problem.survey).min() * self.window.kernel.width

    @cached_property
    def _support(self) -> Floats:
        bins = self.problem.bins
        count = int(np.clip(2 * bins.gapless_x[-1] / self._narrowest, *_SUPPORT))
        if len(bins) <= count:
            return bins.x
        places = np.searchsorted(blended_position(bins), np.linspace(0, 1, count))
        return bins.x[np.unique(np.minimum(places, len(bins) - 1))]

    @cached_property
    def _at_bins(self) -> BinFit:
        bins, support = self.problem.bins, self._support
        fitted, leverage = (np.interp(bins.x, support, values) for values in self._smooth(support))
        return BinFit(fitted, leverage, variance_function(bins, fitted, leverage))

    # What the bootstrap needs: see `Refittable`.

    @property
    def bin_fit(self) -> BinFit:
        fit = self._at_bins
        if self.problem.sample.is_binary:
            return fit._replace(variance=binary_variance_floor(fit.variance))
        return fit

    @property
    def resolution(self) -> Resolution:
        return Resolution(widest=self._narrowest / _CELLS_PER_WINDOW)

    @property
    def values_per_draw(self) -> int:
        return 0  # it holds sums for a few points at a time

    def smoothing_bias(self, x: Floats) -> Floats:
        bins, window = self.problem.bins, self.window
        reach = np.median(window.radius(self._support)) * window.kernel.width
        typical_se = np.sqrt(np.median(self._at_bins.variance * self._at_bins.leverage))
        return gap_bias(bins.x, x, min(reach, bins.gapless_x[-1] / 2)) * typical_se

    def refitter(self, cells: Cells, x: Floats) -> Refit:
        polynomials = self._polynomials(x)

        def refit(perturbation: Perturbation) -> Floats:
            if perturbation.weight is None:
                return self._smooth_residuals(cells, x, perturbation.residual)
            return self._reweight(cells, x, polynomials, perturbation.weight, perturbation.residual)

        return refit

    def response(self, cells: Cells, x: Floats) -> Floats:
        response = np.zeros((len(cells.x), len(x)))
        for points, near, smoother, _ in self.window.smoothers(cells.x, cells.weight, x):
            response[near, points] = (smoother / cells.weight[near]).T
        return response

    def cluster_influence(self, ways: Sequence[UnitSums], x: Floats) -> Influence:
        polynomials = self._polynomials(x)
        polynomials[0] += self.problem.bins.mean
        scores = []
        for sums in ways:
            shifts = typical_shifts(self.bin_fit, sums) if self.problem.settings.correct else None
            scores.append(local_scores(sums, self.window, x, polynomials, shifts).T)
        return Influence(scores)

    def _polynomials(self, x: Floats) -> Floats:
        """(degree + 1, points): each window's coefficients in u, for y less its mean."""
        bins, size = self.problem.bins, self.window.degree + 1
        totals = bins.weight * (bins.y - bins.mean)
        coefficients = np.empty((size, len(x)))
        for points, near, terms, _ in self.window.terms(bins.x, x):
            sums = np.stack([term @ totals[near] for term in terms[:size]], axis=1)
            inverse = self.window.inverse(terms, bins.weight[near])
            coefficients[:, points] = np.einsum("gij,gj->ig", inverse, sums)
        return coefficients

    def _smooth_residuals(self, cells: Cells, x: Floats, residual: Floats) -> Floats:
        """With the weights fixed, the fit is linear in y."""
        change = np.empty((len(residual), len(x)))
        for points, near, smoother, leverage in self.window.smoothers(cells.x, cells.weight, x):
            change[:, points] = residual[:, near] @ (smoother / cells.weight[near]).T
            change[:, points] += 0 * leverage  # NaN for an empty window
        return change

    def _reweight(
        self, cells: Cells, x: Floats, polynomials: Floats, d_weight: Floats, d_residual: Floats
    ) -> Floats:
        """Each window's refit, to residuals from its own polynomial."""
        size = self.window.degree + 1
        # A local mean needs no floor, and its empty windows should show as undefined.
        floor = self.problem.settings.correct and size > 1
        weight = floored_weights(cells.weight, d_weight) if floor else cells.weight + d_weight
        weight[weight < 1e-9 * cells.weight] = 0
        fitted = cells.fitted - self.problem.bins.mean
        change = np.empty((len(weight), len(x)))
        for points, near, terms, u in self.window.terms(cells.x, x):
            local = np.polynomial.polynomial.polyval(u.T, polynomials[:, points], False).T
            misfit = fitted[near] - local
            moments = [weight[:, near] @ term.T for term in terms]
            scores = [
                d_residual[:, near] @ term.T + d_weight[:, near] @ (term * misfit).T
                for term in terms[:size]
            ]
            change[:, points] = _intercepts(moments, scores)
        return change


def binary_variance_floor(variance: Floats) -> Floats:
    """
    At least ¼, the most that a 0/1 row can have, for the leverage noise. Empirical.

    A window with no events then still has a band.
    """
    return np.maximum(variance, 0.25)


def _intercepts(moments: list[Floats], scores: list[Floats]) -> Floats:
    """The first unknown of many small normal equations, by elimination; NaN where singular."""
    size, right = len(scores), list(scores)
    matrix = [[moments[i + j] for j in range(i + 1)] for i in range(size)]
    for last in reversed(range(size)):
        pivot = matrix[last][last]
        pivot = np.where(pivot > 1e-12 * moments[2 * last], pivot, np.nan)
        for i in range(last):
            factor = matrix[last][i] / pivot
            right[i] = right[i] - factor * right[last]
            for j in range(i + 1):
                matrix[i][j] = matrix[i][j] - factor * matrix[last][j]
    return right[0] / pivot
