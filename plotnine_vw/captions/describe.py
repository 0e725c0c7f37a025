"""The public function: a plot's layers, or a composition's plots, one after another."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from plotnine import ggplot

from .._plotnine import compat, hidden
from .._plotnine.arguments import check_plot, errors_from
from ..core.options.errors import ArgumentError
from ..geoms.base import VwGeom
from .fits import (
    draws_sentence,
    estimate_words,
    held_fixed,
    jump_sentence,
    on_log_scale,
    shown_words,
)
from .marks import ink_sentences, interval_words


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
    ours = [
        (re.sub(r"\s+", " ", re.sub(r"^(\w)\s{2,}", r"\1, ", name)), own)
        for name, own in zip(names, captions, strict=True)
        if own
    ]
    shared = [text for text in ours[0][1] if len(ours) > 1 and all(text in own for _, own in ours)]
    parts = [(name, [text for text in own if text not in shared]) for name, own in ours]
    every = "All panels" if len(ours) == len(plots) else ", ".join(name for name, _ in ours)
    parts = [part for part in parts if part[1]] + [(every, shared)] * bool(shared)
    return " ".join(f"{name}: {' '.join(texts)}" for name, texts in parts)


def _sentences(layer: Any, scales: Any) -> Iterator[str]:
    if not len(layer.data):
        return
    # Only a stat of ours leaves a report.
    report = layer.data[hidden.REPORT].iloc[0] if hidden.REPORT in layer.data else None
    params = layer.stat.params if report else {}
    if report:
        yield estimate_words(report) + shown_words(report, layer.stat, scales.x) + "."
        yield from held_fixed(report, "bins" in params)
        yield from on_log_scale(report)
        if report.n_failed or not report.joint:
            yield draws_sentence(report, layer.stat.settings, layer.mapping)
        for jump in report.jumps:
            yield jump_sentence(
                jump, layer.stat, scales.y, report.logarithmic or report.question.is_ratio
            )
    if isinstance(layer.geom, VwGeom):
        yield from ink_sentences(layer, params, report)
    elif report and "ymin" in layer.data:
        marks = "The bins' bars show" if "bins" in params else "The limits are those of"
        yield f"{marks} the {interval_words(params)}."
