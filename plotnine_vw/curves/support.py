"""Where the rows behind a curve lie, so that they can be counted on any scale of x."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..data.bins import Bins, count_bandwidth
from ..data.kernels import DEFAULT_KERNEL, kernel_count
from .reader import Read


class Support(NamedTuple):
    """Some values of x, and how many rows each stands for."""

    x: Floats
    rows: Floats


def counts_near(supports: Sequence[Support]) -> list[Read]:
    """For each, its count as a function of x. All share one bandwidth."""
    usable = [np.isfinite(one.x) & (one.rows > 0) for one in supports]
    origin = min(
        one.x[kept].min(initial=np.inf) for one, kept in zip(supports, usable, strict=True)
    )
    bins = []
    for one, kept in zip(supports, usable, strict=True):
        x, place = np.unique(one.x[kept] - origin, return_inverse=True)
        rows, none = np.bincount(place, one.rows[kept]), np.zeros(0, int)
        bins.append(Bins(x, 0 * x, rows, rows, 0 * x, none, none))
    bandwidth = count_bandwidth([own for own in bins if len(own)])
    return [partial(_near, own, origin, bandwidth) for own in bins]


def _near(bins: Bins, origin: float, bandwidth: float, positions: Floats) -> Floats:
    if not len(bins):
        return np.zeros(len(positions))
    return kernel_count(bins, positions - origin, DEFAULT_KERNEL, bandwidth)


def joint_count(first: Floats, second: Floats) -> Floats:
    """The count of one sample that would be as precise as the difference of two is."""
    total = first + second
    return first * second / np.where(total > 0, total, 1)
