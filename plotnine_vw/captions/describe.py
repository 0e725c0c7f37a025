"""The public function: a plot's layers, or a composition's plots, with nothing said twice."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator
from typing import Any, NamedTuple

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
from .layer import Described, listed
from .plain import plain_sentences
from .results import results
from .sentences import basis, draws, estimator, extrapolated, ink, shading, shown

_MOST_WORDS = 80  # of one layer. Results that would pass it are left out
_MARKS = {"geom_watercolor": "Wash", "geom_vwband": "Band", "geom_spaghetti": "Thin lines"}


class Caption(NamedTuple):
    """Sentences: those that say what is shown, and the rest."""

    lead: list[str]
    rest: list[str]


def describe(plot: Any, *, plain: bool = False, width: int | None = None) -> str:
    """
    A caption: what is shown and on how many rows, the result, the method, and what the ink means.

    Parameters
    ----------
    plot
        A ggplot with at least one of our layers; a composition such as `a | b`, which is
        described panel by panel; or an animation. It is not changed.
    plain : default False
        Write two or three sentences for readers with no statistics.
    width : default None
        Wrap the lines at so many characters, and keep dollar signs from being read as
        mathematics, for `labs(caption=...)`. At 9 points, about 12 fit in an inch of panel.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mtcars
    >>> from plotnine_vw import geom_vwline
    >>> describe(ggplot(mtcars, aes("wt", "mpg")) + geom_vwline())[:36]
    'Mean mpg along wt. Based on 32 rows.'
    """
    with errors_from("describe"):
        errors.check_flag("plain", plain)
        if width is not None:
            errors.check_count("width", width, 10, 10_000)
        scene = getattr(plot, "_scene", None)
        plots = [scene.plot] if scene else compat.plots_of(plot) or [plot]
        for one in plots:
            check_plot(one)
        named = [(_name(one, f"Panel {i}"), one) for i, one in enumerate(plots, 1)]
        named += [
            (_name(inset, "Inset"), inset) for one in plots for inset in compat.insets_of(one)
        ]
        captions = [(name, _of_plot(one, plain, scene and scene.n_draws)) for name, one in named]
        if not (ours := [(name, one) for name, one in captions if one.lead or one.rest]):
            raise ArgumentError(_why_none([one for _, one in named]))
    caption = ours[0][1] if len(named) == 1 else _merged(ours, len(ours) == len(named))
    text = " ".join(caption.lead + caption.rest)
    return text if width is None else literal(textwrap.fill(text, width, break_long_words=False))


def _name(plot: ggplot, otherwise: str) -> str:
    name = plot.labels.get("tag", "") or plot.labels.get("title", "") or otherwise
    return re.sub(r"\s+", " ", re.sub(r"^(\w)\s{2,}", r"\1, ", name))


def _why_none(plots: list[ggplot]) -> str:
    if any(hasattr(layer.stat, "in_context") for plot in plots for layer in plot.layers):
        return "no curve could be drawn, so there is nothing to describe. Its warnings say why."
    return "the plot draws no visually weighted layer. Add one, such as geom_watercolor()."


def _of_plot(plot: ggplot, plain: bool, frames: int | None) -> Caption:
    layers = inspected(plot)
    ours = [Described(layer, report, frames) for layer, report in layers if report]
    tables = (layer for layer, report in layers if not report and len(layer.data))
    given = list(filter(None, map(_of_table, tables)))
    if not ours:
        return Caption([], given)
    # Binned means are there to check a curve, and draws that move are what is watched.
    ours.sort(key=lambda one: bool(one.report.facts("bins")))
    if plain:
        main = next((one for one in ours if frames and "n_draws" in one.params), ours[0])
        has_bars = any(isinstance(layer.geom, geom_support) for layer, _ in layers)
        first, *rest = plain_sentences(main, has_bars)
        return Caption([first], rest)
    fits: dict[Any, tuple[str, Caption]] = {}
    for one in ours:
        caption, is_bins = _of_layer(one), bool(one.report.facts("bins"))
        key = (*caption.lead, *estimator(one))
        key = next((k for k in fits if is_bins and k[: len(key)] == key), key)
        name = "Points" if is_bins else _MARKS.get(type(one.layer.geom).__name__, "Line")
        earlier = fits.setdefault(key, (name, Caption(caption.lead, [])))[1].rest
        is_told = any(text.startswith("Uncertainty") for text in earlier)
        earlier += [
            t
            for t in caption.rest
            if t not in earlier and not (is_bins and is_told and t.startswith("Uncertainty"))
        ]
    (_, caption), *others = parts = list(fits.values())
    caption = _merged(_numbered(parts), True) if others else caption
    return Caption(caption.lead, list(dict.fromkeys(caption.rest + given)))


def _of_layer(one: Described) -> Caption:
    lead = [shown(one), *basis(one)]

    def with_results(found: list[str]) -> Caption:
        told = estimator(one), extrapolated(one), draws(one, bool(found))
        return Caption(lead, [*found, *(text for part in (*told, ink(one)) for text in part)])

    found: list[str] = []
    for result in results(one):
        if len(" ".join(sum(with_results([*found, result]), [])).split()) <= _MOST_WORDS:
            found.append(result)
    return with_results(found)


def _of_table(layer: Any) -> str | None:
    """For one of our geoms that draws a finished table."""
    if isinstance(layer.geom, ShadedGeom):
        return shading(layer.geom, "given interval", False)
    if isinstance(layer.geom, VwGeom):
        return "The line is drawn as given, and its strength follows the given ink."
    if isinstance(layer.geom, geom_support):
        return f"Bars show the distribution of {layer.x_title}."
    return None


def _numbered(parts: list[tuple[str, Caption]]) -> list[tuple[str, Caption]]:
    names = [name for name, _ in parts]
    return [
        (f"{name} {names[: i + 1].count(name)}" if names.count(name) > 1 else name, caption)
        for i, (name, caption) in enumerate(parts)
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
