"""The public function: a plot's layers, or a composition's plots, with nothing said twice."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

import pandas as pd
from plotnine import ggplot

from .._plotnine import compat
from .._plotnine.arguments import check_plot, errors_from
from .._plotnine.titles import literal
from ..geoms.base import VwGeom
from ..geoms.shaded import ShadedGeom
from ..geoms.support import geom_support
from ..options import errors
from ..options.errors import ArgumentError
from ..stats.report import inspected
from .findings import findings
from .layer import Described, Request
from .method import estimator, marks, shading, uncertainty
from .plain import plain_sentences
from .subject import caveats, opening
from .words import listed

_MOST_WORDS = 120  # of one layer. A longer caption gives less of its method
_MARKS = {"geom_watercolor": "Shading", "geom_vwband": "Band", "geom_spaghetti": "Thin lines"}


class Caption(NamedTuple):
    """Sentences: those that say what is shown, and the rest."""

    lead: list[str]
    rest: list[str]


def describe(
    plot: Any,
    *,
    plain: bool = False,
    width: int | None = None,
    labels: Mapping[str, str] | None = None,
    unit: str | None = None,
    at: Any = None,
) -> str:
    """
    A caption: what is shown and in whom, the finding, what the shading means, and the method.

    Parameters
    ----------
    plot
        A ggplot with at least one of our layers; a composition such as `a | b`, which is
        described panel by panel; or an animation. It is not changed.
    plain : default False
        Write two or three sentences for readers with no statistics, with the finding first.
    width : default None
        Wrap the lines at so many characters, and keep dollar signs from being read as
        mathematics, for `labs(caption=...)`. At 9 points, about 12 fit in an inch of panel.
    labels : default None
        Words for columns, such as `{"hgb": "haemoglobin"}`. They come before the axes' titles. A
        plural, such as `{"id": "patients"}`, is what a subject, cluster or trial is counted as.
    unit : default None
        What a row is, in the plural, such as "polls" or "patients".
    at : default None
        One value of x or several, in the data's units, at which to quote the curve with its
        interval. If unset, it is quoted near the ends of the data and at any clear turn.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mtcars
    >>> from plotnine_vw import geom_vwline
    >>> describe(ggplot(mtcars, aes("wt", "mpg")) + geom_vwline(), unit="cars")[:26]
    'Mean mpg by wt in 32 cars.'
    """
    with errors_from("describe"):
        errors.check_flag("plain", plain)
        if width is not None:
            errors.check_count("width", width, 10, 10_000)
        scene = getattr(plot, "_scene", None)
        plots = [scene.plot] if scene else compat.plots_of(plot) or [plot]
        for one in plots:
            check_plot(one)
        request = _request(plain, labels, unit, at, scene and scene.n_draws)
        named = [(_name(one, f"Panel {i}"), one) for i, one in enumerate(plots, 1)]
        named += [
            (_name(inset, "Inset"), inset) for one in plots for inset in compat.insets_of(one)
        ]
        captions = [(name, _of_plot(one, request)) for name, one in named]
        if not (ours := [(name, one) for name, one in captions if one.lead or one.rest]):
            raise ArgumentError(_why_none([one for _, one in named]))
        _check_labels(request.labels, request.columns)
        for value in (one for i, one in enumerate(request.at) if i not in request.quoted):
            raise errors.wrong("at", value, "no curve has that x; give one in the data's own units")
    caption = ours[0][1] if len(named) == 1 else _merged(ours, len(ours) == len(named))
    text = " ".join(caption.lead + caption.rest)
    return text if width is None else literal(textwrap.fill(text, width, break_long_words=False))


def _request(plain: bool, labels: Any, unit: Any, at: Any, frames: int | None) -> Request:
    errors.check_keys("labels", labels, None, "describe")
    for name, words in [("unit", unit), *(("labels", one) for one in (labels or {}).values())]:
        if words is not None and not (isinstance(words, str) and words.strip()):
            raise errors.wrong_type(name, words, 'use words, such as "patients"')
    labels = {name: words for name, words in (labels or {}).items() if words}
    values = [] if at is None else list(at) if pd.api.types.is_list_like(at) else [at]
    unit = unit or ("records" if plain else "observations")
    return Request(plain, labels, unit, values, frames, set(), set())


def _check_labels(labels: Mapping[str, str], columns: set[str]) -> None:
    """One dict may serve several figures, so only a near miss is refused, or one of no use here."""
    unknown = [name for name in labels if str(name).isidentifier() and name not in columns]
    for name in unknown:
        if len(unknown) == len(labels) or get_close_matches(name, columns - {*labels}, 1, 0.8):
            remedy = f"{errors.suggestion(name, columns)}It is not a column of the plot's data"
            raise errors.wrong("labels", name, remedy)


def _name(plot: ggplot, otherwise: str) -> str:
    name = plot.labels.get("tag", "") or plot.labels.get("title", "") or otherwise
    return re.sub(r"\s+", " ", re.sub(r"^(\w)\s{2,}", r"\1, ", name))


def _why_none(plots: list[ggplot]) -> str:
    if any(hasattr(layer.stat, "in_context") for plot in plots for layer in plot.layers):
        return "no curve could be drawn, so there is nothing to describe. Its warnings say why."
    return "the plot draws no visually weighted layer. Add one, such as geom_watercolor()."


def _of_plot(plot: ggplot, request: Request) -> Caption:
    layers, scales = inspected(plot), compat.undrawn_copy(plot).scales
    ours = [Described(layer, report, request, scales) for layer, report in layers if report]
    for frame in (plot.data, *(compat.own_data(layer) for layer in plot.layers)):
        request.columns.update(map(str, getattr(frame, "columns", ())))
    for one in (one for one in ours if one.context.curves):
        request.columns.update(*one.report.facts("controls"), *one.report.facts("absorbed"))
    tables = (layer for layer, report in layers if not report and len(layer.data))
    given = list(filter(None, map(_of_table, tables)))
    if not ours:
        return Caption([], given)
    # Binned means are there to check a curve, and draws that move are what is watched.
    ours.sort(key=lambda one: bool(one.report.facts("bins")))
    if request.plain and request.frames:
        ours = [next((one for one in ours if "n_draws" in one.params), ours[0])]
    fits: dict[tuple[str, ...], list[Described]] = {}
    for one in ours:
        key = (opening(one), *estimator(one))
        key = next((k for k in fits if one.report.facts("bins") and k[0] == key[0]), key)
        fits.setdefault(key, []).append(one)
    names = _numbered([_mark_name(own[0]) for own in fits.values()])
    if request.plain:
        has_bars = any(isinstance(layer.geom, geom_support) for layer, _ in layers)
        firsts = {name: own[0] for name, own in zip(names, fits.values(), strict=True)}
        first, *rest = plain_sentences(firsts, has_bars)
        return Caption([first], rest)
    captions = [Caption([key[0]], _of_fit(own)) for key, own in fits.items()]
    caption = _merged([*zip(names, captions, strict=True)], True) if names[1:] else captions[0]
    return Caption(caption.lead, list(dict.fromkeys(caption.rest + given)))


def _mark_name(one: Described) -> str:
    return (
        "Points" if one.report.facts("bins") else _MARKS.get(type(one.layer.geom).__name__, "Line")
    )


def _of_fit(layers: list[Described]) -> list[str]:
    """All that follows the opening, for layers that show one fit. The method is cut first."""
    one = layers[0]
    told = [*findings(one), *caveats(one), *(text for each in layers for text in marks(each))]
    for cuts in range(3):
        method = [*estimator(one, cuts > 1), *uncertainty(one, cuts > 0)]
        if len(" ".join([opening(one), *told, *method]).split()) <= _MOST_WORDS:
            break
    return list(dict.fromkeys(told + method))


def _of_table(layer: Any) -> str | None:
    """For one of our geoms that draws a finished table."""
    if isinstance(layer.geom, ShadedGeom):
        return shading(layer.geom, "given interval")
    if isinstance(layer.geom, VwGeom):
        return "The line is drawn as given, and its strength follows the given weights."
    if isinstance(layer.geom, geom_support):
        return "Bars along the axis show where the data lie."
    return None


def _numbered(names: list[str]) -> list[str]:
    return [
        f"{name} {names[: i + 1].count(name)}" if names.count(name) > 1 else name
        for i, name in enumerate(names)
    ]


def _merged(parts: list[tuple[str, Caption]], is_all: bool) -> Caption:
    """What all the parts show, then each one's own sentences, and then what else they share."""

    def shared(sentences: list[str]) -> Iterator[str]:
        return (t for t in sentences if len(parts) > 1 and all(t in sum(c, []) for _, c in parts))

    first = parts[0][1]
    lead = list(shared(first.lead)) if is_all and any(shared(first.lead[:1])) else []
    last = [text for text in shared(first.lead + first.rest) if text not in lead]
    own: dict[str, list[str]] = {}
    for name, caption in parts:
        own.setdefault(" ".join(t for t in sum(caption, []) if t not in lead + last), []).append(
            name
        )
    rest = [f"{listed(names)}: {text}" for text, names in own.items() if text]
    if last:
        whose = (
            ("Both" if len(parts) == 2 else "All") if is_all else listed(name for name, _ in parts)
        )
        rest.append(f"{whose}: {' '.join(last)}" if rest or not is_all else " ".join(last))
    return Caption(lead, rest)
