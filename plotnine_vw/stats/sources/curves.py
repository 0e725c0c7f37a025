"""Curves that were given as a layer's data, put on the plot's scales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._plotnine import hidden
from ..._plotnine.transforms import quiet_transform
from ...core.arrays import Floats, Ints
from ...core.curves.reader import Read
from ...core.curves.record import Draws, Record
from ...core.options.errors import DataError
from ...core.summary import Summary
from .given import Given
from .protocols import Job
from .y_scale import put_on_scale


class GivenCurves(Given):
    """Rows that are the points of `Curve` objects."""

    def __init__(self, job: Job, curves: Sequence[Record], y_scale: Any) -> None:
        super().__init__(job, None)
        self.curves, self.y_scale = curves, y_scale

    def read(self, rows: Ints, number: int) -> Record:
        data = self.job.data
        which, points = (data[name].to_numpy()[rows] for name in (hidden.CURVE, hidden.POINT))
        if np.ptp(which):
            raise DataError("it holds several curves; remove group, which they set themselves")
        curve, order = self.curves[which[0]], np.unique(self.x[rows], return_index=True)[1]
        if len(order) < 2 and not self.job.discrete:
            raise DataError("a curve needs at least two distinct x values, and there is one")
        return put_on_scale(self._placed(curve, self.x[rows][order], points[order]), self.y_scale)

    def _placed(self, curve: Record, x: Floats, points: Ints) -> Record:
        """Some of the curve's points, with x as the scale has it."""
        provenance, reader, scale = curve.provenance, curve.reader, self.job.x_scale
        cutoffs = np.array(provenance.cutoffs)
        if reader is not None and not (self.job.temporal or self.job.discrete):

            def through_scale(read: Read) -> Read:
                return lambda at: read(quiet_transform(scale.inverse, at))

            ends = [*quiet_transform(scale.transform, np.array(reader.span)), *x]
            span = np.nanmin(ends), np.nanmax(ends)
            reader = replace(
                reader.mapped(through_scale), count=through_scale(reader.count), span=span
            )
        if len(cutoffs) and not self.job.temporal:
            cutoffs = np.sort(quiet_transform(scale.transform, cutoffs))
        summaries = provenance.summaries or (Summary("as given"),)
        provenance = provenance._replace(
            summaries=tuple(one._replace(n_given_draws=len(curve.draws())) for one in summaries),
            discrete=self.job.discrete,
            cutoffs=tuple(cutoffs),
        )
        return Record(
            x,
            curve.estimate[points],
            curve.count[points],
            Draws(curve.draws()[:, points]),
            curve.bounds,
            provenance,
            None if self.job.discrete else reader,
            curve.se[points]
            if curve.known_se is not None or curve.reader and curve.reader.se
            else None,
            curve.is_normal,
        )
