"""Curves that are comparisons already: a log hazard ratio, or a treatment's effect."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Mask
from ..options.errors import DataError, no_odds, no_ratio, wrong
from .fit_gam import eventless_parts
from .likelihoods.links import IDENTITY, LOG, LOGIT
from .prediction import Surface, Values

# A point that moves by more than this, when the rows' terms move by about 1 unseen, is not known.
_UNKNOWN = 1e-4
# A log ratio with a larger error is not known to within fiftyfold. Its error is kept to so many
# times that. Both are empirical.
_VAGUE, _WIDEST = 2, 1.5


class Contrast:
    """A ratio is read as its logarithm."""

    def __init__(self, surface: Surface, compare: str | None) -> None:
        self._surface, self._fit, self._problem = surface, surface.fit, surface.fit.problem
        link = self._fit.likelihood.link
        if compare == "odds_ratio" and link is not LOGIT:
            raise no_odds()
        self.is_ratio = self._fit.likelihood.is_relative or compare in ("ratio", "odds_ratio")
        on_link = LOGIT if compare == "odds_ratio" else LOG if self.is_ratio else IDENTITY
        self._is_on_link = link is on_link
        if self.lacks_level and self._problem.treatment and not self._problem.absorbed:
            raise DataError(
                "x explains the column in effect_of in full; give one that varies at an x"
            )
        if self.lacks_level and not self._is_on_link:
            needed = "ratio" if link is LOG else "difference"
            remedy = (
                "the effects in absorb explain the treatment itself, so only changes on the link's "
                f'scale are known; use compare="{needed}", and relative_to'
            )
            raise wrong("compare", compare, remedy)

    def __call__(self, x: Floats, for_draws: bool) -> Values:
        """A ratio whose events are nearly separated is shrunk toward 1 as its error is capped."""
        found, vagueness = self._centred(x, for_draws), self.vagueness(x)
        value = np.where(self._is_known(x), found.value / vagueness, np.nan)
        return found.through(value, np.minimum(_WIDEST / vagueness, 1))

    def vagueness(self, x: Floats) -> Floats:
        """A log ratio's error by the likelihood, as a multiple of the most that is left alone."""
        fit = self._fit
        if not self.is_ratio:
            return np.ones(len(x))
        white = self._centred(x, False).gradient[:, : fit.design.size] @ fit.root.T
        scale = fit.pearson.mean() if fit.likelihood.has_scale else 1
        return np.fmax(np.sqrt(scale) * np.linalg.norm(white, axis=1) / _VAGUE, 1)

    def _centred(self, x: Floats, for_draws: bool) -> Values:
        found = self._uncentred(x, for_draws)
        return found.minus(self._centre) if self.lacks_level else found

    @cached_property
    def weight(self) -> Floats:
        """Each row's part in the local count."""
        return self._fit.likelihood.count_weights(self._fit.observations)

    @cached_property
    def lacks_level(self) -> bool:
        """Whether only its changes along x are known. It is then centred on the rows."""
        if self._problem.treatment is None:
            return True
        return bool((np.abs(self._unseen(self._problem.bins.x)) > _UNKNOWN).any(axis=1).all())

    def _uncentred(self, x: Floats, for_draws: bool) -> Values:
        if (treatment := self._problem.treatment) is None:
            return self._surface.terms(x, for_draws, 1, 0)
        low, high = treatment.compared
        if self._is_on_link:
            return self._surface.terms(x, for_draws, 0, high - low)
        return self._arm(x, for_draws, high).minus(self._arm(x, for_draws, low))

    def _arm(self, x: Floats, for_draws: bool, dose: float) -> Values:
        found, likelihood = self._surface.mean(x, for_draws, dose), self._fit.likelihood
        mean, slope = likelihood.mean(found.value), likelihood.slope(found.value)
        if not self.is_ratio:
            return found.through(mean, slope)
        if (mean < 0).any():
            raise no_ratio(np.nanmin(mean))
        return found.through(np.log(mean), slope / mean)

    @cached_property
    def _centre(self) -> Values:
        """By the weights that a fit with other terms would keep it at, so that the two compare."""
        bins = self._problem.bins
        known = self._is_known(bins.x)
        if known.sum() < 2:
            raise DataError(
                "no two values of x can be compared: each lacks an arm of the treatment, or "
                "events, or the effects in absorb explain them; absorb less, or merge levels"
            )
        share = (self._fit.observations.bin_sums(self.weight))[known]
        found = self._uncentred(bins.x[known], False)
        return Values(*(share @ part / share.sum() for part in found))

    def _unseen(self, x: Floats) -> Floats:
        """(points, directions): how the effect moves along each direction that is left open."""
        design = self._fit.design
        moves = design.terms.curve.at(x) @ design.null_directions[-design.terms.curve.size :]
        return np.nan_to_num(moves) * np.sqrt(design.observations.weight.sum())

    @cached_property
    def _usual_move(self) -> Floats | float:
        """That of most of the rows' x, if it is only changes that are read."""
        if not self.lacks_level:
            return 0.0
        moves = self._unseen(self._problem.bins.x)
        alike = np.unique((moves / _UNKNOWN).round(), axis=0, return_inverse=True)[1].ravel()
        return moves[np.argmax(alike == np.bincount(alike).argmax())]

    def _is_known(self, x: Floats) -> Mask:
        known: Any = (np.abs(self._unseen(x) - self._usual_move) <= 2 * _UNKNOWN).all(axis=1)
        return known & has_events(self._surface, x) if self.is_ratio else known


def has_events(surface: Surface, x: Floats) -> Mask:
    """Which points are on a level, or a side of a cutoff, whose y varies in every arm."""
    rows = surface.fit.observations
    lacking = rows.segment_sums(1.0 * eventless_parts(rows, surface.fit.likelihood)) > 0
    return ~lacking[rows.problem.segment_of(x)]
