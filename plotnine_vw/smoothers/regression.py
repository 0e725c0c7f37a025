"""A regression once it is fitted: its average prediction at any x, and the draws of that."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ..arrays import UNBOUNDED, Floats, Mask
from ..data.summary import Summary
from ..gam.contrasts import Contrast, has_events
from ..gam.fit import Fit
from ..gam.likelihoods.family import GAUSSIAN, Family, moved_as_counts
from ..gam.likelihoods.links import IDENTITY, LOGIT
from ..gam.refits import can_refit
from ..gam.sampling import ClusterSampling
from ..gam.surface import Surface, Values
from ..inference.multipliers import Seed
from ..options.errors import DataError, Warn
from .model import FEW_CLUSTERS, FittedModel

# With fewer degrees of freedom, the draws' SD is at the mercy of a few of them.
_STEADY_DF = 5
_SEPARATED = (
    "{} separates the outcomes perfectly, so the likelihood has no maximum; "
    "the curve is shrunk by half an observation toward the mean"
)
_WHY_BLANK = (
    "the rows there lack an arm of the treatment, or the events that a ratio needs; merge levels, "
    "or use fewer bins"
)


def regression_of(fit: Fit, name: str, bounds: tuple[float, float] | None = None) -> Regression:
    """The model, called `name` in captions. Its bounds are the family's, unless given."""
    problem, design, surface = fit.problem, fit.design, Surface(fit)
    cause = "x or a control" if design.controls.size else "x"
    warnings = [_SEPARATED.format(cause)] if fit.separated else []
    if problem.population is not None and not design.used.all():
        warnings.append(problem.population.redundant(design.used))
    drawn = design.terms.effect if problem.doses else design.terms.curve
    edf = float(fit.edf[drawn].sum()) if fit.penalties else None
    is_share = problem.sample.is_binary or problem.sample.counted_by == "trials"
    is_quantile = problem.settings.method == "quantile"
    summary = Summary(
        name,
        quantile=problem.settings.argument("q", 0.5) if is_quantile else None,
        is_linear_probability=is_share
        and fit.family is GAUSSIAN
        and problem.is_adjusted
        and not is_quantile,
        is_line=getattr(design.terms.bases[0], "formula", "").replace(" ", "") == "y~x"
        and fit.family.link is IDENTITY,
        edf=edf,
        linearised=not can_refit(fit),
        warnings=tuple(warnings),
    )
    shared: Any = {"problem": problem, "fit_summary": summary, "surface": surface}
    if problem.is_contrast:
        return Compared(read=Contrast(surface), family=GAUSSIAN, **shared)
    bounds = bounds or fit.family.bounds
    return Regression(read=surface.mean, family=fit.family, bounds=bounds, **shared)


@dataclass(frozen=True, eq=False, kw_only=True)
class Regression(FittedModel):
    """Everything stays on the link's scale until `predict` or `draws` takes it off."""

    surface: Surface
    read: Callable[[Floats, bool], Values]  # the curve on the scale of the `family`'s link
    family: Family

    @property
    def fit(self) -> Fit:
        """The engine's result."""
        return self.surface.fit

    def predict(self, x: Floats) -> Floats:
        mean = self.family.mean(self.read(x, False).value)
        return np.where(np.isfinite(mean), np.clip(mean, *self.bounds), np.nan)

    def draws(self, x: Floats, seed: Seed) -> Floats:
        (eta, gradient), family = self.read(x, True), self.family
        change = self.surface.errors.at(x, gradient, seed)
        change[:, self._lacks_draws(x)] = np.nan
        if family.counts_events and self.problem.settings.correct:
            return moved_as_counts(family.mean(eta), change, family.bounds[1] == 1)
        if family is GAUSSIAN and self.bounds == (0, 1) and not self.problem.absorbed:
            # Shares that were fitted by least squares are still counts of events.
            share = np.clip(eta, 1e-12, 1 - 1e-12)
            inside = moved_as_counts(share, change / (share * (1 - share)), True)
            is_small = np.abs(change).mean(axis=0) < share * (1 - share)
            change = np.where(is_small, inside - eta, change)
        moved = family.moved(eta, change)
        return moved if self.bounds == UNBOUNDED else moved.clip(*self.bounds)

    def steady_se(self, x: Floats) -> Floats:
        """Where few clusters decide, the CR2 error times t over z at 95%."""
        if not self.problem.clusterings:
            return super().steady_se(x)
        eta, gradient = self.read(x, True)
        variance, df, _ = self.surface.errors.spread(x, gradient)
        stretch = special.stdtrit(df, 0.975) / special.ndtri(0.975)
        se = np.sqrt(variance) * np.abs(self.family.slope(eta)) * stretch
        return np.where((df < _STEADY_DF) & ~self._lacks_draws(x), se, np.nan)

    def log_odds(self) -> FittedModel | None:
        if self.family.link is not LOGIT:
            return None

        def read(x: Floats, for_draws: bool) -> Values:
            value, gradient = self.surface.predictor(x, for_draws)
            return Values(np.where(has_events(self.surface, x), value, np.nan), gradient)

        return replace(self, read=read, family=GAUSSIAN, bounds=UNBOUNDED)

    def p_value(self, shape: str, seed: Seed) -> float:
        from ..gam.shape_tests import p_value

        return p_value(self.fit, self.surface.units, shape, seed)

    def check_grid(self, x: Floats, warn: Warn) -> None:
        terms = self.fit.design.terms
        terms.check_grid(x, warn)
        if self.read == self.surface.mean:
            return
        blank = np.isnan(self.predict(x)) & np.isfinite(terms.columns(x).sum(axis=1))
        if blank.all():
            raise DataError(f"nothing can be compared at this x, as {_WHY_BLANK}")
        if blank.any():
            warn(f"the curve is left blank at {blank.sum()} of its points, as {_WHY_BLANK}")

    def check_draws(self, x: Floats, warn: Warn) -> None:
        """A spline's ends often rest on few clusters, and its band says so by itself."""
        super().check_draws(x, warn)
        if self.fit.penalties or (self.problem.n_clusters or 0) < FEW_CLUSTERS:
            return
        assert isinstance(sampling := self.surface.errors.sampling, ClusterSampling)
        value, gradient = self.read(x, True)
        counts = sampling.effective_counts(self.fit.root @ gradient.T[: self.fit.design.size])
        counts = counts.min(axis=0)[np.isfinite(value) & ~self._lacks_draws(x)]
        if (fewest := round(counts.min(initial=FEW_CLUSTERS))) <= 2:
            who = ("one cluster decides", "two clusters decide")[fewest - 1]
            warn(
                f"in effect {who} part of the curve, of the {self.problem.n_clusters} that there "
                "are, so its band is very wide there, and rough"
            )

    @property
    def is_smooth(self) -> bool:
        return True

    @cached_property
    def block_length(self) -> int | None:
        return getattr(self.surface.units[0], "length", None)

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

    def count(self, x: Floats, bandwidth: float) -> Floats:
        """
        Of the events; or of the rows, times the treatment's variance among them.

        For two arms that is n₁n₀/(n₁ + n₀), the count of one sample that is as precise.
        """
        rows, weight, doses = self.fit.observations, self.read.weight, self.problem.doses
        count = self._near(rows.bin_sums(weight), x, bandwidth)
        if doses is None:
            return count
        # On this scale, two arms of equal size differ by 1.
        dose = doses.of_row / (np.ptp(doses.of_row) if doses.has_arms else 2)
        first, second = (self._near(rows.bin_sums(weight * dose**k), x, bandwidth) for k in (1, 2))
        overlap = second - first**2 / np.where(count > 0, count, 1)
        return np.where(overlap > 1e-9 * count, overlap, 0)
