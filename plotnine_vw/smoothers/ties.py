"""The quantile of a y with ties moves in steps, which its linear errors know nothing of."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ..arrays import Floats, members
from ..data.problem import Problem
from ..inference.multipliers import Seed, Stream

# The points along x that are looked at, and how many of them are near one another. A curve that
# is this share of a step from y's nearest value is between two. All are empirical.
_POINTS, _NEAR, _BETWEEN = 201, 41, 0.2
# So many of a level's rows at its quantile are a step. Empirical.
_TIED = 3

# From some x and the (draws, points) errors there, to those that allow for the steps.
WithSteps = Callable[[Floats, Floats, Seed], Floats]


def with_rounding(problem: Problem, curve: Callable[[Floats], Floats]) -> WithSteps | None:
    """
    For a smooth curve, add the error of rounding it to y's nearest value.

    Its SD is the step over √12, and less where the curve rests on one value.
    """
    values, counts = np.unique(problem.sample.y, return_counts=True)
    steps = np.diff(values) * (np.minimum(counts[1:], counts[:-1]) > 1)
    if not steps.any():
        return None
    points, middles = np.linspace(*problem.sample.span, _POINTS), (values[1:] + values[:-1]) / 2
    height = np.nan_to_num(curve(points)).clip(values[0], values[-1])
    off = maximum_filter1d(np.abs(height - values[middles.searchsorted(height)]), _NEAR)
    step = np.minimum(np.interp(height, middles, steps), off / _BETWEEN)
    sd = uniform_filter1d(step, _NEAR) / np.sqrt(12)

    def rounded(x: Floats, errors: Floats, seed: Seed) -> Floats:
        rng = seed.child(Stream.ROUNDING, seed.outcome).generator()
        return errors + rng.standard_normal((len(errors), 1)) * np.interp(x, points, sd)

    return rounded


def by_shares(problem: Problem, q: float, estimate: Floats, variance: Floats) -> WithSteps:
    """
    For levels, read each error as one in the share of rows below, as Woodruff (1952) does.

    Each level has its `estimate`, and the `variance` q(1 − q) / density².
    """
    sample, bins = problem.sample, problem.bins
    of_level = members(bins.bin_of_row)

    def stepped(x: Floats, errors: Floats, seed: Seed) -> Floats:
        for point in np.flatnonzero(np.isin(x, bins.x[variance > 0])):
            rows = of_level[level := bins.x.searchsorted(x[point])]
            values, place, counts = np.unique(sample.y[rows], False, True, True)
            below = np.cumsum(np.bincount(place, sample.weights[rows])) / sample.weights[rows].sum()
            if counts[below[:-1].searchsorted(q)] >= _TIED:
                share = q + errors[:, point] * np.sqrt(q * (1 - q) / variance[level])
                found = values[below[:-1].searchsorted(share)] - estimate[level]
                # Past the last row, only the linear error can say how far y may go.
                is_beyond = np.abs(share - 0.5) > 0.5
                is_further = np.abs(errors[:, point]) > np.abs(found)
                errors[:, point] = np.where(is_beyond & is_further, errors[:, point], found)
        return errors

    return stepped
