"""Measures of x that a gap, a long tail or a stray value cannot take over."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints
from .bins import Bins, close_gaps

# The normal reference rule for an Epanechnikov kernel's half-width: 2.34·SD·n^−0.2.
_NORMAL_REFERENCE = 2.34


def blended_position(bins: Bins) -> Floats:
    """Each bin's place from 0 to 1, halfway between even and quantile spacing. Empirical."""
    if len(bins) == 1:
        return np.zeros(1)
    even = bins.gapless_x
    rank = bins.rank - bins.rank[0]
    return (even / even[-1] + rank / rank[-1]) / 2


def merge_bins(bins: Bins, count: int, widest: float = np.inf) -> tuple[Ints, Floats, Floats]:
    """
    Merge neighbours into about `count` cells, or more if one would pass `widest`.

    Returns each bin's cell, and each cell's mean x and total weight.
    """
    starts = np.diff(np.floor(blended_position(bins) * (count - 0.3))) > 0
    starts |= np.diff(np.floor((bins.x - bins.x[0]) / widest)) > 0
    cell = np.concatenate([[0], np.cumsum(starts)])
    weight = np.bincount(cell, bins.weight)
    x = bins.x[0] + np.bincount(cell, bins.weight * (bins.x - bins.x[0])) / weight
    return cell, x, weight


def count_bandwidth(groups: Sequence[Bins]) -> float:
    """
    The kernel half-width at which `count` is taken, for groups that share it and an origin.

    Two empirical floors keep the line from beading: a tenth of x's range, and three
    quarters of the usual step between its values.
    """
    x, place = np.unique(np.concatenate([bins.x for bins in groups]), return_inverse=True)
    rows = np.bincount(place, np.concatenate([bins.mass for bins in groups]))
    gapless = close_gaps(x, rows)
    sd = np.sqrt(np.cov(gapless, aweights=rows, ddof=0))
    rule = _NORMAL_REFERENCE * sd * (rows.sum() / len(groups)) ** -0.2
    return float(max(rule, gapless[-1] / 10, 0.75 * np.median(np.diff(x))))
