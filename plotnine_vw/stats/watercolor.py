"""The stat of the watercolor."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from plotnine import aes

from .._plotnine.docs import documented, spelled_out
from .._plotnine.parameters import WashLayer, WashStat
from ..ink.certainty import FLAT, Shown
from .base import VwStat
from .columns import curve_columns, shading_columns

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .engine.display import Columns


@documented
class stat_watercolor(VwStat):
    """
    A fitted curve, with the density of its draws in each column.

    Aesthetics: x, y, group, weight, cluster, cluster2, trials, exposure, event, draw, stderr.
    Computed columns: x, y, count, se, ymin, ymax, q, mesh.
    `help()` describes each parameter.
    """

    CREATES = {"q", "count", "se", "ymin", "ymax", "mesh"}
    KEYWORDS = WashStat

    @spelled_out(WashStat)
    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        geom: Any = "watercolor",
        **kwargs: Unpack[WashLayer],
    ) -> None:
        super().__init__(mapping, data, {"geom": geom, **WashLayer(**kwargs)})

    def tabulate(self, shown: Shown) -> Columns:
        from ..ink.density import density_mesh

        params, found = self.params, curve_columns(shown, interval=True)
        clip = (found["ymin"], found["ymax"]) if params["clip"] else None
        least = max(FLAT * shown.axis_span, 1e-13 * np.nanmax(np.abs(found["y"])))
        mesh = density_mesh(shown.curve, params["gridsize"], params["density_adjust"], clip, least)
        found["mesh"] = np.fromiter(np.stack(mesh, axis=1), object)
        return found | shading_columns(shown, found["ymax"] - found["ymin"])
