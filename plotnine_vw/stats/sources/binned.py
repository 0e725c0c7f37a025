"""Means in bins of x, as a curve on the bins' numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..._plotnine import hidden
from ..._plotnine.question import Question
from ...arrays import Floats, Ints
from ...curves.arithmetic import combine
from ...curves.record import Record
from ...data.sample import Sample
from ...data.summary import BinFacts
from ...estimation import Estimation, cutoffs_within
from ...options.errors import ArgumentError, DataError
from ..comparisons import ask
from ..positions import edges_of
from .fitted import Fitted, FittedGroup
from .given import GIVEN_BY
from .groups import Group
from .job import GroupSource, Job, on_grid


class BinnedGroup(NamedTuple):
    """One group's bins."""

    levels: FittedGroup
    places: Floats  # the mean x of each bin, by its number less 1
    rows: Floats  # how many it has in each
    has_edges: bool  # that the user gave
    spline: GroupSource | None = None
    # Values of that spline, at an x for each of its bins, that are added or subtracted.
    terms: Sequence[tuple[np.ufunc, Floats]] = ()
    discrete: bool = True

    @property
    def fit(self) -> Estimation:
        """That of the bins' means."""
        return self.levels.fit

    def grid(self, other: BinnedGroup | None = None) -> Floats:
        return self.places[(self.rows > 0) & ((other or self).rows > 0)]

    def curve(self, grid: Floats) -> Record:
        means = self.levels.curve(self.levels.grid())
        bins = BinFacts(len(self.places), self.has_edges, self.spline is not None)
        named = tuple(one._replace(bins=bins) for one in means.provenance.summaries)
        provenance = means.provenance._replace(summaries=named, rows=())
        problem, test = self.levels.fit.problem, means.test
        count = means.count if problem.is_contrast else self.rows[self.rows > 0]
        for function, x in self.terms:
            assert self.spline is not None
            means = combine(function, means, replace(self.spline.curve(x), x=means.x, reader=None))
        own = replace(means, x=self.grid(), count=count, provenance=provenance, test=test, views={})
        return on_grid(own, grid)


class Binned:
    """Bins of each group's rows. Their means are those of a discrete x."""

    observed = True
    draw_labels: Any = None

    def __init__(self, job: Job, bins: Any, shared: bool) -> None:
        """Groups that are to be compared have `shared` bins: those of all the layer's rows."""
        if job.discrete:
            raise ArgumentError(
                "x is discrete, and has no bins. For the mean at each level, use "
                'stat_vwsmooth(geom="pointrange", se=True).'
            )
        if GIVEN_BY.keys() & set(job.data) or hidden.CURVE in job.data:
            raise ArgumentError("it bins rows, and these are results. Give it the rows as data.")
        self.job, self.bins, self.smooth = job, bins, Fitted(job)
        self.edges = None if isinstance(bins, Integral) else edges_of(bins, job)
        self._shared = self._bins_of(self.smooth.rows) if shared else None

    def panel(
        self, groups: list[Group], limits: tuple[float, float] | None
    ) -> dict[Group, BinnedGroup]:
        samples, found = {}, {}
        for group in groups:
            with self.job.messages.skipping(group):
                rows = self.smooth.rows.take(group.rows)
                number, places = self._shared or self._bins_of(rows)
                number = number if self._shared is None else number[group.rows]
                numbered = replace(rows, unfolded_x=rows.x, x=number + 1.0, origin=0)
                samples[group] = numbered.take(number >= 0)
                found[group] = places, np.bincount(number + 1, minlength=len(places) + 1)[1:] * 1.0
        fits = self.smooth.fit(samples, None, discrete=True)
        has_edges = self.edges is not None
        binned = {group: BinnedGroup(fit, *found[group], has_edges) for group, fit in fits.items()}
        if self._shared is None:
            return binned
        # Groups lie at different x within a bin. Each mean is moved along its curve to the same x.
        moved = {}
        for group, spline in self.smooth.panel(list(binned), None).items():
            sample = binned[group].levels.fit.problem.sample
            number = np.unique(sample.x, return_inverse=True)[1]
            own = np.bincount(number, sample.weights * sample.whole_x) / np.bincount(
                number, sample.weights
            )
            terms = [(np.subtract, own), (np.add, binned[group].grid() - self.smooth.rows.origin)]
            moved[group] = binned[group]._replace(spline=spline, terms=terms)
        return moved

    def _bins_of(self, rows: Sample) -> tuple[Ints, Floats]:
        """Each row's bin, or −1 if it has none or no weight, and each bin's mean x."""
        weight = rows.weights if rows.counts is None else rows.weights * rows.counts
        if not (used := weight > 0).any():
            raise DataError("there are no rows with finite values and a weight above 0")
        number, x = np.full(len(rows), -1), rows.x[used]
        cutoffs = cutoffs_within(rows.take(used), self.job.cutoffs)
        if self.edges is None:
            number[used] = equal_bins(x, self.bins, cutoffs)
        else:
            number[used] = bins_between(x, (self.edges - rows.origin).tolist(), cutoffs)
            if (number < 0).all():
                raise DataError("no row lies between the edges in bins; give them in x's own units")
            if (number[used] < 0).any():
                self.job.messages.warn("rows beyond the edges in bins are left out")
        own, weight, x = number[number >= 0], weight[number >= 0], rows.x[number >= 0]
        return number, rows.origin + np.bincount(own, weight * x) / np.bincount(own, weight)

    def shifted(
        self, question: Question, sources: Mapping[Group, Any], layout: Any
    ) -> dict[Group, GroupSource]:
        """The bins, less the default spline's value at `relative_to`, whose draws are joint."""
        splines: dict[Group, GroupSource] = {}
        for _, groups in groupby(sources, lambda group: group.panel):
            splines |= self.smooth.panel(list(groups), None)
        found = {}
        for group, asked in ask(question, splines, self.job, layout).items():
            one, anchor = sources[group], np.full(len(sources[group].grid()), asked.anchor)
            terms = [*one.terms, (np.subtract, anchor)]
            found[group] = one._replace(spline=splines[group], terms=terms)
        return found


# A side of a cutoff needs about this many bins to show its shape, each of about so many rows.
_FEWEST = 5


def equal_bins(x: Floats, count: int, cutoffs: Sequence[float]) -> Ints:
    """Each row's bin, from 0. No bin splits ties or straddles a cutoff, so there may be fewer."""
    values, place, rows = np.unique(x, return_inverse=True, return_counts=True)
    if len(values) <= count:
        return place
    sides = np.split(rows, np.searchsorted(values, cutoffs))
    sides = [side for side in sides if len(side)]
    shares = _shares(np.array([side.sum() for side in sides]), count)
    labels = []
    for i, (side, share) in enumerate(zip(sides, shares, strict=True)):
        # A value goes to the bin that holds the middle of its rows.
        middle = (np.cumsum(side) - side / 2) / side.sum()
        labels.append(np.floor(middle * share) + i * count)
    return np.unique(np.concatenate(labels), return_inverse=True)[1][place]


def _shares(rows: Ints, count: int) -> Floats:
    """In proportion to the sides' rows, but the largest make up what the others lack."""
    shares = np.diff(np.rint(np.cumsum([0, *rows]) * count / rows.sum()))
    least = np.clip(rows // _FEWEST, 1, max(min(_FEWEST, count // len(rows)), 1))
    shares = np.maximum(shares, least)
    while shares.sum() > count and (shares > least).any():
        shares[np.argmax(shares - least)] -= 1
    return shares


def bins_between(x: Floats, edges: Sequence[float], cutoffs: Sequence[float]) -> Ints:
    """Each row's bin, from 0, or −1 outside the rising edges. Empty bins are not numbered."""
    inside = (x >= edges[0]) & (x <= edges[-1])
    number = np.full(len(x), -1)
    place = np.searchsorted(np.union1d(edges[1:-1], cutoffs), x[inside], side="right")
    number[inside] = np.unique(place, return_inverse=True)[1]
    return number
