"""Rows: x, y and whatever else describes them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Floats, Ints, Keys, Mask, chunks
from ..options.errors import DataError
from ..options.limits import UNIT_LIMIT

# Larger samples are never sorted: they are summed in fine bins of x instead.
SORT_LIMIT = 20_000


@dataclass(frozen=True, eq=False)
class Sample:
    """Rows whose x is measured from `origin`. `columns` has the names of `ROW_COLUMNS`."""

    x: Floats
    y: Floats
    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    origin: float = 0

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
    def cluster(self) -> Keys | None:
        """The hash of each row's cluster, if there are clusters."""
        return self.columns.get("cluster")

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and greatest x."""
        return float(self.x.min()), float(self.x.max())

    @cached_property
    def is_binary(self) -> bool:
        """Whether y is made of zeros and ones, with some of each."""
        parts = (self.y[rows] for rows in chunks(len(self)))
        return all(((y == 0) | (y == 1)).all() for y in parts) and np.ptp(self.y) == 1

    def take(self, rows: Ints | Mask) -> Sample:
        """Some of the rows, in every column."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Sample(self.x[rows], self.y[rows], columns, self.origin)

    def with_column(self, name: str, values: NDArray[Any] | None) -> Sample:
        """The same rows with a column set, or with None removed."""
        columns = {**self.columns, name: values}
        return replace(self, columns={k: v for k, v in columns.items() if v is not None})

    def same_as(self, other: Sample) -> bool:
        """Whether both hold the same rows."""
        if self.origin != other.origin or self.columns.keys() != other.columns.keys():
            return False
        pairs = [(self.x, other.x), (self.y, other.y)]
        pairs += [(values, other.columns[name]) for name, values in self.columns.items()]
        return all(np.array_equal(*pair) for pair in pairs)


def canonical(sample: Sample) -> Sample:
    """Finite rows, made ready to fit. Their order and the weights' scale are lost."""
    if sample.weight is not None and not (positive := sample.weight > 0).all():
        sample = sample.take(positive)
    if not len(sample):
        raise DataError("there are no rows with finite values and a weight above 0")
    if sample.weight is not None:
        weight = sample.weight / sample.weight.max()
        sample = sample.with_column("weight", None if weight.min() == 1 else weight / weight.mean())
    if has_many_clusters(sample):
        sample = merge_clusters(sample)
    if len(sample) > SORT_LIMIT:
        return sample
    order = np.argsort(sample.x)
    if not np.diff(sample.x[order]).all():
        order = np.lexsort([sample.x, sample.y, *sample.columns.values()][::-1])
    return sample.take(order)


def has_many_clusters(sample: Sample) -> bool:
    """Whether there are too many clusters to resample one by one."""
    keys = sample.cluster
    return keys is not None and len(keys) > UNIT_LIMIT and len(pd.unique(keys)) > UNIT_LIMIT


def merge_clusters(sample: Sample) -> Sample:
    """The sample with its clusters dealt, by their hash, into `UNIT_LIMIT` larger ones."""
    return sample.with_column("cluster", sample.columns["cluster"] % np.uint64(UNIT_LIMIT))
