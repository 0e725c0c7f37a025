"""The stat of the fixed-ink band."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from plotnine import aes

from .._plotnine.docs import documented, spelled_out
from .._plotnine.parameters import BandLayer, BandStat
from ..ink.certainty import Shown
from ..options import errors
from ..options.parameters import is_default
from ..options.settings import Settings
from .base import VwStat, split_groups
from .columns import curve_columns, shading_columns, smoothing_columns

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .engine.display import Columns
    from .sources.job import Source

_SD_REMEDY = "use numbers above 0 and up to 6, such as (1, 2, 3)"


@documented
class stat_vwband(VwStat):
    """
    A fitted curve, with one or more intervals whose ink is one over their width.

    Aesthetics: x, y, group, weight, cluster, cluster2, trials, exposure, event, draw, stderr.
    Computed columns: x, y, count, ymin, ymax, level, q, ink.
    `help()` describes each parameter.
    """

    CREATES = {"q", "count", "ymin", "ymax", "level", "ink"}
    KEYWORDS = BandStat

    @spelled_out(BandStat)
    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        geom: Any = "vwband",
        **kwargs: Unpack[BandLayer],
    ) -> None:
        super().__init__(mapping, data, {"geom": geom, **BandLayer(**kwargs)})

    @classmethod
    def check(cls, keywords: Mapping[str, Any]) -> Settings:
        settings = super().check(keywords)
        levels_of(cls.DEFAULT_PARAMS | dict(keywords))
        return settings

    def tabulate(self, shown: Shown) -> Columns:
        parts = []
        for level in levels_of(self.params):
            lower, upper = shown.curve.interval(level, shown.simultaneous)
            limits = {"ymin": lower, "ymax": upper, "level": np.full(len(lower), level)}
            parts.append(
                curve_columns(shown, False)
                | limits
                | smoothing_columns(shown._replace(level=level), lower, upper)
                | shading_columns(shown, upper - lower)
            )
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def finish_table(self, table: pd.DataFrame, source: Source) -> pd.DataFrame:
        return split_groups(table, "level") if len(levels_of(self.params)) > 1 else table


def levels_of(params: Mapping[str, Any]) -> list[float]:
    """The bands' levels, the widest first."""
    name = "level" if params["sd"] is None else "sd"
    values = params[name]
    values = (
        list(values)
        if isinstance(values, (list, tuple, range, np.ndarray, pd.Series))
        else [values]
    )
    if not values:
        raise errors.wrong(name, params[name], "give at least one")
    if name == "sd" and not is_default(params["level"], 0.95):
        raise errors.wrong(
            "level", params["level"], "sd sets the levels too; remove one of the two"
        )
    for value in values:
        if name == "level":
            errors.check_share(name, value)
        elif not 0 < errors.check_number(name, value, _SD_REMEDY) <= 6:
            raise errors.wrong(name, value, _SD_REMEDY)
    return sorted(
        {v if name == "level" else math.erf(v / math.sqrt(2)) for v in values}, reverse=True
    )
