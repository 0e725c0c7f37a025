"""Mappings that plotnine accepts, but that do not do what they seem to."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from difflib import get_close_matches
from typing import Any

from plotnine.mapping.aes import ALL_AESTHETICS

from ..options.settings import PARAMETERS
from .arguments import STAT_AESTHETICS
from .question import Question

_OTHER_NAMES = {"wt": "weight", "pweight": "weight", "offset": "exposure", "by": "group"}
_OTHER_NAMES |= dict.fromkeys(["cluster1", "id", "ids", "psu", "subject", "unit"], "cluster")
_OTHER_NAMES |= dict.fromkeys(["status", "event_col", "events"], "event")
_OTHER_PARAMETERS = dict.fromkeys(["control", "covariate", "covariates"], "controls")
_OTHER_PARAMETERS |= dict.fromkeys(["fe", "fixef", "fixed_effects"], "absorb")
_OTHER_PARAMETERS |= dict.fromkeys(["treatment", "effect"], "effect_of")
_NOT_OFFERED = dict.fromkeys(
    ["strata", "stratum", "fpc"],
    "the band takes no account of a survey's strata or its population's size, which mostly leaves "
    "it a little wide. For a level of its own in each stratum, pass absorb= outside aes()",
) | dict.fromkeys(
    ["entry", "start"],
    "every row is taken to be at risk from time 0. For late entry, fit the Cox model with "
    "statsmodels or lifelines, and draw it with model_curve",
)
_PARAMETERS = {*PARAMETERS, *Question._fields} - {"n"}
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?![\w(.])")
_TWO_COLUMNS = re.compile(r"\s*(\w+)\s*[-+*&|]\s*(\w+)\s*")


def misspelt_aesthetics(names: Collection[str]) -> Iterator[str]:
    """A warning for each of a layer's columns that was meant for the fit, and never reaches it."""
    for name in names:
        if name in ALL_AESTHETICS or name in STAT_AESTHETICS or name.startswith("_"):
            continue
        close = get_close_matches(name.lower(), STAT_AESTHETICS, 1, 0.8)
        meant = "cluster" if name == "clusters" else _OTHER_NAMES.get(name, next(iter(close), None))
        if meant is not None:
            yield f"aes({name}=...) is ignored; write aes({meant}=...)"
        elif (meant := _OTHER_PARAMETERS.get(name, name)) in _PARAMETERS:
            yield f"aes({name}=...) is ignored; it is a parameter, so pass {meant}= outside aes()"
        elif name in _NOT_OFFERED:
            yield f"aes({name}=...) is ignored; {_NOT_OFFERED[name]}"


def mapped_parameters(names: Collection[str], parameters: Collection[str]) -> Iterator[str]:
    """A warning for each of a geom's parameters that is in `aes`, where it does nothing."""
    for name in sorted(names):
        if name.replace("colour", "color") == "line_color":
            remedy = 'for a line in the colour of each group, pass line_color="fill" outside aes()'
            yield f"aes({name}=...) is ignored; {remedy}"
        elif name in parameters and name not in ALL_AESTHETICS:
            yield f"aes({name}=...) is ignored; it is a parameter, so pass {name}= outside aes()"


def controls_with_x(terms: Collection[str], x: Any, columns: Collection[Any]) -> str | None:
    """The warning for controls that are made from x, and yet stay as they are while x moves."""
    own = set(_NAME.findall(x)) & set(columns) if isinstance(x, str) else set()
    found = [term for term in terms if term not in own and own & set(_NAME.findall(term))]
    if not found:
        return None
    return (
        f"the control {found[0]!r} is made from x, but keeps its values as x moves, so the curve "
        "leaves its part out. Give x's own shape as formula, and an interaction as a group; or fit "
        "the model yourself, and draw it with model_curve"
    )


def transformed_outcome(outcome: str, mapped: Any) -> str | None:
    """The warning for the curve of a model of np.log(y), or the like, in a plot of y itself."""
    if not isinstance(mapped, str) or "(" not in outcome or mapped not in _NAME.findall(outcome):
        return None
    return (
        f"the curve is of {outcome}, but the plot's y is {mapped}, so it is drawn at the wrong "
        f"height; map y={outcome!r}, or transform the curve back, as in np.exp(curve)"
    )


def times_beside_hazards(y: Any, others: Collection[Any], plot_mapping: Any) -> str | None:
    """The warning for stock layers that would put the times of follow-up on the ratio's axis."""
    for other in (one for one in others if not hasattr(one.stat, "in_context")):
        inherited = plot_mapping.get("y") if other.inherit_aes else None
        takes_y = "y" in other.geom.aesthetics() | other.stat.aesthetics()
        if y is not None and takes_y and other.mapping.get("y", inherited) == y:
            return (
                f"{type(other.geom).__name__} puts the times of follow-up on the axis of the "
                "hazard ratio; remove it, or map y and event in this layer alone"
            )
    return None


def combined_clusters(expression: Any, columns: Collection[str]) -> str | None:
    """The warning for aes(cluster="a + b"), which is arithmetic here and not R's formula."""
    if not isinstance(expression, str) or expression in columns:
        return None
    found = _TWO_COLUMNS.fullmatch(expression)
    if found is None or not all(name in columns for name in found.groups()):
        return None
    first, second = found.groups()
    return (
        f"aes(cluster={expression!r}) computes one label from the two columns, and does not "
        f"cluster by each. For that, write aes(cluster={first!r}, cluster2={second!r})"
    )
