"""
Warnings for mappings that plotnine accepts, but that do not do what they seem to.

Like the guesses in `data.hints`, none can change a result.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator
from difflib import get_close_matches
from typing import Any

from plotnine import ggplot

from . import compat
from .arguments import STAT_AESTHETICS

NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?![\w(.])")
_TWO_COLUMNS = re.compile(r"\s*(\w+)\s*[-+*&|]\s*(\w+)\s*")


def ignored_aesthetics(names: Iterable[str], parameters: Collection[str]) -> Iterator[str]:
    """A warning for each name in `aes` that no geom or stat reads."""
    for name in sorted({one for one in names if not compat.is_aesthetic(one)}):
        if name == "line_color":
            remedy = 'for a line in the colour of each group, pass line_color="fill" outside aes()'
        elif name in parameters:
            remedy = f"it is a parameter, so pass {name}= outside aes()"
        elif close := get_close_matches(name.lower(), STAT_AESTHETICS, 1, 0.8):
            remedy = f"write aes({close[0]}=...)"
        else:
            remedy = f"besides x and y, a fit reads only {', '.join(STAT_AESTHETICS)}"
        if not name.startswith("_"):
            yield f"aes({name}=...) is ignored; {remedy}"


def mapping_hints(layer: Any, plot: ggplot) -> Iterator[str]:
    """The warnings for a layer whose stat is ours, and has its context."""
    context, mapping, columns = layer.stat.context, layer.mapping, layer.data.columns
    yield from _combined_clusters(mapping.get("cluster"), columns)
    if context.adjustment is not None:
        yield from _controls_with_x(context.adjustment.control_names, mapping.get("x"), columns)
    if context.question.event:
        yield from _times_beside_hazards(mapping.get("y"), plot)


def _combined_clusters(expression: Any, columns: Collection[str]) -> Iterator[str]:
    """The warning for aes(cluster="a + b"), which is arithmetic here and not R's formula."""
    found = _TWO_COLUMNS.fullmatch(str(expression))
    if found and expression not in columns and all(name in columns for name in found.groups()):
        yield (
            f"aes(cluster={expression!r}) computes one label from the two columns, and does not "
            f"cluster by each. For that, write aes(cluster={found[1]!r}, cluster2={found[2]!r})"
        )


def _controls_with_x(terms: Collection[str], x: Any, columns: Collection[Any]) -> Iterator[str]:
    """The warning for controls that are made from x, and yet stay as they are while x moves."""
    own = set(NAME.findall(x)) & set(columns) if isinstance(x, str) else set()
    if found := [term for term in terms if term not in own and own & set(NAME.findall(term))]:
        yield (
            f"the control {found[0]!r} is made from x, but keeps its values as x moves, so the "
            "curve leaves its part out. Give x's own shape as formula, and an interaction as a "
            "group; or fit the model yourself, and draw it with model_curve"
        )


def _times_beside_hazards(y: Any, plot: ggplot) -> Iterator[str]:
    """Warnings for stock layers that would put the times of follow-up on the ratio's axis."""
    for other in (one for one in plot.layers if not hasattr(one.stat, "in_context")):
        inherited = plot.mapping.get("y") if other.inherit_aes else None
        takes_y = "y" in other.geom.aesthetics() | other.stat.aesthetics()
        if y is not None and takes_y and other.mapping.get("y", inherited) == y:
            yield (
                f"{type(other.geom).__name__} puts the times of follow-up on the axis of the "
                "hazard ratio; remove it, or map y and event in this layer alone"
            )
