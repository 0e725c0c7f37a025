"""The fixed-ink band."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from plotnine import aes

from .._plotnine import hidden
from .._plotnine.docs import documented
from .._plotnine.parameters import BandLayer
from ..core.curves.certainty import narrowness, to_ink
from ..core.options.parameters import spelled_out
from .shaded import ON_DARK, ShadedGeom

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ..render.band import Band
    from ..render.canvas import Marks
    from .pieces import View


@documented
class geom_vwband(ShadedGeom):
    """
    A confidence band with the same ink in every column: dark if narrow, faint if wide.

    With `stat="identity"` it draws the aesthetics x, y, ymin and ymax. Ink that you map
    or set is the band's opacity, in place of the fixed amount.

    Aesthetics: x, y, ymin, ymax, alpha, color, fill, size, linetype, ink, group, weight,
    cluster, cluster2, trials, exposure, draw, stderr.
    Computed columns: x, y, count, ymin, ymax, level, ink.
    `help()` describes each parameter.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mtcars
    >>> plot = ggplot(mtcars, aes("wt", "mpg")) + geom_vwband(sd=(1, 2, 3))
    """

    REQUIRED_AES = {"x", "y", "ymin", "ymax"}
    SPLITS_BY = "level"

    @spelled_out(BandLayer)
    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        stat: Any = "vwband",
        **kwargs: Unpack[BandLayer],
    ) -> None:
        super().__init__(mapping, data, {"stat": stat, **BandLayer(**kwargs)})

    def setup_data(self, data: pd.DataFrame) -> pd.DataFrame:
        if "ink" not in data and set(data) >= self.REQUIRED_AES:
            span = (data["ymax"].max() - data["ymin"].min()) or 1
            raw = narrowness((data["ymax"] - data["ymin"]).to_numpy(float), abs(span))
            ink = to_ink(raw, data["PANEL"], data["group"], self.params["normalize"])
            data = data.assign(ink=ink, **{hidden.INK: ink, hidden.FLAT: np.isinf(raw)})
        return super().setup_data(data)

    def marks(self, panels: list[pd.DataFrame], view: View) -> list[Marks]:
        from ..render.band import Bands

        exposure = self.exposure()
        own_ink = any(
            hidden.INK not in data or not data["ink"].equals(data[hidden.INK]) for data in panels
        )
        return [
            Bands(list(self._bands(data, view, own_ink)), exposure, view.flip, self.refuse)
            for data in panels
        ]

    def _bands(self, data: pd.DataFrame, view: View, own_ink: bool) -> Iterator[Band]:
        from ..render.band import Band
        from .pieces import Colors, numbers, pieces

        # One frame per level, with rows that line up.
        levels = [data]
        if "level" in data and data["level"].nunique() > 1:
            data = data.sort_values(["group", "x"], kind="stable")
            levels = [rows for _, rows in data.groupby("level")][::-1]
        lower, upper, ink = (
            np.column_stack([numbers(rows, name) for rows in levels])
            for name in ("ymin", "ymax", "ink")
        )
        data = levels[0]
        colors = [Colors(rows, "fill", ON_DARK) for rows in levels]
        y = numbers(data, "y")
        for piece in pieces(data, view, ["group"], view.across(y) + (upper - lower).sum(axis=1)):
            fields = self.shade_fields(data, view, piece, colors[0])
            low, high = view.across(piece.take(lower)), view.across(piece.take(upper))
            # A limit that a transform cannot reach, such as the log of 0, is off the panel.
            line = fields["line"][:, None]
            low, high = (
                np.where(np.isnan(one), line + 1e6 * np.nan_to_num(line - other), one)
                for one, other in ((low, high), (high, low))
            )
            yield Band(
                **fields,
                lower=low,
                upper=high,
                paints=[level.along(piece) for level in colors],
                opacity=piece.take(np.nan_to_num(ink)) if own_ink else None,
            )

    def key_rows(self, key: pd.DataFrame) -> pd.DataFrame:
        half = 0.2 + 0.25 * key["x"] ** 2
        return key.assign(ymin=0.5 - half, ymax=0.5 + half, **{hidden.INK: 1})
