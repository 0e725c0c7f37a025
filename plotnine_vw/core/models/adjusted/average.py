"""The average prediction: the curve with every row's own controls and effects, averaged."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...data.adjustment import Population
from ..families import GAUSSIAN, Family
from .design import Partialled

# Rows' offsets are merged into this many bins, which moves a mean by under 1e-7 of its range.
_OFFSETS = 4096


class Average(NamedTuple):
    """The curve at x is Σ weight · mean(f(x) + offset). The arrays have a row per offset."""

    family: Family
    offsets: Floats
    weights: Floats  # they sum to 1
    controls: Floats  # the gradient of each offset in the controls' coefficients
    effects: Floats  # the gradient of the effects' mean, in all the coefficients

    def at(self, design: Floats, f: Floats) -> tuple[Floats, Floats]:
        """At each row of the basis's `design`, and its `f`: the curve's link, and its gradient."""
        eta = f[:, None] + self.offsets
        if len(self.offsets) == 1:
            link, slopes = eta[:, 0], np.ones_like(eta)
        else:
            link = self.family.link(self.family.mean(eta) @ self.weights)
            slopes = self.family.slope(eta) * self.weights / self.family.slope(link)[:, None]
        total = slopes.sum(axis=1, keepdims=True)
        gradient = np.hstack([design * total, slopes @ self.controls]) - total * self.effects
        return link, np.hstack([gradient, total])


class Height(NamedTuple):
    """How the rows bear on the curve's overall height."""

    column: Floats  # of the design, whose coefficient is the height
    scatter: Floats  # per row, the score of its effects' distance from their mean


def average_of(
    design: Partialled,
    family: Family,
    coefficients: Floats,
    eta: Floats,
    weight: Floats,
    population: Population,
) -> tuple[Average, Height]:
    """The controls are those of the whole layer, and the effects those of these rows."""
    rows, gamma = design.rows, coefficients[design.size :]
    effects, own = eta - design.raw_times(coefficients), weight / weight.sum()
    layer, share = population.controls, population.weight / population.weight.sum()
    offsets = layer @ gamma - rows.centre @ gamma
    column = np.ones(len(own))
    if family is GAUSSIAN:
        level = own @ effects
        tilted, scatter = own, own * (effects - level)
        parts = np.array([share @ offsets + level]), np.ones(1), (share @ layer - rows.centre)[None]
    elif rows.factors[0].size == 1:
        tilted, scatter = design.weight / design.weight.sum(), np.zeros(len(own))
        offsets, weights, controls = _merged(offsets, share, layer)
        parts = offsets + effects[0], weights, controls - rows.centre
    else:
        # On a log link: the rows' own mean, times the ratio of the layer's controls to theirs.
        (joint, tilted), (alone, by_controls), (wanted, by_layer) = (
            _log_mean_exp(*pair)
            for pair in (
                (rows.controls @ gamma + effects, own),
                (rows.controls @ gamma, own),
                (offsets, share),
            )
        )
        controls = (tilted - by_controls) @ rows.controls + by_layer @ layer - rows.centre
        parts = np.array([joint - alone + wanted]), np.ones(1), controls[None]
        column = design.effects.fitted(tilted / np.maximum(design.weight, 1e-300))
        column /= design.weight @ column**2
        scatter = tilted - by_controls
    shares = np.concatenate([factor.sums(tilted) for factor in rows.factors])
    average = Average(family, *parts, shares @ np.vstack(design.loadings))
    return average, Height(column, scatter * (design.weight @ column**2))


def _log_mean_exp(values: Floats, share: Floats) -> tuple[float, Floats]:
    """It, and each row's share of the mean."""
    terms = share * np.exp(values - values.max())
    return float(values.max() + np.log(terms.sum())), terms / terms.sum()


def _merged(offsets: Floats, share: Floats, controls: Floats) -> tuple[Floats, Floats, Floats]:
    """The rows, or if they are many their means in bins: of the offset, weight and controls."""
    if len(offsets) <= _OFFSETS:
        return offsets, share, controls
    edges = np.quantile(offsets[:: 1 + len(offsets) // 100_000], np.linspace(0, 1, _OFFSETS // 2))
    edges = np.union1d(edges, np.linspace(offsets.min(), offsets.max(), _OFFSETS // 2))
    cell = np.searchsorted(edges, offsets)
    total = np.bincount(cell, share)
    used = total > 0
    means = np.array(
        [np.bincount(cell, share * v)[used] / total[used] for v in (offsets, *controls.T)]
    )
    return means[0], total[used], means[1:].T
