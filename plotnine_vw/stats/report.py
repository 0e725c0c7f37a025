"""What a layer's stat did: a little for its geom, and all of it for a caption or `layer_curve`."""

from __future__ import annotations

from collections.abc import Iterable
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from plotnine import ggplot
from plotnine.layer import layer

from .._plotnine import compat
from .._plotnine.question import Question
from .._plotnine.transforms import is_log, quiet_transform
from ..arrays import Floats
from ..curves.arithmetic import as_ratio, combine, negated
from ..curves.questions import shape_p_value
from ..curves.record import Draws, Record
from ..data.summary import Summary
from ..estimation import Estimation
from ..ink.certainty import Measure
from .positions import boundaries, value_of
from .sources.groups import Group
from .sources.job import Job


class Drawn(NamedTuple):
    """One group's curve, on its panel's scales."""

    group: Group
    curve: Record
    job: Job
    scales: Any
    extent: tuple[float, float] | None  # of its rows' x, if it runs past them

    def has_draws(self) -> bool:
        """Whether its draws can be made. If not, a warning says why."""
        with self.job.messages.skipping(self.group), np.errstate(all="ignore"):
            self.curve.made()
            return True
        return False

    def own_positions(self, own: Record, x: Iterable[float]) -> Floats:
        """Values of x after its scale, as rising positions on the curve that is `in_own_units`."""
        return np.sort(own.axis.positions("x", [value_of(one, self.job) for one in x]))

    def in_own_units(self) -> Record:
        """Its tests of shape still take x after its scale."""
        found = self._with_own_y().moved(self._with_own_x).marked(discrete=self.job.discrete)
        return replace(found, test=lambda shape: shape_p_value(self.curve, shape))

    def _with_own_y(self) -> Record:
        curve, scale, question = self.curve, self.scales.y, self.job.question
        if not getattr(scale, "domain_is_numerical", False):
            return curve
        inverse = partial(quiet_transform, scale.inverse)
        if is_log(scale) and question.is_asked:
            found = as_ratio(combine(np.multiply, curve, np.log(inverse(np.ones(1))[0])))
        elif scale.is_linear_scale:
            found = curve if inverse(np.ones(1))[0] > 0 else negated(curve)
        else:
            found = combine(inverse, curve)
        return found.marked(is_ratio=found.provenance.is_ratio or question.is_ratio)

    def _with_own_x(self, curve: Record) -> Record:
        scale, job, x = self.scales.x, self.job, np.asarray(curve.x, float)
        if job.discrete:
            return replace(curve, x=np.array(scale.final_limits, object)[x.round().astype(int) - 1])
        if job.temporal:
            return replace(curve, x=job.x_axis.decode(x))
        back, onto = (partial(quiet_transform, way) for way in (scale.inverse, scale.transform))
        if np.array_equal(back(x), x):
            return curve
        order, reader = np.argsort(back(x)), curve.reader

        def rising(values: Any) -> Floats:
            return np.sort(back(np.array(values, float)))

        if reader is not None:
            low, high = rising(np.clip(reader.span, x.min(), x.max()))
            reader = replace(reader.after(onto), span=(low, high), unit=None)
        cutoffs = rising(boundaries(curve.provenance.cutoffs, scale, undo=True))
        facts = curve.provenance._replace(cutoffs=tuple(cutoffs), period=None, supports=(), rows=())
        values = back(x)[order], curve.estimate[order], curve.count[order]
        se = None if curve.known_se is None else curve.known_se[order]
        draws = Draws(lambda: curve.draws()[:, order])
        return Record(*values, draws, curve.bounds, facts, reader, se)


@dataclass(frozen=True, eq=False)
class Facts:
    """They travel in the layer's table, and so hold nothing of its rows."""

    question: Question
    measure: Measure
    is_prediction: bool


@dataclass(frozen=True, eq=False)
class Report:
    """A layer's curves, whose draws wait to be read."""

    job: Job
    curves: list[Drawn]
    measure: Measure
    fits: list[Estimation]  # one for each set of rows that it has fitted
    n_drawn: int  # the rows of those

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
