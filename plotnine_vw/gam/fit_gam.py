"""
The one fitting loop: penalised iteratively reweighted least squares (IRLS).

The fit, each term's λ, the variance function and the scale depend on one another. So they are
updated by turns, which is what mgcv calls performance iteration.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import chain, product
from typing import Any

import numpy as np

from ..arrays import Floats, Mask
from ..inference.dependence import Dependence
from ..inference.observations import Observations
from ..inference.variance import estimate_precision
from ..options.errors import DataError
from .design import Design, identified
from .fit import Fit, linearise
from .likelihoods.likelihood import Likelihood
from .smoothing import (
    adjusted_penalties,
    chosen_penalties,
    extra_scatter,
    first_penalties,
    least_scales,
    scales_of,
)
from .terms.term import Terms

# These are empirical. Steps are measured by `Likelihood.length`.
_VARIANCE_ROUNDS, _DEPENDENT_ROUNDS, _LIKELIHOOD_ROUNDS = 2, 2, 8
_MOST_CHOICES, _MOST_STEPS = 40, 200
_STIFFER = (3, 10, 100)  # factors on the bandwidth of a fit that does not converge
_ROUGH, _SETTLED, _EXACT = 0.1, 1e-3, 1e-9
# The edf per function at which a basis is too small: where it is busiest, and over all of it.
_USED_UP, _FULL = 0.9, 0.8
# How far from its bound a level with no events is put, as a share of the way to y's mean.
_NEARLY_NONE = 1e-10
# Toward a maximum at infinity, each Newton step has a length of 1. Toward any other, about 0.
_RUNAWAY = 0.5
# The edf of a curve that is nearly straight, and the least factor on a constrained one's bandwidth.
_STRAIGHT, _LOOSEST = 3, 0.5


def fit_gam(terms: Terms, likelihood: Likelihood, dependence: Dependence, adjust: float = 1) -> Fit:
    """The fit of these terms to their problem's rows, on a basis that is large enough."""
    observations, solve = likelihood.observations(terms), likelihood.solver or penalised_irls

    def fit_on(terms: Terms) -> Fit:
        design = identified(likelihood.design(observations, terms))
        return solve(design, likelihood, dependence, adjust)

    for _ in range(_LIKELIHOOD_ROUNDS):
        # Double each side's basis for as long as the fit uses it up. A panel's shocks may need all.
        fit = fit_on(current := terms)
        while larger := current.enlarged(used_up_sides(fit), finest=dependence.knows_ties):
            fit = fit_on(current := larger)

        # A pattern in the residuals may be fine structure. A still larger basis is kept only if
        # it explains that with room to spare, as noise that wanders would use up any.
        sides = sides_with_fine_structure(fit, dependence)
        while larger := current.enlarged(sides, finest=True):
            finer = fit_on(current := larger)
            edf, size = finer.edf[larger.of_curve].sum(), larger.curve.size
            if edf < _FULL * size and not finer.leaves_pattern:
                fit = finer
                break

        # Start again if the likelihood has parameters of its own, and they have moved.
        if (likelihood := likelihood.updated(fit)) is None:
            break
    return fit


def penalised_irls(
    design: Design,
    likelihood: Likelihood,
    dependence: Dependence,
    adjust: float = 1,
    precision: Floats | None = None,
) -> Fit:
    """The fit of one design, with each term's smoothing chosen. `precision` weighs the bins."""
    precision = np.ones(len(design.observations.problem.bins)) if precision is None else precision
    if not design.terms.smooths:
        return _maximum_likelihood(design, likelihood, precision)
    irls, learns_precision = Irls(design, likelihood, shrink=True), likelihood.learns_precision
    if learns_precision and (working := dependence.working):  # which knows it already
        precision, learns_precision = (
            precision if working.precision is None else working.precision,
            False,
        )

    # 1. A rough fit, with no more noise than independent rows must have.
    fit = _roughly(irls, dependence, precision)

    # 2. The rows' precision, the scale and λ by turns. The penalties are shaped in the last round.
    # Any sooner, and they would chase the noise that the weights and scale have yet to allow for.
    rounds = _VARIANCE_ROUNDS + (0 if dependence.is_independent else _DEPENDENT_ROUNDS)
    judged: Fit | None = None  # the fit whose residuals gave the scales
    for done in range(1, rounds + _MOST_CHOICES):
        precision = fit.linear.precision
        if judged is None or _has_changed(judged, fit):
            is_free = learns_precision or not dependence.working and np.max(extra_scatter(fit)) > 1
            if is_free and done <= _VARIANCE_ROUNDS:
                precision = _precision(fit)
            scales, judged = scales_of(fit, dependence, precision), fit
        elif done < rounds:
            continue
        before, fit = fit, irls.step(fit, precision)
        fit = replace(fit, penalties=chosen_penalties(fit, dependence, scales, done == rounds))
        if is_settled := done >= rounds and irls.distance(fit) < _SETTLED:
            break

    # 3. Convergence under those penalties, times the user's `adjust`. One event where none was
    # expected can make two choices alternate, and one of the two may not converge.
    # If runs of events let both run off, start again with more smoothing.
    tries = [(last, last, 1) for last in ([fit] if is_settled else [fit, before])]
    for start, last, more in chain(tries, ((irls.start(precision), fit, n) for n in _STIFFER)):
        penalties = adjusted_penalties(last, adjust * more)
        if found := irls.converged(replace(start, penalties=penalties)):
            return replace(found, separated=True) if is_separated(found) else found
    raise _no_convergence(likelihood)


def _roughly(irls: Irls, dependence: Dependence, precision: Floats, inflation: float = 1) -> Fit:
    fit = irls.start(precision)
    for _ in range(_MOST_CHOICES):
        scales = [one and one * inflation for one in least_scales(fit)]
        fit = replace(fit, penalties=chosen_penalties(fit, dependence, scales))
        if irls.distance(fit) < _ROUGH:
            break
        fit = irls.step(fit)
    return fit


def rough_fit(
    terms: Terms, likelihood: Likelihood, dependence: Dependence, inflation: float = 1
) -> Fit:
    """A quick fit with even weights, for its residuals. `inflation` multiplies a known variance."""
    # A working response is only as good as the fit that it is taken about.
    sides = [not likelihood.is_linear] * len(terms.curve.bases)
    terms = terms.enlarged(sides, finest=True) or terms
    design = identified(likelihood.design(likelihood.observations(terms), terms))
    if not terms.smooths:
        return penalised_irls(design, likelihood, dependence)
    even = np.ones(len(terms.problem.bins))
    return _roughly(Irls(design, likelihood, shrink=True), dependence, even, inflation)


def _maximum_likelihood(design: Design, likelihood: Likelihood, precision: Floats) -> Fit:
    """The unpenalised fit; or if the likelihood has no maximum, that of a shrunk outcome."""
    for shrink in (False, True):
        irls = Irls(design, likelihood, shrink)
        if found := irls.converged(irls.start(precision)):
            return replace(found, separated=True) if shrink else found
    raise _no_convergence(likelihood)


def _no_convergence(likelihood: Likelihood) -> DataError:
    other = "" if likelihood.is_relative else "another family or link, or "
    return DataError(f"the {likelihood.name} model does not converge; try {other}less in it")


def restricted(fit: Fit, allowed: Floats, dependence: Dependence) -> Fit:
    """
    The fit under the same penalties, with coefficients that combine the `allowed` columns.

    It learns any uneven noise anew: the free fit's residuals are small just where it bends. Its
    last step is on y as it is: where no event is expected, a shrunk y would look like a bend.
    """
    irls = Irls(fit.design, fit.likelihood, shrink=True)
    null = replace(fit, within=np.linalg.solve(fit.directions, allowed), given_coefficients=None)
    if fit.penalties and dependence.working is None and fit.likelihood.solver is None:
        null = replace(null, linear=fit.linear._replace(design=fit.design.under(allowed)))
        null = irls.step(null, np.ones(len(fit.problem.bins)))
        null = irls.step(null, _precision(null)) if fit.likelihood.learns_precision else null
    if (found := irls.converged(null)) is None:
        raise DataError(f"the {fit.likelihood.name} model does not converge under the hypothesis")
    return Irls(fit.design, fit.likelihood, shrink=False).step(found)


def loosened(fit: Fit) -> Fit:
    """The fit with less smoothing where it bends, for a constraint that is to take up the rest."""
    terms = fit.design.terms
    if fit.likelihood.solver or not fit.penalties or terms.curve.bases[0].df is not None:
        return fit
    penalties = []
    for (columns, _, side), penalty in zip(terms.smooths, fit.penalties, strict=True):
        factor = (
            1 if side is None else np.clip((_STRAIGHT / fit.edf[columns].sum()) ** 2, _LOOSEST, 1)
        )
        penalties.append(penalty._replace(lam=penalty.lam * factor**4))
    irls = Irls(fit.design, fit.likelihood, shrink=True)
    return irls.converged(replace(fit, penalties=penalties)) or fit


def used_up_sides(fit: Fit) -> list[bool]:
    """Whether each side's curve or effect is held back somewhere by its basis, and not by λ."""
    pairs = zip(fit.design.terms.smooths, fit.penalties, strict=True)
    used_up = {smooth.segment for smooth, penalty in pairs if penalty.usage >= _USED_UP}
    return [side in used_up for side in range(len(fit.design.terms.curve.bases))]


def sides_with_fine_structure(fit: Fit, dependence: Dependence) -> list[bool]:
    """Whether the residuals have a pattern that the dependence would not make, side by side."""
    has_pattern = bool(fit.penalties) and fit.leaves_pattern
    return [has_pattern and not dependence.makes_pattern(side) for side in fit.problem.sides]


def _has_changed(old: Fit, new: Fit) -> bool:
    """Whether the residuals could say anything new: by their weights, or 2% of the edf."""
    return new.linear is not old.linear or abs(new.curve_edf / old.curve_edf - 1) > 0.02


def _precision(fit: Fit) -> Floats:
    """The precision of each bin within its segment. It stays if it would change by under 2%."""
    (bins, fitted), outcome, leverage = fit.pearson_bins, fit.problem.bins, fit.bin_leverage
    parts = ((outcome[p], bins[p], fitted[p], leverage[p]) for p in fit.problem.segments)
    found = np.concatenate([estimate_precision(*part) for part in parts])
    return fit.linear.precision if np.allclose(found, fit.linear.precision, 0.02, 0) else found


class Irls:
    """The steps of one fit."""

    def __init__(self, design: Design, likelihood: Likelihood, shrink: bool) -> None:
        """To `shrink` the outcome keeps the fit finite, whatever the rows."""
        self.design, self.likelihood = design, likelihood
        self.eventless = is_eventless(design, likelihood)
        self.y = shrunk_outcome(design, likelihood, shrink)

    def start(self, precision: Floats) -> Fit:
        """The first step: from y's mean, but where a level has no events."""
        design, link, problem = self.design, self.likelihood.link, self.design.observations.problem
        eta = link.predictor(np.where(self.eventless, self.y, problem.bins.mean))
        offset = float(link.predictor(np.array([problem.bins.mean]))[0])
        offset *= design.terms.has_intercept
        linear = linearise(design, self.likelihood, offset, precision, self.y, eta)
        return Fit(linear, first_penalties(linear.design))

    def step(self, fit: Fit, precision: Floats | None = None, share: float = 1) -> Fit:
        """The next fit, from a `share` of the way to this one."""
        linear, eta = fit.linear, fit.linear.eta
        precision = linear.precision if precision is None else precision
        if not self.likelihood.is_linear:
            eta = eta + share * self.likelihood.damped(eta, fit.eta - eta)
        elif precision is linear.precision:
            return fit
        linear = linearise(fit.design, self.likelihood, fit.linear.offset, precision, self.y, eta)
        return replace(fit, linear=linear)

    def distance(self, fit: Fit) -> float:
        """The length of its last step. Least squares needs only one."""
        if self.likelihood.is_linear:
            return 0.0
        return self.likelihood.length(fit.linear.eta, (fit.eta - fit.linear.eta) * ~self.eventless)

    def converged(self, fit: Fit) -> Fit | None:
        """The fit under fixed penalties, which ends any cycle among choices of λ; or None."""
        for done in range(_MOST_STEPS):
            distance = self.distance(fit)
            # Means next to a bound have lost their digits.
            if distance < (_SETTLED if fit.penalties or done > _MOST_STEPS / 2 else _EXACT):
                return fit
            runs_off = done > _MOST_CHOICES and distance > _RUNAWAY and not fit.penalties
            if runs_off or not np.isfinite(distance):
                break
            fit = self.step(fit, share=1 if done < _MOST_CHOICES else 0.5)  # half steps end a cycle
        return None


def shrunk_outcome(design: Design, likelihood: Likelihood, shrink: bool) -> Floats:
    """
    y, with half an observation of its null mean mixed in if it is to `shrink`. Empirical.

    An observation is a row, a trial, or the least event that was seen, whichever is smallest.
    Otherwise only levels with no events are moved, and by too little to show.
    """
    problem, y = design.observations.problem, design.observations.y
    sample, size = problem.sample, problem.n_observations
    if likelihood.is_linear:
        return y
    if not shrink:
        return y + (problem.bins.mean - y) * _NEARLY_NONE * is_eventless(design, likelihood)
    if sample.counts is None and not sample.is_binary:
        events = sample.weights * sample.y
        size = max(size, events.sum() / events.min(where=events > 0, initial=np.inf))
    return y + (design.null_mean - y) * 0.5 / (size + 0.5)


def is_eventless(design: Design, likelihood: Likelihood) -> Mask:
    """Which observations are in a part of x, or a level of an effect, whose y is at one bound."""
    observations = design.observations
    found = eventless_parts(observations, likelihood)
    for bound in filter(np.isfinite, likelihood.bounds):
        for factor in design.factors:
            found |= (factor.sums(np.abs(observations.y - bound)) == 0)[factor.of_row]
    return found


def eventless_parts(observations: Observations, likelihood: Likelihood) -> Mask:
    """Which observations are in a segment, or in one arm of it, whose y is all at one bound."""
    found, treatment = np.zeros(len(observations.y), bool), observations.problem.treatment
    arms: Any = (
        [treatment.of_row < 0, treatment.of_row > 0] if treatment and treatment.has_arms else [True]
    )
    for bound, arm in product(filter(np.isfinite, likelihood.bounds), arms):
        distance = np.abs(observations.y - bound) * arm
        found |= observations.from_segments(observations.segment_sums(distance) == 0) & arm
    return found


def is_separated(fit: Fit) -> bool:
    """Whether a penalised fit's controls or line would run off to infinity, were y not shrunk."""
    observations, design = fit.observations, fit.design
    if not (fit.likelihood.can_separate and design.size > design.terms.n_along_x):
        return False
    free = fit.directions[:, fit.stiffness == 0]
    residual = (observations.y - fit.mean) / fit.linear.work.slope
    residual *= ~is_eventless(design, fit.likelihood)
    score = design.raw_total(design.weight * (residual - design.absorbed(residual))) @ free
    step = free @ np.linalg.solve(free.T @ design.gram @ free, score)
    return bool(np.abs(design.times(step)).max() > _RUNAWAY)
