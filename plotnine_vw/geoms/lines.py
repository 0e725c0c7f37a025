"""The fading line, and the spaghetti of single draws."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from plotnine import aes

from .._plotnine import hidden
from .._plotnine.docs import documented, spelled_out
from .._plotnine.parameters import LineLayer, LineMark, SpaghettiLayer
from ..ink.certainty import ANY_INK, NEW_ROWS, PRECISION
from ..options import errors
from .base import VwGeom
from .rows import Key, Rows, has_computed_ink, is_prediction, is_unset

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ..arrays import Floats
    from ..render.canvas import Marks
    from .pieces import View


_CHANNELS = ("alpha", "size", "color", "dash")
# The interval's limits, as a share of the line's width.
_LIMIT_WIDTH = 0.35


@documented
class geom_vwline(VwGeom):
    """
    A regression line that fades where the data are thin.

    With `stat="identity"` it draws the aesthetics x, y and ink as they are.

    Aesthetics: x, y, alpha, color, size, linetype, ink, group, draw, stderr, and the rows' own,
    such as weight and cluster.
    Computed columns: x, y, count, se, ymin, ymax, q, ink.
    `help()` describes each parameter.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mpg
    >>> plot = ggplot(mpg, aes("displ", "hwy", color="drv")) + geom_vwline(se=True)
    """

    DEFAULT_AES = {"alpha": 1, "color": "black", "ink": 1, "linetype": "solid", "size": 1}
    KEYWORDS = LineMark

    @spelled_out(LineLayer)
    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        stat: Any = "vwsmooth",
        **kwargs: Unpack[LineLayer],
    ) -> None:
        super().__init__(mapping, data, {"stat": stat, **LineLayer(**kwargs)})

    def check(self, params: Mapping[str, Any]) -> None:
        channels_of(params["channel"])

    def setup_data(self, data: pd.DataFrame) -> pd.DataFrame:
        if self.params["se"] and not {"ymin", "ymax"} <= set(data):
            raise self.refuse(
                "se=True needs the aesthetics ymin and ymax with this stat. Map them."
            )
        return super().setup_data(data)

    def marks(self, panels: list[Rows], view: View) -> list[Marks]:
        from ..render.stroke import Strokes
        from .pieces import strokes

        channels = channels_of(self.params["channel"])
        lines = [("ymin", _LIMIT_WIDTH), ("ymax", _LIMIT_WIDTH)] * self.params["se"] + [("y", 1)]
        return [
            Strokes(
                [
                    stroke
                    for line in lines
                    for stroke in strokes(data, view, ["group"], channels, *line)
                ],
                view.flip,
                self.refuse,
            )
            for data in panels
        ]

    def key_words(self, data: pd.DataFrame) -> tuple[str, ...]:
        facts = data[hidden.FACTS].iloc[0] if hidden.FACTS in data else None
        words = facts.measure.words if facts and has_computed_ink(data) else ANY_INK
        if not words or not channels_of(self.params["channel"]):
            raise self.refuse("key has nothing to explain, as the line does not fade. Remove it.")
        return NEW_ROWS if words == PRECISION and is_prediction(data) else words

    def fading_columns(self, x: Floats) -> Key:
        return {"ink": 1 - 0.9 * x, "ymin": 0.1, "ymax": 0.9}

    def key_columns(self, key: Key) -> Key:
        fade = np.clip(1.55 - 1.4 * key["x"], 0, 1)
        return {"ink": key["ink"] * fade, "ymin": 0.22, "ymax": 0.78}


def channels_of(channel: Any) -> list[str]:
    """What ink drives."""
    names = [] if channel is None else channel if isinstance(channel, (tuple, list)) else [channel]
    names = ["color" if name == "colour" else name for name in names]
    for name in names:
        errors.check_choice("channel", name, _CHANNELS, ", a tuple of these, or None")
    return names


@documented
class geom_spaghetti(VwGeom):
    """
    Single draws of a regression line: each is a curve that the data could have given.

    Unless they are set or mapped, alpha and size fall as the number of draws grows.
    `animate_outcomes` shows one draw per frame.

    Aesthetics: x, y, alpha, color, size, linetype, ink, group, draw, stderr, and the rows' own,
    such as weight and cluster.
    Computed columns: x, y, q, draw, ink.
    `help()` describes each parameter.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mtcars
    >>> plot = ggplot(mtcars, aes("wt", "mpg")) + geom_spaghetti(n_draws=50)
    """

    DEFAULT_AES = {
        "alpha": 1,
        "color": "black",
        "draw": None,
        "ink": 1,
        "linetype": "solid",
        "size": 1,
    }
    SPLITS_BY = "draw"

    @spelled_out(SpaghettiLayer)
    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        stat: Any = "spaghetti",
        **kwargs: Unpack[SpaghettiLayer],
    ) -> None:
        super().__init__(mapping, data, {"stat": stat, **SpaghettiLayer(**kwargs)})

    def marks(self, panels: list[Rows], view: View) -> list[Marks]:
        from ..render.stroke import Strokes
        from .pieces import strokes

        return [
            Strokes(
                list(strokes(_thinned(data), view, ["group", "draw"], ["alpha"])),
                view.flip,
                self.refuse,
            )
            for data in panels
        ]

    def key_words(self, data: pd.DataFrame) -> tuple[str, ...]:
        return (f"Each line is one\npossible {'outcome' if is_prediction(data) else 'curve'}",)

    def fading_columns(self, x: Floats) -> Key:
        bends = (-0.4, 0.1), (0.35, -0.15), (0.05, 0.2), (-0.1, -0.2), (0.45, 0.1)
        u = 2 * x - 1
        return _lines(x, [0.5 + 0.6 * a * u + b * (1.5 * u**2 - 0.5) for a, b in bends])

    def key_columns(self, key: Key) -> Key:
        return _lines(key["x"], [0.5 + tilt * (key["x"] - 0.3) for tilt in (-0.5, 0.1, 0.6)])


def _lines(x: Floats, draws: list[Floats]) -> Key:
    numbers = np.repeat(np.arange(len(draws)), len(x))
    return {"x": np.tile(x, len(draws)), "y": np.concatenate(draws), "draw": numbers}


def _thinned(data: Rows) -> Rows:
    """Lighter, thinner defaults for more draws. A single one is a full line."""
    draw = data["group" if pd.isna(data["draw"]).all() else "draw"]
    count = len(pd.factorize(draw)[1])
    defaults = {"alpha": min(1, 1.8 / count**0.5), "size": max(0.3, count**-0.3)}
    unset = [name for name in defaults if is_unset(data, name)]
    return data | {"draw": draw} | {name: data[name] * defaults[name] for name in unset}
