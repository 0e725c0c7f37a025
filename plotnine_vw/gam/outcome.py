"""Outcomes at their bounds, toward which a fit on a link would run for ever."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

from ..arrays import Floats, Mask
from .fit import Fit
from .likelihoods.family import GAUSSIAN, Family
from .observations import Observations

# How far from its bound a level with no events is put, as a share of the way to y's mean.
_NEARLY_NONE = 1e-10
# Toward a maximum at infinity, each Newton step has a length of 1. Toward any other, about 0.
RUNAWAY = 0.5


def shrunk_outcome(observations: Observations, family: Family, shrink: bool) -> Floats:
    """
    y, with half an observation of its mean mixed in if it is to `shrink`. Empirical.

    An observation is a row, a trial, or the least event that was seen, whichever is smallest.
    Otherwise only levels with no events are moved, and by too little to show.
    """
    problem, y = observations.problem, observations.y
    sample, size = problem.sample, problem.n_observations
    if family is GAUSSIAN:
        return y
    if not shrink:
        return y + (problem.bins.mean - y) * _NEARLY_NONE * is_eventless(observations, family)
    if sample.counts is None and not sample.is_binary:
        events = sample.weights * sample.y
        size = max(size, events.sum() / events.min(where=events > 0, initial=np.inf))
    return y + (problem.bins.mean - y) * 0.5 / (size + 0.5)


def is_eventless(observations: Observations, family: Family) -> Mask:
    """Which are in such a part of x, or in a level of an effect whose y is all at one bound."""
    found = eventless_parts(observations, family)
    for bound in filter(np.isfinite, family.bounds):
        for factor in observations.factors:
            found |= (factor.sums(np.abs(observations.y - bound)) == 0)[factor.of_row]
    return found


def eventless_parts(observations: Observations, family: Family) -> Mask:
    """Which are in a segment, or in one arm of it, whose y is all at one bound."""
    found, doses = np.zeros(len(observations.y), bool), observations.problem.doses
    arms: Any = [doses.of_row < 0, doses.of_row > 0] if doses and doses.has_arms else [True]
    for bound, arm in product(filter(np.isfinite, family.bounds), arms):
        distance = np.abs(observations.y - bound) * arm
        found |= observations.from_segments(observations.segment_sums(distance) == 0) & arm
    return found


def is_separated(fit: Fit) -> bool:
    """Whether a penalised fit's controls or line would run off to infinity, were y not shrunk."""
    observations, design = fit.observations, fit.design
    if not (fit.family.counts_events and design.controls.size):
        return False
    free = fit.directions[:, fit.stiffness == 0]
    residual = (observations.y - fit.mean) / fit.linear.work.slope
    residual *= ~is_eventless(observations, fit.family)
    score = design.raw_total(design.weight * (residual - design.absorbed(residual))) @ free
    step = free @ np.linalg.solve(free.T @ design.gram @ free, score)
    return bool(np.abs(design.times(step)).max() > RUNAWAY)
