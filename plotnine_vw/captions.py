"""A caption that says what a plot's layers did."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from plotnine import ggplot

from ._plotnine import compat, hidden
from ._plotnine.arguments import check_plot, errors_from
from ._plotnine.question import Question
from ._plotnine.transforms import quiet_transform
from .core.curves.estimate import Estimate
from .core.options.errors import ArgumentError
from .core.options.limits import UNIT_LIMIT
from .core.options.settings import Settings
from .geoms.base import VwGeom
from .geoms.shaded import ShadedGeom
from .geoms.vwline import channels_of
from .stats.vwband import levels_of

if TYPE_CHECKING:
    from .stats.record import Jump, Record

_CHANNEL_WORDS = {
    "alpha": "opacity",
    "size": "width",
    "color": "depth of colour",
    "dash": "dash length",
}
_JUMPS_IN = ("", " in slope", " in curvature")
_SCOPE_WORDS = {"panels": "each panel", "groups": "each group"}


def describe(plot: Any) -> str:
    """
    A caption: the rows, the estimator, its smoothing, the draws, and what the shading means.

    Parameters
    ----------
    plot
        A ggplot with at least one of our layers, or a composition such as `a | b`, which is
        described panel by panel. It is not changed.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mtcars
    >>> from plotnine_vw import geom_vwline
    >>> describe(ggplot(mtcars, aes("wt", "mpg")) + geom_vwline(bw=1))[:42]
    'The estimate is a Nadaraya-Watson regressi'
    """
    with errors_from("describe"):
        plots = compat.plots_of(plot) or [plot]
        for one in plots:
            check_plot(one)
        captions = [_caption(one) for one in plots]
        if not any(captions):
            raise ArgumentError(
                "the plot draws no visually weighted layer. Add one, such as geom_watercolor()."
            )
    return " ".join(captions[0]) if len(plots) == 1 else _by_panel(plots, captions)


def _caption(plot: ggplot) -> list[str]:
    built = compat.build(plot)
    scales = built.layout.get_scales(1)
    return list(dict.fromkeys(text for one in built.layers for text in _sentences(one, scales)))


def _by_panel(plots: list[ggplot], captions: list[list[str]]) -> str:
    """What differs, under each panel's tag, title or number, and then what they all share."""
    names = [
        plot.labels.get("tag", "") or plot.labels.get("title", "") or f"Panel {number}"
        for number, plot in enumerate(plots, 1)
    ]
    ours = [(" ".join(name.split()), own) for name, own in zip(names, captions, strict=True) if own]
    shared = [text for text in ours[0][1] if len(ours) > 1 and all(text in own for _, own in ours)]
    parts = [(name, [text for text in own if text not in shared]) for name, own in ours]
    every = "All panels" if len(ours) == len(plots) else ", ".join(name for name, _ in ours)
    parts = [part for part in parts if part[1]] + [(every, shared)] * bool(shared)
    return " ".join(f"{name}: {' '.join(texts)}" for name, texts in parts)


def _sentences(layer: Any, scales: Any) -> Iterator[str]:
    if not len(layer.data):
        return
    # Only a stat of ours leaves a record.
    record = layer.data[hidden.RECORD].iloc[0] if hidden.RECORD in layer.data else None
    params = layer.stat.params if record else {}
    if record:
        yield _estimate(record) + _shown(record, layer.stat, scales.x) + "."
        yield from _held_fixed(record)
        if record.n_failed or not record.joint:
            yield _draws(record, layer.stat.settings)
        for jump in record.jumps:
            yield _jump(jump, layer.stat, scales.y, record.logarithmic)
    if isinstance(layer.geom, VwGeom):
        yield from _ink(layer, params, record)
    elif record and "ymin" in layer.data:
        yield f"The limits are those of the {_interval(params)}."


def _range(values: Sequence[float]) -> str:
    low, high = (f"{v:,.0f}" if v >= 1000 else f"{v:.3g}" for v in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def _facts(record: Record, name: str) -> list[Any]:
    """One field of the fits' summaries, wherever it applies."""
    values = (getattr(summary, name) for summary in record.summaries)
    return [value for value in values if value is not None]


def _estimate(record: Record) -> str:
    names = " or ".join(dict.fromkeys(summary.estimator for summary in record.summaries))
    text = f"The estimate is {names}"
    if names.startswith("the mean in each of"):
        text = f"Points show {names}"
    if record.derived:
        text = f"The curve is computed from another, whose estimate is {names}"
    if values := _facts(record, "edf"):
        text += f" with {_range([round(v, 1) for v in values])} effective degrees of freedom"
    for name in ("bandwidth", "span"):
        if values := _facts(record, name):
            values += sum(_facts(record, "other_bandwidths"), ()) if name == "bandwidth" else ()
            days = " days" if name == "bandwidth" and record.temporal else ""
            text += f" with {name} {_range(values)}{days}"
    if record.jumps:
        text += (
            ", broken at each cutoff"
            if len({j.place for j in record.jumps}) > 1
            else ", broken at the cutoff"
        )
    if record.n_rows is not None:
        text += f", fitted to {record.n_rows:,} {'weighted ' * record.weighted}rows"
    return text


def _held_fixed(record: Record) -> Iterator[str]:
    controls, absorbed = (
        _listed(dict.fromkeys(name for names in _facts(record, kind) for name in names))
        for kind in ("controls", "absorbed")
    )
    parts = [f"controls for {controls}"] * bool(controls)
    parts += [f"absorbs fixed effects of {absorbed}"] * bool(absorbed)
    if parts:
        yield f"The fit {', and '.join(parts)}; it is the average prediction over the rows."


def _listed(names: Iterable[str]) -> str:
    *others, last = list(names) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def _jump(jump: Jump, stat: Any, y_scale: Any, logarithmic: bool) -> str:
    """Its size in y's own units, or on a log scale as a ratio."""
    level = float(np.max(stat.params["level"]))
    sides = jump.curve._on(np.array(jump.curve._sides(jump.position))[:: jump.sign])
    if getattr(y_scale, "domain_is_numerical", False):
        sides = sides._combine(partial(quiet_transform, y_scale.inverse), (sides,))
    compare = np.divide if logarithmic else np.subtract
    size = Estimate(*(compare(v[..., 1], v[..., 0]) for v in (sides.estimate, sides.draws)))
    words = [
        f"{v:,.0f}" if abs(v) >= 1000 else f"{v:.3g}"
        for v in (size.estimate, *size.interval(level))
    ]
    whose = "" if jump.group == "the data" else f" in {jump.group}"
    return (
        f"The jump{_JUMPS_IN[stat.params.get('derivative', 0)]} at {stat.context.x_name} = "
        f"{jump.place}{whose} is {'a ratio of ' * logarithmic}"
        f"{words[0]} ({100 * level:.4g}% interval {words[1]} to {words[2]})."
    )


def _shown(record: Record, stat: Any, x_scale: Any) -> str:
    """What is drawn in place of the estimate itself."""
    question, x, steps = Question.of(stat.params), stat.context.x_name, []
    link = "the ratio to" if record.logarithmic else "the difference from"
    if question.derivative:
        kind, unit = question.slope_words(x, x_scale, record.temporal)
        steps.append(f"its {kind}{' as a ratio' * record.logarithmic} per {unit}")
    if question.relative_to is not None:
        steps.append(f"{link} {question.anchor_words(x)}")
    if question.reference is not None:
        apart = "" if record.joint else ", which is taken to be independent"
        steps.append(f"{link} {stat.context.reference_name or question.reference}{apart}")
    return ", shown as " + ", then as ".join(steps) if steps else ""


def _draws(record: Record, settings: Settings) -> str:
    from .core.inference.resamplers import resampler_of

    if not record.joint:
        return "Its errors are taken as normal, with the given standard errors."
    if values := _facts(record, "n_given_draws"):
        origins = list(dict.fromkeys(_facts(record, "draws_from")))
        origins += ["resamples of whole clusters"] * bool(_facts(record, "n_clusters"))
        return f"There are {_range(values)} draws{', from ' * bool(origins)}{' or '.join(origins)}."
    text = f"Uncertainty is from {settings.n_boot:,} {resampler_of(settings).phrase}"
    if values := _facts(record, "n_clusters"):
        merged = max(values) > UNIT_LIMIT / 2
        text += " of whole clusters" if merged else f" of {_range(values)} whole clusters"
    if values := _facts(record, "n_clusters2"):
        text += " crossed with " + ("others" if max(values) > UNIT_LIMIT / 2 else _range(values))
    if values := _facts(record, "block_length"):
        text += f" (block length {_range(values)})"
    if settings.correct:
        clustered = _facts(record, "n_clusters") and isinstance(settings.method, str)
        text += ", with small-sample corrections" + " (CR2 and Satterthwaite's t)" * bool(clustered)
    if any(record.n_failed):
        text += f"; {_range(record.n_failed)} failed to fit and are left out"
    for name in dict.fromkeys(_facts(record, "counted_by")):
        text += f". It is at least the sampling error of the stated {name}"
    return text + "."


def _interval(params: Mapping[str, Any]) -> str:
    if not params:
        return "given interval"
    levels = levels_of({"sd": None, **params})[::-1]
    shares = ", ".join(f"{100 * level:.4g}%" for level in levels)
    kind = "simultaneous" if params["simultaneous"] else "pointwise"
    return f"{shares} {kind} interval" + "s" * (len(levels) > 1)


def _ink(layer: Any, params: Mapping[str, Any], record: Record | None) -> Iterator[str]:
    geom = layer.geom
    if isinstance(geom, ShadedGeom):
        what = f"The band covers the {_interval(params)}"
        if "mesh" in layer.data:
            what = "The wash shows the density of the draws"
            what += f", cut at the {_interval(params)}" * params["clip"]
        how = (
            "every x gets the same amount of ink, short of saturation, so stronger colour means "
            "more certain"
            if geom.params["conserve"]
            else "each x is shaded against its own peak"
        )
        yield f"{what}; {how}."
    else:
        if "channel" not in geom.params:
            yield f"Each thin line is one of {layer.data['draw'].nunique()} draws."
        channels = [
            _CHANNEL_WORDS[name] for name in channels_of(geom.params.get("channel", "alpha"))
        ]
        measure = record.certainty.format(interval=_interval(params)) if record else "the given ink"
        if channels and measure:
            verb = "follows" if len(channels) == 1 else "follow"
            yield f"{' and '.join(channels).capitalize()} {verb} {measure}."
        if geom.params.get("se"):
            yield f"Thin lines mark the {_interval(params)}."
    if scope := _SCOPE_WORDS.get(params.get("normalize", "")):
        yield f"Ink is scaled within {scope}."
