"""Means in bins of x, as a curve on the bins' numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ..._plotnine import hidden
from ..._plotnine.question import Question
from ...core.arrays import Floats
from ...core.curves.curve import Curve
from ...core.data.equal_bins import equal_bins
from ...core.data.sample import Sample
from ...core.fit import cutoffs_within
from ...core.options.errors import ArgumentError, DataError
from ..questions.along_x import ask
from .fitted import Fitted, FittedGroup
from .given import GIVEN_BY
from .groups import Group
from .protocols import GroupSource, Job


class BinnedGroup(NamedTuple):
    """One group's bins."""

    levels: FittedGroup
    x: Floats  # each bin's mean
    rows: Floats
    shift: float = 0.0
    discrete: bool = True

    @property
    def name(self) -> str:
        return f"the mean in each of {len(self.x)} bins of about equal size"

    def grid(self, other: BinnedGroup | None = None) -> Floats:
        return self.x

    def curve(self, grid: Floats) -> Curve:
        means = self.levels.curve(self.levels.grid())
        means = (means - self.shift)._as(means) if self.shift else means
        named = (
            one._replace(estimator=one.estimator.replace("the mean at each level", self.name))
            for one in means._provenance.summaries
        )
        provenance = means._provenance._replace(summaries=tuple(named))
        return means._with(x=self.x, count=self.rows, _provenance=provenance)


class Binned:
    """Bins of each group's rows. Their means are those of a discrete x."""

    observed = True
    draw_labels: Any = None

    def __init__(self, job: Job, bins: int) -> None:
        if job.discrete:
            raise ArgumentError(
                "x is discrete, and has no bins. For the mean at each level, use "
                'stat_vwsmooth(geom="pointrange", se=True).'
            )
        if GIVEN_BY.keys() & set(job.data) or hidden.CURVE in job.data:
            raise ArgumentError("it bins rows, and these are results. Give it the rows as data.")
        self.job, self.bins, self.smooth = job, bins, Fitted(job)

    def panel(
        self, groups: list[Group], limits: tuple[float, float] | None
    ) -> dict[Group, BinnedGroup]:
        samples, places = {}, {}
        for group in groups:
            with self.job.messages.skipping(group):
                sample, x, rows = self._numbered(self.smooth.rows.take(group.rows))
                samples[group], places[group] = sample, (x, rows)
        fits = self.smooth.fit(samples, None, discrete=True)
        return {group: BinnedGroup(fit, *places[group]) for group, fit in fits.items()}

    def _numbered(self, rows: Sample) -> tuple[Sample, Floats, Floats]:
        """The rows with their bin's number as x, and each bin's mean x and number of rows."""
        weight = rows.weights if rows.counts is None else rows.weights * rows.counts
        rows, weight = rows.take(weight > 0), weight[weight > 0]
        if not len(rows):
            raise DataError("there are no rows with finite values and a weight above 0")
        number = equal_bins(rows.x, self.bins, cutoffs_within(rows, self.job.cutoffs))
        x = rows.origin + np.bincount(number, weight * rows.x) / np.bincount(number, weight)
        return replace(rows, x=number + 1.0, origin=0), x, np.bincount(number).astype(float)

    def shifted(
        self, question: Question, sources: Mapping[Group, Any], layout: Any
    ) -> dict[Group, GroupSource]:
        """The bins, less the default spline's value at `relative_to`."""
        splines: dict[Group, GroupSource] = {}
        for _, groups in groupby(sources, lambda group: group.panel):
            splines |= self.smooth.panel(list(groups), None)
        found = {}
        for group, asked in ask(question, splines, self.job, layout).items():
            anchor = np.array([asked.anchor])
            found[group] = sources[group]._replace(shift=splines[group].curve(anchor).estimate[0])
        return found
