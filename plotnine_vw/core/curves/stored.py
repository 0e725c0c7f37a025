"""
Pickled curves. A stored curve must load in every later release.

This module also answers to the names of those that earlier releases had their classes in.
"""

from __future__ import annotations

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .record import Record

_OLD_MODULES = ("curve", "intervals", "given", "curves.given")
_CLASSES = {
    "Curve": "curve.Curve",
    "NormalCurve": "curve.Curve",
    "SortedDraws": "intervals.SortedDraws",
}


def state_of(record: Record) -> dict[str, Any]:
    """Numbers only. Draws that are still to come are made, so that no model is stored."""
    state = {"x": record.x, "estimate": record.estimate, "count": record.count}
    state |= {
        "_draws": record.draws(),
        "_bounds": record.bounds,
        "_provenance": record.provenance.stored(),
    }
    if record.known_se is None and getattr(record.reader, "se", None) is None:
        return state
    return state | {"_se": record.se, "_is_normal": record.is_normal}


def take_record(state: dict[str, Any]) -> Record:
    """Remove the record from a state. The first format has no `_provenance`, and may be `_sorted`."""
    from ..data.dtypes import as_series
    from .provenance import Provenance
    from .record import Draws, Record

    state.pop("_sorted", None)
    x, estimate, count, draws, bounds = map(
        state.pop, ("x", "estimate", "count", "_draws", "_bounds")
    )
    se, levels = state.pop("_se", None), as_series("x", x).dtype.kind not in "iufmM"
    provenance = Provenance(
        **{"joint": se is None, "discrete": levels} | state.pop("_provenance", {})
    )
    is_normal = state.pop("_is_normal", se is not None and not provenance.joint)
    return Record(x, estimate, count, Draws(draws), bounds, provenance, None, se, is_normal)


def __getattr__(name: str) -> Any:
    if name not in _CLASSES:
        raise AttributeError(name)
    module, kind = _CLASSES[name].split(".")
    return getattr(import_module(f"{__package__}.{module}"), kind)


for _module in _OLD_MODULES:
    sys.modules[f"plotnine_vw.core.{_module}"] = sys.modules[__name__]
