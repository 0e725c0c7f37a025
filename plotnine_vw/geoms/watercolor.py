"""The watercolor wash."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from plotnine import aes

from .._plotnine import hidden
from .._plotnine.docs import documented, spelled_out
from .._plotnine.parameters import WashLayer, WashMark
from ..options import errors
from .rows import is_unset, numbers
from .shaded import ON_DARK, ShadedGeom, bounds_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ..arrays import Floats
    from ..render.canvas import Marks
    from ..render.wash import Wash
    from .pieces import View
    from .rows import Key, Rows


@documented
class geom_watercolor(ShadedGeom):
    """
    A wash that shows where the true curve probably lies, under a thin centre line.

    Every column holds the same ink, spread as the draws are. Overlaid groups are mixed
    so that each keeps its hue, whatever their order.

    Aesthetics: x, y, alpha, color, fill, size, linetype, ink, group, weight, cluster, cluster2,
    trials, exposure, event, draw, stderr.
    Computed columns: x, y, count, se, ymin, ymax, q, mesh.
    `help()` describes each parameter.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mpg
    >>> plot = ggplot(mpg, aes("displ", "hwy", color="drv")) + geom_watercolor()
    """

    KEYWORDS = WashMark
    MARGIN = 1.3

    @spelled_out(WashLayer)
    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        stat: Any = "watercolor",
        **kwargs: Unpack[WashLayer],
    ) -> None:
        super().__init__(mapping, data, {"stat": stat, **WashLayer(**kwargs)})

    def check(self, params: Mapping[str, Any]) -> None:
        super().check(params)
        if params["palette"] is not None:
            _colormap(params["palette"])
            for name in params.keys() & {"fill", "color", "colour"}:
                raise errors.wrong(
                    name, params[name], "palette sets the colours; remove one of the two"
                )

    def setup_data(self, data: pd.DataFrame) -> pd.DataFrame:
        if "mesh" not in data:
            raise self.refuse(
                'a wash needs the mesh of stat="watercolor". For results of your own, keep that '
                "stat and map aes(draw=...) or aes(stderr=...)."
            )
        computed = numbers(data, hidden.Y)
        moved = (numbers(data, "y") - computed)[np.isfinite(computed)]
        if np.ptp(moved) > 1e-9 * np.nanmax(np.abs(computed)):
            raise self.refuse("after_stat cannot rescale a wash. Rescale y before the stat.")
        if self.params["palette"] is not None:
            count = data.groupby("PANEL", observed=True)["group"].nunique().max()
            if count > 1:
                raise self.refuse(
                    f"palette colours the density of a single group, but a panel has {count}. "
                    "Facet by the group, or remove palette and map fill."
                )
        return super().setup_data(data)

    def marks(self, panels: list[Rows], view: View) -> list[Marks]:
        from ..render.wash import Washes

        exposure, artists = self.exposure(panels), []
        for data in panels:
            artist = Washes(list(self._washes(data, view)), exposure, view.flip, self.refuse)
            artist.warp, artist.show_mesh = view.y, self.params["show_mesh"] and "PANEL" in data
            artist.palette = _colormap(self.params["palette"])
            artists.append(artist)
        return list(artists)

    def _washes(self, data: Rows, view: View) -> Iterator[Wash]:
        from ..render.wash import Wash
        from .pieces import Colors, pieces

        nodes, density = np.array(data["mesh"].tolist()).swapaxes(0, 1)
        low, high = nodes[:, 0], nodes[:, -1]
        density = density * (high - low)[:, None]
        y, ink = numbers(data, "y"), np.nan_to_num(numbers(data, "ink"))
        colors = Colors(data, "fill", ON_DARK)
        colors.rgba[:, 3] *= ink
        bounds = bounds_of(data)
        for piece in pieces(data, view, ["group"], y + density.sum(axis=1)):
            yield Wash(
                **self.shade_fields(data, view, piece, colors, y),
                centre=piece.take(y),
                low=piece.take(low),
                high=piece.take(high),
                density=piece.take(density),
                bounds=piece.take(bounds),
            )

    def default_line_color(self, data: Rows) -> Any:
        """The finding of a ratio or a difference is often in a pale tail."""
        if self.params["palette"] is not None:
            return "panel"
        return "fill" if hidden.FACTS in data and data[hidden.FACTS][0].question.is_asked else None

    def key_words(self, data: pd.DataFrame) -> tuple[str, ...]:
        return "Where the curve lies", "Likely", "Unlikely"

    def fading_columns(self, x: Floats) -> Key:
        even = np.array([np.linspace(-1, 1, 41), np.full(41, 0.5)])
        mesh = np.fromiter([even] * len(x), object)
        return {"mesh": mesh, hidden.SHARE: 1 - 0.97 * x, "linetype": "none"}

    def key_columns(self, key: Key) -> Key:
        z, sd = np.linspace(-3.5, 3.5, 41), 0.15 + 0.07 * key["x"][:, None] ** 2
        mesh = np.stack([z * sd, np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / sd], axis=1)
        ink = key["ink"] * (1 if is_unset(key, "linetype") else 0.5)  # dashes must show on black
        return {"mesh": np.fromiter(mesh, object), "ink": ink}


def _colormap(palette: Any) -> Any:
    if palette is None:
        return None
    from matplotlib import colormaps
    from matplotlib.colors import Colormap, LinearSegmentedColormap

    from .pieces import color_of

    if isinstance(palette, Colormap):
        return palette
    if isinstance(palette, str) and palette in colormaps:
        return colormaps[palette]
    if isinstance(palette, (list, tuple, np.ndarray)) and len(palette) > 1:
        return LinearSegmentedColormap.from_list("", [color_of("palette", c) for c in palette])
    remedy = 'use a matplotlib colormap or its name, such as "magma_r", or two or more colours'
    raise errors.wrong("palette", palette, errors.suggestion(palette, colormaps) + remedy)
