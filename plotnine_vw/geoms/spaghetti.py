"""Single draws."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from plotnine import aes

from .._plotnine.docs import documented, spelled_out
from .._plotnine.parameters import SpaghettiLayer
from .base import VwGeom
from .rows import is_unset

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ..arrays import Floats
    from ..render.canvas import Marks
    from .pieces import View
    from .rows import Key, Rows


@documented
class geom_spaghetti(VwGeom):
    """
    Single draws of a regression line: each is a curve that the data could have given.

    Unless they are set or mapped, alpha and size fall as the number of draws grows.
    `animate_outcomes` shows one draw per frame.

    Aesthetics: x, y, alpha, color, size, linetype, ink, group, weight, cluster, cluster2,
    trials, exposure, event, draw, stderr.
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
        from .lines import strokes

        return [
            Strokes(
                list(strokes(_thinned(data), view, ["group", "draw"], ["alpha"])),
                view.flip,
                self.refuse,
            )
            for data in panels
        ]

    def key_words(self, data: pd.DataFrame) -> tuple[str, ...]:
        return ("Each line is one\npossible curve",)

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
