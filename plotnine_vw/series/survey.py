"""What a first, rough fit shows of a series: its cycles and its noise."""

from __future__ import annotations

from functools import cache

import numpy as np

from ..arrays import Floats
from ..gam.fit import Fit
from ..gam.fit_gam import rough_fit
from ..gam.likelihoods.check_loss import without_wild_rows
from ..gam.likelihoods.likelihood import GAUSSIAN, Likelihood
from ..gam.terms.term import Terms
from ..inference.independent import Independent
from ..inference.multipliers import Bootstrap
from ..options.settings import TIME_UNITS
from .dependence import Series
from .evidence import serial_noise
from .noise import Found
from .quantiles import quantile_noise
from .seasons import (
    MOST_DRAWN,
    Cycle,
    Season,
    SeasonOfEffect,
    harmonics,
    shown_cycles,
    slow_columns,
)
from .steps import MOST_STEPS, StepMeans, Steps, early_values

# Fewer steps say nothing of their correlation. But fewer waves of a survey can show that a
# wave's rows share noise, which a spline allows for by itself. Empirical.
_FEWEST_STEPS, _FEWEST_WAVES = 15, 8
# A column whose second differences are smaller in all cannot be measured by them. Empirical.
_LEAST_BENT = 0.1
# Below this, what matters of several rows a step is that they share its noise.
_LEAST_NAMED = 0.2
# In days. A step is named if it is within a tenth of one.
_STEP_NAMES = TIME_UNITS | {"quarter": 91.3, "minute": 1 / 1440, "second": 1 / 86_400}


def surveyed(
    terms: Terms,
    likelihood: Likelihood,
    bootstrap: Bootstrap,
    steps: Steps,
    *,
    finds_cycles: bool,
    is_serial: bool,
    is_smooth: bool,
    keeps_cycles: bool = False,
) -> tuple[Series, list[Cycle]]:
    """
    The series' dependence, and if it `finds_cycles`, those that the terms leave in it.

    A curve that `is_smooth` may follow any trend in time. Any other leaves to the noise whatever
    its own columns cannot follow. If it `keeps_cycles` in its estimate, its errors allow for them.
    """
    problem = terms.problem
    are_waves = steps.has_replicates and steps.are_times and not terms.curve_smooths
    fewest = _FEWEST_WAVES if are_waves else _FEWEST_STEPS
    if steps.count < fewest or not np.ptp(problem.sample.y_range):
        return Series(problem, bootstrap, steps, None, ""), []
    # The scores of a quantile, or of single 0s and 1s, say little. Least squares studies the rows.
    q, own = likelihood.facts(problem).get("quantile"), likelihood
    are_events = problem.sample.is_binary and not (steps.has_replicates or likelihood.is_linear)
    if q is not None or are_events:
        terms, likelihood = terms if q is None else without_wild_rows(terms, q), GAUSSIAN
    fit = rough_fit(terms, likelihood, rows := Independent(problem, bootstrap))
    means = StepMeans.of(fit, steps)
    cycles = shown_cycles(fit, steps, means) if finds_cycles and steps.x is not None else []
    # The curves of one layer all draw a cycle, or all hold it fixed.
    wider = max(problem.shown_span / np.ptp(problem.sample.whole_span), 1)
    span = np.ptp(steps.time) * wider + steps.gap
    cycles = [one._replace(is_drawn=round(span / one.period) <= MOST_DRAWN) for one in cycles]
    held = [one._replace(is_drawn=False) for one in cycles]
    with_cycles = cache(lambda: rough_fit(with_seasons(terms, held, steps), likelihood, rows))
    if cycles and steps.are_runs:  # a quick cycle is scatter within runs, and a false beat of them
        means = StepMeans.of(fit := with_cycles(), steps)
    size = np.ptp(means.value)
    along_time = means.value if is_smooth else means.residual
    means = means.with_curve(fit, steps) if is_smooth else means._replace(value=along_time)
    named = sorted({one.cycle for one in terms.held if isinstance(one, Season)})
    slow = [one for one in cycles + named if one.period > 2 * steps.gap]
    # A curve that is not smoothed by the data takes out so many of time's slowest shapes.
    edf = fit.edf[fit.design.terms.of_curve].sum() / len(problem.sides)
    shapes = round(edf) * (steps.is_trending and means.x is None)
    fixed = _fixed_columns(fit, steps, slow, shapes)
    bends, bent = np.diff(along_time, 2), np.diff(fixed, 2, axis=0)
    misfit = bends - bent @ np.linalg.lstsq(bent, bends, 1e-9)[0]
    is_exact = np.abs(misfit).max() <= 1e-9 * max(size, np.ptp(along_time))
    shows = np.linalg.norm(bent, axis=0) > _LEAST_BENT
    net = along_time - fixed[:, shows] @ np.linalg.lstsq(bent[:, shows], bends, 1e-9)[0]
    if not is_serial or is_exact or steps.count - fixed.shape[1] < _FEWEST_STEPS / 3:
        return Series(problem, bootstrap, steps, None, ""), cycles
    found = serial_noise(steps, means, fixed, net)
    words = "" if found.is_independent else _words(found, fit, steps, cycles)
    if cycles and keeps_cycles and q is None:
        found = found._replace(cycle=_seasonal_part(with_cycles(), steps))
        words = f"{words} and the seasons" if words else "the seasons"
    if q is not None and not found.is_independent:
        left = [one for one in slow if one not in named and not (one.is_drawn and is_smooth)]
        found = quantile_noise(q, found, fit, steps, means, left)
    elif are_events and not found.is_independent:
        found = _on_the_link(found, means, rough_fit(terms, own, rows, found.inflation), steps)
    return Series(problem, bootstrap, steps, found, words), cycles


def _seasonal_part(fit: Fit, steps: Steps) -> Floats:
    """Each step's mean of the seasons. From one winter to a summer, they alone make a slope."""
    terms = fit.design.terms
    held = zip(terms.held, terms.slices[len(terms.along_x) :], strict=True)
    parts = (one.centred @ fit.coefficients[own] for one, own in held if isinstance(one, Season))
    return np.bincount(steps.of_row, steps.direction * sum(parts)) / steps.rows


def _on_the_link(found: Found, means: StepMeans, fit: Fit, steps: Steps) -> Found:
    """From the noise of 0s and 1s, that of the working response of this fit."""
    variance = np.average(fit.likelihood.variance(fit.mean), weights=fit.observations.weight)
    information = StepMeans.of(fit, steps).weight
    found = found.scaled(1 / np.sqrt(information / means.weight * variance * found.unevenness))
    return found._replace(counted=information, is_all_counted=True)


def _fixed_columns(fit: Fit, steps: Steps, cycles: list[Cycle], shapes: int) -> Floats:
    """The (steps, columns) that the noise is net of, besides any smooth curve."""
    problem, time = fit.problem, steps.time
    columns = [np.ones((steps.count, 1)), *(harmonics(one, time, steps) for one in cycles)]
    if shapes:
        columns.append(steps.cosines(shapes))
        columns[-1][:, 1:2] = ((time - time[0]) / np.ptp(time))[:, None]
    if problem.cutoffs and np.ptp(x := steps.mean_x if steps.x is None else steps.x):
        after = np.subtract.outer(x, problem.cutoffs) / np.ptp(x)
        columns += [after >= 0, after * (after >= 0)]
    return np.nan_to_num(np.hstack(columns))


def _words(found: Found, fit: Fit, steps: Steps, cycles: list[Cycle]) -> str:
    """Such as "serial correlation (0.60 from month to month)"."""
    noise = found.noise
    lag = 1 if steps.are_runs else 1 + noise.carry.correlations[1:].argmax()
    rho = noise.carry.correlations[lag] * np.mean(noise.sd**2 / noise.variance)
    if steps.are_runs:
        time, value = early_values(fit, steps, MOST_STEPS * steps.unit, steps.unit)
        known = np.hstack([slow_columns(time), *(harmonics(c, time, steps) for c in cycles)])
        value -= known @ np.linalg.lstsq(known, value, None)[0]
        rho = value[1:] @ value[:-1] / (value @ value or 1)
    near = (name for name, days in _STEP_NAMES.items() if abs(steps.unit / days - 1) < 0.1)
    named = (f"from {n} to {n}" if lag == 1 else f"at a lag of {lag} {n}s" for n in near)
    where = next(named, f"at lag {lag}") if steps.are_dates else f"at lag {lag}"
    if steps.has_replicates and not steps.is_contrast and rho < _LEAST_NAMED:
        is_x = steps.of_bin is not None and not steps.are_dates
        return f"correlation among observations at the same {'value' if is_x else 'time'}"
    return f"serial correlation ({rho:.2f} {where})"


def with_seasons(terms: Terms, cycles: list[Cycle], steps: Steps) -> Terms:
    """The terms with each cycle. If a step has both arms of a treatment, each has its own."""
    kinds = (Season, SeasonOfEffect) if steps.is_contrast else (Season,)
    seasons = [kind(one, steps) for one in cycles for kind in kinds]
    return Terms(terms.problem, terms.curve.bases, [*terms.held, *seasons]) if cycles else terms
