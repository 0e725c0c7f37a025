"""The words that a layer puts on a plot: default titles, and the names of `direct_labels`."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd
from plotnine import ggplot
from plotnine.scales.scale_discrete import scale_discrete

from ..curves.arithmetic import ratio_words
from . import compat, hidden
from .question import Question, value_words
from .transforms import is_log

_LEGENDS = ("color", "fill", "linetype", "alpha", "size", "shape")


class _Reworded(str):
    """A title that we wrote, which knows the one that it replaced."""

    original: str

    @classmethod
    def of(cls, original: str, text: str) -> _Reworded:
        title = cls(text)
        title.original = original
        return title


def user_titles(plot: ggplot) -> dict[str, str]:
    """By aesthetic, those that the user has written, in `labs` or in a scale."""
    defaults = [compat.default_titles(owner) for owner in (plot, *plot.layers)]
    found = {}
    for name in ("x", "y", *_LEGENDS):
        title = getattr(plot.labels, name, None)
        title = getattr(title, "original", title)
        is_default = any(title == getattr(one, name, None) for one in defaults)
        if title := getattr(plot.scales.get_scales(name), "name", None) or (
            not is_default and title
        ):
            found[name] = title
    return found


def mapped_names(layer: Any) -> set[str]:
    """Its aesthetics, less any that it cancels, as in aes(weight=None)."""
    return {name for name, value in layer.mapping.items() if value is not None}


def retitle(plot: ggplot, layer: Any) -> None:
    """Reword the titles that the user has not set, if all our layers show the same thing."""
    context = layer.stat.context
    ours = [other.stat.params for other in plot.layers if hasattr(other.stat, "in_context")]
    question, asked = context.question, {str(Question.of(params, ())) for params in ours}
    if not (question.is_asked or context.level) or len(asked) > 1:
        return
    title, x = plot.labels.y or "y", plot.labels.x or "x"
    is_default = title in (compat.default_titles(layer).y, compat.default_titles(plot).y)
    if context.level:
        title = f"{title} = {context.level}"
        title = title if question.is_ratio else f"Share with {title}"
    named = ratio_words(context.kind).capitalize() if question.is_ratio else None
    ratio = question.is_ratio or is_log(plot.scales.y)
    if treatment := context.adjustment and context.adjustment.treatment:
        title = treatment.title(title, named or ("Ratio" if ratio else None))
    elif named and not (context.kind == "hazard" or title == named):
        title = f"{named} for {title}"
    elif named:
        title = named
    if question.derivative:
        kind, unit = question.slope_words(x, plot.scales.x, context.x_axis is not None)
        if named and question.derivative == 1:
            title = f"{title} per {unit}"
        else:
            title = f"{kind.capitalize()} of {title} ({'ratio ' * ratio}per {unit})"
    has_anchor = question.relative_to is not None or question.has_default_anchor
    baselines = [question.anchor_words(x, context.discrete_x)] if has_anchor else []
    if question.reference is not None:
        name, holders = name_reference(plot, layer, question.reference)
        baselines.append(name)
        _retitle_legends(plot, layer, holders, f"{'over' if ratio else 'minus'} {name}")
    if baselines:
        link = "against" if named else "ratio to" if ratio else "difference from"
        # A long title would run off the figure.
        space = "\n" if question.derivative or treatment or named or len(baselines) > 1 else " "
        title = f"{title},{space}{link} {' and '.join(baselines)}"
    if is_default:
        # A title for x that the user wrote as mathematics stays so.
        is_mathematics = x != context.x_name and x.count("$") == title.count("$") and x in title
        plot.labels.y = _Reworded.of(
            plot.labels.y or "y", title if is_mathematics else literal(title)
        )


def literal(text: str) -> str:
    """For matplotlib, which would take what lies between two dollar signs for mathematics."""
    return re.sub(r"(?<!\\)\$", r"\\$", text) if text.count("$") > 1 else text


def name_reference(plot: ggplot, layer: Any, reference: Any) -> tuple[str, list[str]]:
    """The reference in words, and the aesthetics that have it among their values."""
    wanted = [str(one) for one in (reference if isinstance(reference, tuple) else [reference])]
    holders = [name for name in ("x", *_LEGENDS, "group") if _holds(layer, name, plot, wanted)]
    baseline = ", ".join(wanted)
    variable = layer.mapping[holders[0]] if holders else _facet_of(layer, plot, wanted)
    if not baseline[:1].isalpha() and isinstance(variable, str) and variable.isidentifier():
        baseline = f"{variable} {baseline}"  # "Diet 1", as "minus 1" would mislead
    return baseline, holders


def _retitle_legends(plot: ggplot, layer: Any, holders: list[str], note: str) -> None:
    if "x" in holders:
        return
    defaults = compat.default_titles(layer)
    # Legends with one title are merged, so all of those change together.
    titles = {getattr(defaults, name) for name in holders if name in _LEGENDS} - {None}
    for name in _LEGENDS:
        if (title := getattr(plot.labels, name)) in titles:
            setattr(plot.labels, name, _Reworded.of(title, literal(f"{title}\n({note})")))


def _holds(layer: Any, aesthetic: str, plot: ggplot, labels: list[str]) -> bool:
    values = compat.starting_values(layer, aesthetic, plot)
    if values is None or (values.dtype.kind not in "ObUS" and aesthetic != "group"):
        return False
    return any(str(value) in labels for value in values.unique())


def _facet_of(layer: Any, plot: ggplot, labels: list[str]) -> str | None:
    names = [name for kind in ("vars", "rows", "cols") for name in getattr(plot.facet, kind, ())]
    columns = (name for name in names if name in layer.data)
    return next((k for k in columns if set(map(str, layer.data[k].unique())) & set(labels)), None)


LEGEND_AESTHETICS = ("color", "fill", "alpha", "size", "linetype", "shape", "stroke")


def unscaled_labels(data: pd.DataFrame) -> pd.DataFrame:
    """What could tell the groups apart, a row for each, before scales make colours of it."""
    columns = data.columns.intersection([*LEGEND_AESTHETICS, hidden.LABEL, "q"])
    by_group = data.groupby("group", observed=True)[columns]
    return by_group.first().loc[:, by_group.nunique().max() == 1]


def names_of(labels: pd.DataFrame, scales: Any) -> tuple[pd.Series, list[str]]:
    """Each group's name, and the aesthetics whose legends those replace."""
    parts: list[pd.Series] = []
    used = [name for name in LEGEND_AESTHETICS if name in labels and scales.get_scales(name)]
    for name in (*used, hidden.LABEL, "q"):
        if name not in labels:
            continue
        words = label_words(labels[name], scales.get_scales(name) if name in used else None)
        if name == "q":
            parts = [part for part in parts if not part.equals(words)]
            words += " quantile"
        if not parts or _kinds([*parts, words]) > _kinds(parts):
            parts.append(words)
    return pd.Series(
        map(", ".join, zip(*parts, strict=True)), labels.index[: len(labels) * bool(parts)]
    ), used


def _kinds(parts: list[pd.Series]) -> int:
    return len(set(zip(*parts, strict=True)))


def label_words(values: pd.Series, scale: Any) -> pd.Series:
    """The values as their scale, if they have one, prints them."""
    known: dict[Any, Any] = {}
    if isinstance(scale, scale_discrete) and (breaks := scale.get_bounded_breaks()):
        known = dict(zip(breaks, scale.get_labels(breaks), strict=False))
    elif scale is not None and not isinstance(scale, scale_discrete):
        values = pd.Series(scale.inverse(values), values.index)
    return pd.Series([str(known.get(value, value_words(value))) for value in values], values.index)


def hide_legends(aesthetics: list[str], layer: Any, layers: Any, scales: Any) -> None:
    """But not one that another layer needs, for other values than ours."""
    for name in aesthetics:
        own = str(layer.mapping.get(name))
        others = (one for one in layers if not one.geom.params.get("direct_labels"))
        if all(str(one.mapping.get(name, own)) == own for one in others):
            scales.get_scales(name).guide = None
