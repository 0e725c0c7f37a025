"""A local polynomial fit: its predictions, and its batched refits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Floats, chunks
from ...data.bins import blended_position
from ...data.kernels import kernel_count
from ...data.problem import Problem
from ...inference import corrections, cr2
from ...inference.corrections import Residuals
from ...inference.draws import Errors, draw_errors, linear, student_stretch
from ...inference.multipliers import Seed, resampler_of
from ...inference.unit_sums import Resolution, UnitSums
from ...inference.units import Blocks, Clusters, Heaps, units_of
from ...inference.variance import variance_function
from ...options.errors import Warn
from ..model import FittedModel
from .refits import refitter
from .scores import local_scores
from .windows import Window

# Residuals are interpolated from a fit at two points per window, within these numbers of
# points. A window holds at least twelve cells. All are empirical.
_SUPPORT = (300, 3000)
_CELLS_PER_WINDOW = 12
# Points times cells or units that are worked out at once.
_MOST_VALUES = 1 << 22


@dataclass(frozen=True, eq=False, kw_only=True)
class LocalPolynomial(FittedModel):
    """The intercept of a weighted polynomial about each x."""

    window: Window

    def p_value(self, shape: str, seed: Seed) -> float:
        """The test fits only the hypothesis, so it is the same whatever smooths the mean."""
        from ...gam.likelihoods.family import GAUSSIAN
        from ...gam.observations import observations_of
        from ..regression import regression_of
        from ..regression_methods import spline_fit

        fit = spline_fit(observations_of(self.problem), GAUSSIAN, 1)
        return regression_of(fit, "").p_value(shape, seed)

    def predict(self, x: Floats) -> Floats:
        return np.clip(self._smooth(x)[0], *self.bounds)

    def draws(self, x: Floats, seed: Seed) -> Floats:
        settings, found = self.problem.settings, []
        for part in chunks(len(x), 1 + _MOST_VALUES // max(self._sums[0].weight.shape)):
            errors, df = self._errors(x[part])
            found.append(draw_errors(errors, settings, seed))
            if settings.correct:
                found[-1] *= student_stretch(errors.units[0].stream(seed), settings.n_boot, df)
        return np.clip(self._smooth(x)[0] + np.hstack(found), *self.bounds)

    def count(self, x: Floats, bandwidth: float) -> Floats:
        if (own := self.fit_summary.bandwidth) is None:
            return super().count(x, bandwidth)
        return kernel_count(self.problem.bins, x, self.window.kernel, own)

    def check_grid(self, x: Floats, warn: Warn) -> None:
        bandwidth, radius = self.fit_summary.bandwidth, self.window.radius(x)
        if self.problem.settings.bw and bandwidth and (radius > bandwidth).any():
            warn(
                f"a bandwidth of {bandwidth:.3g} holds fewer than {self.window.degree + 1} "
                "distinct x values in places, so the window is wider there; raise bw"
            )

    @property
    def is_smooth(self) -> bool:
        return not self.window.kernel.density(np.array(self.window.kernel.reach)) > 1e-9

    @property
    def fitted(self) -> Floats:
        return self._residuals.fitted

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
    def _residuals(self) -> Residuals:
        bins, support = self.problem.bins, self._support
        fitted, leverage = (np.interp(bins.x, support, values) for values in self._smooth(support))
        return Residuals(bins, fitted, leverage, variance_function(bins, fitted, leverage))

    @cached_property
    def _sums(self) -> list[UnitSums]:
        resolution = Resolution(widest=self._narrowest / _CELLS_PER_WINDOW)
        units = units_of(self.problem, self.block_length)
        return [UnitSums(self.problem, one, self.fitted, resolution) for one in units]

    def _errors(self, x: Floats) -> tuple[Errors, Floats | float]:
        """What the errors at these points are made of, and their degrees of freedom."""
        problem, correct, fit = self.problem, self.problem.settings.correct, self._residuals
        if problem.sample.is_binary:
            fit = fit._replace(variance=binary_variance_floor(fit.variance))
        first, cells, units = self._sums[0], self._sums[0].cells, self._sums[0].units
        response = self._response(x)
        residuals = first.residual.sum(axis=1) / (np.ptp(problem.sample.y_range) or 1)
        allowances = self._smoothing_bias(x) if correct else np.zeros((0, len(x)))
        df: Floats | float
        if isinstance(units, Clusters):
            scores, df = self._of_clusters(x, fit, response, (allowances**2).sum(axis=0))
        else:
            if isinstance(units, Blocks):
                standardised = first.residual @ fit.inverse_sd[cells.middle]
                long_run = corrections.long_run_ratio(fit, units, standardised)
                noise = problem.bins.weight * corrections.block_leverage_noise(fit, units, long_run)
                df = corrections.block_df(fit, units)
            else:
                noise = corrections.row_leverage_noise(problem.squared_weight_sums[0], fit.leverage)
                df = corrections.row_df(problem, fit)
            sd = np.sqrt(np.bincount(cells.of_bin, noise * fit.variance))[:, None]
            allowances = np.vstack([allowances, sd * response]) if correct else allowances
            scores = [first.residual @ response]
        refit = refits(problem) and refitter(problem, first, self.window, x, self._polynomials(x))
        factor = self._heap_factor(scores[0], response) if isinstance(units, Heaps) else 1

        def respond(multipliers: Sequence[Floats]) -> Floats:
            return factor * (refit(multipliers[0]) if refit else linear(scores, multipliers))

        kinds = [sums.units for sums in self._sums[:2]]
        return Errors(kinds, respond, bool(refit), allowances, residuals), df

    def _heap_factor(self, scores: Floats, response: Floats) -> Floats:
        """What takes the heaps' SD at each point to that of the rows themselves."""
        cells, squares = self._sums[0].cells, self.problem.squared_residuals(self.fitted)
        ratio = np.bincount(cells.of_bin, squares) @ response**2 / (scores**2).sum(axis=0)
        return np.sqrt(np.where(np.isfinite(ratio), ratio, 1))

    def _of_clusters(
        self, x: Floats, fit: Residuals, response: Floats, known: Floats
    ) -> tuple[list[Floats], Floats]:
        """Each window's CR2 scores, and its degrees of freedom if some variance is `known`."""
        polynomials, cells = self._polynomials(x), self._sums[0].cells
        polynomials[0] += self.problem.bins.mean
        sd = np.sqrt(fit.variance[cells.middle]) if self.problem.settings.correct else None
        one_way = [local_scores(sums, self.window, x, polynomials, sd) for sums in self._sums]
        by_point = cr2.without_double_counting([s[:, :, None] for s in one_way])
        scores = [s[:, :, 0].T for s in by_point]
        sampling = np.sum([(s**2).sum(axis=0) for s in scores], axis=0)
        shares = fit.variance[cells.middle, None] * response**2
        counts = np.array([cr2.effective_count(sums.weight @ shares) for sums in self._sums[:2]])
        variances = np.array([(s**2).sum(axis=1) for s in one_way])
        df = cr2.satterthwaite_df(counts, variances, sampling, 2)
        return scores, corrections.total_df(df, sampling, sampling + known)

    def _response(self, x: Floats) -> Floats:
        """(cells, points): the change at x per unit of a cell's Σwr."""
        cells = self._sums[0].cells
        response = np.zeros((len(cells.x), len(x)))
        for points, near, smoother, _ in self.window.smoothers(cells.x, cells.weight, x):
            response[near, points] = (smoother / cells.weight[near]).T
        return np.nan_to_num(response)

    def _smoothing_bias(self, x: Floats) -> Floats:
        bins, window = self.problem.bins, self.window
        reach = np.median(window.radius(self._support)) * window.kernel.width
        typical_se = np.sqrt(np.median(self._residuals.variance * self._residuals.leverage))
        return gap_bias(bins.x, x, min(reach, bins.gapless_x[-1] / 2)) * typical_se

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


def refits(problem: Problem) -> bool:
    """Whether each draw is a refit. Corrected clusters, and two clusterings, take a linear step."""
    ways = len(problem.clusterings)
    return resampler_of(problem.settings).reweights and ways < 2 - problem.settings.correct


def gap_bias(data_x: Floats, x: Floats, reach: float) -> Floats:
    """
    (ab / (a + b) / 0.4·reach)^1.5 for a local fit at `x`, in typical standard errors. Empirical.

    a and b are the distances to the rows on each side. The power is that of a cubic spline's
    prior. It is negligible unless the gap rivals the window's `reach`.
    """
    after = np.clip(np.searchsorted(data_x, x), 1, len(data_x) - 1)
    left, right = np.maximum([x - data_x[after - 1], data_x[after] - x], 0)
    size = (left * right / (left + right) / (0.4 * reach)) ** 1.5
    return size * (after % 4 == np.arange(4)[:, None])  # nearby gaps bend independently


def binary_variance_floor(variance: Floats) -> Floats:
    """
    At least ¼, the most that a 0/1 row can have, for the leverage noise. Empirical.

    A window with no events then still has a band.
    """
    return np.maximum(variance, 0.25)
