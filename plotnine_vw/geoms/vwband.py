"""The fixed-ink band."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from plotnine import aes

from .._plotnine import hidden
from .._plotnine.docs import documented, spelled_out
from .._plotnine.parameters import BandLayer
from ..ink.certainty import PRECISION, narrowness, to_ink
from ..ink.exposure import centre_line_ink
from .rows import has_computed_ink, numbers, rows_by, taken
from .shaded import ON_DARK, ShadedGeom, bounds_of

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ..arrays import Floats
    from ..render.band import Band
    from ..render.canvas import Marks
    from .pieces import View
    from .rows import Key, Rows


@documented
class geom_vwband(ShadedGeom):
    """
    A confidence band with the same ink in every column: dark if narrow, faint if wide.

    With `stat="identity"` it draws the aesthetics x, ymin and ymax, and a centre line if
    y is mapped. Ink that you map or set is the band's opacity, in place of the fixed amount.

    Aesthetics: x, y, ymin, ymax, alpha, color, fill, size, linetype, ink, group, weight,
    cluster, cluster2, trials, exposure, event, draw, stderr.
    Computed columns: x, y, count, ymin, ymax, level, q, ink.
    `help()` describes each parameter.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mtcars
    >>> plot = ggplot(mtcars, aes("wt", "mpg")) + geom_vwband(sd=(1, 2, 3))
    """

    REQUIRED_AES = {"x", "ymin", "ymax"}
    DEFAULT_AES = ShadedGeom.DEFAULT_AES | {"y": None}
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
        if set(data) >= self.REQUIRED_AES and hidden.REACH_LOW not in data:
            data = _with_ink(data, self.params["normalize"])
        return super().setup_data(data)

    def marks(self, panels: list[Rows], view: View) -> list[Marks]:
        from ..render.band import Bands

        exposure = self.exposure(panels)
        own_ink = not all(map(has_computed_ink, panels))
        return [
            Bands(list(self._bands(data, view, own_ink)), exposure, view.flip, self.refuse)
            for data in panels
        ]

    def _bands(self, data: Rows, view: View, own_ink: bool) -> Iterator[Band]:
        from ..render.band import Band
        from .pieces import Colors, pieces, positions

        # The widest level first, with rows that line up.
        data = taken(data, np.lexsort([numbers(data, "x"), data["group"]]))
        levels = [taken(data, rows) for rows in rows_by(data, ["level"])[::-1]]
        lower, upper = (
            np.column_stack([positions(rows, name) for rows in levels]) for name in ("ymin", "ymax")
        )
        ink = np.column_stack([numbers(rows, "ink") for rows in levels])
        data = levels[0]
        colors = [Colors(rows, "fill", ON_DARK) for rows in levels]
        y = (lower + upper)[:, 0] / 2
        if not np.isnan(numbers(data, "y")).all():
            y = positions(data, "y")
        else:
            data.pop("y", None)
        bounds = y[:, None] + bounds_of(data)
        for piece in pieces(data, view, ["group"], y + (upper - lower).sum(axis=1)):
            yield Band(
                **self.shade_fields(data, view, piece, colors[0], y),
                lower=view.across(piece.take(lower)),
                upper=view.across(piece.take(upper)),
                bounds=view.across(piece.take(bounds)),
                paints=[level.along(piece) for level in colors],
                opacity=piece.take(np.nan_to_num(ink)) if own_ink else None,
            )

    def key_words(self, data: pd.DataFrame) -> tuple[str, ...]:
        return PRECISION

    def fading_columns(self, x: Floats) -> Key:
        half = 0.13 + 0.37 * x**1.5
        return {"ymin": 0.5 - half, "ymax": 0.5 + half, "linetype": "none", hidden.INK: 1}

    def key_columns(self, key: Key) -> Key:
        half = 0.2 + 0.25 * key["x"] ** 2
        return {"ymin": 0.5 - half, "ymax": 0.5 + half, hidden.INK: 1}


def _with_ink(data: pd.DataFrame, scope: str) -> pd.DataFrame:
    """The ink of a band whose limits come from the user, or from another stat."""
    if "ink" in data:
        return data.assign(**{hidden.LINE_INK: data["ink"]})
    limits = data[["ymin", "ymax"]].to_numpy(float, na_value=np.nan)
    finite = limits[np.isfinite(limits)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0, 1)
    raw = narrowness(np.diff(limits.clip(low, high))[:, 0], (high - low) or 1)
    keys = data["PANEL"], data["group"], scope
    ink, line = to_ink(raw, *keys), centre_line_ink(raw, np.ones(len(raw)), *keys)
    private = {hidden.INK: ink, hidden.FLAT: np.isinf(raw), hidden.LINE_INK: line}
    return data.assign(ink=ink, **private)
