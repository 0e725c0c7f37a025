"""Curves that were given as a layer's data, put on the plot's scales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from ..._plotnine import hidden
from ..._plotnine.transforms import is_falling, quiet_transform
from ...arrays import Floats, Ints
from ...curves.arithmetic import comparison_for
from ...curves.reader import Read
from ...curves.record import Draws, Record
from ...curves.support import counts_near, joint_count
from ...data.summary import Summary
from ...options.errors import DataError
from ..positions import boundaries
from .given import Given
from .job import Job
from .y_scale import put_on_scale

# A curve with this many points is meant to look smooth, and keeps so many on any scale.
_FEWEST_STEPS = 50


class GivenCurves(Given):
    """Rows that are the points of `Curve` objects."""

    def __init__(self, job: Job, curves: Sequence[Record], y_scale: Any) -> None:
        super().__init__(job, None)
        self.curves, self.y_scale = curves, y_scale

    @cached_property
    def _counts(self) -> dict[int, Read]:
        """By the curves' numbers. On a log scale, say, other rows are near than were before it."""
        facts = enumerate(curve.provenance for curve in self.curves)
        own = {i: one.supports for i, one in facts if not (one.cutoffs or one.period)}
        supports = [one._replace(x=self._onto(one.x)) for some in own.values() for one in some]
        if not self._is_bent or not supports:
            return {}
        reads = iter(counts_near(supports))
        return {i: partial(_joint, [next(reads) for _ in some]) for i, some in own.items() if some}

    @property
    def _is_bent(self) -> bool:
        job = self.job
        return not (job.temporal or job.discrete or job.x_scale.is_linear_scale)

    def _onto(self, x: Any) -> Floats:
        x = np.array(x, float)
        is_numbers = not (self.job.temporal or self.job.discrete)
        return quiet_transform(self.job.x_scale.transform, x) if is_numbers and len(x) else x

    def read(self, rows: Ints, number: int) -> Record:
        data = self.job.data
        which, points = (data[name].to_numpy()[rows] for name in (hidden.CURVE, hidden.POINT))
        if np.ptp(which):
            raise DataError("it holds several curves; remove group, which they set themselves")
        curve, (x, order) = self.curves[which[0]], np.unique(self.x[rows], return_index=True)
        if len(order) < 2 and not self.job.discrete:
            raise DataError("a curve needs at least two distinct x values, and there is one")
        if np.isnan(curve.estimate[points]).all():
            raise DataError("its curve is undefined at every point")
        placed = curve.moved(lambda one: self._placed(one, x, points[order]))
        if self._is_bent and placed.any_reader.exact and len(x) >= _FEWEST_STEPS:
            placed = placed.on(_without_long_steps(x))
        if count := self._counts.get(which[0]):
            reader = placed.reader and replace(placed.reader, count=count)
            placed = replace(placed, count=count(placed.x), reader=reader)
        comparison_for(placed, self.job.question.compare)
        return placed if self.job.question.is_ratio else put_on_scale(placed, self.y_scale)

    def _placed(self, curve: Record, x: Floats, points: Ints) -> Record:
        """Some of the curve's points, with x as the scale has it."""
        provenance, reader = curve.provenance, curve.reader
        cutoffs = boundaries(self._onto(provenance.cutoffs), self.job.x_scale)
        if reader is not None and not (self.job.temporal or self.job.discrete):
            back = partial(self._back, reader.span, provenance.cutoffs, cutoffs)
            ends = [*self._onto(reader.span), *x]
            span = np.nanmin(ends), np.nanmax(ends)
            reader = replace(reader.after(back), span=span)
        summaries = provenance.summaries or (Summary(""),)
        provenance = provenance._replace(
            summaries=tuple(one._replace(n_given_draws=len(curve.draws())) for one in summaries),
            discrete=self.job.discrete,
            cutoffs=tuple(cutoffs),
        )
        has_se = curve.known_se is not None or curve.reader and curve.reader.se
        return Record(
            x,
            curve.estimate[points],
            curve.count[points],
            Draws(curve.draws()[:, points]),
            curve.bounds,
            provenance,
            None if self.job.discrete else reader,
            curve.se[points] if has_se else None,
            is_symmetric=curve.is_symmetric,
        )

    def _back(
        self, span: tuple[float, float], cutoffs: Sequence[float], placed: Floats, at: Floats
    ) -> Floats:
        """Positions on the scale in x's own units. Rounding takes none past a cutoff or an end."""
        scale, side = self.job.x_scale, np.searchsorted(placed, at, side="right")
        side = len(placed) - side if is_falling(scale) else side
        lows = np.array([span[0], *cutoffs])
        highs = np.array([*(one - 16 * np.spacing(abs(one)) for one in cutoffs), span[1]])
        return np.clip(quiet_transform(scale.inverse, at), lows[side], highs[side])


def _joint(counts: Sequence[Read], at: Floats) -> Floats:
    return reduce(joint_count, (count(at) for count in counts))


def _without_long_steps(x: Floats) -> Floats:
    """An even grid is coarse at one end of a log scale."""
    parts = np.ceil(np.diff(x) / np.ptp(x) * _FEWEST_STEPS).astype(int)
    steps = zip(x[:-1], x[1:], parts, strict=True)
    return np.concatenate([*(np.linspace(*step, endpoint=False) for step in steps), x[-1:]])
