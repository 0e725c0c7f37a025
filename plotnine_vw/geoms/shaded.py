"""What the band and the watercolor share."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from .._plotnine import hidden
from .._plotnine.parameters import ShadedMark
from ..core.curves.certainty import SCOPES, gains
from ..core.options import errors
from .base import VwGeom

if TYPE_CHECKING:
    from ..render.shading import CentreLine, Exposure
    from .pieces import View

_BLUE = "#17408B"
ON_DARK = "#8FC1FF"


class ShadedGeom(VwGeom):
    """A geom that spreads ink across an interval, under a centre line."""

    DEFAULT_AES = {
        "alpha": 1,
        "color": _BLUE,
        "fill": _BLUE,
        "ink": 1,
        "linetype": "solid",
        "size": 0.3,
    }
    KEYWORDS: ClassVar[type] = ShadedMark
    # Ink is scaled again on the page, so the geom reads this parameter of the stat too.
    DEFAULT_PARAMS = VwGeom.DEFAULT_PARAMS | {"normalize": "all"}

    def check(self, params: Mapping[str, Any]) -> None:
        errors.check_choice("normalize", params["normalize"], SCOPES)
        if params["line_size"] is not None and "size" in params:
            raise errors.wrong("size", params["size"], "line_size sets the same thing; remove one")
        if params["line_color"] is not None:
            from .pieces import color_of

            color_of("line_color", params["line_color"])

    def exposure(self) -> Exposure:
        """A new scale for the ink of some panels."""
        from ..render.shading import Exposure

        params = self.params
        scale = partial(gains, scope=params["normalize"])
        return Exposure(scale, params["conserve"], params["intensity"])

    def centre_line(self, data: pd.DataFrame, row: int) -> CentreLine | None:
        """The style of the centre line that starts at a row."""
        from ..render.shading import CentreLine
        from .pieces import POINTS_PER_SIZE, color_of, dashes_for

        color, size = self.params["line_color"], self.params["line_size"]
        dashes = dashes_for(data["linetype"].iloc[row])
        width = float(data["size"].iloc[row] if size is None else size) * POINTS_PER_SIZE
        if dashes is None or not width > 0:
            return None
        rgba = None if color is None else color_of("line_color", color)
        return CentreLine(rgba, width, self.params["line_alpha"], dashes)

    def shade_fields(
        self, data: pd.DataFrame, view: View, piece: Any, colors: Any
    ) -> dict[str, Any]:
        """The fields that every kind of shade has."""
        from .pieces import numbers

        return {
            "group": int(data["group"].iloc[piece.rows[0]]),
            "along": piece.along,
            "line": view.across(piece.take(numbers(data, "y"))),
            "paint": colors.along(piece),
            "share": piece.take(numbers(data, hidden.SHARE, 1)),
            "flat": piece.take(numbers(data, hidden.FLAT, 0)) > 0,
            "centre_line": self.centre_line(data, piece.rows[0]),
        }
