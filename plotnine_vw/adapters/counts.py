"""How many of a model's rows lie near each x."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..core.arrays import Floats, Mask
from ..core.curves.reader import Read
from ..core.data.bins import Binning, Bins, sum_in_bins
from ..core.data.sample import Sample
from ..core.data.spacing import count_bandwidth
from ..core.models.kernels import DEFAULT_KERNEL, kernel_count
from .variables import Variable


def row_counts(x: Variable, frequency: Floats, groups: Sequence[Mask]) -> list[Read]:
    """For each group of rows, its count as a function of x. All share one bandwidth."""
    if x.discrete:
        level = x.observed.astype(int)
        totals = (np.bincount(level, frequency * group) for group in groups)
        return [partial(_of_levels, total) for total in totals]
    origin = x.observed.min()
    chosen = (group & (frequency > 0) for group in groups)
    bins = [_bins(x.observed[rows] - origin, frequency[rows]) for rows in chosen]
    bandwidth = count_bandwidth([own for own in bins if own is not None])
    return [partial(_near, own, origin, bandwidth) for own in bins]


def _bins(x: Floats, frequency: Floats) -> Bins | None:
    if not len(x):
        return None
    order = np.argsort(x)
    columns = dict.fromkeys(("weight", "trials"), frequency[order])
    return sum_in_bins(Sample(x[order], np.zeros(len(x)), columns), Binning(), ())


def _of_levels(total: Floats, positions: Floats) -> Floats:
    return total[positions.astype(int)]


def _near(bins: Bins | None, origin: float, bandwidth: float, positions: Floats) -> Floats:
    if bins is None:
        return np.zeros(len(positions))
    return kernel_count(bins, positions - origin, DEFAULT_KERNEL, bandwidth)
