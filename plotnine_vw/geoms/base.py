"""
What the four geoms share: arguments, default colours, and the y axis.

Faint ink must not set that axis, nor scale limits punch holes. plotnine trains the axis on y, ymin
and ymax and blanks what lies outside its limits. So those columns are pulled in while it does so,
and are given back before drawing.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd
from plotnine.exceptions import PlotnineError
from plotnine.geoms.geom import geom

from .._plotnine import compat, hidden
from .._plotnine.arguments import Refusal, check_keywords, defaults_of, errors_from
from .._plotnine.parameters import Mark
from .._plotnine.transforms import within_domain
from ..arrays import Floats
from ..options import errors
from ..options.errors import ArgumentError
from ..options.parameters import check_each, declared
from .rows import Key, Rows, defaulted, key_rows, numbers, rows_by, rows_of, taken

if TYPE_CHECKING:
    from ..render.canvas import Marks
    from .pieces import View

_DEFAULT_WIDTH = 0.6


class VwGeom(geom):
    """
    A subclass names its keywords, and turns a panel's rows into one artist.

    The drawing modules are imported when first needed, to keep `import plotnine_vw` quick.
    """

    REQUIRED_AES = {"x", "y"}
    # The keywords that the geom reads itself. The others in its signature are its stat's.
    KEYWORDS: ClassVar[type] = Mark
    # A column by which the geom splits a group itself, where a stock geom needs the stat to.
    SPLITS_BY: ClassVar[str | None] = None
    # The axis shows this many times the interval.
    MARGIN: ClassVar[float] = 1.0
    # The transform of `coord_trans`, which the layer sets.
    y_trans: Any = None
    is_placed = False  # in a layer of ours, which can give it names and a key

    def __init_subclass__(cls) -> None:
        own = ("stat", "position", "na_rm", *declared(cls.KEYWORDS))
        cls.DEFAULT_PARAMS = cls.DEFAULT_PARAMS | {
            name: value for name, value in defaults_of(cls).items() if name in own
        }

    def __init__(self, mapping: Any, data: Any, keywords: Mapping[str, Any]) -> None:
        from .._plotnine.curve_data import as_frame

        params = self.DEFAULT_PARAMS | dict(keywords)
        with errors_from(self.name):
            stat: Any = compat.class_of("stat", params["stat"])
            if stat is None:
                raise errors.wrong("stat", params["stat"], "no stat has that name")
            mapping, data = as_frame(mapping, data)
            accepted = compat.accepted_by(type(self)) | compat.accepted_by(stat)
            check_keywords(keywords, accepted, f"this geom with {stat.__name__}")
            if hasattr(stat, "check"):
                stat.check(keywords)
            check_each(self.KEYWORDS, keywords)
            self.check(params)
        super().__init__(mapping, data, **keywords)

    def __radd__(self, other: Any) -> Any:
        from .._plotnine.layer import VwLayer

        return VwLayer.adopt(super().__radd__(other), self)

    @property
    def name(self) -> str:
        """The name that messages use."""
        return type(self).__name__

    def refuse(self, reason: str) -> PlotnineError:
        """The error for something that this layer cannot draw."""
        return Refusal(f"{self.name}: {reason}")

    def check(self, params: Mapping[str, Any]) -> None:
        """Refuse what the checks declared with the geom's own parameters cannot see."""

    def marks(self, panels: list[Rows], view: View) -> list[Marks]:
        """An artist for each panel's rows."""
        raise NotImplementedError

    def key_columns(self, key: Key) -> Key:
        """What a legend key's mark needs, beyond rows whose x runs from 0 to 1 at y = 0.5."""
        raise NotImplementedError

    def key_words(self, data: pd.DataFrame) -> tuple[str, ...]:
        """For `key`: its title, and the words for the two ends of its mark."""
        raise NotImplementedError

    def fading_columns(self, x: Floats) -> Key:
        """As `key_columns`, for that mark, which is strong at the left and faint at the right."""
        raise NotImplementedError

    def add_key(self, plot: Any, layer: int) -> None:
        """For the layer at this position."""
        from .labels import add_key

        add_key(plot, layer)

    def add_names(self, data: pd.DataFrame, layout: Any, coord: Any, font: Any) -> None:
        """Make its curves known to the panels' names."""
        from .labels import add_courses

        with errors_from(self.name):
            add_courses(self, data, layout, coord, font)

    def setup_data(self, data: pd.DataFrame) -> pd.DataFrame:
        for name in (name for name in ("direct_labels", "key") if self.params[name]):
            if not self.is_placed:
                raise self.refuse(f"layer() cannot give it {name}. Add the geom itself.")
        data = data.copy()
        if hidden.UNBROKEN in data:
            data["group"] = data.pop(hidden.UNBROKEN)
        if hidden.GROUP in data and self.SPLITS_BY in data:
            data["group"] = data.pop(hidden.GROUP)
        if hidden.DISCRETE in data:
            half = (self.params["width"] or _DEFAULT_WIDTH) / 2
            data["xmin"], data["xmax"] = data["x"] - half, data["x"] + half
        elif self.params["width"] is not None:
            raise self.refuse(
                f"width={self.params['width']!r} is for a discrete x, and x is continuous. "
                "Remove it, or set a line's thickness with size=."
            )
        return hold_back(data, self.MARGIN, self.y_trans)

    def use_defaults(self, data: pd.DataFrame, aes_modifiers: dict[str, Any]) -> pd.DataFrame:
        chosen = {*data.columns, *self.aes_params, *aes_modifiers}
        data = super().use_defaults(give_back(data), aes_modifiers)
        if "fill" in self.DEFAULT_AES and "color" in chosen and "fill" not in chosen:
            data["fill"] = data["color"]
        if "fill" in chosen & self.DEFAULT_AES.keys():
            chosen.add("color")
        data[hidden.DEFAULTED] = defaulted(chosen)
        return data

    def handle_na(self, data: pd.DataFrame) -> pd.DataFrame:
        """Keep rows with missing values, so that marks break there and do not bridge them."""
        if len(data) and hidden.REACH_LOW not in data and not self.params["na_rm"]:
            needed = data.columns.intersection(self.REQUIRED_AES)
            gaps = data[needed].isna().any(axis=1)
            if "y" in data and data["y"].notna().any():
                gaps |= data["y"].isna()
            missing = gaps.sum()
            if missing:
                message = f"{self.name} : Removed {missing} rows containing missing values."
                warnings.warn(message, errors.DataWarning, stacklevel=2)
        return data

    def draw_layer(self, data: pd.DataFrame, layout: Any, coord: Any) -> None:
        if not len(data):
            return
        from .pieces import View

        with errors_from(self.name):
            view = View.of(coord)
            _check_ink(data)
            every = rows_of(data)
            panels = [taken(every, rows) for rows in rows_by(every, ["PANEL"])]
            artists = self.marks(panels, view)
        for panel, artist in zip(panels, artists, strict=True):
            artist.set_zorder(self.params["zorder"])
            artist.set_rasterized(self.params["raster"])
            layout.axs[int(panel["PANEL"][0]) - 1].add_artist(artist)

    @staticmethod
    def draw_legend(data: pd.Series, da: Any, lyr: Any) -> Any:
        """A small version of the layer's own mark."""
        key = data.to_dict() | {"x": np.linspace(0.05, 0.95, 24), "y": 0.5, "group": 1}
        if len(groups := lyr.data["group"].to_numpy()) and (groups != groups[0]).any():
            key[hidden.KEY_OF_SEVERAL] = True
        if hidden.FACTS in lyr.data and len(groups):
            key[hidden.FACTS] = lyr.data[hidden.FACTS].iloc[0]
        lyr.geom.draw_in(da, key | lyr.geom.key_columns(key))
        return da

    def draw_in(self, area: Any, key: Key) -> None:
        """Fill a legend's drawing area with the mark of rows whose x and y run from 0 to 1."""
        from matplotlib.transforms import Affine2D

        from .pieces import View

        with errors_from(self.name):
            (artist,) = self.marks([key_rows(key)], View())
        artist.key = (1, 1, getattr(area, "patch", None))
        artist.set_transform(Affine2D().scale(area.width, area.height) + area.get_transform())
        area.add_artist(artist)


def _check_ink(data: pd.DataFrame) -> None:
    for name in ("ink", "alpha"):
        values = data[name]
        if values.dtype.kind not in "biuf":
            values = pd.Series(np.asarray(values)).infer_objects()  # I() has a dtype of its own
        if values.dtype.kind not in "biuf":
            raise errors.wrong_type(name, values.iloc[0], "use numbers from 0 to 1")
        ink = values.to_numpy(float, na_value=np.nan)
        if ((ink < 0) | (ink > 1 + 1e-9)).any():
            raise ArgumentError(
                f"{name} runs from {values.min():g} to {values.max():g}, but must lie from "
                "0 to 1. Divide it by its maximum."
            )


_POSITIONS = ("y", "ymin", "ymax")
# Ink below this cannot be seen.
_VISIBLE = 0.02
# Where the data's range sets no bound, a limit needs this much ink to stretch the axis: a wash's,
# and a sharp edge, which shows sooner.
_PLAIN, _PLAIN_EDGE = 0.08, 0.04
# The axis reaches at most this many of the usual intervals past the estimates. Empirical.
_MOST_WIDTHS = 2.5
# About the least thickness of a band, as a share of the axis.
_THINNEST = 0.015


def hold_back(data: pd.DataFrame, margin: float, trans: Any) -> pd.DataFrame:
    """Pull the positions in to where the axis, under the coord's `trans`, can and should go."""
    names = [name for name in _POSITIONS if name in data]
    from_stat = hidden.REACH_LOW in data
    if not from_stat and (trans is None or not names):
        return data
    true = shown = np.array([numbers(data, name) for name in names])
    if from_stat:
        bounds = numbers(data, hidden.BOUND_LOW, -np.inf), numbers(data, hidden.BOUND_HIGH, np.inf)
        shown = true[0] + np.clip(margin * (true - true[0]), *bounds)
        if np.allclose(true[0], data[hidden.Y], rtol=1e-9, atol=0, equal_nan=True):
            shown = _where_visible(data, shown)
        shown = np.clip(shown, data[hidden.FLOOR].to_numpy(), data[hidden.CEILING].to_numpy())
    if trans is not None:
        shown = within_domain(shown, trans)
    # Only what has moved is kept aside, as each column slows every step of plotnine's.
    held: dict[str, Floats] = {}
    for name, before, after in zip(names, true, shown, strict=True):
        if not np.array_equal(before, after, equal_nan=True):
            data[name] = after
            held |= {f"_true_{name}": before, f"_shown_{name}": after}
    return pd.concat([data, pd.DataFrame(held, data.index)], axis=1) if held else data


def _where_visible(data: pd.DataFrame, shown: Floats) -> Floats:
    """(y and its limits, rows), clipped to where ink is visible, near the data's range."""
    ink = data[hidden.EXPOSED].to_numpy()
    reach_low, reach_high = (data[k].to_numpy() for k in (hidden.REACH_LOW, hidden.REACH_HIGH))
    plain = _PLAIN if "mesh" in data else _PLAIN_EDGE
    least = np.tile(np.where(np.isinf(reach_low), plain, _VISIBLE), (len(shown), 1))
    least[0] = _VISIBLE
    seen = ink >= least
    if hidden.SHARE in data:
        # A band that is thinner than a line is widened, and the rest then shows more.
        width = numbers(data, "ymax") - numbers(data, "ymin")
        seen |= _THINNEST * (np.nanmax(shown[0]) - np.nanmin(shown[0])) >= least * width
        seen[0] |= data[hidden.LINE_INK].to_numpy() >= _VISIBLE
    for rows in rows_by(data, ["PANEL"]):
        visible = shown[:, rows][seen[:, rows]]
        low = np.fmax(np.fmin.reduce(visible, initial=np.nan), reach_low[rows])
        high = np.fmin(np.fmax.reduce(visible, initial=np.nan), reach_high[rows])
        if len(shown) == 3 and np.isfinite(widths := np.ptp(shown[:, rows], axis=0)).any():
            # One very uncertain period must not flatten all the others.
            slack = _MOST_WIDTHS * np.quantile(widths[np.isfinite(widths)], 0.75)
            low = np.fmax(low, np.fmin.reduce(shown[0, rows]) - slack)
            high = np.fmin(high, np.fmax.reduce(shown[0, rows]) + slack)
        shown[:, rows] = np.clip(shown[:, rows], low, high)
    return shown


def give_back(data: pd.DataFrame) -> pd.DataFrame:
    """The true positions again, moved by whatever a position adjustment did."""
    for name in _POSITIONS:
        if f"_true_{name}" in data:
            with np.errstate(invalid="ignore"):
                moved = data[name].to_numpy(float) - data[f"_shown_{name}"].to_numpy()
            data[name] = numbers(data, f"_true_{name}") + np.nan_to_num(moved)
    return data
