"""The names that `direct_labels` gives a layer's curves: the labels of its own legend."""

from __future__ import annotations

from typing import Any

import pandas as pd
from plotnine.scales.scale_discrete import scale_discrete

from . import hidden
from .question import value_words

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
        words = _words(labels[name], scales.get_scales(name) if name in used else None)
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


def _words(values: pd.Series, scale: Any) -> pd.Series:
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
