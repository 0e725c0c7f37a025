"""What the band and the watercolor share."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .._plotnine import hidden
from .._plotnine.parameters import ShadedMark
from ..arrays import Floats
from ..ink.certainty import SCOPES
from ..ink.exposure import tones
from ..options import errors
from .base import VwGeom
from .rows import Rows, is_unset, numbers

if TYPE_CHECKING:
    from ..render.shading import CentreLine, Exposure
    from .pieces import Colors, Piece, View

_BLUE = "#17408B"
ON_DARK = "#8FC1FF"
_LINE_COLORS = ("panel", "fill")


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
        _line_color(params["line_color"])

    def exposure(self, panels: list[Rows]) -> Exposure:
        """A new scale for the ink of some panels."""
        from ..render.shading import Exposure

        params = self.params
        groups = {group for data in panels for group in data["group"].tolist()}
        alone = len(groups) == 1 and hidden.KEY_OF_SEVERAL not in panels[0]
        scale = partial(tones, scope=params["normalize"])
        return Exposure(scale, params["conserve"], params["intensity"], alone)

    def default_line_color(self, data: Rows) -> Any:
        """None leaves it to whether a reversed line can be read on the page."""
        return "fill"

    def centre_line(self, data: Rows, piece: Piece) -> CentreLine | None:
        """The style of a piece's centre line."""
        from ..render.shading import CentreLine
        from .pieces import POINTS_PER_SIZE, dashes_of

        row, size = piece.rows[0], self.params["line_size"]
        dashes = dashes_of(data["linetype"][row])
        width = float(data["size"][row] if size is None else size) * POINTS_PER_SIZE
        if dashes is None or not width > 0 or "y" not in data:
            return None
        color = _line_color(self.params["line_color"])
        return CentreLine(
            self.default_line_color(data) if color is None else color,
            width,
            size is None and is_unset(data, "size"),
            self.params["line_alpha"],
            dashes,
            piece.take(numbers(data, hidden.LINE_INK, 1)),
        )

    def shade_fields(
        self, data: Rows, view: View, piece: Piece, colors: Colors, y: Floats
    ) -> dict[str, Any]:
        """The fields that every kind of shade has."""
        return {
            "group": int(data["group"][piece.rows[0]]),
            "along": piece.along,
            "line": view.across(piece.take(y)),
            "paint": colors.along(piece),
            "share": piece.take(numbers(data, hidden.SHARE, 1)),
            "flat": piece.take(numbers(data, hidden.FLAT, 0)) == 1,
            "weight": piece.take(numbers(data, hidden.WEIGHT, 1)),
            "centre_line": self.centre_line(data, piece),
        }


def bounds_of(data: Rows) -> Floats:
    """(rows, 2): the outcome's bounds, measured from y."""
    from ..render.page import OFF

    low, high = numbers(data, hidden.BOUND_LOW, -OFF), numbers(data, hidden.BOUND_HIGH, OFF)
    return np.clip(np.column_stack([low, high]), -OFF, OFF)


def _line_color(value: Any) -> Any:
    if value is None or (isinstance(value, str) and value in _LINE_COLORS):
        return value
    from .pieces import color_of

    return color_of("line_color", value, f"{errors.listing(_LINE_COLORS)}, or ")
