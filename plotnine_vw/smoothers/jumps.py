"""Jumps that are plain to see, which the default spline draws as jumps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import grey_opening, median_filter

from ..arrays import Floats
from ..data.problem import Problem
from ..gam.fit import Fit
from ..options.errors import DataError
from .regression import Regression

# These are empirical: the values of x that are looked at on each side, and the most jumps.
_NEAR, _FEWEST_NEAR, _MOST_JUMPS = 12, 6, 3
# A jump is at least so many times the noise's whole SD, and so many of its own standard errors.
_LEAST_SIZE, _LEAST_Z = 3, 3
# Near it, the squared residuals fall by so many times the noise's variance. That gain and its z²
# come to so much together.
_LEAST_GAIN, _LEAST_EVIDENCE = 9, 45
# It is at most so many times the step between straight lines on its two sides.
_MOST_OVERSHOOT = 1.6


def with_jumps(smooth: Regression, fit: Callable[[Problem], Regression]) -> Regression:
    """The model broken at each plain jump, or as it is. `fit` makes one for other cutoffs."""
    model, near = smooth, min(_NEAR, len(smooth.problem.bins) // 4)
    for _ in range(_MOST_JUMPS if near >= _FEWEST_NEAR else 0):
        before = _Profile.of(model.fit)
        if (found := _likeliest_place(before, near, model.problem.cutoffs)) is None:
            break
        place, step = found
        if _changes_hands(model.problem, before.x[[place - near, place, place + near - 1]]):
            break
        cutoffs = tuple(sorted([*model.problem.cutoffs, before.x[place - 1 : place + 1].mean()]))
        try:
            broken = fit(replace(smooth.problem, cutoffs=cutoffs))
        except DataError:
            break
        if not _is_plain(before, broken, place, near, step):
            break
        model = broken
    if model is smooth:
        return smooth
    jumps = tuple(float(one + smooth.problem.sample.origin) for one in model.problem.cutoffs)
    return replace(model, fit_summary=model.fit_summary._replace(jumps=jumps), tested=smooth)


class _Profile(NamedTuple):
    """A fit along x, per bin and on the link's scale, with whatever is held fixed taken out."""

    x: Floats
    weight: Floats
    curve: Floats
    residual: Floats

    @classmethod
    def of(cls, fit: Fit) -> _Profile:
        sums, design = fit.observations.bin_sums, fit.design
        weight = design.weight / fit.observations.from_bins(fit.linear.precision)
        curve = design.curve.values @ fit.coefficients[design.terms.of_curve]
        return cls(
            fit.problem.bins.x,
            sums(weight),
            curve,
            sums(weight * fit.working_residual) / sums(weight),
        )

    def noise(self, near: int) -> float:
        """The mean square. Spells in which y stays as it is, as in a drought, do not lower it."""
        y, squares = self.curve + self.residual, self.weight * self.residual**2
        is_moving = ~grey_opening(np.abs(np.gradient(y)) < 1e-9 * np.ptp(y), near)
        return max(squares.mean(), squares @ is_moving / (is_moving.sum() + 4 * near))


def _likeliest_place(
    profile: _Profile, near: int, cutoffs: tuple[float, ...]
) -> tuple[int, float] | None:
    """
    The first bin after the step that stands out most from all others, and its size, if any does.

    A step is fitted in each window, beside a line. It and the rise between its two neighbours are
    set against their own spread over all the windows, which allows for any serial noise.
    """
    x, y = profile.x, profile.curve + profile.residual
    # Each run of `near` bins is the left side of one window, and the right side of another.
    runs = [sliding_window_view(v, near) for v in (x, y)]
    mean_x, mean_y, weight = (
        np.convolve(v, np.ones(near) / near, "valid") for v in (x, y, profile.weight)
    )
    dx, dy = runs[0] - mean_x[:, None], runs[1] - mean_y[:, None]
    products = (np.einsum("ij,ij->i", a, b) for a, b in ((dx, dx), (dx, dy), (dy, dy)))
    xx, xy, yy, weight = (v[:-near] + v[near:] for v in (*products, weight / 2))
    slope, place = xy / xx, np.arange(near, len(x) - near + 1)
    scatter = (yy - slope * xy) / (2 * near - 3)
    gap, before, after = x[place] - x[place - 1], x[place - near], x[place + near - 1]
    step = mean_y[near:] - mean_y[:-near] - slope * (mean_x[near:] - mean_x[:-near])
    rise = y[place] - y[place - 1] - slope * gap
    whole = profile.noise(near) / weight
    large = _LEAST_SIZE * np.sqrt(0.7 * np.maximum(scatter, whole))
    is_dense = gap < 0.7 * np.minimum(x[place - 1] - before, after - x[place])
    is_new = np.searchsorted(cutoffs, before) == np.searchsorted(cutoffs, after)
    is_abrupt = (np.abs(step) > large) & (rise * step > 0.25 * step**2)
    found = np.flatnonzero(is_abrupt & is_dense & is_new)
    if not len(found):
        return None
    nearby = median_filter(scatter, 6 * near) + (1e-9 * np.ptp(y)) ** 2
    scaled = (v / np.sqrt(np.maximum(scatter, nearby)) for v in (step, rise))
    z_step, z_rise = (v[found] / max(1.4826 * np.median(np.abs(v)), 0.8) for v in scaled)
    z = np.maximum(np.abs(z_step), np.abs(z_step + z_rise) / np.sqrt(3))
    # The largest of so many by chance, and more where few windows gave their spread. Empirical.
    found = found[z > np.sqrt(2 * np.log(len(step))) + 0.35 + 35 / len(step)]
    # The medians of the window's quarters must show it too, or else a few outliers make the step.
    quarters = place[found, None, None] + (np.arange(near // 2 * 4) - near // 2 * 2).reshape(4, -1)
    run, climb = (np.diff(np.median(v[quarters], axis=2)).T for v in (x, y))
    climb *= np.sign(step[found])
    robust = climb[1] - run[1] * (climb[0] + climb[2]) / (run[0] + run[2])
    # A shock that dies away is serial noise. So it must last, net of a slope that both sides have.
    lasting = climb.sum(axis=0) - run.sum(axis=0) * (climb / run)[::2].max(axis=0).clip(None, 0)
    found = found[(robust > np.abs(step[found]) / 2) & (lasting > large[found])]
    strength = step[found] ** 2 / np.maximum(scatter[found], 1e-300)
    # Steps that come and go many times, as a counter's resets do, are the rows' own pattern.
    if not len(found) or np.abs(step[found]).sum() > 2 * _MOST_JUMPS * np.ptp(y):
        return None
    best = found[strength.argmax()]
    return int(place[best]), float(step[best])


def _changes_hands(problem: Problem, edges: Floats) -> bool:
    """Whether one cluster's share of the rows moves by half across a step, and so may make it."""
    if (cluster := problem.sample.columns.get("cluster")) is None:
        return False
    near = (problem.sample.x >= edges[0]) & (problem.sample.x <= edges[2])
    shares = pd.crosstab(cluster[near], problem.sample.x[near] >= edges[1], normalize="columns")
    return bool(np.ptp(shares.to_numpy(), axis=1).max() >= 0.5)


def _is_plain(before: _Profile, broken: Regression, place: int, near: int, step: float) -> bool:
    """Whether the broken fit's jump is large and certain, and does what no steep curve could."""
    after, window = _Profile.of(broken.fit), slice(place - near, place + near)
    own = (after.x >= before.x[window][0]) & (after.x <= before.x[window][-1])
    x = before.x[place - 1 : place + 1]
    x = x.mean() - np.array([1e-9 * np.ptp(x), 0])
    squares = after.weight * after.residual**2
    noise = max(after.noise(near), squares[own].mean())
    gain = (before.weight * before.residual**2)[window].sum() - squares[own].sum()
    jump = np.diff(broken.surface.terms(x, False, 1, 0).value)[0] ** 2
    if jump > (_MOST_OVERSHOOT * step) ** 2:  # the fit has plunged after a few rows
        return False
    if jump <= _LEAST_SIZE**2 * noise / after.weight[own].mean() or gain <= noise * _LEAST_GAIN:
        return False
    gradient = np.diff(broken.surface.terms(x, True, 1, 0).gradient, axis=0)
    squared_z = jump / broken.surface.errors.variance(x[1:], gradient)[0][0]
    return squared_z > _LEAST_Z**2 and gain > noise * (_LEAST_EVIDENCE - squared_z)
