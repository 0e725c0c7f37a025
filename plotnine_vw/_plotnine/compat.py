"""Everything that differs between plotnine versions, or is private there."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from copy import deepcopy
from typing import Any, TypeVar

import pandas as pd
from plotnine import aes, ggplot
from plotnine.layer import layer
from plotnine.mapping.evaluation import evaluate
from plotnine.stats.stat import stat

L = TypeVar("L", bound=layer)


def copy_on_write() -> AbstractContextManager[Any]:
    """The mode in which plotnine runs pandas 2 while it draws. pandas 3 has no other."""
    old = pd.__version__.startswith("2.")
    return pd.option_context("mode.copy_on_write", True) if old else nullcontext()


def build(plot: ggplot) -> Any:
    """Build a copy of the plot without drawing it. The result has `layers` and `layout`."""
    copy: Any = deepcopy(plot)
    with copy_on_write():
        if hasattr(copy, "build"):
            return copy.build()
        copy._build()
    return copy


def drawn_layers(plot: Any) -> list[layer]:
    """The layers that `plot.draw()` has just drawn."""
    return list(plot.built.layers if hasattr(plot, "built") else plot.layers)


def recast(plain: layer, kind: type[L]) -> L:
    """The same layer as a subclass. The constructor's arguments differ between versions."""
    new = object.__new__(kind)
    vars(new).update(vars(plain))
    return new


def starting_values(source: layer, aesthetic: str, plot: ggplot) -> pd.Series | None:
    """An aesthetic as the user mapped it, before any scale, or None if it is not mapped."""
    mapping = aes(**source.mapping)._starting  # a copy, as `_starting` is cached
    if aesthetic not in mapping or not len(source.data):
        return None
    if isinstance(name := mapping[aesthetic], str) and name in source.data:
        return source.data[name]
    return evaluate({aesthetic: mapping[aesthetic]}, source.data, plot.environment)[aesthetic]


def stat_class(spec: Any) -> type[stat] | None:
    """The class that a geom's `stat=` stands for, or None if there is no such stat."""
    from plotnine._utils.registry import Registry

    if isinstance(spec, str):
        return Registry.get(spec if spec.startswith("stat_") else f"stat_{spec}")
    return spec if isinstance(spec, type) else type(spec)


def geom_class(spec: Any) -> Any:
    """The class that a stat's `geom=` stands for, or None if there is no such geom."""
    from plotnine._utils.registry import Registry

    if isinstance(spec, str):
        return Registry.get(spec if spec.startswith("geom_") else f"geom_{spec}")
    return spec if isinstance(spec, type) else type(spec)


def accepted_by(kind: Any) -> set[str]:
    """The keywords that a geom or stat class takes. On 0.16 it inherits some."""
    return {*getattr(kind, "default_params", kind.DEFAULT_PARAMS), *kind.aesthetics()}
