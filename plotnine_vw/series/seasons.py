"""Cycles in time: the terms that hold or draw them, and the test of whether the rows show one."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.ndimage import gaussian_filter1d, grey_opening

from ..arrays import Floats, Ints, Mask, whitening
from ..data.problem import Problem
from ..data.sample import Sample
from ..data.units import straying
from ..gam.fit import Fit
from ..gam.terms.spline import SplineBasis
from ..gam.terms.term import HeldTerm
from ..options.settings import SEASONS
from .steps import StepMeans, Steps, early_values, time_of

_IN_STEPS = (4, 7, 12, 24)
_NAMES = {1: "time of day", 7: "day of the week", SEASONS["year"]: "time of year"}
# A cycle with more repeats than this is too busy to draw.
MOST_DRAWN = 10
# These are empirical: the pairs of harmonics in a cycle, the repeats that can show one and those
# that are looked at, and the frequencies on each side that a harmonic is set against.
_HARMONICS, _FEWEST_REPEATS, _MOST_REPEATS, _NEIGHBOURS = 6, 2.8, 100, 6
# With so few repeats or points, a cycle must leave only these shares of the variance that a line
# and a cubic leave. Empirical.
_FEWEST_PLAIN, _FEWEST_POINTS, _PLAIN_REST = 1.75, 15, (0.4, 0.55)
# Crowded rows are averaged in so many parts of a cycle, before it is looked for.
_PARTS = 48
# The p at which one harmonic shows a cycle, and at which a further one is then kept.
_SHOWN, _KEPT = 5e-5, 0.01
# A cycle is cut into cells, to find where it has no rows. It is drawn across so many steps without
# any, or this share of itself. Empirical.
_CELLS, _MOST_SKIPPED, _MOST_UNSEEN = 1000, 2.5, 1 / 8
# Rows are counted over this share of a cycle, as if it had at least so many in all. Empirical.
_NEARBY, _FEWEST_NEARBY = 1 / 24, 24
# The variance that a sum of harmonics must have over the rows, of 1/2 over the cycle. Empirical.
_LEAST_SEEN = 1e-3
# A harmonic passes for a trend if that leaves less than this share of it. Empirical.
_ALIAS = 0.25


class Cycle(NamedTuple):
    """A period, and how many pairs of harmonics describe it."""

    period: float
    harmonics: int
    is_drawn: bool = False


def whole_cycle(period: float, steps: Steps) -> Cycle:
    """
    A cycle with all the harmonics that these steps can show, up to a limit.

    To a few days of visits in each quarter, a year's fourth harmonic is a slow wave. It would take
    the trend's place, so such an alias ends the list.
    """
    count = int(np.clip(period / steps.unit / 2 + 0.05, 1, _HARMONICS))
    if steps.are_runs or steps.count < 4 * _HARMONICS:
        return Cycle(period, count)
    waves = np.exp(2j * np.pi * steps.time / period)[:, None] ** np.arange(2, count + 1)
    is_alias = _without_trend(waves, steps.time, period).var(axis=0) < _ALIAS * waves.var(axis=0)
    return Cycle(period, 1 + int(np.append(is_alias, True).argmax()))


def harmonics(cycle: Cycle, time: Floats, steps: Steps) -> Floats:
    """The (points, columns) sines and cosines. A sine that is 0 at every step is left out."""
    phase = 2 * np.pi * (time - steps.first) / cycle.period
    waves = np.exp(1j * phase)[:, None] ** np.arange(1, cycle.harmonics + 1)
    sines = cycle.harmonics - (2 * cycle.harmonics + 0.1 > cycle.period / steps.unit)
    return np.hstack([waves.real, waves.imag[:, :sines]])


class Season(HeldTerm):
    """
    One cycle. If it is drawn, the curve includes it, and otherwise is averaged over it.

    Harmonics swing freely between the rows. So one that is drawn is penalised for its curvature, as
    a cyclic spline is, and is left blank at any time of the cycle that has no rows. One that is
    held has only those sums of its harmonics that the rows can show (Slepian 1978).
    """

    def __init__(self, cycle: Cycle, steps: Steps) -> None:
        self.cycle, self._steps = cycle, steps
        self.name = _NAMES.get(cycle.period, "") * steps.are_dates
        self._rows = np.bincount(self._cell(self._seen_times()), minlength=_CELLS)
        waves = harmonics(cycle, np.arange(_CELLS) / _CELLS * cycle.period, steps)
        seen = np.atleast_2d(np.cov(waves.T, fweights=self._rows > 0))
        self._sums = np.eye(len(seen)) if cycle.is_drawn else whitening(seen, _LEAST_SEEN)
        # Each time of the cycle that has rows counts alike, however many it has.
        nearby = gaussian_filter1d(1.0 * self._rows, _CELLS * _NEARBY, mode="wrap")
        share = self._rows / np.maximum(nearby, _FEWEST_NEARBY / _CELLS)
        self._typical = np.average(waves, 0, share) @ self._sums
        super().__init__(steps.problem.sample)
        if cycle.is_drawn:
            self.penalty = np.diag(np.resize(np.arange(1.0, cycle.harmonics + 1) ** 4, self.size))

    def values(self, sample: Sample) -> Floats:
        return harmonics(self.cycle, time_of(sample), self._steps) @ self._sums

    def at(self, sample: Sample) -> Floats:
        """Their mean is that of the whole cycle, or of the part that the fitted rows saw."""
        values, is_seen = super().at(sample), ~self._is_unseen[self._cell(time_of(sample))]
        return (values - values[is_seen].mean(axis=0)) * is_seen[:, None] + self._typical[self.used]

    def _seen_times(self) -> Floats:
        return time_of(self._steps.problem.sample)

    def along(self, x: Floats) -> Floats | None:
        steps = self._steps
        if not self.cycle.is_drawn or steps.x is None:
            return None
        order = np.argsort(steps.x)
        time = x if steps.x is steps.time else np.interp(x, steps.x[order], steps.time[order])
        is_unseen = self._is_unseen[self._cell(time), None]
        return np.where(is_unseen, np.nan, harmonics(self.cycle, time, steps)[:, self.used])

    def _cell(self, time: Floats) -> Ints:
        return np.rint(time / self.cycle.period * _CELLS).astype(np.intp) % _CELLS

    @property
    def _is_unseen(self) -> Mask:
        """Which cells of the cycle are in a long stretch with no rows, as a shop's nights are."""
        longest = max(_MOST_SKIPPED * self._steps.unit / self.cycle.period, _MOST_UNSEEN)
        return grey_opening(self._rows == 0, round(longest * _CELLS), mode="wrap")


class SeasonOfEffect(Season):
    """How a treatment changes a cycle, about its mean over the times that have both arms."""

    def _seen_times(self) -> Floats:
        steps, dose = self._steps, self._steps.problem.sample.treatment
        assert dose is not None
        is_mixed = np.bincount(steps.of_row, straying(steps.of_row, dose)) > 0
        return super()._seen_times()[is_mixed[steps.of_row]]

    def at(self, sample: Sample) -> Floats:
        return np.zeros((len(sample), self.size))

    def values(self, sample: Sample) -> Floats:
        own, dose = self._steps.problem.sample.treatment, sample.treatment
        assert own is not None
        waves = super().values(sample) - self._typical
        return waves * (0 if dose is None else dose[:, None] - own.mean())


def cycle_facts(seasons: list[Season]) -> dict[str, Any]:
    """Their fields of a `Summary`."""
    held = list(dict.fromkeys(one.name for one in seasons if not one.cycle.is_drawn))
    return {
        "is_seasonally_adjusted": bool(held),
        "has_drawn_cycle": any(one.cycle.is_drawn for one in seasons),
        "held_cycles": tuple(held) if all(held) and held != ["time of year"] else (),
    }


class Drift(HeldTerm):
    """The trend under a curve that repeats: a spline in x, too coarse to follow the cycle."""

    null_space, words = 1, "net of the trend"

    def __init__(self, problem: Problem) -> None:
        sample, x = problem.sample, np.linspace(*problem.sample.whole_span, 200)
        size = int(np.clip(np.ptp(x) / (problem.period or np.inf) + 2, 4, 40))
        self._basis = SplineBasis(Problem(Sample(x, x)), size)
        assert self._basis.penalty is not None
        self.penalty = self._basis.penalty[1:, 1:]  # the curve has the constant
        super().__init__(sample)

    def values(self, sample: Sample) -> Floats:
        return self._basis.columns(sample.whole_x.clip(*self._basis.span))[:, 1:]


def shown_cycles(fit: Fit, steps: Steps, means: StepMeans) -> list[Cycle]:
    """The usual cycles that the rows show, the longest first. None is a harmonic of another."""
    periods = [*SEASONS.values()] if steps.are_dates else [n * steps.unit for n in _IN_STEPS]
    if not steps.are_dates and periods[-1] < 0.9:  # such as days or weeks in decimal years
        periods.append(1.0)
    found: list[Cycle] = []
    span = np.ptp(steps.time) + steps.gap
    for period in (one for one in periods if 3.9 * steps.unit <= one <= span / _FEWEST_PLAIN):
        time, value = means.time, means.value
        if steps.are_runs and period < 2.5 * _HARMONICS * steps.gap:
            width = max(steps.unit, period / _PARTS)
            time, value = early_values(fit, steps, _MOST_REPEATS * period, width)
        kept = time < time[0] + _MOST_REPEATS * period
        time, value = time[kept], value[kept]
        if steps.is_uneven:  # or else a crowded stretch would decide, in which all waves are alike
            cell = np.unique((time - time[0]) // (period / _PARTS), return_inverse=True)[1]
            time, value = (np.bincount(cell, v) / np.bincount(cell) for v in (time, value))
        p = _harmonic_p(whole_cycle(period, steps), time, value, steps)
        if p.min() < _SHOWN:
            # With one more than is plain, the band allows for what the others may leave.
            found.append(Cycle(period, min(2 + int(np.flatnonzero(p < _KEPT).max()), len(p))))
        # A cycle shows in its own multiples too, so they must add a harmonic of their own.
        if len(found) > 1 and found[-1].period == period:
            found = _without_repeats(found, p < _SHOWN)
    return found


def _without_repeats(found: list[Cycle], is_shown: Any) -> list[Cycle]:
    """The cycles, less the last if an earlier one explains it, or less those that it includes."""
    *earlier, last = found
    ratios = {one: last.period / one.period for one in earlier}
    parts = {one: round(r) for one, r in ratios.items() if r > 1 and abs(r - round(r)) < 1e-6}
    numbers = 1 + np.flatnonzero(is_shown)
    if all(any(n % ratio == 0 for ratio in parts.values()) for n in numbers):
        return earlier
    kept = [one for one, ratio in parts.items() if one.harmonics * ratio > last.harmonics]
    return [*(one for one in earlier if one not in parts), *kept, last]


def slow_columns(time: Floats, degree: int = 3) -> Floats:
    """A polynomial in time."""
    return np.polynomial.chebyshev.chebvander(2 * (time - time[0]) / np.ptp(time) - 1, degree)


def _trend_columns(time: Floats, period: float) -> Floats:
    """A polynomial that is too slow to follow the cycle."""
    return slow_columns(time, max(3, round(min(np.ptp(time) / period, _MOST_REPEATS) / 3)))


def _without_trend(values: Floats, time: Floats, period: float) -> Floats:
    slow = _trend_columns(time, period)
    return values - slow @ np.linalg.lstsq(slow.T @ slow, slow.T @ values, 1e-9)[0]


def _is_plain_wave(period: float, time: Floats, value: Floats, steps: Steps) -> bool:
    """
    Whether a sine of this period is most of what a line leaves, as in two years of weather.

    What a line leaves of an S is like a sine too, but a cubic follows that as well.
    """
    assert steps.x is not None
    jumps = np.greater_equal.outer(np.interp(time, steps.time, steps.x), steps.problem.cutoffs)
    waves, slow = harmonics(Cycle(period, 1), time, steps), np.hstack([jumps, slow_columns(time)])
    designs = slow[:, :-2], slow, np.hstack([slow[:, :-2], waves])
    *others, own = (np.var(value - one @ np.linalg.lstsq(one, value, None)[0]) for one in designs)
    return len(time) >= _FEWEST_POINTS and bool((own < _PLAIN_REST * np.array(others)).all())


def _harmonic_p(cycle: Cycle, time: Floats, value: Floats, steps: Steps) -> Floats:
    """
    The p of each harmonic, by its power over that of neighbouring frequencies (Thomson 1982).

    Serial noise, a trend or one outbreak gives them much the same power, and a cycle does not.
    """
    span, columns = np.ptp(time) + steps.unit, harmonics(cycle, time, steps)
    repeats, size = span / cycle.period, np.std(value)
    design = np.hstack([columns, _trend_columns(time, cycle.period)])
    if len(time) < 2 * design.shape[1] or repeats < _FEWEST_REPEATS:
        is_plain = repeats >= _FEWEST_PLAIN and _is_plain_wave(cycle.period, time, value, steps)
        return 1.0 - is_plain * np.eye(cycle.harmonics)[0]
    coefficients = np.linalg.lstsq(design.T @ design, value @ design, 1e-9)[0]
    rest, season = value - design @ coefficients, columns @ coefficients[: columns.shape[1]]
    season = _without_trend(season, time, cycle.period)  # uneven times can make them one
    waves = np.exp(2j * np.pi * time / cycle.period)[:, None] ** np.arange(1, cycle.harmonics + 1)
    offsets = np.arange(1, int(np.clip((repeats + 1) // 2, 2, _NEIGHBOURS)) + 1)
    shifts = np.exp(2j * np.pi * time / span)[:, None] ** offsets
    nearby = np.abs((np.hstack([shifts, shifts.conj()]) * rest[:, None]).T @ waves) ** 2
    power = np.abs(season @ waves) ** 2
    # At the highest frequency that steps can show, there is no sine, and both sides are the same.
    df = np.where(np.arange(cycle.harmonics) < columns.shape[1] - cycle.harmonics, 2, 1)
    p = special.fdtrc(df, df * len(nearby), power / np.maximum(nearby.mean(axis=0), 1e-300))
    return np.where(np.sqrt(power) / len(time) > 1e-3 * size, p, 1)
