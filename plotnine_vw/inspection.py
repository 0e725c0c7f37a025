"""A layer's table or its curves, read back from a plot, and in the data's own units if asked."""

from __future__ import annotations

from datetime import date, datetime, timedelta
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from plotnine import ggplot
from plotnine.layer import layer
from plotnine.scales.scale_discrete import scale_discrete

from ._plotnine import compat, hidden
from ._plotnine.arguments import check_plot, errors_from
from ._plotnine.titles import LEGEND_AESTHETICS
from ._plotnine.transforms import is_falling
from .curves.arithmetic import contrast_title
from .curves.curve import curve_of
from .options.errors import check_flag, wrong
from .stats.report import inspected


def layer_frame(plot: ggplot, i: int = 0, *, original: bool = False) -> pd.DataFrame:
    """
    The table that one of a plot's layers draws.

    By default, positions are in the scales' transformed units: log10 under `scale_y_log10`,
    days since 1970 on a date axis, and 1, 2, 3... for the levels of a discrete x.

    Parameters
    ----------
    plot
        A ggplot. It is not changed.
    i : default 0
        The layer's position, in the order in which layers were added.
    original : default False
        Give positions in the data's units: numbers before the scale, dates, time spans, or the
        levels of a discrete axis. Mapped aesthetics such as `color` then hold the data's values,
        which are also under their column's own name. `group` holds its label, and each facet
        variable is a column (with `_panel` after its name if that is taken). An either-or y stays
        a rate. What has no value in those units is left out: `se`, `width` and `height` on a
        non-linear or time scale, `mesh` on those and on a reversed one, and edges such as `xmin`
        that lie between levels.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mpg
    >>> from plotnine_vw import geom_vwline
    >>> float(layer_frame(ggplot(mpg, aes("displ", "hwy")) + geom_vwline())["ink"].max())
    1.0
    """
    with errors_from("layer_frame"):
        _check_layer(plot, i)
        check_flag("original", original)
        data = original_frame(plot, i) if original else compat.build(plot).layers[i].data
    return data[[name for name in data if not str(name).startswith("_")]].reset_index(drop=True)


def layer_curve(plot: ggplot, i: int = 0) -> Any:
    """
    The `Curve` that one of a plot's layers draws, in the data's units, to ask questions of.

    A comparison on a log y scale comes as a ratio. A slope that the layer draws stays per unit of
    x after its scale, and so does the line of `p_value("linear")`. All else is in x's own units.

    Parameters
    ----------
    plot
        A ggplot. It is not changed.
    i : default 0
        The layer's position, in the order in which layers were added. If the first layer is none of
        ours, 0 means the first that is.

    Returns
    -------
    Curve or dict
        Several come in a dict, by the label that tells them apart. If that takes more than one,
        a key is a tuple: the group's labels, any quantile, and then the panel's.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mpg
    >>> from plotnine_vw import geom_vwline
    >>> list(layer_curve(ggplot(mpg, aes("displ", "hwy", color="drv")) + geom_vwline()))
    ['4', 'f', 'r']
    """
    with errors_from("layer_curve"):
        check_plot(plot)
        ours = [j for j, one in enumerate(plot.layers) if hasattr(one.stat, "in_context")]
        i = ours[0] if ours and i == 0 else i
        _check_layer(plot, i)
        if not hasattr(plot.layers[i].stat, "in_context"):
            remedy = f"use i={ours[0]}" if ours else "add one, such as geom_watercolor()"
            raise wrong("i", i, f"that layer is none of ours, and fits no curve; {remedy}")
        layer, report = inspected(plot)[i]
        drawn = [one for one in (report.curves if report else ()) if one.has_draws()]
        if not drawn:
            raise wrong("i", i, "that layer draws no curve; its warnings say why")
    names = compat.default_titles(layer)
    curves = []
    for one in drawn:
        record = one.in_own_units()
        if not layer.stat.context.curves:
            record = record.marked(x_name=names.x or "x", y_name=names.y or "y")
            record = record.marked(y_name=contrast_title(record.provenance) or names.y or "y")
        curves.append(curve_of(record.marked(derived=one.job.question.is_asked).made()))
    return curves[0] if len(curves) == 1 else dict(zip(_keys(drawn), curves, strict=True))


def _keys(drawn: Any) -> list[Any]:
    """Each label that tells the curves apart, once, though two aesthetics may have it."""
    rows = [[*one.group.labels.values(), *one.group.place.values()] for one in drawn]
    plain = [[v.item() if isinstance(v, np.generic) else v for v in row] for row in rows]
    columns = [one for one in dict.fromkeys(zip(*plain, strict=True)) if len(set(one)) > 1]
    keys = list(zip(*columns, strict=True))
    if len(set(keys)) < len(drawn):  # a stock geom's groups have no labels
        return list(range(1, len(drawn) + 1))
    return [key[0] if len(key) == 1 else key for key in keys]


def _check_layer(plot: ggplot, i: int) -> None:
    check_plot(plot)
    count = len(plot.layers)
    if not isinstance(i, Integral) or not -count <= i < count:
        raise wrong("i", i, f"the plot has {count} layer(s), numbered from 0")


# Columns that `_Remembering` adds: a prefix for those it copies, and the value of `group`.
_KEPT = "_kept_"
_GROUP_LABEL = "_group_label"
# By axis: computed positions that plotnine does not count among a scale's aesthetics,
_OTHER_POSITIONS = {"x": (), "y": ("notchlower", "notchupper")}
# and lengths along it, which only a linear scale of numbers leaves in the data's units.
_LENGTHS = {"x": ("width",), "y": ("se", "height")}
_ENDS = [
    ("xmin", "xmax"),
    ("ymin", "ymax"),
    ("lower", "upper"),
    ("notchlower", "notchupper"),
    ("ymin_final", "ymax_final"),
]


class _Remembering(layer):
    """A layer that keeps what the scales and the numbering of groups would overwrite."""

    data: pd.DataFrame
    label_of: pd.Series | None = None  # by group number, if `group` is mapped
    zones: dict[str, Any]  # of the columns of times. A scale would take a missing zone for UTC

    def compute_aesthetics(self, plot: ggplot) -> None:
        group = self.mapping.get("group")
        if (start := getattr(group, "start", group)) is not None:
            self.mapping[_GROUP_LABEL] = start
        super().compute_aesthetics(plot)
        if self.mapping.pop(_GROUP_LABEL, None) is not None and len(self.data):
            self.label_of = self.data.drop_duplicates("group").set_index("group")[_GROUP_LABEL]
        firsts = {
            str(name): next(iter(column.dropna()), None) for name, column in self.data.items()
        }
        self.zones = {
            name: getattr(first, "tzinfo", None)
            for name, first in firsts.items()
            if isinstance(first, (date, pd.Period))
        }

    def compute_position(self, layout: Any) -> None:
        self._keep(["x", "y"])  # before dodging and jitter move them off their levels
        super().compute_position(layout)
        self._keep([name for name in self.data if name not in ("x", "y")])

    def _keep(self, names: list[str]) -> None:
        kept = self.geom.aesthetics() - self.geom.aes_params.keys()
        copies = {_KEPT + n: self.data[n] for n in names if n in self.data and n in kept}
        self.data = self.data.assign(**copies)


def original_frame(plot: ggplot, i: int) -> pd.DataFrame:
    """The table of the plot's layer `i`."""
    plot = compat.undrawn_copy(plot)
    kind = type("Remembering", (_Remembering, type(plot.layers[i])), {})
    plot.layers[i] = compat.recast(plot.layers[i], kind)
    built = compat.build(plot)
    source, layout = built.layers[i], built.layout
    data = source.data.reset_index(drop=True)
    if not len(data):
        return data

    ours = hidden.FACTS in data
    splitters = []  # the discrete columns, of which plotnine makes groups
    for axis, scales in (("x", layout.panel_scales_x), ("y", layout.panel_scales_y)):
        names = [name for name in (*scales[0].aesthetics, *_OTHER_POSITIONS[axis]) if name in data]
        if not isinstance(scales[0], scale_discrete):
            compared = axis == "y" and ours and data[hidden.FACTS].iloc[0].question.is_asked
            _restore_numbers(data, axis, names, scales[0], compared)
            _restore_zone(data, names, scales[0], source.zones)
        elif axis == "y" and ours:  # the scale puts the two outcomes at 1 and 2
            data[names] -= 1
        else:
            _restore_levels(data, axis, names, layout)
            if not ours and axis in data and data[axis].dtype == "category":
                splitters.append(axis)
    for scale in built.scales.non_position_scales():
        for name in (name for name in scale.aesthetics if _KEPT + name in data):
            data[name] = data[_KEPT + name]
            if isinstance(scale, scale_discrete):
                splitters.append(name)
            elif data[name].dtype.kind in "iuf" and not _is_identity(scale):
                data[name] = _inverse(data[name], scale)
                _restore_zone(data, [name], scale, source.zones)
    if "group" in data:
        data["group"] = _group_labels(data, source.label_of, splitters)
    for name in LEGEND_AESTHETICS:
        column = source.mapping.get(name)
        if (
            name in data
            and isinstance(column, str)
            and column.isidentifier()
            and column not in data
        ):
            data[column] = data[name]
    return _with_facets(data, layout)


def _restore_numbers(
    data: pd.DataFrame, axis: str, names: list[str], scale: Any, compared: bool
) -> None:
    """Undo a continuous scale, in place. If `compared`, the values are differences on it."""
    if _is_identity(scale):
        return
    falling, linear = is_falling(scale), scale.domain_is_numerical and scale.is_linear_scale
    for name in names:
        data[name] = _inverse(data[name], scale, compared)
    if axis == "y" and "outliers" in data:
        data["outliers"] = [list(_inverse(pd.Series(ys), scale)) for ys in data["outliers"]]
    for low, high in _ENDS:
        if falling and low in names and high in names:
            swap = data[low] > data[high]
            data[low], data[high] = (
                data[low].mask(swap, data[high]),
                data[high].mask(swap, data[low]),
            )
    unit = abs(scale.inverse(np.ones(1))[0]) if linear else None
    for name in (name for name in _LENGTHS[axis] if name in data):
        if unit is None:
            del data[name]
        elif data[name].dtype.kind in "iuf":
            data[name] = data[name] * unit
    if axis == "y" and "mesh" in data:
        del data["mesh"]


def _restore_zone(data: pd.DataFrame, names: list[str], scale: Any, zones: dict[str, Any]) -> None:
    """Move dates, in place, to the zone that the layer's had, or take it off if they had none."""
    own = [zones[name] for name in scale.aesthetics if name in zones]
    for name in (name for name in names if data[name].dtype.kind == "M"):
        data[name] = data[name].dt.tz_convert(own[0] if own else compat.transform_of(scale).tzinfo)


def _is_identity(scale: Any) -> bool:
    return type(compat.transform_of(scale)).__name__ == "identity_trans"


def _inverse(values: pd.Series, scale: Any, compared: bool = False) -> pd.Series:
    """Values on a continuous scale, in the data's units. Dates are in UTC."""
    transform, numbers = compat.transform_of(scale), values.astype(float)
    if isinstance(transform.domain[0], (datetime, timedelta)):
        # Both are held in days, of which a double resolves about a microsecond.
        days = numbers.where(np.isfinite(numbers))
        whole = np.floor(days)
        rest = ((days - whole) * 86_400e6).round()
        seconds = pd.to_timedelta(whole * 86_400, unit="s").dt.as_unit("us")
        spans = seconds + pd.to_timedelta(rest, unit="us").dt.as_unit("us")
        if compared or isinstance(transform.domain[0], timedelta):
            return spans
        return (spans + np.datetime64(0, "us")).dt.tz_localize("UTC")
    with np.errstate(all="ignore"):
        at_zero, at_one = scale.transform(np.array([0.0, 1.0]))
        if transform.domain[0] == 0 == at_zero < at_one:
            numbers = numbers.clip(lower=0)  # squaring would turn a band below 0 back up
        return pd.Series(np.asarray(scale.inverse(numbers.to_numpy()), float), values.index)


def _restore_levels(data: pd.DataFrame, axis: str, names: list[str], layout: Any) -> None:
    """Put labels for positions, in place. Each panel may have levels of its own."""
    levels = {
        panel: list(getattr(layout.get_scales(panel), axis).final_limits)
        for panel in data["PANEL"].unique()
    }
    label_at = {
        (panel, place): level
        for panel, own in levels.items()
        for place, level in enumerate(own, start=1)
    }
    order = [level for level in dict.fromkeys(label_at.values()) if not pd.isna(level)]
    for name in names:
        places = data.get(_KEPT + name, data[name])
        keys = list(zip(data["PANEL"], places, strict=True))
        labels = [label_at.get(key, key[1]) for key in keys]
        if all(key in label_at or pd.isna(key[1]) for key in keys):
            data[name] = pd.Categorical(labels, order)
        elif name == axis:  # a number that was given between the levels stays one
            data[name] = pd.Series(labels, dtype=object)
        else:
            del data[name]


def _group_labels(data: pd.DataFrame, label_of: pd.Series | None, splitters: list[str]) -> Any:
    """What `group` was mapped to, or else the values that make the groups, joined by slashes."""
    for name in (hidden.LABEL, _GROUP_LABEL):
        if name in data:
            return data[name]
    # Our stats may number the groups anew. They keep the labels where those still hold.
    if label_of is not None and hidden.FACTS not in data:
        known = data["group"].isin(label_of.index).all()
        return data["group"].map(label_of) if known else data["group"]
    columns: list[pd.Series] = []
    for name in splitters:
        constant = data.groupby("group", observed=True)[name].nunique().max() <= 1
        if constant and not any(
            data[name].astype(object).equals(c.astype(object)) for c in columns
        ):
            columns.append(data[name])
    if len(columns) < 2:
        return columns[0] if columns else data.get(hidden.GROUP, data["group"])
    return [" / ".join(map(str, labels)) for labels in zip(*columns, strict=True)]


def _with_facets(data: pd.DataFrame, layout: Any) -> pd.DataFrame:
    panels = layout.layout.set_index(layout.layout["PANEL"].astype(int))
    facet = layout.facet
    for name in (name for part in ("vars", "rows", "cols") for name in getattr(facet, part, ())):
        values = panels.loc[data["PANEL"].astype(int), name].reset_index(drop=True)
        is_taken = name in data and not data[name].astype(object).equals(values.astype(object))
        data[f"{name}_panel" if is_taken else name] = values
    return data
