"""Signatures and docstrings written from the declared parameters, so that they cannot part."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from ..data.columns import ROW_COLUMNS
from ..options.parameters import declared
from . import compat

F = TypeVar("F", bound=Callable[..., Any])


def spelled_out(keywords: type, *, open_ended: bool = True) -> Callable[[F], F]:
    """
    List the TypedDict's parameters in the signature of a function that takes `**kwargs`.

    `**kwargs` stays at the end if the function is `open_ended`.
    """

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        listed = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=parameter.default,
                annotation=keywords.__annotations__[name].__origin__,
            )
            for name, parameter in declared(keywords).items()
        ]
        parameters = sorted([*listed, *own], key=lambda parameter: parameter.kind)
        parameters += [rest.replace(annotation=Any)] * open_ended
        target: Any = function
        target.__signature__ = signature.replace(parameters=parameters)
        target.__annotations__ |= {p.name: p.annotation for p in listed} | {rest.name: Any}
        target.declared = declared(keywords)
        return function

    return decorate


T = TypeVar("T")
_SUMMARY_END = "`help()` describes each parameter."

_ROW_COLUMNS = {name: column.description for name, column in ROW_COLUMNS.items()}
# Arguments that a signature spells out. The keywords carry their own descriptions.
ARGUMENTS = {
    "mapping": "Aesthetic mappings, made by `aes`. The plot's are inherited.",
    "data": "The layer's data, if it is not the plot's.",
    "x": "Numbers, dates, or the levels of a factor: an array, list or Series.",
    "y": "The outcome: numbers, booleans or two levels.",
    **_ROW_COLUMNS,
    "grid": "Where to evaluate the curve, in place of `n` even points over x's range.",
    "stat": "The stat that makes this layer's table.",
    "geom": "The geom that draws this layer's table.",
    "kwargs": "Fixed aesthetics, `show_legend`, `inherit_aes`, `raster`, and the parameters of "
    "the other half of the layer.",
}

AESTHETICS = {
    "x": "Position.",
    "y": "Position.",
    "ymin": "The lower limit. The stat computes it.",
    "ymax": "The upper limit. The stat computes it.",
    "alpha": "Opacity. Ink is multiplied into it.",
    "color": "The colour of a line. A band or wash takes it if fill is not given.",
    "fill": "The colour of a band or wash.",
    "size": "The thickness of the line, or of the centre line.",
    "linetype": "The dashes of the line, or of the centre line.",
    "ink": "Visual weight from 0 to 1. It has no scale and no legend.",
    "group": "What splits the rows into curves, if the other aesthetics do not.",
    **_ROW_COLUMNS,
    "draw": "Says that the rows are curves already, such as a posterior's. Nothing is fitted.",
    "stderr": "Says that the rows are estimates with these standard errors. Nothing is fitted.",
}

COLUMNS = {
    "x": "The grid.",
    "y": "The estimate, or for spaghetti the draw's value.",
    "count": "The kernel-weighted number of rows near x.",
    "se": "The standard error.",
    "ymin": "The interval's lower limit.",
    "ymax": "The interval's upper limit.",
    "level": "The interval's level.",
    "q": "The quantile, if `method_args` has a list of them.",
    "draw": "Which draw the row belongs to.",
    "ink": "Visual weight from 0 to 1.",
    "mesh": "An array of shape (2, gridsize + 1): offsets from y, and the density at them.",
}
# What differs if a stat takes the keyword `se`, `bins` or `method`.
_OPTIONAL = {name: f"{COLUMNS[name]} Only with `se=True`." for name in ("se", "ymin", "ymax")}
_BINNED = {"x": "The bin's mean x.", "y": "Its mean y.", "count": "Its number of rows."}
_CURVES = (
    ' It may be a `Curve`, or a dict of them whose keys form the column "curve", or the one that '
    "`model_curve` had as `by`."
)


def documented(target: T) -> T:
    """Expand the summary that editors show, in the docstring of a function, geom or stat."""
    subject: Any = target
    if subject.__doc__ is None:  # python -OO
        return target
    function: Any = subject.__init__ if inspect.isclass(subject) else subject
    described = ARGUMENTS | {name: p.description for name, p in function.declared.items()}
    described["data"] += _CURVES * ("method" in described)
    entries = {
        _heading(parameter): described[name]
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self"
    }
    sections = [_section("Parameters", entries)]
    if hasattr(subject, "DEFAULT_PARAMS"):
        stat = compat.class_of("stat", subject.DEFAULT_PARAMS.get("stat", subject)) or subject
        names = {"group", *subject.aesthetics(), *stat.aesthetics()}
        defaults = {k: f" : default {v!r}" for k, v in subject.DEFAULT_AES.items() if v is not None}
        aesthetics = {k + defaults.get(k, ""): v for k, v in AESTHETICS.items() if k in names}
        meanings = COLUMNS | (_OPTIONAL if "se" in described else {})
        meanings |= _BINNED if "bins" in described else {}
        columns = {k: v for k, v in meanings.items() if k in {"x", "y", *stat.CREATES}}
        sections += [_section("Aesthetics", aesthetics), _section("Computed columns", columns)]
    paragraphs = inspect.cleandoc(subject.__doc__).split("\n\n")
    summary = next(i for i, text in enumerate(paragraphs) if text.endswith(_SUMMARY_END))
    paragraphs[summary : summary + 1] = sections
    subject.__doc__ = "\n\n".join(paragraphs)
    return target


def _heading(parameter: inspect.Parameter) -> str:
    if parameter.kind is parameter.VAR_KEYWORD:
        return f"**{parameter.name}"
    if parameter.default is parameter.empty:
        return parameter.name
    return f"{parameter.name} : default {parameter.default!r}"


def _section(title: str, entries: dict[str, str]) -> str:
    lines = (f"{name}\n{_wrapped(text)}" for name, text in entries.items())
    return "\n".join([title, "-" * len(title), *lines])


@cache
def _wrapped(text: str) -> str:
    """Indented lines. The layers share most of them."""
    return "\n".join(f"    {line}" for line in textwrap.wrap(text, 84, break_on_hyphens=False))
