"""The rows of one group, cleaned and in a canonical order."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd

from .arrays import Floats, Ints, Keys, chunks
from .errors import DataError
from .limits import UNIT_LIMIT

# Larger samples are never sorted: they are summed in fine bins of x instead.
SORT_LIMIT = 20_000


@dataclass(frozen=True, eq=False)
class Sample:
    """Finite rows. Weights are positive with mean 1, and x is measured from `origin`."""

    x: Floats
    y: Floats
    weight: Floats | None = None
    cluster: Keys | None = None
    origin: float = 0

    def __len__(self) -> int:
        return len(self.x)

    @property
    def weights(self) -> Floats:
        """The weights, as ones if there are none."""
        return np.broadcast_to(1.0, len(self)) if self.weight is None else self.weight

    @cached_property
    def span(self) -> tuple[float, float]:
        """The least and greatest x."""
        return float(self.x.min()), float(self.x.max())

    @cached_property
    def is_binary(self) -> bool:
        """Whether y is made of zeros and ones, with some of each."""
        parts = (self.y[rows] for rows in chunks(len(self)))
        return all(((y == 0) | (y == 1)).all() for y in parts) and np.ptp(self.y) == 1

    def subset(self, rows: Ints) -> Sample:
        """A sample of some of the rows."""
        weight = None if self.weight is None else self.weight[rows]
        cluster = None if self.cluster is None else self.cluster[rows]
        return make_sample(self.x[rows], self.y[rows], weight, cluster, self.origin)

    def same_as(self, other: Sample) -> bool:
        """Whether both hold the same rows."""
        return all(
            np.array_equal(getattr(self, f.name), getattr(other, f.name)) for f in fields(self)
        )


def make_sample(
    x: Floats,
    y: Floats,
    weight: Floats | None = None,
    cluster: Keys | None = None,
    origin: float = 0,
) -> Sample:
    """A sample from finite rows, in which their order and the weights' scale are lost."""
    if weight is not None and not (keep := weight > 0).all():
        x, y, weight = x[keep], y[keep], weight[keep]
        cluster = None if cluster is None else cluster[keep]
    if not len(x):
        raise DataError("there are no rows with finite values and a weight above 0")
    if weight is not None:
        weight = weight / weight.max()
        weight = None if weight.min() == 1 else weight / weight.mean()
    if cluster is not None and has_many_units(cluster):
        cluster = merge_units(cluster)
    if len(x) <= SORT_LIMIT:
        order = np.argsort(x)
        if not np.diff(x[order]).all():
            order = np.lexsort([key for key in (cluster, weight, y, x) if key is not None])
        x, y = x[order], y[order]
        weight = None if weight is None else weight[order]
        cluster = None if cluster is None else cluster[order]
    return Sample(x, y, weight, cluster, origin)


def has_many_units(cluster: Keys) -> bool:
    """Whether there are too many clusters to resample one by one."""
    return len(cluster) > UNIT_LIMIT and len(pd.unique(cluster)) > UNIT_LIMIT


def merge_units(cluster: Keys) -> Keys:
    """Clusters dealt into `UNIT_LIMIT` heaps by their hash."""
    return cluster % np.uint64(UNIT_LIMIT)
