"""The stat of the fixed-ink band."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from plotnine import aes

from .._declare import given
from .._docs import documented
from ..core import errors
from ..core.certainty import Reading
from ..core.settings import is_default
from .base import Columns, VwStat, curve_columns, shading_columns, split_groups

if TYPE_CHECKING:
    from .sources import Source

_SD_REMEDY = "use numbers above 0 and up to 6, such as (1, 2, 3)"


@documented
class stat_vwband(VwStat):
    """
    A fitted curve, with one or more intervals whose ink is one over their width.

    Aesthetics: x, y, group, weight, cluster, draw, stderr.
    Computed columns: x, y, count, ymin, ymax, level, ink.
    `help()` describes each parameter.
    """

    CREATES = {"count", "ymin", "ymax", "level", "ink"}

    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        sd: float | Sequence[float] | None = None,
        level: float | Sequence[float] = 0.95,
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
        geom: Any = "vwband",
        position: Any = "identity",
        na_rm: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(mapping, data, given(locals()))

    @classmethod
    def check_display(cls, params: Mapping[str, Any]) -> None:
        levels_of(params)

    def tabulate(self, reading: Reading) -> Columns:
        parts = []
        for level in levels_of(self.params):
            lower, upper = reading.curve.interval(level, reading.simultaneous)
            limits = {"ymin": lower, "ymax": upper, "level": np.full(len(lower), level)}
            parts.append(
                curve_columns(reading, False) | limits | shading_columns(reading, upper - lower)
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
