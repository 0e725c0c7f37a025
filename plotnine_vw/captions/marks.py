"""The sentences of a caption that say what the ink means."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ..geoms.shaded import ShadedGeom
from ..geoms.vwline import channels_of
from ..stats.vwband import levels_of

if TYPE_CHECKING:
    from ..stats.engine.report import Report

_CHANNEL_WORDS = {
    "alpha": "opacity",
    "size": "width",
    "color": "depth of colour",
    "dash": "dash length",
}
_SCOPE_WORDS = {"panels": "each panel", "groups": "each group"}


def ink_sentences(layer: Any, params: Mapping[str, Any], report: Report | None) -> Iterator[str]:
    """How to read a layer of one of our geoms."""
    geom = layer.geom
    if isinstance(geom, ShadedGeom):
        what = f"The band covers the {interval_words(params)}"
        if "mesh" in layer.data:
            what = "The wash shows the density of the draws"
            what += f", cut at the {interval_words(params)}" * params["clip"]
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
        measure = (
            report.certainty.format(interval=interval_words(params)) if report else "the given ink"
        )
        if channels and measure:
            verb = "follows" if len(channels) == 1 else "follow"
            yield f"{' and '.join(channels).capitalize()} {verb} {measure}."
        if geom.params.get("se"):
            yield f"Thin lines mark the {interval_words(params)}."
    if scope := _SCOPE_WORDS.get(params.get("normalize", "")):
        yield f"Ink is scaled within {scope}."


def interval_words(params: Mapping[str, Any]) -> str:
    """Such as "95% pointwise interval"."""
    if not params:
        return "given interval"
    levels = levels_of({"sd": None, **params})[::-1]
    shares = ", ".join(f"{100 * level:.4g}%" for level in levels)
    kind = "simultaneous" if params["simultaneous"] else "pointwise"
    return f"{shares} {kind} interval" + "s" * (len(levels) > 1)
