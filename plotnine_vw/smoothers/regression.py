"""A regression once it is fitted: its average prediction at any x, and the draws of that."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ..arrays import UNBOUNDED, Floats, Ints, Mask
from ..data.summary import Summary
from ..gam import shape_tests
from ..gam.contrasts import Contrast, has_events
from ..gam.fit import Fit
from ..gam.likelihoods.likelihood import GAUSSIAN, Likelihood
from ..gam.likelihoods.links import IDENTITY, LOGIT
from ..gam.prediction import Surface, Values
from ..gam.terms.term import Controls
from ..inference.dependence import Dependence
from ..inference.multipliers import Seed
from ..options.errors import DataError, Warn
from .model import FittedModel
from .ties import WithSteps

_SEPARATED = (
    "{} separates the outcomes perfectly, so the likelihood has no maximum; "
    "the curve is shrunk by half an observation toward the mean"
)
# A strong bend in a hazard can be smoothed away with so few events, and a faint one in any curve
# that has so few degrees of freedom. Both are empirical.
_FEW_EVENTS, _FEW_DF = 120, 3.5
_FARTHEST = np.log(1e4)
_WHY_BLANK = (
    "the rows there lack an arm of the treatment, or the events that a ratio needs; merge levels, "
    "or use fewer bins"
)


def regression_of(fit: Fit, dependence: Dependence, name: str, compare: str | None) -> Regression:
    """The fit as a curve that can be read anywhere. `compare` sets a treatment's arms apart."""
    # A quantile's fit has a problem of its own, whose y is a working response.
    problem, terms, likelihood = dependence.problem, fit.design.terms, fit.likelihood
    surface = Surface(fit, dependence)
    cause = "x or a control" if terms.size > terms.n_along_x else "x"
    warnings = [_SEPARATED.format(cause)] if fit.separated else []
    warnings += fit.design.warnings(fit)
    if problem.population and problem.population.names and not terms.held[0].used.all():
        warnings.append(problem.population.redundant(terms.held[0].used))
    contrast = Contrast(surface, compare) if problem.is_contrast else None
    edf = float(fit.edf[terms.of_effect if problem.treatment else terms.of_curve].sum())
    formula = getattr(terms.curve.bases[0], "formula", "")
    summary = Summary(
        name,
        formula=formula or None,
        is_line=formula.replace(" ", "") == "y~x" and likelihood.link is IDENTITY,
        edf=edf if terms.curve_smooths else None,
        warnings=tuple(warnings),
    )._replace(**likelihood.facts(problem), **fit.design.facts)
    shared: Any = {"problem": problem, "dependence": dependence, "fit_summary": summary}
    if summary.n_events and not problem.treatment:
        shared["smoothing_doubt"] = min(_FEW_EVENTS / summary.n_events, 1) ** 2
    if contrast is not None:
        return Compared(surface=surface, read=contrast, likelihood=GAUSSIAN, **shared)
    bounds = likelihood.bounds
    return Regression(
        surface=surface, read=surface.mean, likelihood=likelihood, bounds=bounds, **shared
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Regression(FittedModel):
    """Everything stays on the link's scale until `predict` or `draws` takes it off."""

    surface: Surface
    read: Callable[[Floats, bool], Values]  # the curve on a link's scale
    likelihood: Likelihood  # which takes it off that scale
    tested: Regression | None = None  # for tests: the fit before the rows chose its jumps or scales
    is_along_x: bool = False  # its draws have the degrees of freedom of its slope
    smoothing_doubt: float = 0  # the share of the doubt about λ that its draws allow for
    with_steps: WithSteps | None = None  # for errors that y's ties hide from the residuals

    @property
    def fit(self) -> Fit:
        """The engine's result."""
        return self.surface.fit

    def predict(self, x: Floats) -> Floats:
        mean = self.likelihood.mean(self.read(x, False).value)
        return np.where(np.isfinite(mean), np.clip(mean, *self.bounds), np.nan)

    def draws(self, x: Floats, seed: Seed) -> Floats:
        eta, gradient = self.read(x, True)
        change = self.surface.errors.at(x, gradient, seed, self._slopes(x))
        if self.smoothing_doubt and self.fit.penalties and self.dependence.bootstrap.correct:
            change += self.smoothing_doubt * self.surface.errors.of_smoothing(gradient, seed)
        if self.with_steps and self.dependence.bootstrap.correct:
            change = self.with_steps(x, change, seed)
        change[:, self._lacks_draws(x)] = np.nan
        if self.likelihood.is_linear:  # or a fit that passes a bound would have a band of no width
            eta = eta.clip(*self.bounds)
        # In a line or formula, every row speaks for every point.
        likelihood = self.likelihood.at(x, self.problem) if self.fit.penalties else self.likelihood
        # A line's ratios must all follow from its one slope, so it is moved on its link.
        is_skewed = self.dependence.bootstrap.correct and not self.is_along_x
        moved = likelihood.moved(eta, change, is_skewed)
        return moved if self.bounds == UNBOUNDED else moved.clip(*self.bounds)

    def along_x(self, for_slopes: bool) -> FittedModel | None:
        """
        Cutting draws off at a bound would distort their changes, and so would an uneven t.

        A slope magnifies any bend that smoothing took, so a nearly straight curve's allows for
        all the doubt about λ. It is that of the smooth curve, and not of y's steps.
        """
        is_cut = self.bounds != self.likelihood.bounds
        is_line = self.fit.design.terms.curve.bases[0].size == 2 and not self.problem.discrete
        is_uneven = is_line and self.dependence.analytic_below_df > 0
        doubt = self.smoothing_doubt
        if for_slopes and (edf := self.fit_summary.edf):
            doubt = max(doubt, min(_FEW_DF * len(self.problem.segments) / edf, 1) ** 2)
        if not (
            is_cut or is_uneven or doubt > self.smoothing_doubt or for_slopes and self.with_steps
        ):
            return None
        return replace(
            self,
            bounds=self.likelihood.bounds,
            is_along_x=is_uneven,
            smoothing_doubt=doubt,
            with_steps=None if for_slopes else self.with_steps,
        )

    def _slopes(self, x: Floats) -> Floats | None:
        """The gradients of a line's rise over the side that each point is on."""
        if not self.is_along_x:
            return None
        ends = np.array([side.sample.span for side in self.problem.sides])[
            self.problem.segment_of(x)
        ]
        terms = (0, 1) if self.problem.treatment else (1, 0)
        low, high = (self.surface.terms(end, True, *terms) for end in ends.T)
        return high.minus(low).gradient

    def analytic_se(self, x: Floats) -> Floats:
        """The sandwich's error times t over z at 95%, where few units decide."""
        if not self.dependence.analytic_below_df:
            return super().analytic_se(x)
        eta, gradient = self.read(x, True)
        variance, df, _ = self.surface.errors.variance(x, gradient)
        stretch = special.stdtrit(df, 0.975) / special.ndtri(0.975)
        se = np.sqrt(variance) * np.abs(self.likelihood.slope(eta)) * stretch
        return np.where(
            (df < self.dependence.analytic_below_df) & ~self._lacks_draws(x), se, np.nan
        )

    def log_odds(self) -> FittedModel | None:
        if self.likelihood.link is not LOGIT:
            return None

        def read(x: Floats, for_draws: bool) -> Values:
            value, gradient = self.surface.predictor(x, for_draws)
            return Values(np.where(has_events(self.surface, x), value, np.nan), gradient)

        return replace(self, read=read, likelihood=GAUSSIAN, bounds=UNBOUNDED)

    def p_value(self, shape: str, seed: Seed) -> float:
        if self.tested is not None:
            return self.tested.p_value(shape, seed)
        return shape_tests.p_value(self.fit, self.dependence, shape, seed)

    def check_grid(self, x: Floats, warn: Warn) -> None:
        curve = self.fit.design.terms.curve
        curve.check_grid(x, warn)
        if self.read == self.surface.mean:
            return
        blank = np.isnan(self.predict(x)) & np.isfinite(curve.at(x).sum(axis=1))
        if blank.all():
            raise DataError(f"nothing can be compared at this x, as {_WHY_BLANK}")
        if blank.any():
            warn(f"the curve is left blank at {blank.sum()} of its points, as {_WHY_BLANK}")

    def check_draws(self, x: Floats, warn: Warn) -> None:
        """A spline's ends often rest on few clusters, and its band says so by itself."""
        super().check_draws(x, warn)

        def contrast() -> Floats:
            value, gradient = self.read(x, True)
            drawn = gradient[np.isfinite(value) & ~self._lacks_draws(x), : self.fit.design.size]
            return self.fit.root @ drawn.T

        if not self.fit.is_smoothed:
            self.dependence.check_points(self.surface.errors.equations, contrast, warn)

    @property
    def is_smooth(self) -> bool:
        return True

    def residuals(self, rows: Ints) -> Floats:
        return self.problem.sample.y[rows] - self.fit.mean[self.fit.observations.of_rows(rows)]

    def scatter(self, rows: Ints) -> tuple[Floats, Floats]:
        """A new row's controls are held fixed. Its subject and any undrawn season vary."""
        fit, bins, sample = self.fit, self.problem.bins, self.problem.sample
        terms, own = fit.design.terms, fit.design.for_new_rows(fit)
        eta, residual = (own[0], own[1][rows]) if own else (fit.eta, self.residuals(rows))
        eta = fitted = eta[fit.observations.of_rows(rows)]
        for term, columns in zip(terms.held, terms.slices[len(terms.along_x) :], strict=True):
            if not isinstance(term, Controls) and term.along(sample.x[:0]) is None:
                fitted = fitted - term.centred[rows] @ fit.coefficients[columns]
        fitted, with_seasons = map(fit.likelihood.mean, (fitted, eta))
        leverage = fit.bin_leverage[bins.of_rows(rows)] * sample.weights[rows]
        return fitted, residual / np.sqrt(np.maximum(1 - leverage, 0.1)) + with_seasons - fitted

    @cached_property
    def leaves_pattern(self) -> bool:
        return self.fit.leaves_pattern

    def _lacks_draws(self, x: Floats) -> Mask:
        return self.lone_levels[self.problem.segment_of(x)]


@dataclass(frozen=True, eq=False, kw_only=True)
class Compared(Regression):
    """One whose curve is a `Contrast`."""

    read: Contrast

    @property
    def is_ratio(self) -> bool:
        return self.read.is_ratio

    @property
    def lacks_level(self) -> bool:
        return self.read.lacks_level

    def check_grid(self, x: Floats, warn: Warn) -> None:
        super().check_grid(x, warn)
        if (np.isfinite(self.predict(x)) & (self.read.vagueness(x) > 1)).any():
            warn(
                "in places the events are too few to tell the ratio to within fiftyfold, so "
                "it is shrunk toward 1 there; fit a simpler curve, or merge levels"
            )

    def draws(self, x: Floats, seed: Seed) -> Floats:
        """A resample that lacks a lone event may send a ratio anywhere, so it is reined in."""
        draws, estimate = super().draws(x, seed), self.predict(x)
        return draws.clip(estimate - _FARTHEST, estimate + _FARTHEST) if self.is_ratio else draws

    def count(self, x: Floats, bandwidth: float) -> Floats:
        """
        The count of the events; or of the rows, times the treatment's variance among them.

        For two arms that is n₁n₀/(n₁ + n₀), the count of one sample that is as precise.
        """
        rows, weight, treatment = self.fit.observations, self.read.weight, self.problem.treatment
        count = self._near(rows.bin_sums(weight), x, bandwidth)
        if treatment is None:
            return count
        # On this scale, two arms of equal size differ by 1.
        dose = treatment.of_row / (np.ptp(treatment.of_row) if treatment.has_arms else 2)
        first, second = (self._near(rows.bin_sums(weight * dose**k), x, bandwidth) for k in (1, 2))
        overlap = second - first**2 / np.where(count > 0, count, 1)
        return np.where(overlap > 1e-9 * count, overlap, 0)
