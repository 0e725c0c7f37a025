"""The stat of the watercolor."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from plotnine import aes

from .._declare import given
from .._docs import documented
from ..core import errors
from ..core.certainty import FLAT, Reading
from ..core.density import density_mesh
from ..core.limits import MAX_MESH
from .base import Columns, VwStat, curve_columns, shading_columns

if TYPE_CHECKING:
    from .sources import Source


@documented
class stat_watercolor(VwStat):
    """
    A fitted curve, with the density of its draws in each column.

    Aesthetics: x, y, group, weight, cluster, draw, stderr.
    Computed columns: x, y, count, se, ymin, ymax, mesh.
    `help()` describes each parameter.
    """

    CREATES = {"count", "se", "ymin", "ymax", "mesh"}

    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        clip: bool = False,
        gridsize: int = 100,
        density_adjust: float = 1,
        level: float = 0.95,
        simultaneous: bool = False,
        normalize: str = "all",
        reference: Any = None,
        method: Any = "auto",
        bw: Any = None,
        kernel: str | None = None,
        degree: int | None = None,
        span: float | None = None,
        formula: str | None = None,
        adjust: float = 1,
        method_args: Mapping[str, Any] | None = None,
        resample: str = "pairs",
        resample_args: Mapping[str, Any] | None = None,
        n_boot: int = 1000,
        correct: bool = True,
        random_state: int | np.random.Generator | None = 0,
        n: int = 200,
        fullrange: bool = False,
        n_jobs: int = 1,
        progress: bool | None = None,
        geom: Any = "watercolor",
        position: Any = "identity",
        na_rm: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(mapping, data, given(locals()))

    @classmethod
    def check_display(cls, params: Mapping[str, Any]) -> None:
        super().check_display(params)
        errors.check_flag("clip", params["clip"])
        errors.check_count("gridsize", params["gridsize"], 2, MAX_MESH)
        errors.check_positive("density_adjust", params["density_adjust"])

    def tabulate(self, reading: Reading) -> Columns:
        params, found = self.params, curve_columns(reading, interval=True)
        clip = (found["ymin"], found["ymax"]) if params["clip"] else None
        least = max(FLAT * reading.span, 1e-13 * np.nanmax(np.abs(found["y"])))
        mesh = density_mesh(
            reading.curve, params["gridsize"], params["density_adjust"], clip, least
        )
        found["mesh"] = pd.Series(list(np.stack(mesh, axis=1)), dtype=object).to_numpy()
        return found | shading_columns(reading, found["ymax"] - found["ymin"])

    def finish_table(self, table: pd.DataFrame, source: Source) -> pd.DataFrame:
        # The mesh holds the wash's ink. The aesthetic is left free to multiply it.
        return table.drop(columns="ink")
