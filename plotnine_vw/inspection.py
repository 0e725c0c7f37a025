"""Reading a layer's table back from a plot."""

from __future__ import annotations

from numbers import Integral

import pandas as pd
from plotnine import ggplot

from ._plotnine import compat
from ._plotnine.arguments import check_plot, errors_from
from ._plotnine.original import original_frame
from .core.options.errors import check_flag, wrong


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
        `group` holds its label, and each facet variable is a column (with `_panel` after its
        name if that is taken). An either-or y stays a rate. What has no value in those units is
        left out: `se`, `width` and `height` on a non-linear or time scale, `mesh` on those and
        on a reversed one, and edges such as `xmin` that lie between levels.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mpg
    >>> from plotnine_vw import geom_vwline
    >>> float(layer_frame(ggplot(mpg, aes("displ", "hwy")) + geom_vwline())["ink"].max())
    1.0
    """
    with errors_from("layer_frame"):
        check_plot(plot)
        count = len(plot.layers)
        if not isinstance(i, Integral) or not -count <= i < count:
            raise wrong("i", i, f"the plot has {count} layer(s), numbered from 0")
        check_flag("original", original)
        data = original_frame(plot, i) if original else compat.build(plot).layers[i].data
    return data[[name for name in data if not str(name).startswith("_")]].reset_index(drop=True)
