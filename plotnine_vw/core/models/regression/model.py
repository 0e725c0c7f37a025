"""A regression once it is fitted: its average prediction at any x, and the draws of that."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...arrays import UNBOUNDED, Floats, Mask, chunks
from ...inference.seeds import Seed
from ...inference.units import Units
from ...options.errors import Warn
from ...summary import Summary
from ..bases.gaps import Gaps
from ..families.family import GAUSSIAN, moved_as_counts
from ..fitted import FEW_CLUSTERS, FittedModel
from .average import AveragePrediction, average_of
from .fit import Fit
from .uncertainty.bias import term_scales
from .uncertainty.errors import FitErrors
from .uncertainty.refits import can_refit
from .uncertainty.sampling import ClusterSampling

# With fewer degrees of freedom, the draws' SD is at the mercy of a few of them.
_STEADY_DF = 5
_SEPARATED = (
    "{} separates the outcomes perfectly, so the likelihood has no maximum; "
    "the curve is shrunk by half an observation toward the mean"
)


def regression_of(fit: Fit, name: str, bounds: tuple[float, float] | None = None) -> Regression:
    """The model, called `name` in captions. Its bounds are the family's, unless given."""
    problem, design = fit.problem, fit.design
    cause = "x or a control" if design.controls.size else "x"
    warnings = [_SEPARATED.format(cause)] if fit.separated else []
    if problem.population is not None and not design.used.all():
        warnings.append(problem.population.redundant(design.used))
    edf = fit.curve_edf if fit.penalties else None
    summary = Summary(name, edf=edf, linearised=not can_refit(fit), warnings=tuple(warnings))
    bounds = bounds or fit.family.bounds
    return Regression(problem=problem, fit_summary=summary, bounds=bounds, fit=fit)


@dataclass(frozen=True, eq=False, kw_only=True)
class Regression(FittedModel):
    """Everything stays on the link's scale until `predict` or `draws` takes it off."""

    fit: Fit

    def predict(self, x: Floats) -> Floats:
        mean = self.fit.family.mean(self._linear(x, for_draws=False)[0])
        return np.where(np.isfinite(mean), np.clip(mean, *self.bounds), np.nan)

    def draws(self, x: Floats, seed: Seed) -> Floats:
        (eta, gradient), family = self._linear(x), self.fit.family
        change = self._errors.at(x, gradient, seed)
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
        eta, gradient = self._linear(x)
        variance, df, _ = self._errors.spread(x, gradient)
        stretch = special.stdtrit(df, 0.975) / special.ndtri(0.975)
        se = np.sqrt(variance) * np.abs(self.fit.family.slope(eta)) * stretch
        return np.where((df < _STEADY_DF) & ~self._lacks_draws(x), se, np.nan)

    def check_grid(self, x: Floats, warn: Warn) -> None:
        self.fit.design.terms.check_grid(x, warn)

    def check_draws(self, x: Floats, warn: Warn) -> None:
        """A spline's ends often rest on few clusters, and its band says so by itself."""
        super().check_draws(x, warn)
        if self.fit.penalties or (self.problem.n_clusters or 0) < FEW_CLUSTERS:
            return
        assert isinstance(sampling := self._errors.sampling, ClusterSampling)
        reader = self.fit.root @ self._linear(x)[1].T[: self.fit.design.size]
        counts = sampling.effective_counts(reader).min(axis=0)[~self._lacks_draws(x)]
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
        return getattr(self._units[0], "length", None)

    @cached_property
    def leaves_pattern(self) -> bool:
        return self.fit.leaves_pattern

    def _lacks_draws(self, x: Floats) -> Mask:
        return self.lone_levels[self.problem.segment_of(x)]

    def _linear(self, x: Floats, for_draws: bool = True) -> tuple[Floats, Floats]:
        """The curve on the link's scale, and its gradient in the numbers of `FitErrors`."""
        fit, terms, average = self.fit, self.fit.design.terms, self._average
        columns = terms.columns(x)
        f = fit.linear.offset + columns @ fit.coefficients[: terms.size]
        bends = np.zeros((len(x), self._n_bends))
        for term, own in terms.covering(x) if self._gaps else ():
            gaps, first = self._gaps[term], sum(one.n_bends for one in self._gaps[:term])
            f[own] += gaps.calming(x[own])
            if for_draws:
                columns[own, terms.slices[term]] = gaps.columns(x[own])
                bends[own, first : first + gaps.n_bends] = gaps.bends(x[own]).T
        parts = chunks(len(x), 1 + 1_000_000 // len(average.offsets))
        found = zip(*(average.at(f[part], columns[part]) for part in parts), strict=True)
        eta, gradient, slope = map(np.concatenate, found)
        return eta, np.nan_to_num(np.hstack([gradient, bends * slope, slope]))

    @cached_property
    def _average(self) -> AveragePrediction:
        return average_of(self.fit)

    @cached_property
    def _gaps(self) -> list[Gaps]:
        """Of each spline. A cycle must come back round, so its swing across one is no invention."""
        fit, problem, terms = self.fit, self.problem, self.fit.design.terms
        if terms.bases[0].roughness is None or problem.period:
            return []
        inverse = fit.root.T @ fit.root
        parts = zip(problem.segments, terms.bases, terms.slices, term_scales(fit), strict=True)
        return [
            Gaps(problem.bins[part], basis, fit.coefficients[own], scale * inverse[own, own])
            for part, basis, own, scale in parts
        ]

    @property
    def _n_bends(self) -> int:
        return sum(gaps.n_bends for gaps in self._gaps)

    @cached_property
    def _units(self) -> list[Units]:
        return self.fit.observations.units(self.fit.mean)

    @cached_property
    def _errors(self) -> FitErrors:
        return FitErrors(self.fit, self._units, self._n_bends, self._average.effect_scores)
