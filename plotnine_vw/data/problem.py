"""What an estimator is given."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, Keys, chunks
from ..options.errors import DataError
from .bins import Binning, Bins, sum_again, sum_in_bins
from .controls import Population, TreatmentValues
from .sample import Sample, canonical

SURVEY_POINTS = 200


@dataclass(frozen=True, eq=False)
class Problem:
    """A canonical sample, with its sums per bin of x and the segments that x is cut into."""

    sample: Sample
    binning: Binning = Binning()
    period: float | None = None  # after which the curve repeats
    cutoffs: tuple[float, ...] = ()  # within the rows' range, in rising order
    population: Population | None = None  # if there are controls or absorbed effects
    discrete: bool = False  # x stands for levels, which are whole numbers
    shown_span: float = 0.0  # of x, over all the curves that are shown with this one
    like: Problem | None = None  # one with the same rows but for y, whose bins can be reused

    @cached_property
    def absorbed(self) -> list[Keys]:
        """The effects that have more than one level. A constant is in the curve already."""
        return [keys for keys in self.sample.absorbed if (keys != keys[0]).any()]

    @property
    def is_adjusted(self) -> bool:
        """Whether the model has anything but x that bears on y."""
        held = self.population is not None and bool(self.population.names or self.absorbed)
        return held or self.is_contrast or "subject" in self.sample.columns

    @property
    def is_contrast(self) -> bool:
        """Whether the curve compares hazards, or a treatment's arms, and is no mean of y."""
        return self.sample.follow_up is not None or self.sample.treatment is not None

    @cached_property
    def is_event_study(self) -> bool:
        """Whether it is of a treatment, and each value of x has a fixed effect of its own."""
        if self.sample.treatment is None:
            return False
        x = self.bins.bin_of_row
        return any(
            len(pd.unique(keys)) == len(self.bins) == len(pd.unique(keys ^ x.astype(keys.dtype)))
            for keys in self.absorbed
        )

    @cached_property
    def treatment(self) -> TreatmentValues | None:
        """Of the treatment, if there is one."""
        values = self.sample.treatment
        return None if values is None else TreatmentValues.of(values, self.sample.weights)

    @property
    def sides(self) -> list[Problem]:
        """The rows between the cutoffs. One at a cutoff belongs to the right."""
        return self._split if self.cutoffs else [self]  # a cache of itself would leak the rows

    @cached_property
    def _split(self) -> list[Problem]:
        x, edges = self.sample.x, pairwise([-np.inf, *self.cutoffs, np.inf])
        rows = (np.flatnonzero((x >= low) & (x < high)) for low, high in edges)
        sides = [replace(self, cutoffs=()).take(own) for own in rows if len(own)]
        if len(sides) <= len(self.cutoffs) or not all(np.ptp(one.sample.span) for one in sides):
            raise DataError(
                "a side of a cutoff has fewer than two distinct x values; move or remove the cutoff"
            )
        return sides

    @cached_property
    def bins(self) -> Bins:
        """The sample's sums."""
        if self.like is not None:
            return sum_again(self.sample, self.like.bins)
        return sum_in_bins(self.sample, self.binning, self.cutoffs)

    def segment_of(self, x: Floats) -> Ints:
        """Which level each x is, or which side of the cutoffs it is on."""
        return np.searchsorted(self.bins.x[1:] - 0.5 if self.discrete else self.cutoffs, x, "right")

    @cached_property
    def segments(self) -> list[slice]:
        """The bins of each level, or of each side of the cutoffs. Each has noise of its own."""
        edges = np.cumsum([0, *np.bincount(self.segment_of(self.bins.x))]).tolist()
        return [slice(*pair) for pair in pairwise(edges)]

    def segment_sums(self, per_bin: Floats) -> Floats:
        """The total of each segment."""
        return np.add.reduceat(per_bin, [part.start for part in self.segments])

    @cached_property
    def squared_weight_sums(self) -> Floats:
        """(3, bins): Σw², Σw²d and Σw²d², where d is y less its bin's mean."""
        sample, bins = self.sample, self.bins
        if sample.weight is None:
            return np.array([bins.rows, 0 * bins.rows, bins.within_ss])
        mean_of_slot, sums = bins.y[bins.bin_of_slot], np.zeros((3, len(bins.bin_of_slot)))
        for rows in chunks(bins.n):
            slot = bins.slot_of_row[rows].astype(np.intp)
            distance = sample.y[rows] - mean_of_slot.take(slot, mode="wrap")
            np.add.at(sums[0], slot, term := sample.weight[rows] ** 2)
            for total in sums[1:]:
                np.add.at(total, slot, np.multiply(term, distance, out=term))
        return np.array([np.bincount(np.maximum(bins.bin_of_slot, 0), total) for total in sums])

    def squared_residuals(self, fitted: Floats) -> Floats:
        """Per bin, Σw²(y − fitted)², with the rows read only once for any fit."""
        (plain, first, second), shift = self.squared_weight_sums, self.bins.y - fitted
        return np.maximum(second + shift * (2 * first + shift * plain), 0)

    @cached_property
    def n_observations(self) -> float:
        """The number of rows, or if it is more, that of the trials or events behind them."""
        sample = self.sample
        if sample.counts is None:
            return len(sample)
        behind = sample.counts if sample.counted_by == "trials" else sample.counts * sample.y
        return max(len(sample), float(behind.sum()))

    @property
    def survey(self) -> Floats:
        """Even points over x's range, on which to judge a fit whatever grid it is drawn on."""
        return np.linspace(*self.sample.span, SURVEY_POINTS)

    def with_outcome(self, y: Floats) -> Problem:
        """The same rows with another y."""
        return replace(self, sample=replace(self.sample, y=y, either_or=False), like=self)

    def in_order(self) -> Problem:
        """The problem with its rows sorted, as those of a large sample otherwise are not."""
        if (np.diff(self.sample.x) >= 0).all():
            return self
        return replace(self, sample=self.sample.in_order(), like=None)

    def take(self, rows: Ints) -> Problem:
        """Some of the rows, as a problem of their own."""
        part = replace(self.sample.take(rows), either_or=self.sample.is_binary)
        return replace(self, sample=canonical(part)[0], like=None)
