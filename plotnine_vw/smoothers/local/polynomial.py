"""Nadaraya-Watson, `locpoly` and loess, which differ in how they size their windows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from ...arrays import UNBOUNDED, Floats, chunks
from ...data.bins import blended_position
from ...data.kernels import KERNELS, kernel_count, kernel_of
from ...data.problem import Problem
from ...data.summary import Summary
from ...gam.likelihoods.likelihood import GAUSSIAN
from ...inference.dependence import Residuals
from ...inference.draws import Errors, draw_errors, linear, student_stretch
from ...inference.multipliers import Seed
from ...inference.observations import BinObservations, Resolution, Units, UnitSums
from ...inference.variance import variance_function
from ...options.errors import Warn
from ...options.settings import Settings
from ..model import FittedModel
from ..specification import dependence_of, penalised_spline
from .equations import LocalEquations
from .windows import Window, choose_bandwidth, fixed_window, given_window, nearest_neighbour_window

_DEGREES = ("constant", "linear", "quadratic", "cubic")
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
    settings: Settings

    def p_value(self, shape: str, seed: Seed) -> float:
        """The test fits only the hypothesis, so it is the same whatever smooths the mean."""
        spline = penalised_spline(self.problem, self.settings.replace(adjust=1), GAUSSIAN)
        return spline.p_value(shape, seed)

    def predict(self, x: Floats) -> Floats:
        return np.clip(self._smooth(x)[0], *self.bounds)

    def draws(self, x: Floats, seed: Seed) -> Floats:
        bootstrap, found = self.dependence.bootstrap, []
        size = max(self._sums(self.dependence.units[0]).weight.shape)
        for part in chunks(len(x), 1 + _MOST_VALUES // size):
            errors, df = self._errors(x[part])
            found.append(draw_errors(errors, bootstrap, seed))
            if bootstrap.correct:
                found[-1] *= student_stretch(errors.units[0].stream(seed), bootstrap.n_boot, df)
        return np.clip(self._smooth(x)[0] + np.hstack(found), *self.bounds)

    def count(self, x: Floats, bandwidth: float) -> Floats:
        if (own := self.fit_summary.bandwidth) is None:
            return super().count(x, bandwidth)
        return kernel_count(self.problem.bins, x, self.window.kernel, own)

    def check_grid(self, x: Floats, warn: Warn) -> None:
        bandwidth, radius = self.fit_summary.bandwidth, self.window.radius(x)
        if self.settings.bw and bandwidth and (radius > bandwidth).any():
            warn(
                f"a bandwidth of {bandwidth:.3g} holds fewer than {self.window.degree + 1} "
                "distinct x values in places, so the window is wider there; raise bw"
            )

    @property
    def is_smooth(self) -> bool:
        return not self.window.kernel.density(np.array(self.window.kernel.reach)) > 1e-9

    @cached_property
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
    def _sums(self) -> Callable[[Units], UnitSums]:
        resolution = Resolution(widest=self._narrowest / _CELLS_PER_WINDOW)
        return cache(partial(UnitSums, self.problem, fitted=self.fitted, resolution=resolution))

    def _errors(self, x: Floats) -> tuple[Errors, Floats]:
        """What the errors at these points are made of, and their degrees of freedom."""
        problem, dependence, fit = self.problem, self.dependence, self._residuals
        units, correct = dependence.units[:2], dependence.bootstrap.correct
        if problem.sample.is_binary:
            fit = fit._replace(variance=binary_variance_floor(fit.variance))
        first = self._sums(units[0])
        equations = LocalEquations(
            BinObservations(problem), fit, self._sums, first.cells, self.window, x
        )
        sandwich = dependence.sandwich(equations)
        allowances = self._smoothing_bias(x) if correct else np.zeros((0, len(x)))
        df = sandwich.df(problem.segment_of(x), np.ones((1, 1)), (allowances**2).sum(axis=0))
        if sandwich.leverage_noise is not None:
            variance = np.bincount(equations.cells.of_bin, sandwich.leverage_noise * fit.variance)
            allowances = np.vstack([allowances, np.sqrt(variance)[:, None] * equations.response])

        def respond(multipliers: Sequence[Floats]) -> Floats:
            if not dependence.can_refit:
                return linear([scores[..., 0].T for scores in sandwich.scores], multipliers)
            change = equations.refit(units[0], multipliers[0], correct)
            return change if sandwich.rescaling is None else change * sandwich.rescaling.ravel()

        residuals = first.residual.sum(axis=1) / (np.ptp(problem.sample.y_range) or 1)
        return Errors(units, respond, dependence.can_refit, allowances, residuals), df

    def _smoothing_bias(self, x: Floats) -> Floats:
        bins, window = self.problem.bins, self.window
        reach = np.median(window.radius(self._support)) * window.kernel.width
        typical_se = np.sqrt(np.median(self._residuals.variance * self._residuals.leverage))
        return gap_bias(bins.x, x, min(reach, bins.gapless_x[-1] / 2)) * typical_se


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


def fit_nw(problem: Problem, settings: Settings) -> LocalPolynomial:
    """The estimator of Hsiang's paper: a kernel-weighted mean."""
    return _fit_kernel(problem, settings, 0, "Nadaraya-Watson regression")


def fit_locpoly(problem: Problem, settings: Settings) -> LocalPolynomial:
    """A kernel-weighted polynomial, whose window widens where rows are few."""
    degree = _degree(problem, settings, 1)
    return _fit_kernel(problem, settings, degree, f"local {_DEGREES[degree]} regression")


def fit_loess(problem: Problem, settings: Settings) -> LocalPolynomial:
    """Cleveland's loess, computed directly at every point."""
    span, degree = (settings.span or 0.75) * settings.adjust, _degree(problem, settings, 2)
    window = nearest_neighbour_window(problem.bins, KERNELS["tricube"], degree, span)
    return _model(problem, settings, window, Summary(f"local {_DEGREES[degree]} loess", span=span))


def _degree(problem: Problem, settings: Settings, default: int) -> int:
    degree = settings.degree
    return min(default if degree is None else degree, len(problem.bins) - 1)


def _fit_kernel(problem: Problem, settings: Settings, degree: int, name: str) -> LocalPolynomial:
    kernel = kernel_of(settings.kernel)
    bandwidth = (
        settings.bw or choose_bandwidth(problem, settings, kernel, degree)
    ) * settings.adjust
    make = given_window if settings.bw else fixed_window
    window = make(problem.bins.x, kernel, degree, bandwidth)
    widened = bool((window.radius(problem.survey) > bandwidth).any())
    summary = Summary(f"{name} ({kernel.name} kernel)", bandwidth=bandwidth, widened=widened)
    return _model(problem, settings, window, summary)


def _model(
    problem: Problem, settings: Settings, window: Window, summary: Summary
) -> LocalPolynomial:
    bounds = (0.0, 1.0) if problem.sample.is_binary else UNBOUNDED
    return LocalPolynomial(
        problem=problem,
        dependence=dependence_of(problem, settings),
        fit_summary=summary,
        bounds=bounds,
        window=window,
        settings=settings,
    )
