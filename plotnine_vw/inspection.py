"""Reading a layer's table back from a plot."""

from __future__ import annotations

from numbers import Integral

import pandas as pd
from plotnine import ggplot

from ._plotnine import compat
from ._plotnine.arguments import check_plot, errors_from
from .core.options.errors import wrong


def layer_frame(plot: ggplot, i: int = 0) -> pd.DataFrame:
    """
    The table that one of a plot's layers draws.

    Positions are in the scales' transformed units: log10 under `scale_y_log10`, days
    since 1970 on a date axis, and 1, 2, 3... for the levels of a discrete x.

    Parameters
    ----------
    plot
        A ggplot. It is not changed.
    i : default 0
        The layer's position, in the order in which layers were added.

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
    data = compat.build(plot).layers[i].data
    return data[[name for name in data if not str(name).startswith("_")]].reset_index(drop=True)
