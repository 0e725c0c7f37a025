"""The stat of binned means."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from plotnine import aes

from .._plotnine.docs import documented, spelled_out
from .._plotnine.parameters import BinStat
from ..data.columns import ROW_COLUMNS
from ..ink.certainty import MEASURES, Measure, Shown
from .base import VwStat
from .columns import curve_columns

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ..curves.record import Record
    from .engine.display import Columns


@documented
class stat_binscatter(VwStat):
    """
    Means of y in bins that hold equal numbers of rows: the data behind an adjusted curve.

    The means are fitted jointly with `controls` and `absorb`, and shown at the same average
    controls as the curve. No bin splits tied values of x, or straddles a cutoff.

    Aesthetics: x, y, group, weight, cluster, cluster2, trials, exposure, event.
    Computed columns: x, y, count, ymin, ymax, ink.
    `help()` describes each parameter.

    Examples
    --------
    >>> from plotnine import aes, ggplot
    >>> from plotnine.data import mpg
    >>> plot = ggplot(mpg, aes("displ", "hwy")) + stat_binscatter(bins=10, absorb="class")
    """

    DEFAULT_AES = dict.fromkeys(ROW_COLUMNS)
    CREATES = {"count", "ymin", "ymax", "ink"}
    KEYWORDS = BinStat

    @spelled_out(BinStat)
    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        geom: Any = "pointrange",
        **kwargs: Unpack[BinStat],
    ) -> None:
        # At plotnine's own size, twenty points would hide the curve that they are there to check.
        small = {"fatten": 2} if geom == "pointrange" else {}
        super().__init__(mapping, data, {"geom": geom, **small, **BinStat(**kwargs)})

    def measure_for(self, curve: Record) -> Measure:
        return MEASURES["count"]

    def tabulate(self, shown: Shown) -> Columns:
        found = curve_columns(shown, interval=True)
        del found["se"]
        found["ink"] = self.measure_for(shown.curve).compute(shown)
        return {name: values[np.isfinite(found["y"])] for name, values in found.items()}
