"""The fading line."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from plotnine import aes

from .._plotnine import hidden
from .._plotnine.docs import documented, spelled_out
from .._plotnine.parameters import LineLayer, LineMark
from ..ink.certainty import ANY_INK
from ..options import errors
from .base import VwGeom
from .rows import has_computed_ink

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ..arrays import Floats
    from ..render.canvas import Marks
    from .pieces import View
    from .rows import Key, Rows

_CHANNELS = ("alpha", "size", "color", "dash")
# The interval's limits, as a share of the line's width.
_LIMIT_WIDTH = 0.35


@documented
class geom_vwline(VwGeom):
    """
    A regression line that fades where the data are thin.

    With `stat="identity"` it draws the aesthetics x, y and ink as they are.

    Aesthetics: x, y, alpha, color, size, linetype, ink, group, weight, cluster, cluster2,
    trials, exposure, event, draw, stderr.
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
        from .lines import strokes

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
        return words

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
