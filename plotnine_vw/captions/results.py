"""The sentences that give a figure's result. Each number is read from `layer_curve`'s curve."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from .._plotnine.transforms import is_log
from ..arrays import Mask, runs
from ..curves import questions
from ..curves.curve import curve_of
from ..curves.estimate import Estimate, estimate_of
from ..curves.record import Record
from ..options.errors import ArgumentError, DataError
from ..options.settings import TIME_UNITS
from ..stats.report import Drawn
from .layer import Described, listed, percent, place, rounded, sentence

_MOST_CURVES, _MOST_STRETCHES, _MOST_JUMPS = 4, 3, 3


def results(one: Described) -> Iterator[str]:
    """The most wanted first. A user's smoother gets none, as they would refit every draw."""
    is_ours = isinstance(one.report.job.settings.method, str)
    if not is_ours or one.report.facts("bins") or len(one.report.curves) > _MOST_CURVES:
        return
    if one.facts.is_prediction:
        return
    curves = [(drawn, drawn.in_own_units()) for drawn in one.report.curves]
    for finding in (_jumps, _tests, _slope, _clear_stretches):
        if text := _for_each(one, curves, finding):
            yield text


def _for_each(
    one: Described,
    curves: list[tuple[Drawn, Record]],
    finding: Callable[[Described, Drawn, Record], tuple[str, str] | None],
) -> str | None:
    """One sentence: a finding's lead, and then what it says of each curve."""
    try:
        with np.errstate(all="ignore"):
            found = [(drawn, finding(one, drawn, curve)) for drawn, curve in curves]
    except (ArgumentError, DataError):  # these curves have no such answer
        return None
    parts = [(name_of(drawn), *pair) for drawn, pair in found if pair]
    if not parts:
        return None
    if len(curves) == 1:
        return sentence(" ".join(parts[0][1:]))
    if len({part[1:] for part in parts}) == 1 and len(parts) == len(curves):
        return sentence(f"for every curve, {' '.join(parts[0][1:])}")
    if len({lead for _, lead, _ in parts}) > 1:
        return sentence("; ".join(f"{lead} {text} ({name})" for name, lead, text in parts))
    return sentence(f"{parts[0][1]} " + "; ".join(f"{text} ({name})" for name, _, text in parts))


def name_of(drawn: Drawn) -> str:
    """What tells a curve from the layer's others."""
    labels = drawn.group.labels | drawn.group.place
    words = (f"the {v:g} quantile" if k == "q" else str(v) for k, v in labels.items())
    return " / ".join(dict.fromkeys(words))


def _with_interval(estimate: Estimate, level: float) -> str:
    values = estimate.estimate, *estimate.interval(level)
    size = min(max(map(abs, values)), 10 * (values[2] - values[1]))
    size = size if size > 1e-6 * abs(values[0]) else abs(values[0])  # the fit is exact
    best, low, high = (rounded(value, size) for value in values)
    return f"{best} ({percent(level)} interval {low} to {high})"


def _jumps(one: Described, drawn: Drawn, curve: Record) -> tuple[str, str] | None:
    x = curve.positions
    cutoffs = [cutoff for cutoff in curve.provenance.cutoffs if x[0] < cutoff <= x[-1]]
    # The interval of a jump that was found does not allow for the search.
    if not 1 <= len(cutoffs) <= _MOST_JUMPS or one.report.facts("jumps"):
        return None
    # On a log axis, a step is seen as a ratio.
    compare = None if one.question.is_asked else questions.jump_comparison(curve)
    compare = compare or (
        "ratio" if curve.provenance.is_ratio or one.report.job.logarithmic else None
    )
    steps = [
        estimate_of(questions.step(questions.sides(curve, cutoff), compare)) for cutoff in cutoffs
    ]
    if not np.isfinite([step.estimate for step in steps]).all():
        return None
    sizes = [_with_interval(step, one.levels[0]) for step in steps]
    places = listed(place(curve.axis.value_at(cutoff), curve.x) for cutoff in cutoffs)
    several, kind = len(cutoffs) > 1, ("", " in slope", " in curvature")[one.question.derivative]
    lead = (
        f"the jump{'s' * several}{kind} at {one.title('x')} = {places} {'are' if several else 'is'}"
    )
    return lead, {"ratio": "a ratio of ", "odds_ratio": "an odds ratio of "}.get(
        compare or "", ""
    ) + " and ".join(sizes)


def _tests(one: Described, drawn: Drawn, curve: Record) -> tuple[str, str] | None:
    is_effect = bool(one.report.facts("treatment"))
    if not (is_effect or curve.provenance.is_ratio) or one.question.derivative:
        return None
    if one.question.reference is not None:
        return None
    found = {"interaction" if is_effect else "any association": curve_of(curve).p_value("flat")}
    with suppress(ArgumentError):  # it could only be a line, or could not be one
        found[f"non-linearity{_as_fitted(one)}"] = curve_of(curve).p_value("linear")
    words = ("p < 0.001" if p < 0.001 else f"p = {p:.{2 + (p < 0.1)}f}" for p in found.values())
    names = " and of ".join(found)
    if not curve.provenance.is_ratio and curve.provenance.kind not in ("mean", "quantile"):
        names += ", on the link's scale,"
    lead = f"the tests of {names} give" if len(found) > 1 else f"the test of {names} gives"
    return lead, " and ".join(words)


def _as_fitted(one: Described) -> str:
    """What a line is straight in, if that is not x itself."""
    job, x = one.report.job, one.title("x")
    if one.context.curves or job.temporal or getattr(job.x_scale, "is_linear_scale", True):
        return ""
    return f" in log {x}" if is_log(job.x_scale) else f" in {x} after its scale"


def _slope(one: Described, drawn: Drawn, curve: Record) -> tuple[str, str] | None:
    job = one.report.job
    is_plain = all(
        getattr(scale, "is_linear_scale", False) for scale in (job.x_scale, drawn.scales.y)
    )
    is_line = all(summary.is_line for summary in curve.provenance.summaries)
    if not (is_line and (is_plain or job.temporal and not job.logarithmic)) or one.facts.derived:
        return None
    if one.question.is_asked or curve.provenance.cutoffs:
        return None
    ends, unit = curve.positions[[0, -1]], f"unit of {one.title('x')}"
    if job.temporal:  # the longest that fits into the curve a few times
        fitting = [name for name, days in TIME_UNITS.items() if 3 * days <= np.ptp(ends)]
        unit = one.question.per or ["hour", *fitting][-1]
    slope = questions.derivative(curve, 1, TIME_UNITS[unit] if job.temporal else 1)
    size = _with_interval(estimate_of(questions.mean(slope, *ends)), one.levels[0])
    return f"the slope per {unit} is", size


def _clear_stretches(one: Described, drawn: Drawn, curve: Record) -> tuple[str, str] | None:
    if not one.question.is_asked:
        return None
    none, lead = curve.no_effect, f"the {percent(one.levels[0])} interval"
    lower, upper = curve.interval(one.levels[0], one.params["simultaneous"])
    is_anchor = (upper - lower < 1e-12) & (np.abs(lower - none) < 1e-12)
    parts, count = [], 0
    for side, is_clear in (("above", lower > none + 1e-12), ("below", upper < none - 1e-12)):
        if not is_clear.any():
            continue
        if curve.provenance.discrete:
            parts.append(f"{side} {none} at {listed(curve.x[is_clear])}")
            continue
        # A stretch that ends at the anchor is said to end there, and not a point before.
        stretches = [_stretch(curve, run, is_anchor) for run in runs(is_clear)]
        name = f"for {one.title('x')} " * (not parts and stretches != ["throughout"])
        parts.append(f"{side} {none} {name}{' and '.join(stretches)}")
        count += len(stretches)
    if count > _MOST_STRETCHES:
        return None
    return (
        (f"{lead} lies", ", and ".join(parts)) if parts else (lead, f"includes {none} throughout")
    )


def _stretch(curve: Record, run: slice, is_anchor: Mask) -> str:
    first = run.start - is_anchor[max(run.start - 1, 0)]
    last = run.stop - 1 + is_anchor[min(run.stop, len(curve.x) - 1)]
    start, stop = (place(curve.x[i], curve.x) for i in (first, last))
    if run.start == 0:
        return "throughout" if run.stop == len(curve.x) else f"up to {stop}"
    if run.stop == len(curve.x):
        return f"beyond {start}"
    return f"at {start}" if start == stop else f"from {start} to {stop}"
