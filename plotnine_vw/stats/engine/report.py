"""What a layer's stat did: a little for its geom, and all of it for a caption or `layer_curve`."""

from __future__ import annotations

from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from plotnine import ggplot
from plotnine.layer import layer

from ..._plotnine import compat
from ..._plotnine.question import Question
from ...core.summary import Summary
from ...ink.certainty import Measure
from ..sources.protocols import Job
from .drawn import Drawn


@dataclass(frozen=True, eq=False)
class Facts:
    """They travel in the layer's table, and so hold nothing of its rows."""

    question: Question
    measure: Measure


@dataclass(frozen=True, eq=False)
class Report:
    """A layer's curves, whose draws wait to be read."""

    job: Job
    curves: list[Drawn]
    measure: Measure
    fitted: list[list[Summary]]  # for each panel, of each set of rows that it has fitted

    def facts(self, name: str) -> list[Any]:
        """One field of the fits' summaries, wherever it applies."""
        values = (getattr(summary, name) for summary in self.summaries)
        return [
            value for value in values if value is not None and value is not False and value != ()
        ]

    @property
    def summaries(self) -> list[Summary]:
        """Of every fit behind the curves, each once, though several may be compared with it."""
        every = (one for drawn in self.curves for one in drawn.curve.provenance.summaries)
        return list({id(one): one for one in every}.values())


# While this is set, a stat leaves its report here by its id, and makes no table.
reports: ContextVar[dict[int, Report] | None] = ContextVar("reports", default=None)


class _Built(Exception):
    """All the stats have run."""


class _LastLayer(layer):
    """It ends the build, which would otherwise lay out axes for tables that were never made."""

    def setup(self, plot: ggplot) -> None:
        super().setup(plot)
        self._all = list(plot.layers)

    def compute_statistic(self, layout: Any) -> None:
        super().compute_statistic(layout)
        raise _Built(*self._all)


def inspected(plot: ggplot) -> list[tuple[Any, Report | None]]:
    """Each of the plot's layers after its stat, and its report if it has curves of ours."""
    found: dict[int, Report] = {}
    plot, layers = compat.undrawn_copy(plot), []
    if not plot.layers:
        return []
    kind = type("LastLayer", (_LastLayer, type(plot.layers[-1])), {})
    plot.layers[-1] = compat.recast(plot.layers[-1], kind)
    token = reports.set(found)
    try:
        compat.build(plot)
    except _Built as built:
        layers = list(built.args)
    finally:
        reports.reset(token)
    return [(one, found.get(id(one.stat))) for one in layers]
