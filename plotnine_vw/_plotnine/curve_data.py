"""A `Curve`, or a dict of them, as a layer's data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from plotnine import aes, ggplot
from plotnine.exceptions import PlotnineError

from ..curves.curve import Curve, record_of
from ..options.errors import ArgumentError, wrong
from . import compat, hidden
from .arguments import STAT_AESTHETICS
from .hints import NAME

_HELD = "_held"


@dataclass(frozen=True, eq=False)
class _Held:
    """What the frame carries to the layer, in every row."""

    curves: tuple[Curve, ...]
    key: str | None  # the column that tells them apart


def _is_curves(thing: Any) -> bool:
    several = isinstance(thing, Mapping) and not isinstance(thing, aes)
    return isinstance(thing, Curve) or several and any(isinstance(v, Curve) for v in thing.values())


def as_frame(mapping: Any, data: Any) -> tuple[Any, Any]:
    """A layer's first two arguments. Curves become a frame of their points, with x and y mapped."""
    if _is_curves(mapping):
        mapping, data = data, mapping
    if not _is_curves(data):
        return mapping, data
    curves = {None: data} if isinstance(data, Curve) else dict(data)
    for label, curve in curves.items():
        if not isinstance(curve, Curve):
            raise wrong(f"data[{label!r}]", type(curve).__name__, "each value must be a Curve")
    records = [record_of(curve) for curve in curves.values()]
    first = records[0]
    kinds = {(c.provenance.discrete, type(c.axis.epoch)) for c in records}
    if len(kinds) > 1:
        raise ArgumentError("the curves in data have different kinds of x. Give each a layer.")
    key = None if isinstance(data, Curve) else first.provenance.by_name or "curve"
    x, y = first.provenance.x_name, first.provenance.y_name
    if len({c.provenance.y_name for c in records}) > 1 or y in (x, key):
        y = "y" if x != "y" else "estimate"
    for axis, name in (("x", x), ("y", y)):
        if (given := (mapping or {}).get(axis, name)) not in (axis, name):
            remedy = "a Curve maps it by itself; to change the curve, write 100 * curve or the like"
            raise wrong(f"aes({axis})", given, remedy)

    sizes = [len(curve.x) for curve in curves.values()]
    points = pd.concat([pd.Series(curve.x) for curve in curves.values()], ignore_index=True)
    columns = {
        x: pd.Categorical(points, points.unique()) if first.provenance.discrete else points,
        y: np.concatenate([curve.estimate for curve in curves.values()]),
        hidden.CURVE: np.repeat(np.arange(len(sizes)), sizes),
        hidden.POINT: np.concatenate([np.arange(size) for size in sizes]),
        _HELD: _Held(tuple(curves.values()), key),
    }
    if key is not None:
        labels = [" / ".join(map(str, k)) if isinstance(k, tuple) else k for k in curves]
        labels = [str(label) if pd.isna(label) is True else label for label in labels]
        if len(set(map(str, labels))) < len(labels):
            raise wrong("data", labels, "give each curve a key that reads unlike the others")
        columns[key] = pd.Categorical.from_codes(columns[hidden.CURVE], labels)
    ours = {"x": x, "y": y, hidden.CURVE: hidden.CURVE}
    return aes(**{**(mapping or {}), **ours}), pd.DataFrame(columns)


def map_curves(layer: Any, own: frozenset[str], plot: ggplot) -> tuple[Curve, ...]:
    """
    The curves of a layer that is set up, if it has any, with its mapping made to suit them.

    What it inherits was written for the plot's rows, and is kept only if it still makes sense.
    """
    if _HELD not in layer.data:
        return ()
    held = layer.data[_HELD].iloc[0]
    for name in set(layer.mapping) - own:
        if name in STAT_AESTHETICS or not _can_evaluate(layer, name, plot):
            del layer.mapping[name]
    if held.key is not None and "group" not in layer.mapping:
        layer.mapping["group"] = held.key
    layer.mapping[hidden.POINT] = hidden.POINT
    return tuple(held.curves)


def _can_evaluate(layer: Any, aesthetic: str, plot: ggplot) -> bool:
    try:
        compat.starting_values(layer, aesthetic, plot)
    except PlotnineError:
        return False
    return True


def check_outcome_name(outcome: str, plot: ggplot) -> None:
    """Refuse the curve of a model of np.log(y), or the like, in a plot of y itself."""
    mapped = {str(owner.mapping.get("y")) for owner in (plot, *plot.layers)}
    if "(" in outcome and (found := mapped.intersection(NAME.findall(outcome))):
        raise ArgumentError(
            f"the curve is of {outcome}, but the plot's y is {min(found)}, so it would be at the "
            f"wrong height. Map y={outcome!r}, or transform the curve back, as in np.exp(curve)."
        )
