"""The sentences of a caption that say what was fitted, and how it was resampled."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._plotnine.transforms import quiet_transform
from ..core.curves import questions
from ..core.curves.arithmetic import combine
from ..core.curves.estimate import Estimate
from ..core.curves.ratios import ratio_words
from ..core.options.limits import UNIT_LIMIT
from ..core.options.settings import Settings

if TYPE_CHECKING:
    from ..stats.engine.report import Jump, Report

_JUMPS_IN = ("", " in slope", " in curvature")


def estimate_words(report: Report) -> str:
    """The start of the first sentence: the estimator, its smoothing and its rows."""
    names = _alternatives([summary.estimator for summary in report.summaries])
    text = f"The estimate is {names}"
    if names.startswith("the mean in each of"):
        text = f"Points show {names}"
    if report.derived:
        text = (
            f"The curve is computed, draw by draw, from {names.replace('as given', 'given ones')}"
        )
    if values := _facts(report, "edf"):
        text += f" with {_range([round(v, 1) for v in values])} effective degrees of freedom"
    for name in ("bandwidth", "span"):
        if values := _facts(report, name):
            values += sum(_facts(report, "other_bandwidths"), ()) if name == "bandwidth" else ()
            days = " days" if name == "bandwidth" and report.temporal else ""
            text += f" with {name} {_range(values)}{days}"
    text += " (wider where rows are few)" * any(_facts(report, "widened"))
    if report.jumps:
        text += (
            ", broken at each cutoff"
            if len({j.place for j in report.jumps}) > 1
            else ", broken at the cutoff"
        )
    if report.n_rows is not None:
        text += f", fitted to {report.n_rows:,} {'weighted ' * report.weighted}rows"
    if events := _facts(report, "n_events"):
        text += f" with {sum(events):,} events"
    return text


def _alternatives(phrases: list[str]) -> str:
    """The phrases joined by "or". If they differ in their last value alone, only that repeats."""
    phrases = list(dict.fromkeys(phrases))
    starts, _, ends = zip(*(phrase.rpartition(" = ") for phrase in phrases), strict=True)
    if starts[0] and len(set(starts)) == 1:
        return f"{starts[0]} = {' or '.join(ends)}"
    return " or ".join(phrases)


def held_fixed(report: Report, binned: bool) -> Iterator[str]:
    """A sentence on the controls and absorbed effects, if there are any."""
    controls, absorbed = (
        _listed(dict.fromkeys(name for names in _facts(report, kind) for name in names))
        for kind in ("controls", "absorbed")
    )
    parts = [f"controls for {controls}"] * bool(controls)
    parts += [f"absorbs fixed effects of {absorbed}"] * bool(absorbed)
    if parts:
        subject = "The bins' fit" if binned else "The fit"
        is_average = not report.question.event and report.question.compare != "odds_ratio"
        average = "; it is the average prediction over the rows" * is_average
        yield f"{subject} {', and '.join(parts)}{average}."
    if unequal := _listed(
        dict.fromkeys(name for names in _facts(report, "unequal") for name in names)
    ):
        yield (
            f"The groups draw unequally on the levels of {unequal}, and each has its own effects, "
            "so their gap includes differences between those levels."
        )


def on_log_scale(report: Report) -> Iterator[str]:
    """A sentence for rows that were fitted after a log y scale had transformed them."""
    if report.logarithmic and report.n_rows is not None and report.fitted_on_scale:
        quantile = any("quantile" in name for name in _facts(report, "estimator"))
        yield f"The fit is to the outcome's logarithm{', so means are geometric' * (not quantile)}."


def shown_words(report: Report, stat: Any, x_scale: Any) -> str:
    """What is drawn in place of the estimate itself."""
    question, x, steps = report.question, stat.context.x_name, []
    link = "the ratio to" if report.logarithmic else "the difference from"
    ratio = ratio_words(stat.context.kind) if question.is_ratio else None
    link = f"the {ratio} against" if ratio else link
    for treatment in _facts(report, "treatment")[:1]:
        steps.append(f"the {ratio + ' for' if ratio else 'effect of'} {treatment.words}")
    if question.derivative:
        kind, unit = question.slope_words(x, x_scale, report.temporal)
        steps.append(f"its {kind}{' as a ratio' * report.logarithmic} per {unit}")
    if question.relative_to is not None or question.has_default_anchor:
        steps.append(f"{link} {question.anchor_words(x, stat.context.discrete_x)}")
    if question.reference is not None:
        apart = "" if report.joint else ", which is taken to be independent"
        steps.append(f"{link} {stat.context.reference_name or question.reference}{apart}")
    return ", shown as " + ", then as ".join(steps) if steps else ""


def draws_sentence(report: Report, settings: Settings, mapping: Mapping[str, Any]) -> str:
    """Where the uncertainty comes from. The layer's `mapping` names its clusters."""
    from ..core.inference.resamplers import resampler_of

    if not report.joint:
        return "Its errors are taken as normal, with the given standard errors."
    if values := _facts(report, "n_given_draws"):
        origins = list(dict.fromkeys(_facts(report, "draws_from")))
        origins += ["resamples of whole clusters"] * bool(_facts(report, "n_clusters"))
        return f"There are {_range(values)} draws{', from ' * bool(origins)}{' or '.join(origins)}."

    def named(aesthetic: str) -> str:
        return f" ({name})" if isinstance(name := mapping.get(aesthetic), str) else ""

    text = f"Uncertainty is from {settings.n_boot:,} {resampler_of(settings).phrase}"
    if values := _facts(report, "n_clusters"):
        merged = max(values) > UNIT_LIMIT / 2
        text += " of whole clusters" if merged else f" of {_range(values)} whole clusters"
        text += " per curve" * (not merged and min(values) < max(values)) + named("cluster")
    if values := _facts(report, "n_clusters2"):
        text += " crossed with " + ("others" if max(values) > UNIT_LIMIT / 2 else _range(values))
        text += named("cluster2")
    if values := _facts(report, "block_length"):
        text += f" (block length {_range(values)})"
    if settings.correct:
        clustered = _facts(report, "n_clusters") and isinstance(settings.method, str)
        text += ", with small-sample corrections" + " (CR2 and Satterthwaite's t)" * bool(clustered)
    if resampler_of(settings).reweights and any(_facts(report, "linearised")):
        text += "; each is a one-step refit"
    if any(report.n_failed):
        text += f"; {_range(report.n_failed)} failed to fit and are left out"
    for name in dict.fromkeys(_facts(report, "counted_by")):
        text += f". It is at least the sampling error of the stated {name}"
    return text + "."


def jump_sentence(jump: Jump, stat: Any, y_scale: Any, logarithmic: bool) -> str:
    """Its size in y's own units, or on a log scale as a ratio."""
    level = float(np.max(stat.params["level"]))
    sides = questions.sides(jump.curve, jump.position)
    if getattr(y_scale, "domain_is_numerical", False):
        sides = combine(partial(quiet_transform, y_scale.inverse), sides)
    compare = np.divide if logarithmic else np.subtract
    size = Estimate(
        float(compare(*sides.estimate[:: -jump.sign])), compare(*sides.draws().T[:: -jump.sign])
    )
    values = size.estimate, *size.interval(level)
    decimals = int(np.clip(2 - np.floor(np.log10(max(map(abs, values)) or 1)), 0, 12))
    words = [f"{value:,.{decimals}f}" for value in values]
    whose = "" if jump.group == "the data" else f" in {jump.group}"
    return (
        f"The jump{_JUMPS_IN[stat.params.get('derivative', 0)]} at {stat.context.x_name} = "
        f"{jump.place}{whose} is {'a ratio of ' * logarithmic}"
        f"{words[0]} ({100 * level:.4g}% interval {words[1]} to {words[2]})."
    )


def _listed(names: Iterable[str]) -> str:
    *others, last = list(names) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def _range(values: Sequence[float]) -> str:
    low, high = (f"{v:,.0f}" if v >= 1000 else f"{v:.3g}" for v in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def _facts(report: Report, name: str) -> list[Any]:
    """One field of the fits' summaries, wherever it applies."""
    values = (getattr(summary, name) for summary in report.summaries)
    return [value for value in values if value is not None]
