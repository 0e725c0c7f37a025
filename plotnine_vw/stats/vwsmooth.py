"""The stat of the fading line."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from plotnine import aes

from .._declare import given
from .._docs import documented
from ..core import errors
from ..core.certainty import Reading
from ..core.curve import Curve
from .base import Columns, VwStat, curve_columns


@documented
class stat_vwsmooth(VwStat):
    """
    A fitted curve, with the ink that each part of it deserves.

    It does not resample unless `se` or `certainty` needs draws.

    Aesthetics: x, y, group, weight, cluster, draw, stderr.
    Computed columns: x, y, count, se, ymin, ymax, ink.
    `help()` describes each parameter.
    """

    CREATES = {"count", "ink", "se", "ymin", "ymax"}

    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        certainty: str | Callable[[Curve], Any] | None = "count",
        se: bool = False,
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
        geom: Any = "vwline",
        position: Any = "identity",
        na_rm: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(mapping, data, given(locals()))

    @classmethod
    def check_display(cls, params: Mapping[str, Any]) -> None:
        super().check_display(params)
        errors.check_flag("se", params["se"])

    def tabulate(self, reading: Reading) -> Columns:
        return curve_columns(reading, self.params["se"]) | {"ink": self.measure.compute(reading)}
