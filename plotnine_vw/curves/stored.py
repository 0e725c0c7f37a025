"""
Pickled curves. A stored curve must load in every later release.

This module also answers to the names of those that earlier releases had their classes in.
"""

from __future__ import annotations

import sys
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .record import Record

# The modules under `plotnine_vw.core` that pickles name, with their parents.
_OLD_MODULES = (
    *("", ".curve", ".given", ".intervals"),
    *(".curves", ".curves.curve", ".curves.estimate", ".curves.given", ".curves.intervals"),
    *(".data", ".data.axis", ".inference", ".inference.seeds"),
)
# Where the classes that they name are now.
_CLASSES = {
    "Axis": "data.axis.Axis",
    "Curve": "curves.curve.Curve",
    "Estimate": "curves.estimate.Estimate",
    "NormalCurve": "curves.curve.Curve",
    "Seed": "inference.multipliers.Seed",
    "SortedDraws": "curves.intervals.SortedDraws",
}


def state_of(record: Record) -> dict[str, Any]:
    """Numbers only. Draws that are still to come are made, so that no model is stored."""
    state = {"x": record.x, "estimate": record.estimate, "count": record.count}
    state |= {"_draws": record.draws(), "_bounds": record.bounds}
    state["_provenance"] = record.provenance.stored()
    if record.provenance.is_ratio and "log" in record.views:
        state["_log"] = state_of(record.views["log"]())
    if record.roots:
        return state | {"_roots": {key: (r.values(), r.df) for key, r in record.roots.items()}}
    if record.known_se is None and getattr(record.reader, "se", None) is None:
        return state
    return state | {"_se": record.se, "_is_normal": record.is_symmetric}


def take_record(state: dict[str, Any]) -> Record:
    """
    The record in a curve's state, which is left with any attributes that the user set.

    The first format has no `_provenance`, and may have `_sorted`. `_roots` and `_log` came
    with the third.
    """
    from ..data.dtypes import as_series
    from .record import Draws, Provenance, Record, Root

    state.pop("_sorted", None)
    x, estimate, count = state.pop("x"), state.pop("estimate"), state.pop("count")
    draws, bounds = state.pop("_draws"), state.pop("_bounds")
    se, levels = state.pop("_se", None), as_series("x", x).dtype.kind not in "iufmM"
    facts = {"joint": se is None, "discrete": levels} | state.pop("_provenance", {})
    provenance = Provenance(**facts)
    symmetric = state.pop("_is_normal", se is not None and not provenance.joint)
    roots = {key: Root(Draws(values), df) for key, (values, df) in state.pop("_roots", {}).items()}
    log = take_record(state.pop("_log")) if "_log" in state else None
    known = se, roots, symmetric, {"log": lambda: log} if log else {}
    return Record(x, estimate, count, Draws(draws), bounds, provenance, None, *known)


def take_point(state: dict[str, Any]) -> Record:
    """The record in an estimate's state, which before the third format had only its numbers."""
    from .record import Record

    if "_point" in state:
        return take_record(state["_point"])
    return Record.point(state["_estimate"], state["_draws"])


def __getattr__(name: str) -> Any:
    if name not in _CLASSES:
        raise AttributeError(name)
    return resolve_name(f"plotnine_vw.{_CLASSES[name]}")


for _module in _OLD_MODULES:
    sys.modules[f"plotnine_vw.core{_module}"] = sys.modules[__name__]
