"""Rows: x, y and whatever else describes them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Floats, Ints, Keys, Mask, chunks, extent
from ..options.errors import ArgumentError, DataError, Warn

# Larger samples are never sorted: they are summed in fine bins of x instead.
SORT_LIMIT = 20_000
# So many rows are enough to show whether their own order matters.
_FIRST_ROWS = 2_000
NO_EVENT = (
    "there is no event, so no hazard can be compared; make event 1 where it happened, with a "
    "comparison such as status == 'dead'"
)


# The fields of a `Sample` that have a value for each row, besides `columns` and `absorbed`.
_PER_ROW = ("x", "y", "index", "unfolded_x", "follow_up", "controls", "treatment")


class SurveyDesign(NamedTuple):
    """All the units that a stratified survey drew, though a group may have rows of only some."""

    keys: Keys  # of each unit, in rising order
    stratum: Ints  # numbered from 0
    share: Floats  # of its stratum. The shares differ only if units were too many, and were merged
    n_strata: int  # before any merging
    has_clusters: bool  # or else its units are single rows


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows whose x is measured from `origin`. What they lack is None."""

    x: Floats
    y: Floats
    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)  # of the `ROW_COLUMNS`
    origin: float = 0
    either_or: bool = False  # y is known to be 0 or 1, even if these rows are all alike
    has_dates: bool = False  # x is dates or time spans, in days
    index: Ints | None = None  # each row's label in the user's frame
    unfolded_x: Floats | None = None  # x before it was folded into a cycle, or made a bin's number
    follow_up: Floats | None = None  # each row's time at risk, if y says whether it had the event
    controls: Floats | None = None  # (rows, columns)
    absorbed: tuple[Keys, ...] = ()  # for each effect, the hash of each row's level
    treatment: Floats | None = None
    survey: SurveyDesign | None = None  # whose units are the rows' clusters
    direction: int = 1  # −1 if a scale has reversed x
    y_bounds: tuple[float, float] | None = None  # if a scale has left y's values no guide to them

    def __len__(self) -> int:
        return len(self.x)

    @property
    def weight(self) -> Floats | None:
        """The weights, if there are any."""
        return self.columns.get("weight")

    @property
    def weights(self) -> Floats:
        """The weights, as ones if there are none."""
        return np.broadcast_to(1.0, len(self)) if self.weight is None else self.weight

    @property
    def is_weighted(self) -> bool:
        """Whether it has weights that are no counts. They may then depend on y."""
        return self.weight is not None and self.counts is None

    @property
    def counted_by(self) -> str | None:
        """Which of "trials" and "exposure" there is."""
        return next((name for name in ("trials", "exposure") if name in self.columns), None)

    @property
    def counts(self) -> Floats | None:
        """Each row's trials or exposure."""
        return None if self.counted_by is None else self.columns[self.counted_by]

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and greatest x."""
        return extent(self.x)

    @property
    def whole_span(self) -> tuple[float, float]:
        """The same before any folding."""
        return extent(self.whole_x)

    @cached_property
    def y_range(self) -> tuple[float, float]:
        """The least and greatest y."""
        return extent(self.y)

    @cached_property
    def is_binary(self) -> bool:
        """Whether each row is one trial: y is either-or, or is some zeros and some ones."""
        if self.counts is not None or self.either_or:
            return self.counts is None
        parts = (self.y[rows] for rows in chunks(len(self)))
        return all(((y == 0) | (y == 1)).all() for y in parts) and np.ptp(self.y) == 1

    @cached_property
    def is_ordered_by_y(self) -> bool:
        """Whether rows with the same x were listed by their y, as an expanded table's are."""
        some = (self.take(slice(SORT_LIMIT)) if len(self) > SORT_LIMIT else self).in_order()
        steps = np.diff(some.y)[np.diff(some.x) == 0]
        return len(steps) >= 8 and (steps > 0).any() != (steps < 0).any()

    def _arrays(self) -> list[Any]:
        own = (getattr(self, name) for name in _PER_ROW)
        return [*own, *self.absorbed, *self.columns.values()]

    def glimpse(self) -> list[bytes]:
        """A thousand or so rows, by which to tell whether the arrays have been changed."""
        return [v[:: len(v) // 1000 + 1].tobytes() for v in self._arrays() if v is not None]

    def take(self, rows: Ints | Mask | slice) -> Sample:
        """Some of the rows, in every column."""
        own: Any = {name: v[rows] for name in _PER_ROW if (v := getattr(self, name)) is not None}
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, **own, columns=columns, absorbed=tuple(v[rows] for v in self.absorbed))

    @property
    def ids(self) -> Ints:
        """What tells each row from any other: its label in the user's index, or its position."""
        return np.arange(len(self)) if self.index is None else self.index

    @property
    def whole_x(self) -> Floats:
        """x as it was before any folding into a cycle, or numbering of bins."""
        return self.x if self.unfolded_x is None else self.unfolded_x

    @property
    def order(self) -> Ints:
        """What sorts the rows by x. y has no say among ties, so any outcome gets the same order."""
        order = np.argsort(self.x)
        return order if np.diff(self.x[order]).all() else np.lexsort([self.ids, self.x])

    def in_order(self, order: Ints | None = None) -> Sample:
        """The rows sorted by x, with their `order` if that is at hand."""
        return replace(self, index=self.ids).take(self.order if order is None else order)

    def with_column(self, name: str, values: NDArray[Any] | None) -> Sample:
        """The same rows with a column set, or with None removed."""
        columns = {**self.columns, name: values}
        return replace(self, columns={k: v for k, v in columns.items() if v is not None})

    def same_as(self, other: Sample) -> bool:
        """Whether both hold the same rows."""
        ours, theirs = (
            (s.origin, s.either_or, s.has_dates, [*s.columns], len(s.absorbed))
            for s in (self, other)
        )
        return ours == theirs and all(map(np.array_equal, self._arrays(), other._arrays()))


def row_ids(index: pd.Index) -> Ints | None:
    """The labels of an index of whole numbers, or None if the rows' positions will do."""
    if index.dtype.kind not in "iu" or index.equals(pd.RangeIndex(len(index))):
        return None
    return index.to_numpy(np.int64, na_value=-1)


def canonical(sample: Sample) -> tuple[Sample, Ints]:
    """Finite rows made ready to fit, with weights of mean 1; and where the first of them went."""
    if sample.weight is not None and not (positive := sample.weight > 0).all():
        sample = sample.take(positive)
    if not len(sample):
        raise DataError("there are no rows with finite values and a weight above 0")
    if sample.weight is not None:
        least, most = extent(sample.weight)
        weight = sample.weight / most
        weight /= weight.mean()
        sample = sample.with_column("weight", None if least == most else weight)
    if len(sample) > SORT_LIMIT:
        return sample, np.arange(_FIRST_ROWS)
    places = np.empty_like(order := sample.order)
    places[order] = np.arange(len(order))
    return sample.in_order(order), places[:_FIRST_ROWS]


def with_events_as_outcome(sample: Sample) -> Sample:
    """The rows with any `event` as their y, and the times that were y as `follow_up`."""
    if (event := sample.columns.get("event")) is None:
        return sample
    if "entry" not in sample.columns and sample.y.min(initial=0) < 0:
        raise ArgumentError(
            f"with event, y is a time of follow-up, but it goes down to {sample.y.min():g}. Keep "
            "the rows that have y >= 0, or measure y from each row's start."
        )
    if not event[sample.weights > 0].any():
        raise DataError(NO_EVENT)
    return replace(sample.with_column("event", None), y=event, follow_up=sample.y, either_or=True)


def ever_at_risk(sample: Sample, warn: Warn) -> Sample:
    """The rows that leave after their `entry`. One that leaves before it is refused."""
    if (entry := sample.columns.get("entry")) is None:
        return sample
    if (late := np.flatnonzero(entry > sample.y)).size:
        raise ArgumentError(
            f"entry is after y in {len(late):,} row(s), such as {entry[late[0]]:g} against "
            f"{sample.y[late[0]]:g}. y must be the time of exit on the same clock, and not the "
            "length of follow-up; if it is that, add entry to it."
        )
    if (brief := entry == sample.y).any():
        warn(
            f"{brief.sum():,} row(s) have the same entry and y, so they were never at risk, and "
            "are left out. To keep them, add half a unit of time to their y"
        )
    return sample.take(~brief) if brief.any() else sample
