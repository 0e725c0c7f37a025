"""Reading a layer's table, or its curves, back from a plot."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from plotnine import ggplot

from ._plotnine import compat
from ._plotnine.arguments import check_plot, errors_from
from ._plotnine.original import original_frame
from .curves.curve import curve_of
from .curves.ratios import contrast_title
from .options.errors import check_flag, wrong
from .stats.engine.report import inspected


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
        The layer's position, in the order in which layers were added.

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
        _check_layer(plot, i)
        if not hasattr(plot.layers[i].stat, "in_context"):
            ours = [j for j, one in enumerate(plot.layers) if hasattr(one.stat, "in_context")]
            remedy = f"use i={ours[0]}" if ours else "add one, such as geom_watercolor()"
            raise wrong("i", i, f"that layer is none of ours, and fits no curve; {remedy}")
        layer, report = inspected(plot)[i]
        if report is None:
            raise wrong("i", i, "that layer draws no curve; its warnings say why")
    drawn = report.curves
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
