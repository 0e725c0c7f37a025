"""Steps that stand far off from their neighbours, and runs that stand far off from the trend."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import label, median_filter, percentile_filter

from ..arrays import Floats
from .steps import StepMeans

# A step is wild if it is off by so many SDs of a move from one step to the next. That SD is this
# percentile of the moves' sizes, among all or among so many nearby, whichever is larger.
_WILD, _WITHIN_SD, _NEARBY = 3, 68, 25
# An event is so many SDs of the other residuals, and leads the next greatest run by this share; or
# by more, if it is brief both in steps and as a share of them. Empirical, as skewed noise has runs.
_EVENT_SDS, _EVENT_LEAD, _EVENT_STEPS, _EVENT_SHARE = 3.5, 0.6, 12, 0.04


def additive_outliers(values: Floats, means: StepMeans) -> Floats:
    """How far each step is from the median of five, if that is wild, or else 0 (Hampel 1974)."""
    off = values - median_filter(values, 5, mode="mirror")
    size = np.sqrt(means.weight)
    moves = np.abs(np.diff(values, prepend=values[1])) * size
    moves *= np.abs(np.diff(means.y, prepend=means.y[1])) > 1e-7 * np.ptp(means.y)
    # Where y mostly stays as it is, each rare event would look wild.
    nearby = percentile_filter(moves, _WITHIN_SD, _NEARBY, mode="mirror")
    usual = np.maximum(nearby, np.percentile(moves, _WITHIN_SD))
    return off * (np.abs(off) * size > _WILD * usual) * (nearby > 0)


def event_length(residual: Floats, means: StepMeans) -> int:
    """
    The steps for which a crash or a slump in these residuals is at over half its depth, or else 0.

    The likelihood sees only the moves into it, each of which uneven noise can explain.
    """
    residual = residual * np.sqrt(means.weight / means.weight.mean())
    run = np.abs(median_filter(residual, 5, mode="mirror"))
    parts = label(run > run.max() / 2)[0]
    is_in = parts == parts[run.argmax()]
    if (length := int(is_in.sum())) > len(run) / 2:
        return 0
    brevity = max(min(_EVENT_STEPS, _EVENT_SHARE * len(run)) / length, 1)
    lead = (1 + _EVENT_LEAD * brevity**2) * run[~is_in].max()
    sd = np.sqrt(np.mean(residual[~is_in] ** 2))
    return length * (run.max() > max(lead, _EVENT_SDS * sd, means.value.std()))
