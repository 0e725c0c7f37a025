"""A fit's average prediction at any x and treatment, with the gradients that its errors need."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, chunks
from ..data.bins import deal_into_slots
from ..data.sample import Sample
from ..inference.dependence import Dependence
from .errors import FitErrors
from .fit import Fit
from .likelihoods.likelihood import GAUSSIAN, Likelihood
from .terms.gaps import Gaps
from .terms.term import HeldTerm

# Rows' offsets are merged into this many bins or more. A mean moves by under 1e-7 of its range.
_OFFSETS = 4096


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

    def __init__(self, fit: Fit, dependence: Dependence) -> None:
        self.fit, self.dependence = fit, dependence

    def mean(self, x: Floats, for_draws: bool, dose: float = 0) -> Values:
        """The average prediction, with any treatment set to this dose."""
        return self._averaged(self._average, x, *self._terms(x, for_draws, 1, dose))

    def predictor(self, x: Floats, for_draws: bool) -> Values:
        """The average linear predictor, whose differences are conditional on the controls."""
        return self._averaged(average_of(self.fit, GAUSSIAN), x, *self._terms(x, for_draws, 1, 0))

    def terms(self, x: Floats, for_draws: bool, curve: float, effect: float) -> Values:
        """So much of the curve's term, plus so much of the effect's, and nothing else."""
        value, columns, bends = self._terms(x, for_draws, curve, effect)
        held = np.zeros((len(x), self.fit.design.size - columns.shape[1]))
        return Values(value, np.nan_to_num(np.hstack([columns, held, bends, 0 * x[:, None]])))

    def _terms(
        self, x: Floats, for_draws: bool, curve: float, effect: float
    ) -> tuple[Floats, Floats, Floats]:
        """Their value, their columns, and the bends that gaps may hide."""
        terms = self.fit.design.terms
        times = np.repeat([curve, effect], terms.curve.size)[: terms.n_along_x]
        columns = np.tile(terms.curve.at(x), len(terms.along_x))
        value = columns @ (times * self.fit.coefficients[: terms.n_along_x])
        bends, covered, first = np.zeros((len(x), self._n_bends)), dict(terms.curve.covering(x)), 0
        for (run, _, side), gaps in zip(terms.smooths, self._gaps, strict=False):
            if (own := covered.get(side or 0)) is not None:
                value[own] += times[run.start] * gaps.hyman_correction(x[own])
            if own is not None and for_draws:
                columns[own, run] = gaps.steadied(x[own], columns[own, run])
                bends[own, first : first + gaps.n_bends] = times[run.start] * gaps.bends(x[own]).T
            first += gaps.n_bends
        return value, columns * times, bends

    def _averaged(
        self, average: AveragePrediction, x: Floats, value: Floats, columns: Floats, bends: Floats
    ) -> Values:
        f, terms = self.fit.linear.offset + value, self.fit.design.terms
        held = zip(terms.held, terms.slices[len(terms.along_x) :], strict=True)
        drawn = [(own, at - term.centre) for term, own in held if (at := term.along(x)) is not None]
        f = f + sum(at @ self.fit.coefficients[own] for own, at in drawn)
        parts = chunks(len(f), 1 + 1_000_000 // len(average.offsets))
        found = zip(*(average.at(f[part], columns[part]) for part in parts), strict=True)
        eta, gradient, slope = map(np.concatenate, found)
        for own, at in drawn:
            gradient[:, own] += slope * at
        return Values(eta, np.nan_to_num(np.hstack([gradient, bends * slope, slope])))

    @cached_property
    def _average(self) -> AveragePrediction:
        return average_of(self.fit, self.fit.likelihood)

    @cached_property
    def _gaps(self) -> list[Gaps]:
        """Of each spline. A cycle must come back round, so its swing across one is no invention."""
        fit, problem, curve = self.fit, self.fit.problem, self.fit.design.terms.curve
        if curve.bases[0].roughness is None or problem.period:
            return []
        inverse, found, smooths = fit.root.T @ fit.root, [], fit.design.terms.smooths
        for (own, _, side), scale in zip(smooths, fit.scales, strict=True):
            if side is not None:
                bins, basis = problem.segments[side], curve.bases[side]
                columns = fit.design.curve.values[bins, smooths[side].columns]  # its cells are bins
                coefficients, posterior = fit.coefficients[own], scale * inverse[own, own]
                found.append(Gaps(problem.bins[bins], basis, columns, coefficients, posterior))
        return found

    @property
    def _n_bends(self) -> int:
        return sum(gaps.n_bends for gaps in self._gaps)

    @cached_property
    def errors(self) -> FitErrors:
        """The fit's errors. Every reading of it shares them, and so all are joint."""
        effect_scores = self._average.effect_scores if self.fit.design.loadings else None
        return FitErrors(self.fit, self.dependence, self._n_bends, effect_scores)


class AveragePrediction(NamedTuple):
    """The curve at x is Σ weight · mean(f(x) + offset). The first arrays have a row per offset."""

    likelihood: Likelihood
    offsets: Floats
    weights: Floats  # they sum to 1
    controls: Floats  # the gradient of each offset in the controls' coefficients
    effects: Floats  # the gradient of the effects' mean, in all the coefficients
    effect_scores: Floats | None = None  # per row, its part in the error of that mean

    def at(self, f: Floats, columns: Floats) -> tuple[Floats, Floats, Floats]:
        """
        The curve on the link's scale, where the terms have the value `f` and these `columns`.

        With it come its gradient in the coefficients, and its slope in f.
        """
        if len(self.offsets) == 1:
            link, slopes = f + self.offsets, np.ones((len(f), 1))
        else:
            likelihood, eta = self.likelihood, f[:, None] + self.offsets
            link = likelihood.link.predictor(likelihood.mean(eta) @ self.weights)
            slopes = likelihood.slope(eta) * self.weights / likelihood.slope(link)[:, None]
        slope = slopes.sum(axis=1, keepdims=True)
        gradient = np.hstack([columns * slope, slopes @ self.controls]) - slope * self.effects
        return link, gradient, slope


def average_of(fit: Fit, likelihood: Likelihood) -> AveragePrediction:
    """
    The average over the whole layer's held terms, and over these rows' effects.

    With the Gaussian `likelihood`, it is the linear predictor that is averaged.
    """
    design, terms, population = fit.design, fit.design.terms, fit.problem.population
    if not design.n_held:
        return AveragePrediction(likelihood, np.zeros(1), np.ones(1), np.zeros((1, 0)), np.zeros(1))
    rows = population.rows if population else fit.problem.sample
    weight = population.weight if population else rows.weights
    layer = _beside([_averaged_over(term, rows) for term in terms.held], len(rows))
    gamma = fit.coefficients[terms.of_held]
    centre = np.concatenate([[], *(term.centre for term in terms.held)])
    share, offsets = weight / weight.sum(), layer @ gamma - centre @ gamma
    if likelihood.is_linear:
        offsets, share, layer = np.array([share @ offsets]), np.ones(1), (share @ layer)[None]
    if not design.loadings:
        offsets, share, layer = _merged(offsets, share, layer)
        return AveragePrediction(likelihood, offsets, share, layer - centre, np.zeros(1))

    effects = fit.eta - fit.linear.offset - design.raw_times(fit.coefficients)
    own = fit.observations.weight / fit.observations.weight.sum()
    if likelihood.is_linear:  # `tilted` is each row's share in the effects' mean
        tilted, scatter = own, own * (effects - own @ effects)
        offset, controls = offsets[0] + own @ effects, layer[0]
    else:
        # On a log link: the rows' own mean, times the ratio of the layer's controls to theirs.
        held = _beside([term.centred for term in terms.held], len(own))
        joint, tilted = _log_mean_exp(held @ gamma + effects, own)
        alone, by_controls = _log_mean_exp(held @ gamma, own)
        wanted, by_layer = _log_mean_exp(offsets, share)
        offset, scatter = joint - alone + wanted, tilted - by_controls
        controls = scatter @ held + by_layer @ layer
    # That mean errs as the effects scatter, and as the fit weighs the rows otherwise than it does.
    reweighing = design.absorbed(tilted / np.maximum(design.weight, 1e-300))
    scores = scatter + reweighing * design.weight * fit.working_residual
    shares = np.concatenate([factor.sums(tilted) for factor in design.factors])
    parts = np.array([offset]), np.ones(1), (controls - centre)[None]
    return AveragePrediction(likelihood, *parts, shares @ np.vstack(design.loadings), scores)


def _averaged_over(term: HeldTerm, rows: Sample) -> Floats:
    is_drawn = term.along(rows.x[:0]) is not None
    return np.broadcast_to(term.centre, (len(rows), term.size)) if is_drawn else term.at(rows)


def _beside(parts: list[Floats], rows: int) -> Floats:
    return parts[0] if len(parts) == 1 else np.hstack([np.zeros((rows, 0)), *parts])


def _log_mean_exp(values: Floats, share: Floats) -> tuple[float, Floats]:
    """log Σ share · exp(value), and each row's part of that sum."""
    terms = share * np.exp(values - values.max())
    return float(values.max() + np.log(terms.sum())), terms / terms.sum()


def _merged(offsets: Floats, share: Floats, controls: Floats) -> tuple[Floats, Floats, Floats]:
    """The rows, or if they are many their means in bins: of the offset, weight and controls."""
    if len(offsets) <= _OFFSETS:
        return offsets, share, controls
    cell = deal_into_slots(offsets, (offsets.min(), offsets.max()), _OFFSETS)[0].astype(np.intp)
    total = np.bincount(cell, share)
    used = total > 0
    means = np.array(
        [np.bincount(cell, share * v)[used] / total[used] for v in (offsets, *controls.T)]
    )
    return means[0], total[used], means[1:].T
