"""The stat of single draws."""

from __future__ import annotations

from copy import copy
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from plotnine import aes

from .._plotnine import hidden
from .._plotnine.docs import documented, spelled_out
from .._plotnine.parameters import SpaghettiLayer, SpaghettiStat
from ..ink.certainty import Shown
from ..options import errors
from .base import VwStat, split_groups
from .columns import weights

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ..curves.record import Record
    from .engine.display import Columns
    from .sources.job import Source


@documented
class stat_spaghetti(VwStat):
    """
    Single draws of a fitted curve, each in a group of its own.

    Aesthetics: x, y, group, weight, cluster, cluster2, trials, exposure, event, draw, stderr.
    Computed columns: x, y, q, draw, ink.
    `help()` describes each parameter.
    """

    CREATES = {"q", "draw", "ink"}
    KEYWORDS = SpaghettiStat

    @spelled_out(SpaghettiStat)
    def __init__(
        self,
        mapping: aes | None = None,
        data: Any = None,
        *,
        geom: Any = "spaghetti",
        **kwargs: Unpack[SpaghettiLayer],
    ) -> None:
        super().__init__(mapping, data, {"geom": geom, **SpaghettiLayer(**kwargs)})

    def for_frames(self, n_frames: int) -> stat_spaghetti:
        """A copy that makes a draw for each frame of an animation, if there are that many."""
        animated = copy(self)
        animated.params = self.params | {"n_draws": n_frames}
        animated.given = self.given - {"n_draws"}
        return animated

    def check_curve(self, curve: Record, warn: errors.Warn) -> None:
        wanted, available = self.params["n_draws"], len(curve.draws())
        if wanted <= available or "n_draws" not in self.given:
            return
        # If the user has set the number of draws too, that number wins.
        if "n_boot" not in self.given and not _is_given(curve):
            remedy = f"there are {available} draws; lower it, or raise n_boot"
            raise errors.wrong("n_draws", wanted, remedy)
        warn(f"n_draws={wanted} is more than the {available} draws that there are; all are shown")

    def tabulate(self, shown: Shown) -> Columns:
        from ..curves.curve import curve_of

        curve = shown.curve
        frame = curve_of(curve).draws_frame(min(self.params["n_draws"], len(curve.draws())))
        per_x = {"ink": self.measure_for(curve).compute(shown)}
        per_x[hidden.WEIGHT] = weights(shown)
        found = {name: frame[name].to_numpy() for name in ("x", "y", "draw")}
        return found | {k: np.tile(v, len(frame) // len(curve.x)) for k, v in per_x.items()}

    def finish_table(self, table: pd.DataFrame, source: Source) -> pd.DataFrame:
        if source.draw_labels is not None:
            table["draw"] = source.draw_labels.take(table["draw"])
        return split_groups(table, "draw")


def _is_given(curve: Record) -> bool:
    return any(summary.n_given_draws for summary in curve.provenance.summaries)
