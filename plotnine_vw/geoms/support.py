"""The histogram along a panel's floor."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from plotnine import aes, ggplot
from plotnine.geoms.geom import geom
from plotnine.layer import layer

from .._plotnine import compat, hidden
from .._plotnine.arguments import check_keywords, errors_from
from .._plotnine.transforms import has_limits
from ..options import errors
from ..options.limits import MAX_LEVELS
from .rows import numbers, rows_by

if TYPE_CHECKING:
    from plotnine.facets.layout import Layout


class geom_support(geom):
    """
    The histogram of x along the panel's floor, which shows where a curve has its rows.

    It needs no y and leaves the y scale alone, but the axis is lengthened to give it room below
    the curves. Groups are stacked in their colours, and all panels share one scale of counts.
    The bars are opaque: `alpha` mixes their colour with the panel's.
    Its aesthetics are x, alpha, color or fill, and weight, trials or exposure.

    Parameters
    ----------
    mapping : default None
        Aesthetic mappings, made by `aes`. The plot's are inherited.
    data : default None
        The layer's data, if it is not the plot's.
    bins : default 30
        The most bins, which are even on x's scale. A discrete x has a bar for each level.
    height : default 0.1
        That of the tallest bar, as a share of the panel.
    **kwargs
        Fixed aesthetics, `show_legend`, `inherit_aes` and `raster`.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mpg
    >>> from plotnine_vw import geom_vwline
    >>> plot = ggplot(mpg, aes("displ", "hwy")) + geom_vwline() + geom_support()
    """

    REQUIRED_AES = {"x"}
    DEFAULT_AES = {"alpha": 0.5, "color": None, "fill": "#8C8C8C"}
    DEFAULT_PARAMS = {"stat": "vw_support", "position": "identity", "na_rm": False, "height": 0.1}

    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        bins: int = 30,
        height: float = 0.1,
        **kwargs: Any,
    ) -> None:
        with errors_from("geom_support"):
            errors.check_count("bins", bins, 1, MAX_LEVELS)
            errors.check_share("height", height, 0.1)
            stat = compat.class_of("stat", "vw_support")
            accepted = {*self.aesthetics(), *stat.aesthetics(), "na_rm"}
            check_keywords(kwargs, accepted - {"group"}, "this geom")
        # The curves' legend has these colours already.
        own = bool({"color", "fill"} & set(mapping or ()))
        super().__init__(mapping, data, bins=bins, height=height, **{"show_legend": own, **kwargs})

    def __radd__(self, other: Any) -> Any:
        plot: Any = super().__radd__(other)
        plot.layers[-1] = compat.recast(plot.layers[-1], _SupportLayer)
        return plot

    def use_defaults(self, data: pd.DataFrame, aes_modifiers: dict[str, Any]) -> pd.DataFrame:
        chosen = [
            name for own in (self.aes_params, data) for name in ("fill", "color") if name in own
        ]
        data = super().use_defaults(data, aes_modifiers)
        if chosen:  # in place, since the layer reads new columns from the frame that it gave
            data["fill"] = data[chosen[0]]
        return data

    def draw_layer(self, data: pd.DataFrame, layout: Any, coord: Any) -> None:
        from ..render.canvas import Floor
        from .pieces import View, color_of

        with errors_from("geom_support"):
            view = View.of(coord)
            for bars in (data.iloc[rows] for rows in rows_by(data, ["PANEL"]) if len(data)):
                along, heights = (
                    np.column_stack([numbers(bars, name) for name in pair])
                    for pair in ((hidden.LEFT, hidden.RIGHT), (hidden.BOTTOM, hidden.TOP))
                )
                colors = np.array([color_of("fill", one) for one in bars["fill"]])
                colors[:, 3] *= numbers(bars, "alpha")
                axes = layout.axs[int(bars["PANEL"].iloc[0]) - 1]
                along = along if view.x is None else np.nan_to_num(view.x.forward(along))
                floor = Floor(axes, along, heights * self.params["height"], colors, view.flip)
                floor.set(zorder=self.params["zorder"], rasterized=self.params["raster"])
                axes.add_collection(floor, autolim=False)

    @staticmethod
    def draw_legend(data: pd.Series, da: Any, lyr: Any) -> Any:
        from matplotlib.colors import to_rgba_array

        from ..render.canvas import Tints

        corners = np.array([[(0, 0), (1, 0), (1, 0.3), (0, 0.3)]]) * (da.width, da.height)
        da.add_artist(Tints(corners, to_rgba_array(data["fill"], data["alpha"])))
        return da


class _SupportLayer(layer):
    """It inherits only what it can use, and lowers the panel's floor."""

    geom: Any
    stat: Any
    mapping: Any

    def setup(self, plot: ggplot) -> None:
        from .._plotnine.layer import scale_plainly

        super().setup(plot)
        usable = self.geom.aesthetics() - {"alpha", "group"} | self.stat.aesthetics()
        starting = compat.starting_names(self.mapping)
        self.mapping = aes(**{k: v for k, v in self.mapping.items() if k in usable & starting})
        with errors_from("geom_support"):
            scale_plainly(plot, "x", compat.starting_values(self, "x", plot))

    def compute_statistic(self, layout: Layout) -> None:
        self._layout = layout
        super().compute_statistic(layout)

    def finish_statistics(self) -> None:
        from .pieces import View

        layout: Any = self._layout
        del self._layout
        if has_limits(layout, "y") or not len(self.data):
            return
        for panel in layout.panel_params:
            axis = panel.x if View.of(layout.coord).flip else panel.y
            low, high = axis.range
            axis.range = high - (high - low) / (1 - self.geom.params["height"]), high
