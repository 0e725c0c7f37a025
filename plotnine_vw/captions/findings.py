"""The sentences that give a figure's result. Each number is read from the curve that is drawn."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from .._plotnine.transforms import is_log
from ..arrays import Mask, runs
from ..curves import questions
from ..curves.curve import curve_of
from ..curves.estimate import estimate_of
from ..curves.record import Record
from ..options.errors import ArgumentError, DataError
from ..options.settings import TIME_UNITS
from .layer import Described
from .reading import Reading, with_interval
from .ticks import bare
from .words import listed, sentence

_MOST_CURVES, _MOST_STRETCHES, _MOST_JUMPS = 4, 3, 3
_COURSES: dict[Any, str] = {(1,): "rising", (-1,): "falling", (0,): "without a clear change"}
_IT = "\0"  # stands for a sentence's subject


def findings(one: Described, subject: str = "it") -> list[str]:
    """The most wanted first. The first time, the curve is called its `subject`."""
    with np.errstate(all="ignore"):
        readings = [Reading(one, *pair) for pair in zip(one.report.curves, one.curves, strict=True)]
        if not (readings := [reading for reading in readings if reading.marks]):
            return []
        asked = [reading for reading in readings if reading.is_asked]
        quotes = _each(asked or readings, lambda r: f"{_IT} {r.predicate()}{_doubt(r)}{_blanks(r)}")
        quotes = _side_by_side(asked) if len(asked) > 1 and not one.request.plain else quotes
        if len(readings) > _MOST_CURVES:
            found = list(quotes) if asked else [_overview(readings)]
        else:
            jumps, slopes = (list(_each(readings, kind)) for kind in (_jumps, _slope))
            found = [*quotes] * (bool(asked) or not slopes or one.request.plain)
            if one.request.plain and one.report.facts("jumps"):  # neither tells the whole story
                found, jumps = ["; ".join(found + jumps)], []
            found = found + jumps if asked else jumps + found
            found += [*slopes, *_each(readings, _tests), *_each(readings, _clear_stretches)]
    text = _once("\n".join(found), f"({one.short_interval} ", "(")
    preposition = readings[0].place(readings[0].marks[0]).split()[0]
    text = _once(text, f" when {one.noun('x')} is ", f" {preposition} ")
    text = text.replace(f"\nfor {readings[0].name}, ", "\n") if len(readings) == 1 else text
    return [sentence(line) for line in _once(text, _IT, "it").replace(_IT, subject).splitlines()]


def _once(text: str, words: str, later: str) -> str:
    """The text with other words in the place of all but the first of these."""
    before, first, after = text.partition(words)
    return before + first + after.replace(words, later)


def _each(readings: list[Reading], finding: Callable[[Reading], str | None]) -> Iterator[str]:
    """A finding for each curve that has it. A lay caption has them in one sentence."""
    found = {}
    for reading in readings:
        with suppress(ArgumentError, DataError):  # this curve has no such answer
            if text := finding(reading):
                found[reading.name] = text
    if len(found) == len(readings) > 1 and len(set(found.values())) == 1:
        found = {"every curve": text or ""}
    parts = [f"for {name}, {text}" if name else text for name, text in found.items()]
    yield from ["; ".join(parts)] if parts and readings[0].one.request.plain else parts


def _side_by_side(readings: list[Reading]) -> Iterator[str]:
    """A sentence for each x that was asked for, with every curve that has it."""
    values: dict[str, list[str]] = {}
    for one in readings:
        for i in one.marks:
            values.setdefault(one.place(i), []).append(f"{one.value(i)} for {one.name}")
    return (f"{place}, {_IT} is {listed(own, most=np.inf)}" for place, own in values.items())


def _overview(readings: list[Reading]) -> str:
    """For curves that are too many to quote: their range, and how many go each way."""
    points = [(one.curve.estimate[i], n, i) for n, one in enumerate(readings) for i in one.marks]
    low, high = (
        f"{readings[n].quote(i, end is min)} for {readings[n].name}"
        for end in (min, max)
        for _, n, i in [end(points)]
    )
    courses = (tuple(leg[2] for leg in one.legs) for one in readings if one.has_course)
    counts = Counter(_COURSES.get(course, "changing direction") for course in courses).most_common()
    ways = listed(f"{count} {words}" for words, count in counts)
    if ways and len({id(one.drawn.scales.y) for one in readings}) > 1:  # each may have its own unit
        return f"of the {len(readings)} curves, there are {ways}"
    return (
        f"{_IT} ranges from {low} to {high}"
        + f", with {ways.replace(' ', ' of the curves ', 1)}" * bool(ways)
    )


def _doubt(reading: Reading) -> str:
    """A lay caption has no intervals, and so must say if a comparison may be no difference."""
    one, (lower, upper), none = reading.one, reading.limits, reading.curve.no_effect
    if not (one.request.plain and reading.is_comparison and reading.has_limits):
        return ""
    is_clear = ((lower > none + 1e-12) | (upper < none - 1e-12)).any()
    return "" if is_clear else f", though it nowhere differs clearly from {none}"


def _blanks(reading: Reading) -> str:
    """The levels at which a comparison is not drawn."""
    curve = reading.curve
    is_blank = np.isnan(curve.estimate) & (reading.discrete and reading.is_comparison)
    levels = [bare(reading.place(i)) for i in np.flatnonzero(is_blank).tolist()]
    return f", and cannot be estimated for {listed(levels, 'or')}" * bool(levels)


def _jumps(reading: Reading) -> str | None:
    one, curve, x = reading.one, reading.curve, reading.curve.positions
    cutoffs = [cutoff for cutoff in curve.provenance.cutoffs if x[0] < cutoff <= x[-1]]
    if not 1 <= len(cutoffs) <= _MOST_JUMPS or not reading.has_limits:
        return None
    # The interval of a jump that was found would not allow for the search.
    is_found = any(summary.jumps for summary in curve.provenance.summaries)
    parts: list[str] = []
    for cutoff in cutoffs:
        place = one.x_ticks.place(curve.axis.value_at(cutoff), not is_found)
        if is_found:
            sides = questions.sides(curve, cutoff).estimate
            low, high = (one.y_ticks.number(v, 10 * np.ptp(sides), True) for v in sides)
            parts.append(f"{_IT} jumps from about {low} to {high} around {bare(place)}")
        else:
            place = one.naming_x(place) if one.request.plain and not parts else place
            parts.append(_step(one, questions.sides(curve, cutoff), place))
    return listed(parts)


def _step(one: Described, sides: Record, place: str) -> str:
    """The jump at a cutoff. On a log axis, it is seen as a ratio."""
    if np.isnan(sides.estimate).any():
        raise DataError("the curve is undefined at the cutoff")
    compare = None if one.question.is_asked else questions.jump_comparison(sides)
    is_ratio = bool(compare or sides.provenance.is_ratio or one.report.job.logarithmic)
    step = estimate_of(questions.step(sides, compare or ("ratio" if is_ratio else None)))
    _, low, high = values = step.estimate, *step.interval(one.levels[0])
    size = with_interval(one, values, not one.request.plain, "ratio" if is_ratio else "change")
    if not one.request.plain:
        of = "an odds ratio of " if compare == "odds_ratio" else "a ratio of " * is_ratio
        return f"the jump {place} is {of}{size}"
    if low <= is_ratio <= high:
        return f"{_IT} shows no clear jump {place}"
    if is_ratio:
        whose = " in its odds" * (compare == "odds_ratio")
        return f"{_IT} changes suddenly by a factor of about {size}{whose} {place}"
    return f"{_IT} {'jumps' if low > 0 else 'drops'} by about {size.replace('-', '', 1)} {place}"


def _tests(reading: Reading) -> str | None:
    one, curve, job = reading.one, reading.curve, reading.drawn.job
    is_effect, question = bool(one.report.facts("treatment")), one.question
    if not (is_effect or curve.provenance.is_ratio) or not reading.has_limits:
        return None
    if question.derivative or question.reference is not None:
        return None
    found = {"interaction" if is_effect else "any association": curve_of(curve).p_value("flat")}
    is_bent = not (
        one.context.curves or job.temporal or job.discrete or job.x_scale.is_linear_scale
    )
    scale = f" in {'log' if is_log(job.x_scale) else 'transformed'} {one.noun('x')}" * is_bent
    with suppress(ArgumentError):  # it could only be a line, or could not be one
        found[f"non-linearity{scale}"] = curve_of(curve).p_value("linear")
    parts = (
        f"{'p < 0.001' if p < 0.001 else f'p = {p:.{2 + (p < 0.1)}f}'} for {name}"
        for name, p in found.items()
    )
    is_linked = not curve.provenance.is_ratio and curve.provenance.kind not in ("mean", "quantile")
    is_linked &= not one.report.facts("is_linear_probability")
    lead = "tests give" if len(found) > 1 else "the test gives"
    return f"{lead} {listed(parts)}{', on the scale of the link function' * is_linked}"


def _slope(reading: Reading) -> str | None:
    one, curve, job = reading.one, reading.curve, reading.drawn.job
    scales = job.x_scale, reading.drawn.scales.y
    is_plain = all(getattr(scale, "is_linear_scale", False) for scale in scales)
    is_line = all(summary.is_line for summary in curve.provenance.summaries)
    if not (is_line and (is_plain or job.temporal and not job.logarithmic)) or one.facts.derived:
        return None
    if one.question.is_asked or curve.provenance.cutoffs:
        return None
    ends = curve.positions[[0, -1]]
    unit = f"{'percentage point' if one.x_ticks.is_percent else 'unit'} of {one.title('x')}"
    if job.temporal:  # the longest that fits into the curve a few times
        fitting = [name for name, days in TIME_UNITS.items() if 3 * days <= np.ptp(ends)]
        unit = one.question.per or ["hour", *fitting][-1]
    per = TIME_UNITS[unit] if job.temporal else 1 / one.x_ticks.factor
    slope = estimate_of(questions.mean(questions.derivative(curve, 1, per), *ends))
    size = with_interval(one, (slope.estimate, *slope.interval(one.levels[0])), kind="change")
    return f"the slope is {size} per {unit}"


def _clear_stretches(reading: Reading) -> str | None:
    none, (lower, upper) = reading.curve.no_effect, reading.limits
    if not (reading.is_comparison and reading.has_limits):
        return None
    is_anchor = (upper - lower < 1e-12) & (np.abs(lower - none) < 1e-12)
    parts, count = [], 0
    for side, is_clear in (("above", lower > none + 1e-12), ("below", upper < none - 1e-12)):
        if reading.discrete and is_clear.any():
            levels = (bare(reading.place(i)) for i in np.flatnonzero(is_clear).tolist())
            parts.append(f"{side} {none} for {listed(levels)}")
        elif is_clear.any():
            stretches = [_stretch(reading, run, is_anchor) for run in runs(is_clear)]
            parts.append(f"{side} {none} {' and '.join(stretches)}")
            count += len(stretches)
    everywhere = "wherever it is drawn" if np.isnan(lower).any() else "throughout"
    text = f"lies {', and '.join(parts)}" if parts else f"includes {none} {everywhere}"
    return f"the interval {text if count <= _MOST_STRETCHES else f'leaves out {none} in places'}"


def _stretch(reading: Reading, run: slice, is_anchor: Mask) -> str:
    """One that ends at the anchor is said to end there, and not a point before."""
    first = run.start - is_anchor[max(run.start - 1, 0)]
    last = run.stop - 1 + is_anchor[min(run.stop, len(is_anchor) - 1)]
    start, stop = bare(reading.place(first)), bare(reading.place(last))
    if run.start == 0:
        return "throughout" if run.stop == len(is_anchor) else f"up to {stop}"
    if run.stop == len(is_anchor):
        return f"from {start} on"
    return reading.place(first) if start == stop else f"from {start} to {stop}"
