"""The average prediction: the curve with every row's own controls and effects, averaged."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..data.bins import deal_into_slots
from .fit import Fit
from .likelihoods.family import GAUSSIAN, Family

# Rows' offsets are merged into this many bins or more. A mean moves by under 1e-7 of its range.
_OFFSETS = 4096


class AveragePrediction(NamedTuple):
    """The curve at x is Σ weight · mean(f(x) + offset). The first arrays have a row per offset."""

    family: Family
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
            family, eta = self.family, f[:, None] + self.offsets
            link = family.link.predictor(family.mean(eta) @ self.weights)
            slopes = family.slope(eta) * self.weights / family.slope(link)[:, None]
        slope = slopes.sum(axis=1, keepdims=True)
        gradient = np.hstack([columns * slope, slopes @ self.controls]) - slope * self.effects
        return link, gradient, slope


def average_of(fit: Fit, family: Family) -> AveragePrediction:
    """
    The controls are those of the whole layer, and the effects those of these rows.

    With the Gaussian `family`, it is the linear predictor that is averaged.
    """
    design, population = fit.design, fit.problem.population
    if population is None or not design.n_held:
        return AveragePrediction(family, np.zeros(1), np.ones(1), np.zeros((1, 0)), np.zeros(1))
    gamma, centre = fit.coefficients[design.terms.size :], fit.observations.centre[design.used]
    layer = population.controls if design.used.all() else population.controls[:, design.used]
    share, offsets = population.weight / population.weight.sum(), layer @ gamma - centre @ gamma
    if family is GAUSSIAN:
        offsets, share, layer = np.array([share @ offsets]), np.ones(1), (share @ layer)[None]
    if not design.loadings:
        offsets, share, layer = _merged(offsets, share, layer)
        return AveragePrediction(family, offsets, share, layer - centre, np.zeros(1))

    effects = fit.eta - fit.linear.offset - design.raw_times(fit.coefficients)
    own = fit.observations.weight / fit.observations.weight.sum()
    if family is GAUSSIAN:  # `tilted` is each row's share in the effects' mean
        tilted, scatter = own, own * (effects - own @ effects)
        offset, controls = offsets[0] + own @ effects, layer[0]
    else:
        # On a log link: the rows' own mean, times the ratio of the layer's controls to theirs.
        joint, tilted = _log_mean_exp(design.controls @ gamma + effects, own)
        alone, by_controls = _log_mean_exp(design.controls @ gamma, own)
        wanted, by_layer = _log_mean_exp(offsets, share)
        offset, scatter = joint - alone + wanted, tilted - by_controls
        controls = scatter @ design.controls + by_layer @ layer
    # That mean errs as the effects scatter, and as the fit weighs the rows otherwise than it does.
    reweighing = design.absorbed(tilted / np.maximum(design.weight, 1e-300))
    scores = scatter + reweighing * design.weight * fit.working_residual
    shares = np.concatenate([factor.sums(tilted) for factor in fit.observations.factors])
    parts = np.array([offset]), np.ones(1), (controls - centre)[None]
    return AveragePrediction(family, *parts, shares @ np.vstack(design.loadings), scores)


def _log_mean_exp(values: Floats, share: Floats) -> tuple[float, Floats]:
    """It, and each row's share of the mean."""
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
