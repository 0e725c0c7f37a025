"""
The one fitting loop: penalised iteratively reweighted least squares (IRLS).

The fit, each term's λ, the variance function and the scale depend on one another. So they are
updated by turns, which is what mgcv calls performance iteration.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..inference.multipliers import resampler_of
from ..inference.units import is_dependent
from ..inference.variance import estimate_precision
from ..options.errors import DataError
from .design import Design
from .fit import Fit, linearise
from .likelihoods.family import COX, GAUSSIAN, Family
from .outcome import RUNAWAY, is_eventless, is_separated, shrunk_outcome
from .penalties import adjusted_penalties, chosen_penalties, first_penalties, series_penalties
from .scale import least_scales, scales_of

# These are empirical. Steps are measured by `Family.length`.
_VARIANCE_ROUNDS = 2
_DEPENDENT_ROUNDS = 2
_MOST_CHOICES, _MOST_STEPS = 40, 200
_ROUGH, _SETTLED, _EXACT = 0.1, 1e-3, 1e-9


def fit_design(
    design: Design, family: Family, adjust: float = 1, precision: Floats | None = None
) -> Fit:
    """The fit. A Gaussian spline learns its rows' `precision` along x, unless that is given."""
    learns_noise = family is GAUSSIAN and precision is None
    precision = np.ones(len(design.observations.problem.bins)) if precision is None else precision
    if not design.terms.is_penalised:
        irls = _Irls(design, family, shrink=False)
        if (found := irls.converged(irls.start(precision))) is not None:
            return found
    # Without a penalty, the likelihood has by now been found to have no maximum.
    irls = _Irls(design, family, shrink=True)
    fits: Iterable[Fit] = [fit := irls.start(precision)]
    if design.terms.is_penalised:
        fits = (
            replace(one, penalties=adjusted_penalties(one, adjust, learns_noise))
            for one in _smoothed(irls, fit, learns_noise)
        )
    if (found := next(filter(None, map(irls.converged, fits)), None)) is None:
        other = "another family or link, or " * (family is not COX)
        raise DataError(f"the {family.name} model does not converge; try {other}less in it")
    return replace(found, separated=True) if not found.penalties or is_separated(found) else found


def restricted(fit: Fit, within: Floats) -> Fit:
    """
    The fit under the same penalties, `within` some of its directions.

    It learns any uneven noise anew: the free fit's residuals are small just where it bends. Its
    last step is on y as it is: where no event is expected, a shrunk y would look like a bend.
    """
    irls = _Irls(fit.design, fit.family, shrink=True)
    null = replace(fit, within=within, given_coefficients=None)
    if fit.family is GAUSSIAN and fit.penalties and fit.given_coefficients is None:
        null = irls.step(null, np.ones(len(fit.problem.bins)))
        null = irls.step(null, _precision(null))
    if (found := irls.converged(null)) is None:
        raise DataError(f"the {fit.family.name} model does not converge under the hypothesis")
    return _Irls(fit.design, fit.family, shrink=False).step(found)


def _smoothed(irls: _Irls, fit: Fit, learns_noise: bool) -> list[Fit]:
    """
    The fit under the penalties that its rows call for; or if two choices alternate, under each.

    One event where none was expected can set that off, and one of the two may not converge.
    """
    problem = fit.problem
    # A first fit, with no more noise than independent rows must have.
    for _ in range(_MOST_CHOICES):
        fit = replace(fit, penalties=chosen_penalties(fit, least_scales(fit)))
        if irls.distance(fit) < _ROUGH:
            break
        fit = irls.step(fit)
    if resampler_of(problem.settings).serial:
        fit = replace(fit, penalties=series_penalties(fit))
    units = fit.observations.units(fit.mean) if is_dependent(problem) else []

    # The penalties are shaped in the last of these rounds. Any sooner, and they would chase the
    # noise that the weights and the scale have yet to allow for.
    rounds = _VARIANCE_ROUNDS + _DEPENDENT_ROUNDS * is_dependent(problem)
    judged: Fit | None = None  # the fit whose residuals gave the scales
    for done in range(1, rounds + _MOST_CHOICES):
        precision = fit.linear.precision
        if judged is None or _has_changed(judged, fit):
            if learns_noise and done <= _VARIANCE_ROUNDS:
                precision = _precision(fit)
            scales, judged = scales_of(fit, units, precision), fit
        elif done < rounds:
            continue
        before, fit = fit, irls.step(fit, precision)
        fit = replace(fit, penalties=chosen_penalties(fit, scales, shape=done == rounds))
        if done >= rounds and irls.distance(fit) < _SETTLED:
            return [fit]
    return [fit, before]


def _has_changed(old: Fit, new: Fit) -> bool:
    """Whether the residuals could say anything new: by their weights, or 2% of the edf."""
    return new.linear is not old.linear or abs(new.curve_edf / old.curve_edf - 1) > 0.02


def _precision(fit: Fit) -> Floats:
    """Within each segment. The present weights stay if new ones would differ by under 2%."""
    (bins, fitted), outcome, leverage = fit.residual_bins, fit.problem.bins, fit.bin_leverage
    parts = ((outcome[p], bins[p], fitted[p], leverage[p]) for p in fit.problem.segments)
    found = np.concatenate([estimate_precision(*part) for part in parts])
    return fit.linear.precision if np.allclose(found, fit.linear.precision, 0.02, 0) else found


class _Irls:
    """The steps of one fit."""

    def __init__(self, design: Design, family: Family, shrink: bool) -> None:
        """To `shrink` the outcome keeps the fit finite, whatever the rows."""
        self.design, self.family = design, family
        self.eventless = is_eventless(design.observations, family)
        self.y = shrunk_outcome(design.observations, family, shrink)

    def start(self, precision: Floats) -> Fit:
        """The first step: from y's mean, but where a level has no events."""
        design, link, problem = self.design, self.family.link, self.design.observations.problem
        eta = link.predictor(np.where(self.eventless, self.y, problem.bins.mean))
        offset = float(link.predictor(np.array([problem.bins.mean]))[0])
        offset *= all(basis.has_intercept for basis in design.terms.bases)
        linear = linearise(design, self.family, offset, precision, self.y, eta)
        return Fit(linear, first_penalties(linear.design) if design.terms.is_penalised else ())

    def step(self, fit: Fit, precision: Floats | None = None, share: float = 1) -> Fit:
        """Move a `share` of the way to this fit, and solve again from there."""
        linear, eta = fit.linear, fit.linear.eta
        precision = linear.precision if precision is None else precision
        if self.family is not GAUSSIAN:
            eta = eta + share * self.family.damped(eta, fit.eta - eta)
        elif precision is linear.precision:
            return fit
        linear = linearise(fit.design, self.family, fit.linear.offset, precision, self.y, eta)
        return replace(fit, linear=linear)

    def distance(self, fit: Fit) -> float:
        """How far its last step went. Least squares needs only one."""
        if self.family is GAUSSIAN:
            return 0.0
        return self.family.length(fit.linear.eta, (fit.eta - fit.linear.eta) * ~self.eventless)

    def converged(self, fit: Fit) -> Fit | None:
        """Under fixed penalties, which also ends any cycle among choices of λ. None if it fails."""
        for done in range(_MOST_STEPS):
            distance = self.distance(fit)
            # Means next to a bound have lost their digits.
            if distance < (_SETTLED if fit.penalties or done > _MOST_STEPS / 2 else _EXACT):
                return fit
            runs_off = done > _MOST_CHOICES and distance > RUNAWAY and not fit.penalties
            if runs_off or not np.isfinite(distance):
                break
            fit = self.step(fit, share=1 if done < _MOST_CHOICES else 0.5)  # half steps end a cycle
        return None
