"""The stat of single draws."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from plotnine import aes

from .._declare import given
from .._docs import documented
from ..core import errors
from ..core.certainty import Reading
from ..core.curve import Curve
from ..core.limits import MAX_DRAWS
from .base import Columns, VwStat, split_groups

if TYPE_CHECKING:
    from .sources import Source


@documented
class stat_spaghetti(VwStat):
    """
    Single draws of a fitted curve, each in a group of its own.

    Aesthetics: x, y, group, weight, cluster, draw, stderr.
    Computed columns: x, y, draw, ink.
    `help()` describes each parameter.
    """

    CREATES = {"draw", "ink"}
    # An animation's number of frames, which takes the place of `n_draws`.
    _frames: int | None = None

    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        n_draws: int = 100,
        certainty: str | Callable[[Curve], Any] | None = "count",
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
        geom: Any = "spaghetti",
        position: Any = "identity",
        na_rm: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(mapping, data, given(locals()))

    @classmethod
    def check_display(cls, params: Mapping[str, Any]) -> None:
        super().check_display(params)
        errors.check_count("n_draws", params["n_draws"], 1, MAX_DRAWS)

    def tabulate(self, reading: Reading) -> Columns:
        curve, wanted = reading.curve, self._frames or self.params["n_draws"]
        if self._frames or wanted == self.DEFAULT_PARAMS["n_draws"]:
            wanted = min(wanted, len(curve.draws))
        frame = curve.draws_frame(wanted)
        ink = np.tile(self.measure.compute(reading), len(frame) // len(curve.x))
        return {name: frame[name].to_numpy() for name in ("x", "y", "draw")} | {"ink": ink}

    def finish_table(self, table: pd.DataFrame, source: Source) -> pd.DataFrame:
        if (labels := getattr(source, "draw_labels", None)) is not None:
            table["draw"] = labels.take(table["draw"])
        return split_groups(table, "draw")
