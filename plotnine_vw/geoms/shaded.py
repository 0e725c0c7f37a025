"""The fixed-ink band and the watercolor wash, which spread ink across an interval."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from plotnine import aes

from .._plotnine import hidden
from .._plotnine.docs import documented, spelled_out
from .._plotnine.parameters import BandLayer, ShadedMark, WashLayer, WashMark
from ..arrays import Floats
from ..ink.certainty import NEW_ROWS, PRECISION, SCOPES, centre_line_ink, narrowness, to_ink, tones
from ..options import errors
from .base import VwGeom
from .rows import Key, Rows, has_computed_ink, is_prediction, is_unset, numbers, rows_by, taken

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ..render.canvas import Marks
    from ..render.shading import Band, CentreLine, Exposure
    from ..render.wash import Wash
    from .pieces import Colors, Piece, View

_BLUE = "#17408B"
_ON_DARK = "#8FC1FF"
_LINE_COLORS = ("panel", "fill")
_SLIM = 0.007  # half the width of a level's interval, as a share of the x axis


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

    def _has_points(self, data: Rows) -> bool:
        return hidden.DISCRETE in data and self.params["width"] is None

    def slimmed(self, data: Rows) -> Rows:
        """A panel's rows, with each level's mark made slim once any dodging has placed it."""
        if not self._has_points(data):
            return data
        left, right = numbers(data, "xmin"), numbers(data, "xmax")
        half = np.minimum((right - left) / 2, _SLIM * (np.nanmax(right) - np.nanmin(left) + 0.6))
        return data | {"xmin": (left + right) / 2 - half, "xmax": (left + right) / 2 + half}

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
            "has_point": self._has_points(data),
        }


def _bounds_of(data: Rows) -> Floats:
    """(rows, 2): the outcome's bounds, measured from y."""
    from ..render.page import OFF

    low, high = numbers(data, hidden.BOUND_LOW, -OFF), numbers(data, hidden.BOUND_HIGH, OFF)
    return np.clip(np.column_stack([low, high]), -OFF, OFF)


def _line_color(value: Any) -> Any:
    if value is None or (isinstance(value, str) and value in _LINE_COLORS):
        return value
    from .pieces import color_of

    return color_of("line_color", value, f"{errors.listing(_LINE_COLORS)}, or ")


@documented
class geom_vwband(ShadedGeom):
    """
    A confidence band with the same ink in every column: dark if narrow, faint if wide.

    With `stat="identity"` it draws the aesthetics x, ymin and ymax, and a centre line if
    y is mapped. Ink that you map or set is the band's opacity, in place of the fixed amount.

    Aesthetics: x, y, ymin, ymax, alpha, color, fill, size, linetype, ink, group, draw, stderr, and
    the rows' own, such as weight and cluster.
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
        from ..render.shading import Bands

        exposure = self.exposure(panels)
        own_ink = not all(map(has_computed_ink, panels))
        return [
            Bands(list(self._bands(data, view, own_ink)), exposure, view.flip, self.refuse)
            for data in map(self.slimmed, panels)
        ]

    def _bands(self, data: Rows, view: View, own_ink: bool) -> Iterator[Band]:
        from ..render.shading import Band
        from .pieces import Colors, pieces, positions

        # The widest level first, with rows that line up.
        data = taken(data, np.lexsort([numbers(data, "x"), data["group"]]))
        levels = [taken(data, rows) for rows in rows_by(data, ["level"])[::-1]]
        lower, upper = (
            np.column_stack([positions(rows, name) for rows in levels]) for name in ("ymin", "ymax")
        )
        ink = np.column_stack([numbers(rows, "ink") for rows in levels])
        data = levels[0]
        colors = [Colors(rows, "fill", _ON_DARK) for rows in levels]
        y = (lower + upper)[:, 0] / 2
        if not np.isnan(numbers(data, "y")).all():
            y = positions(data, "y")
        else:
            data.pop("y", None)
        bounds = y[:, None] + _bounds_of(data)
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
        return NEW_ROWS if is_prediction(data) else PRECISION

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


@documented
class geom_watercolor(ShadedGeom):
    """
    A wash that shows where the true curve probably lies, under a thin centre line.

    Every column holds the same ink, spread as the draws are. Overlaid groups are mixed
    so that each keeps its hue, whatever their order.

    Aesthetics: x, y, alpha, color, fill, size, linetype, ink, group, draw, stderr, and the rows'
    own, such as weight and cluster.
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
        for data in map(self.slimmed, panels):
            artist = Washes(list(self._washes(data, view)), exposure, view.flip, self.refuse)
            artist.warp, artist.show_mesh = view.y, self.params["show_mesh"] and "PANEL" in data
            artist.palette = _colormap(self.params["palette"])
            artists.append(artist)
        return list(artists)

    def _washes(self, data: Rows, view: View) -> Iterator[Wash]:
        from ..render.wash import Wash
        from .pieces import Colors, pieces, positions

        nodes, density = np.array(data["mesh"].tolist()).swapaxes(0, 1)
        low, high = nodes[:, 0], nodes[:, -1]
        density = density * (high - low)[:, None]
        y, ink = numbers(data, "y"), np.nan_to_num(numbers(data, "ink"))
        colors = Colors(data, "fill", _ON_DARK)
        colors.rgba[:, 3] *= ink
        bounds = _bounds_of(data)
        limits = view.across(np.column_stack([positions(data, "ymin"), positions(data, "ymax")]))
        for piece in pieces(data, view, ["group"], y + density.sum(axis=1)):
            yield Wash(
                **self.shade_fields(data, view, piece, colors, y),
                centre=piece.take(y),
                low=piece.take(low),
                high=piece.take(high),
                density=piece.take(density),
                bounds=piece.take(bounds),
                limits=piece.take(limits),
            )

    def default_line_color(self, data: Rows) -> Any:
        """The finding of a ratio or a difference is often in a pale tail."""
        if self.params["palette"] is not None:
            return "panel"
        return "fill" if hidden.FACTS in data and data[hidden.FACTS][0].question.is_asked else None

    def key_words(self, data: pd.DataFrame) -> tuple[str, ...]:
        title = "Where a new value falls" if is_prediction(data) else "Where the curve lies"
        return title, "Likely", "Unlikely"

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
