"""The quantile of a y with ties moves in steps, which a smooth curve cannot follow."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ..arrays import Floats
from ..data.sample import Sample

# The points along x that are looked at, and how many of them are near one another. A curve that
# is this share of a step from y's nearest value is between two. All are empirical.
_POINTS, _NEAR, _BETWEEN = 201, 41, 0.2


def rounding_error(
    curve: Callable[[Floats], Floats], sample: Sample
) -> Callable[[Floats], Floats] | None:
    """
    If y has ties, the SD along x by which the curve is off from the nearest of them.

    That is the step over √12, and less where the curve rests on one value.
    """
    values, counts = np.unique(sample.y, return_counts=True)
    steps = np.diff(values) * (np.minimum(counts[1:], counts[:-1]) > 1)
    if not steps.any():
        return None
    x, middles = np.linspace(*sample.span, _POINTS), (values[1:] + values[:-1]) / 2
    height = np.nan_to_num(curve(x)).clip(values[0], values[-1])
    off = maximum_filter1d(np.abs(height - values[middles.searchsorted(height)]), _NEAR)
    step = np.minimum(np.interp(height, middles, steps), off / _BETWEEN)
    sd = uniform_filter1d(step, _NEAR) / np.sqrt(12)
    return lambda at: np.interp(at, x, sd)
