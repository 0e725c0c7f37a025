"""Everything that differs between plotnine versions, or is private there."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from copy import copy, deepcopy
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, TypeVar

import pandas as pd
from plotnine import aes, coord_flip, ggplot
from plotnine._utils.registry import Registry
from plotnine.facets.layout import Layout
from plotnine.guides.guide import guide
from plotnine.layer import layer
from plotnine.mapping.aes import ALL_AESTHETICS, make_labels
from plotnine.mapping.evaluation import evaluate
from plotnine.stats.stat import stat

L = TypeVar("L", bound=layer)


def copy_on_write() -> AbstractContextManager[Any]:
    """The mode in which plotnine runs pandas 2 while it draws. pandas 3 has no other."""
    old = pd.__version__.startswith("2.")
    return pd.option_context("mode.copy_on_write", True) if old else nullcontext()


def build(plot: ggplot) -> Any:
    """Build a copy of the plot without drawing it. The result has `layers`, `layout`, `scales`."""
    fresh: Any = undrawn_copy(plot)
    with copy_on_write():
        if hasattr(fresh, "build"):
            return fresh.build()
        fresh._build()
    return fresh


def undrawn_copy(plot: ggplot) -> ggplot:
    """
    A copy that builds and draws as the plot did before it was drawn, on a figure of its own.

    `draw()` leaves its state in the theme and guides. On 0.15 it also builds the plot in place,
    and a `deepcopy` then shares the figure.
    """
    shell = _without(plot, "figure", "axs", "_gridspec", "_sidespaces")
    shell._build_objs = SimpleNamespace()  # all copies of a plot share this, drawn or not
    # What leads to the figure is cut off before the deep copy could follow it.
    shell.theme = _undrawn_theme(plot.theme)
    shell.guides = _with_undrawn_guides(replace(plot.guides))
    if hasattr(plot.guides, "_owner"):
        shell.guides._owner = shell
    if not hasattr(plot.layout, "coord"):
        return deepcopy(shell)

    shell.layout = Layout()
    drawn = ("plot", "figure", "axs", "layout", "coordinates", "theme", "strips")
    shell.facet = _without(plot.facet, *drawn, "_panels_gridspec")
    shell.scales = type(plot.scales)(_with_undrawn_guides(copy(scale)) for scale in plot.scales)
    shell.layers = type(plot.layers)(_without(each, "data", "surroundings") for each in plot.layers)
    fresh = deepcopy(shell)
    for scale in fresh.scales.non_position_scales():  # each panel trains a clone of the others
        if not scale._range.is_empty():
            scale.reset()
    for each in fresh.layers:
        _reset_params(each.stat)
    if isinstance(plot.layout.coord, coord_flip):
        _unflip_labels(fresh)
    return fresh


def _with_undrawn_guides(owner: Any) -> Any:
    """The scale or `guides`, with each guide that it holds made anew from its arguments."""
    for name, value in list(vars(owner).items()):
        if isinstance(value, guide):
            setattr(owner, name, replace(value, theme=_undrawn_theme(value.theme)))
    return owner


def _without(thing: Any, *names: str) -> Any:
    """A shallow copy that lacks these attributes."""
    shell = copy(thing)
    for name in names:
        vars(shell).pop(name, None)
    return shell


def _undrawn_theme(theme: Any) -> Any:
    return _without(theme, "plot", "figure", "axs", "targets")


def _reset_params(used: Any) -> None:
    """Forget what a stat worked out from its data. One with its own constructor is left alone."""
    if type(used).__init__ is stat.__init__:
        given = used._kwargs
        used.params = {name: given.get(name, value) for name, value in used.DEFAULT_PARAMS.items()}


def _unflip_labels(plot: Any) -> None:
    """
    Undo the swap of the axes' titles that each draw under `coord_flip` makes.

    A title that is its own axis's default shows that a second draw has swapped them back.
    """
    labels = plot.labels
    defaults = [default_titles(each) for each in plot.layers]
    swapped = any(labels.x == default.y or labels.y == default.x for default in defaults)
    if swapped or not any(labels.x == default.x or labels.y == default.y for default in defaults):
        labels.x, labels.y = labels.y, labels.x


def default_titles(owner: layer | ggplot) -> Any:
    """Those that its mapping gives the aesthetics. Early 0.15 has no `aes.labels`."""
    return make_labels(owner.mapping)


def plots_of(thing: object) -> list[ggplot] | None:
    """A composition's plots in the order written, less its spacers. None for anything else."""
    from plotnine.composition import Compose, plot_spacer

    if not isinstance(thing, Compose):
        return None
    plots: list[ggplot] = []
    for item in thing:
        if isinstance(item, Compose):
            plots += plots_of(item) or []
        elif isinstance(item, ggplot) and not isinstance(item, plot_spacer):
            plots.append(item)
    return plots


def own_data(source: layer) -> Any:
    """The data that a layer was given, if it was."""
    return source._data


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


def starting_names(mapping: aes) -> set[str]:
    """The aesthetics that are mapped to the data, and not only to what a stat computes."""
    return set(aes(**mapping)._starting)


def legend_font(theme: Any) -> dict[str, Any]:
    """That of a legend's labels, as matplotlib's `Text` takes it."""
    from matplotlib.font_manager import FontProperties

    defaults = {"size": 9, "family": None, "weight": None, "style": None}
    found = {k: theme.getp(("legend_text_legend", k), v) or v for k, v in defaults.items()}
    found["size"] = FontProperties(size=found["size"]).get_size_in_points()  # it may be "small"
    return {name: value for name, value in found.items() if value is not None}


def theme_as_legend(theme: Any, title: Any, labels: list[Any]) -> None:
    """Have a guide's theme style these `TextArea`s, once it is applied."""
    theme.targets.legend_title = title.get_children()[0]
    theme.targets.legend_text_legend = [label.get_children()[0] for label in labels]


def insets_of(plot: ggplot) -> list[ggplot]:
    """The plots that are set into this one, as they can be from 0.16."""
    things = (inset.obj for inset in getattr(plot, "_insets", ()))
    return [
        one for thing in things for one in plots_of(thing) or [thing] if isinstance(one, ggplot)
    ]


def transform_of(scale: Any) -> Any:
    """A continuous scale's mizani transform."""
    return scale._trans


def keep_trained(layout: Any) -> None:
    """Have log axes keep the rows' range. Left with none after the stats, they cannot be drawn."""
    for scale in (*layout.panel_scales_x, *layout.panel_scales_y):
        if not getattr(scale, "is_linear_scale", True) and not scale.is_empty():
            scale.reset = bool  # which does nothing, and can be pickled


def class_of(kind: str, spec: Any) -> Any:
    """The class of "stat" or "geom" that an argument stands for, or None if there is none."""
    if isinstance(spec, str):
        return Registry.get(f"{kind}_{spec.removeprefix(f'{kind}_')}")
    return spec if isinstance(spec, type) else type(spec)


def is_aesthetic(name: str) -> bool:
    """Whether any geom or stat that there is has it."""
    kinds = (kind for key, kind in Registry.items() if key.startswith(("geom_", "stat_")))
    return name in ALL_AESTHETICS or any(name in kind.aesthetics() for kind in kinds)


def accepted_by(kind: Any) -> set[str]:
    """The keywords that a geom or stat class takes. On 0.16 it inherits some."""
    return {*getattr(kind, "default_params", kind.DEFAULT_PARAMS), *kind.aesthetics()}
