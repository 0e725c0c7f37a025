"""The stat of the fading line."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from plotnine import aes

from .._plotnine.docs import documented, spelled_out
from .._plotnine.parameters import LineLayer, LineStat
from ..ink.certainty import Shown
from .base import VwStat
from .columns import curve_columns, smoothing_columns

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .engine.display import Columns


@documented
class stat_vwsmooth(VwStat):
    """
    A fitted curve, with the ink that each part of it deserves.

    It does not resample unless `se` or `certainty` needs draws.

    Aesthetics: x, y, group, weight, cluster, cluster2, trials, exposure, event, draw, stderr.
    Computed columns: x, y, count, se, ymin, ymax, q, ink.
    `help()` describes each parameter.
    """

    CREATES = {"q", "count", "ink", "se", "ymin", "ymax"}
    KEYWORDS = LineStat

    @spelled_out(LineStat)
    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        geom: Any = "vwline",
        **kwargs: Unpack[LineLayer],
    ) -> None:
        super().__init__(mapping, data, {"geom": geom, **LineLayer(**kwargs)})

    def tabulate(self, shown: Shown) -> Columns:
        ink = self.measure_for(shown.curve).compute(shown)
        found = curve_columns(shown, self.params["se"]) | {"ink": ink}
        if self.params["se"]:
            found |= smoothing_columns(shown, found["ymin"], found["ymax"])
        return found
