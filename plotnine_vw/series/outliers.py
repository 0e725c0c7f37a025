"""Steps that stand far off from their neighbours, and runs that stand far off from the trend."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import label, median_filter, percentile_filter

from ..arrays import Floats
from .steps import StepMeans

# A step is wild if it is off by so many SDs of a move from one step to the next. That SD is this
# percentile of the moves' sizes, among all or among so many nearby, whichever is larger.
_WILD, _WITHIN_SD, _NEARBY = 3, 68, 25
# An event is so many SDs of the other residuals, and so many times the next greatest run. It lasts
# this share of the series, or so many steps. Empirical: skewed noise often has a lesser run.
_EVENT_SDS, _EVENT_LEAD, _EVENT_SHARE, _EVENT_STEPS = 3.5, 1.6, 0.04, 12
_MOST_EDF = 80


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


def edf_of_event(residual: Floats, means: StepMeans) -> float:
    """
    The degrees of freedom that would draw a crash or a slump in these residuals, or else 0.

    The likelihood sees only the steps into it, each of which uneven noise can explain. A suppler
    curve has a wider band under the same noise, so it claims no more.
    """
    residual = residual * np.sqrt(means.weight / means.weight.mean())
    run = np.abs(median_filter(residual, 5, mode="mirror"))
    parts, gaps = label(run > run.max() / 2)[0], np.diff(means.time)
    is_in = parts == parts[run.argmax()]
    if is_in.mean() < _EVENT_SHARE and is_in.sum() < _EVENT_STEPS or is_in.mean() > 0.5:
        return 0
    sd = np.sqrt(np.mean(residual[~is_in] ** 2))
    if run.max() < max(_EVENT_SDS * sd, _EVENT_LEAD * run[~is_in].max(), means.value.std()):
        return 0
    steady = gaps.sum() ** 2 / (gaps @ gaps)  # with more, the curve would swing in gaps
    return min(1.5 / is_in.mean(), steady, _MOST_EDF)
