"""The steps of a series, and a fit's working response summed in them."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..data.bins import Bins
from ..data.problem import Problem
from ..data.sample import Sample
from ..gam.fit import Fit
from ..gam.smoothing import working_squares
from ..inference.multipliers import Resampler, Seed, keyed_multipliers
from ..inference.observations import Factor, Units
from ..inference.variance import NORMAL_DISPERSION, smooth_ratio

# A longer series is judged on so many runs of steps, and its spacing on so many of its first rows.
MOST_STEPS, _FIRST_ROWS = 2048, 4096
# An even x may be so far off its grid, as decimal months are, and typically skip so many places.
_OFF_GRID, _MOST_SKIPPED = 0.17, 3
# Numbers that may be years, and Kolmogorov's distance from an even spread of the rows. Empirical.
_YEARS, _CROWDED = (1000, 2500), 0.1
# With more long gaps than this, they are how the series was sampled. Empirical.
_MOST_BREAKS = 10
# A curve through fewer values of x can follow little of the noise, and one along an x with this
# rank correlation with time can follow it all. Empirical.
_FEWEST_CURVED, _TRENDING = 10, 0.9


def time_of(sample: Sample) -> Floats:
    """Each row's `time`, or else its x. Dates are in days."""
    if (time := sample.columns.get("time")) is None:
        return sample.whole_x
    return time.view(np.int64) / 864e8 if time.dtype.kind == "M" else time


def is_evenly_spaced(problem: Problem) -> bool:
    """Whether the values of x lie on an even grid, of which they may leave places out."""
    times, rows = _first_times(problem)
    if len(gaps := np.diff(times)) < 2 or gaps.min() <= 0:
        return False
    places = gaps / (unit := gaps[gaps < 1.5 * gaps.min()].mean())
    decimals = -np.log10(unit)
    if abs(decimals - max(round(decimals), 1)) < 0.01 and rows.std() > rows.mean() / 4:
        return False  # a measurement that was rounded, whose ties fall by chance
    is_on_grid = np.abs(places - places.round()).max(where=places < 8, initial=0) < _OFF_GRID
    return bool(is_on_grid and np.median(places).round() <= 1 + _MOST_SKIPPED)


def _is_along_x(sample: Sample) -> bool:
    return "time" not in sample.columns and sample.unfolded_x is None


def _first_times(problem: Problem) -> tuple[Floats, Floats]:
    """The distinct times and their numbers of rows: all, or those of a long series' start."""
    bins, time = problem.bins, time_of(problem.sample)
    if _is_along_x(problem.sample):
        if len(bins) < 1500:  # so no values of x have been merged
            return bins.x, bins.rows
        time = time[time <= bins.x[:-1][np.cumsum(bins.rows)[:-1].searchsorted(_FIRST_ROWS) - 1]]
    return np.unique(time, return_counts=True)


class Steps(Units):
    """
    The distinct times, or runs of them if they are many.

    A step's multiplier follows from its time, so series that share their times are drawn jointly.
    """

    def __init__(self, problem: Problem, resampler: Resampler) -> None:
        sample, self.problem, self.resampler = problem.sample, problem, resampler
        times, rows = _first_times(problem)
        self.unit = float(np.median(np.diff(times))) if len(times) > 1 else 1.0  # a typical gap
        self.first = float(times[0])
        self.has_replicates = rows.mean() >= 1.25
        self._most_rows = rows.max()
        if _is_along_x(sample):
            times, rows = problem.bins.x, problem.bins.rows
        step = np.arange(len(times)) // -(-len(times) // MOST_STEPS)
        self._starts = times[np.diff(step, prepend=-1) > 0]
        self.rows = np.bincount(step, rows)
        self.time = np.bincount(step, rows * times) / self.rows
        self.independent = self.count = len(self.time)
        self.of_bin = step if _is_along_x(sample) else None
        self.gap = float(np.median(np.diff(self.time))) if self.count > 1 else 1.0
        self.apart = np.diff(self.time, prepend=-np.inf) / self.gap  # from the last, in such gaps
        self.are_runs = self.gap > 1.5 * self.unit
        dates = sample.columns.get("time")
        self.are_dates = sample.has_dates if dates is None else dates.dtype.kind == "M"
        # Where a step's rows differ in a treatment, what carries over is their contrast.
        self.is_contrast = False
        if self.has_replicates and problem.treatment is not None:
            dose = problem.treatment.of_row
            between = np.bincount(self.of_row, dose) ** 2 / self.rows
            self.is_contrast = between.sum() < dose @ dose / 2
            self.direction = dose if self.is_contrast else 1.0
        self.are_pairs = self.is_contrast and self._most_rows <= 2

    @cached_property
    def spacing(self) -> float:
        """The mean gap, in typical ones. A few long breaks count for no more than the next."""
        gaps = np.sort(self.apart[1:])
        return float(gaps.clip(None, gaps[-min(_MOST_BREAKS, len(gaps) // 2)]).mean())

    def cosines(self, count: int) -> Floats:
        """(steps, count): the slowest waves over their span, from the constant up."""
        angle = np.pi * (self.time - self.time[0]) / np.ptp(self.time)
        return np.cos(np.outer(angle, np.arange(count)))

    @property
    def is_uneven(self) -> bool:
        """Whether some are under half the mean gap apart, as weekdays are not."""
        return bool(self.apart.min() < self.spacing / 2)

    @property
    def are_times(self) -> bool:
        """Whether they are surely times: dates, years, or whatever was given as `time`."""
        low, high = self.time[[0, -1]] + self.problem.sample.origin
        return bool(self.of_bin is None or self.are_dates or _YEARS[0] < low and high < _YEARS[1])

    @property
    def is_cross_section(self) -> bool:
        """Whether they look like ages or scores: no years, with ties, and crowded in one part."""
        if self.are_times or self._most_rows < 2:
            return False
        before = (np.cumsum(self.rows) - self.rows / 2) / self.rows.sum()
        even = (self.time - self.time[0] + self.gap / 2) / (np.ptp(self.time) + self.gap)
        return bool(np.abs(before - even).max() > _CROWDED)

    @cached_property
    def of_row(self) -> Ints:  # type: ignore[override]
        if self.of_bin is not None:
            return self.of_bin[self.problem.bins.bin_of_row]
        return np.searchsorted(self._starts, time_of(self.problem.sample), "right") - 1

    @cached_property
    def mean_x(self) -> Floats:
        """Of each step's rows."""
        return np.bincount(self.of_row, self.problem.sample.whole_x) / self.rows

    @cached_property
    def is_trending(self) -> bool:
        """Whether x is a clock or nearly so, as income is, by their rank correlation."""
        if self.x is not None:
            return True
        if np.ptp(self.mean_x) <= 1e-9 * np.ptp(self.problem.sample.span):
            return False
        return abs(np.corrcoef(self.mean_x.argsort(), np.arange(self.count))[0, 1]) > _TRENDING

    @cached_property
    def x(self) -> Floats | None:
        """The x of each step, if x only rises or only falls with time, and so is a clock too."""
        if self.of_bin is not None or "time" not in self.problem.sample.columns:
            return self.time
        x, mean = self.problem.sample.whole_x, self.mean_x
        rises = np.sign(np.diff(mean))
        is_steady = np.abs(x - mean[self.of_row]).max() <= self.are_runs * np.ptp(x) / 100 + 1e-9
        return mean if is_steady and abs(rises.sum()) >= max(len(rises), 1) else None

    def multipliers(self, seed: Seed, draws: slice) -> Floats:
        keys = (self.time + self.problem.sample.origin).round(9).view(np.uint64)
        return keyed_multipliers(self.resampler, seed, keys, draws)


class StepMeans(NamedTuple):
    """A fit's working response at each step, less whatever is no function of time."""

    time: Floats
    y: Floats  # its rows' mean, as it is
    value: Floats
    residual: Floats  # the part of it that the curve leaves
    weight: Floats  # the information that its rows would have if they were independent
    within: Floats  # the weighted squares about its mean
    counted: Floats | None  # the variance of each mean that its counts imply
    x: Floats | None = None  # what a smooth curve in the `value` is a function of, if it has one

    @property
    def bins(self) -> Bins:
        """Each step as one row."""
        ones, none = np.ones(len(self.time)), np.zeros(0, int)
        return Bins(self.time, self.value, ones, self.weight, 0 * ones, none, none)

    def smooth(self, squares: Floats, overlap: float = 1) -> Floats:
        """Their smooth mean through time. Together, `overlap` of them tell as much as one."""
        return smooth_ratio(self.bins, squares, self.bins.rows, overlap * NORMAL_DISPERSION)

    @classmethod
    def of(cls, fit: Fit, steps: Steps) -> StepMeans:
        """Of all the steps."""
        observations, work = fit.observations, fit.linear.work
        unit, chosen, weight, residual = observations.entries(
            steps, fit.mean, fit.design.size, exact=True
        )
        information = weight * work.information[chosen] * steps.direction**2
        total = unit.sums(information).clip(1e-9 * information.mean())
        mean = unit.sums(residual * work.score_weight[chosen] * steps.direction) / total
        share = weight / observations.weight[chosen]  # of its observation, for each entry
        within = unit.sums(share * working_squares(fit)[chosen]) - total * mean**2
        value = mean + unit.sums(information * _trend(fit, steps)[chosen]) / total
        counted = fit.likelihood.count_variance(fit.mean)
        if fit.problem.sample.is_weighted:  # so only Σw²r² tells the variance of a mean
            squares = (observations.squared_residuals(fit.mean), observations.rss(fit.mean))
            robust, plain = (unit.sums(share * one[chosen]) for one in squares)
            within *= robust / (plain * unit.sums(weight) / steps.rows).clip(1e-300)
            counted = None
        if fit.problem.sample.is_binary and not steps.has_replicates:
            counted = None  # a row of 0 or 1 has no more variance for depending on others
        if counted is not None:
            counted = observations.counted_variance * counted * work.score_weight**2
            counted = unit.sums(share * counted[chosen]) / total**2
        y = unit.sums(residual + weight * fit.mean[chosen]) / unit.sums(weight).clip(1e-300)
        return cls(steps.time, y, value, mean, total, within.clip(0), counted)

    def with_curve(self, fit: Fit, steps: Steps) -> StepMeans:
        """The same for a smooth curve, which may have taken up some of the noise."""
        if steps.x is not None:
            return self._replace(x=self.time)
        problem, x = fit.problem, steps.mean_x
        if problem.discrete or problem.period or len(np.unique(x.round(9))) < _FEWEST_CURVED:
            return self
        curve = fit.design.curve.values @ _coefficients(fit, steps)
        return self._replace(x=x, value=self.residual + np.interp(x, problem.bins.x, curve))


def _trend(fit: Fit, steps: Steps) -> Floats:
    """The curve or effect at each observation, if it is a function of time that does not repeat."""
    if steps.x is None or fit.problem.period:
        return np.zeros(len(fit.mean))
    return fit.design.curve.times(_coefficients(fit, steps))


def _coefficients(fit: Fit, steps: Steps) -> Floats:
    terms = fit.design.terms
    return fit.coefficients[terms.of_effect if steps.is_contrast else terms.of_curve]


def early_values(fit: Fit, steps: Steps, length: float, width: float) -> tuple[Floats, Floats]:
    """The times and values of `StepMeans` in a series' first `length`, in cells of this `width`."""
    sample, observations = fit.problem.sample, fit.observations
    time = time_of(sample)
    rows = np.flatnonzero(time < (start := time.min()) + length)
    own = observations.of_rows(rows)
    cell = np.unique(np.rint((time[rows] - start) / width), return_inverse=True)[1]
    cells, work = Factor(cell, cell.max() + 1), fit.linear.work
    weight = sample.weights[rows] * work.information[own]
    direction = np.broadcast_to(steps.direction, time.shape)[rows]
    residual = (sample.y[rows] - fit.mean[own]) / work.slope[own]
    value, total = _trend(fit, steps)[own] + direction * residual, cells.sums(weight)
    return cells.sums(weight * time[rows]) / total, cells.sums(weight * value) / total
