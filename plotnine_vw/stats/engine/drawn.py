"""A curve as a layer drew it, and the same curve back in the data's own units."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._plotnine.transforms import is_log, quiet_transform
from ...core.arrays import Floats
from ...core.curves.arithmetic import combine, negated
from ...core.curves.hypotheses import shape_p_value
from ...core.curves.ratios import as_ratio
from ...core.curves.record import Draws, Record
from ..questions.positions import boundaries
from ..sources.groups import Group
from ..sources.protocols import Job


class Drawn(NamedTuple):
    """One group's curve, on its panel's scales."""

    group: Group
    curve: Record
    job: Job
    scales: Any
    extent: tuple[float, float] | None  # of its rows' x, if it runs past them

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
