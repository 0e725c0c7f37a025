"""Checking the arguments of layers and of the functions that take a plot."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from plotnine import ggplot
from plotnine.exceptions import PlotnineError

from ..data.columns import ROW_COLUMNS
from ..options.errors import ArgumentError, suggestion, wrong

# What our stats read of each row, besides x and y.
STAT_AESTHETICS = (*ROW_COLUMNS, "draw", "stderr")
LAYER_KEYWORDS = {"data", "mapping", "show_legend", "inherit_aes", "raster", "geom", "stat"}


class Refusal(PlotnineError):
    """A PlotnineError that prints its message as written, and not as a quoted literal."""

    def __str__(self) -> str:
        return self.message


def defaults_of(kind: type) -> dict[str, Any]:
    """The keyword-only parameters of a class's constructor, with their defaults."""
    parameters = inspect.signature(kind.__init__).parameters.values()  # type: ignore[misc]
    return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}


def check_keywords(keywords: Mapping[str, Any], accepted: set[str], user: str) -> None:
    """Refuse keywords that nothing would read, or would read as a constant by mistake."""
    for name in STAT_AESTHETICS:
        if isinstance(column := keywords.get(name), str):
            raise wrong(name, column, f"it is an aesthetic; write aes({name}={column!r})")
    for name in keywords.keys() - accepted - LAYER_KEYWORDS:
        if name == "orientation":
            remedy = "map the predictor to x and the outcome to y, and add coord_flip()"
            raise wrong(name, keywords[name], remedy)
        hint = suggestion(name, accepted).capitalize()
        raise ArgumentError(
            f"{name}={keywords[name]!r} is not a parameter or aesthetic of {user}. "
            + (hint.strip() or f"Remove it; these are: {', '.join(sorted(accepted))}.")
        )


def check_plot(plot: object) -> None:
    """Require a single plot."""
    if not isinstance(plot, ggplot):
        remedy = "pass one ggplot; of a composition, pass each plot in turn"
        raise ArgumentError(f"plot is a {type(plot).__name__}: {remedy}.")


@contextmanager
def errors_from(name: str) -> Iterator[None]:
    """Turn a wrong argument into a PlotnineError that names the layer."""
    try:
        yield
    except ArgumentError as error:
        raise Refusal(f"{name}: {error}") from error.__cause__
