"""A caption that says what a plot's layers did."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from plotnine import ggplot

from . import _compat
from ._declare import blaming, check_plot
from .core.errors import ArgumentError
from .core.limits import UNIT_LIMIT
from .geoms.base import VwGeom
from .geoms.shaded import ShadedGeom
from .geoms.vwline import channels_of
from .stats.base import VwStat
from .stats.vwband import levels_of

_CHANNEL_WORDS = {
    "alpha": "opacity",
    "size": "width",
    "color": "depth of colour",
    "dash": "dash length",
}
_SCOPE_WORDS = {"panels": "each panel", "groups": "each group"}


def describe(plot: ggplot) -> str:
    """
    A caption: the estimator, its smoothing, the draws, and what the shading means.

    Parameters
    ----------
    plot
        A ggplot with at least one of our layers. It is not changed.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mtcars
    >>> from plotnine_vw import geom_vwline
    >>> describe(ggplot(mtcars, aes("wt", "mpg")) + geom_vwline(bw=1))[:42]
    'The estimate is a Nadaraya-Watson regressi'
    """
    with blaming("describe"):
        check_plot(plot)
        sentences = [text for layer in _compat.build(plot).layers for text in _sentences(layer)]
        if not sentences:
            raise ArgumentError(
                "the plot draws no visually weighted layer. Add one, such as geom_watercolor()."
            )
    return " ".join(dict.fromkeys(sentences))


def _sentences(layer: Any) -> Iterator[str]:
    stat, geom = layer.stat, layer.geom
    ours = isinstance(stat, VwStat)
    if not len(layer.data):
        return
    if ours:
        yield _estimate(stat)
        if stat.resampled or "stderr" in stat.mapped:
            yield _draws(stat)
    if isinstance(geom, VwGeom):
        yield from _ink(layer, stat.params if ours else {})
    elif ours and "ymin" in layer.data:
        yield f"The limits are those of the {_interval(stat.params)}."


def _range(values: list[float]) -> str:
    low, high = (f"{v:,.0f}" if v >= 1000 else f"{v:.3g}" for v in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def _chosen(stat: VwStat, name: str) -> list[float]:
    return [record.chosen[name] for record in stat.records if name in record.chosen]


def _estimate(stat: VwStat) -> str:
    text = "The estimate is " + " or ".join(dict.fromkeys(r.phrase for r in stat.records))
    if values := _chosen(stat, "degrees of freedom"):
        text += f" with {_range([round(v, 1) for v in values])} effective degrees of freedom"
    for name in ("bandwidth", "span"):
        if values := _chosen(stat, name):
            days = " days" if name == "bandwidth" and stat.temporal else ""
            text += f" with {name} {_range(values)}{days}"
    if "weight" in stat.mapped:
        text += ", weighted"
    if stat.params["reference"] is not None:
        text += f", shown as the difference from {stat.params['reference']}"
    return text + "."


def _draws(stat: VwStat) -> str:
    if "draw" in stat.mapped:
        return f"There are {_range(_chosen(stat, 'draws'))} draws."
    if "stderr" in stat.mapped:
        return "Its errors are taken as normal, with the given standard errors."
    settings = stat.settings
    text = f"Uncertainty is from {settings.n_boot:,} {settings.resampler.phrase}"
    if values := _chosen(stat, "clusters"):
        text += (
            " of whole clusters"
            if max(values) > UNIT_LIMIT / 2
            else f" of {_range(values)} whole clusters"
        )
    if values := _chosen(stat, "block length"):
        text += f" (block length {_range(values)})"
    if settings.correct:
        text += ", with small-sample corrections"
    if max(values := _chosen(stat, "failed"), default=0):
        text += f"; {_range(values)} failed to fit and are left out"
    return text + "."


def _interval(params: Mapping[str, Any]) -> str:
    if not params:
        return "given interval"
    levels = levels_of({"sd": None, **params})[::-1]
    shares = ", ".join(f"{100 * level:.4g}%" for level in levels)
    kind = "simultaneous" if params["simultaneous"] else "pointwise"
    return f"{shares} {kind} interval" + "s" * (len(levels) > 1)


def _ink(layer: Any, params: Mapping[str, Any]) -> Iterator[str]:
    geom, stat = layer.geom, layer.stat
    if isinstance(geom, ShadedGeom):
        what = f"The band covers the {_interval(params)}"
        if "mesh" in layer.data:
            what = "The wash shows the density of the draws"
            what += f", cut at the {_interval(params)}" * params["clip"]
        how = (
            "every x gets the same amount of ink, so stronger colour means more certain"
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
        measure = (
            stat.measure.phrase.format(interval=_interval(params)) if params else "the given ink"
        )
        if channels and measure:
            verb = "follows" if len(channels) == 1 else "follow"
            yield f"{' and '.join(channels).capitalize()} {verb} {measure}."
        if geom.params.get("se"):
            yield f"Thin lines mark the {_interval(params)}."
    if scope := _SCOPE_WORDS.get(params.get("normalize", "")):
        yield f"Ink is scaled within {scope}."
