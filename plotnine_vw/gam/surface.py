"""A fit as a function of x and of the treatment, with the gradients that its errors need."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, chunks
from ..inference.units import Units
from .average import AveragePrediction, average_of
from .bias import term_scales
from .errors import FitErrors
from .fit import Fit
from .gaps import Gaps
from .likelihoods.family import GAUSSIAN


class Values(NamedTuple):
    """A function of the fit, at some points."""

    value: Floats
    gradient: Floats  # (points, numbers of `FitErrors`)

    def minus(self, other: Values) -> Values:
        """Their difference."""
        return Values(self.value - other.value, self.gradient - other.gradient)

    def through(self, value: Floats, slope: Floats) -> Values:
        """A function of them that has this value and slope."""
        return Values(value, self.gradient * slope[:, None])


class Surface:
    """All is on the link's scale. Gradients are complete only if they are `for_draws`."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit

    def mean(self, x: Floats, for_draws: bool, dose: float = 0) -> Values:
        """The average prediction, with any treatment set to this dose."""
        return self._averaged(self._average, *self._terms(x, for_draws, 1, dose))

    def predictor(self, x: Floats, for_draws: bool) -> Values:
        """The average linear predictor, whose differences are conditional on the controls."""
        return self._averaged(average_of(self.fit, GAUSSIAN), *self._terms(x, for_draws, 1, 0))

    def terms(self, x: Floats, for_draws: bool, curve: float, effect: float) -> Values:
        """So much of the curve's terms, plus so much of the effect's, and nothing else."""
        value, columns, bends = self._terms(x, for_draws, curve, effect)
        controls = np.zeros((len(x), self.fit.design.controls.shape[1]))
        return Values(value, np.nan_to_num(np.hstack([columns, controls, bends, 0 * x[:, None]])))

    def _terms(
        self, x: Floats, for_draws: bool, curve: float, effect: float
    ) -> tuple[Floats, Floats, Floats]:
        terms = self.fit.design.terms
        times = np.repeat([curve, effect], terms.n_sides)
        per_column = np.repeat(times[: len(terms.bases)], [basis.size for basis in terms.bases])
        columns = terms.columns(x)
        value = columns @ (per_column * self.fit.coefficients[: terms.size])
        bends = np.zeros((len(x), self._n_bends))
        for term, own in terms.covering(x) if self._gaps else ():
            gaps, first = self._gaps[term], sum(one.n_bends for one in self._gaps[:term])
            value[own] += times[term] * gaps.calming(x[own])
            if for_draws:
                run = terms.slices[term]
                columns[own, run] = gaps.steadied(x[own], columns[own, run])
                bends[own, first : first + gaps.n_bends] = times[term] * gaps.bends(x[own]).T
        return value, columns * per_column, bends

    def _averaged(
        self, average: AveragePrediction, value: Floats, columns: Floats, bends: Floats
    ) -> Values:
        f = self.fit.linear.offset + value
        parts = chunks(len(f), 1 + 1_000_000 // len(average.offsets))
        found = zip(*(average.at(f[part], columns[part]) for part in parts), strict=True)
        eta, gradient, slope = map(np.concatenate, found)
        return Values(eta, np.nan_to_num(np.hstack([gradient, bends * slope, slope])))

    @cached_property
    def _average(self) -> AveragePrediction:
        return average_of(self.fit, self.fit.family)

    @cached_property
    def _gaps(self) -> list[Gaps]:
        """Of each spline. A cycle must come back round, so its swing across one is no invention."""
        fit, problem, terms = self.fit, self.fit.problem, self.fit.design.terms
        if terms.bases[0].roughness is None or problem.period:
            return []
        inverse, found = fit.root.T @ fit.root, []
        parts = zip(terms.sides, terms.bases, terms.slices, term_scales(fit), strict=True)
        for side, basis, own, scale in parts:
            bins, posterior = problem.segments[side], scale * inverse[own, own]
            columns = fit.design.basis[bins, own]  # a spline's cells are the bins
            found.append(Gaps(problem.bins[bins], basis, columns, fit.coefficients[own], posterior))
        return found

    @property
    def _n_bends(self) -> int:
        return sum(gaps.n_bends for gaps in self._gaps)

    @cached_property
    def units(self) -> list[Units]:
        """Those that are resampled."""
        return self.fit.observations.units(self.fit.mean)

    @cached_property
    def errors(self) -> FitErrors:
        """Every reading of the fit shares them, and so all are joint."""
        effect_scores = self._average.effect_scores if self.fit.design.loadings else None
        return FitErrors(self.fit, self.units, self._n_bends, effect_scores)
