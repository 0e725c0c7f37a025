"""How many of a model's rows lie near each x."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..arrays import Floats, Mask
from ..curves.reader import Read
from ..curves.record import Support
from ..curves.support import counts_near
from ..data.bins import Binning, sum_in_bins
from ..data.sample import Sample
from .variables import Variable


def row_counts(
    x: Variable, frequency: Floats, groups: Sequence[Mask]
) -> list[tuple[Read, Support]]:
    """For each group of rows, its count as a function of x, and where it lies."""
    chosen = (group & (frequency > 0) for group in groups)
    supports = [_support(x.observed[rows], frequency[rows]) for rows in chosen]
    if not x.discrete:
        return list(zip(counts_near(supports), supports, strict=True))
    totals = (np.bincount(x.observed.astype(int), frequency * group) for group in groups)
    return [(partial(_of_levels, total), own) for total, own in zip(totals, supports, strict=True)]


def _support(x: Floats, frequency: Floats) -> Support:
    if not len(x):
        return Support(x, frequency)
    order, origin = np.argsort(x), x.min()
    columns = dict.fromkeys(("weight", "trials"), frequency[order])
    bins = sum_in_bins(Sample(x[order] - origin, np.zeros(len(x)), columns), Binning(), ())
    return Support(bins.x + origin, bins.weight)


def _of_levels(total: Floats, positions: Floats) -> Floats:
    return total[positions.astype(int)]
