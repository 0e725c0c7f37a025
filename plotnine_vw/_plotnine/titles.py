"""Default titles that say when a layer shows something other than y itself."""

from __future__ import annotations

from typing import Any

from plotnine import ggplot

from . import compat
from .transforms import is_log

_LEGENDS = ("color", "fill", "linetype", "alpha", "size", "shape")


def retitle(plot: ggplot, layer: Any) -> None:
    """Reword the titles that the user has not set, if all our layers show the same thing."""
    asked = [
        other.stat.params["reference"] for other in plot.layers if hasattr(other.stat, "in_context")
    ]
    reference = layer.stat.params["reference"]
    if reference is None or any(str(other) != str(reference) for other in asked):
        return
    defaults = layer.mapping.labels
    wanted = [str(one) for one in (reference if isinstance(reference, tuple) else [reference])]
    holders = [name for name in ("x", *_LEGENDS, "group") if _holds(layer, name, plot, wanted)]
    baseline = ", ".join(wanted)
    variable = layer.mapping[holders[0]] if holders else _facet_of(layer, plot, wanted)
    is_word = len(baseline) > 2 and baseline[0].isalpha()
    if not is_word and isinstance(variable, str) and variable.isidentifier():
        baseline = f"{variable} {baseline}"  # "Diet 1", as "minus 1" would mislead
    ratio = is_log(plot.scales.y)
    if plot.labels.y == defaults.y:
        plot.labels.y = f"{defaults.y}, {'ratio to' if ratio else 'difference from'} {baseline}"
    if "x" in holders:
        return
    # Legends with one title are merged, so all of those change together.
    titles = {getattr(defaults, name) for name in holders if name in _LEGENDS}
    for name in _LEGENDS:
        if (title := getattr(plot.labels, name)) in titles:
            setattr(plot.labels, name, f"{title}\n({'over' if ratio else 'minus'} {baseline})")


def _holds(layer: Any, aesthetic: str, plot: ggplot, labels: list[str]) -> bool:
    values = compat.starting_values(layer, aesthetic, plot)
    if values is None or (values.dtype.kind not in "ObUS" and aesthetic != "group"):
        return False
    return any(str(value) in labels for value in values.unique())


def _facet_of(layer: Any, plot: ggplot, labels: list[str]) -> str | None:
    names = [name for kind in ("vars", "rows", "cols") for name in getattr(plot.facet, kind, ())]
    columns = (name for name in names if name in layer.data)
    return next((k for k in columns if set(map(str, layer.data[k].unique())) & set(labels)), None)
