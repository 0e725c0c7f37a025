"""Sums per distinct x, or per fine bin of x, and the measures of x that are taken from them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import PASS_ROWS, Floats, Ints, Mask, chunks
from . import sample as samples
from .sample import Sample

# These sizes are empirical. The tests hold the fits that use them to the exact ones.
_FINE_BINS = 16_384
_MOST_BINS = 1 << 20
_MERGED_BINS = 1500
# A bin with more than this share of the rows is split again.
_CROWDED = 1 / 1000


class Binning(NamedTuple):
    """How finely an estimator needs x."""

    widest: float = np.inf  # of a large sample's bins, as far as memory allows
    merge_neighbours: bool = False  # in middling samples too


@dataclass(frozen=True, eq=False)
class Bins:
    """The first five arrays have a value per bin, in rising order of x. No bin is empty."""

    x: Floats  # weighted mean
    y: Floats  # weighted mean
    rows: Floats
    weight: Floats
    within_ss: Floats  # Σw(y − the bin's mean)²
    # Rows are first dealt into slots, of which some stay empty.
    slot_of_row: Ints
    bin_of_slot: Ints
    trials: Floats | None = None  # per bin, if the rows are shares of them

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, part: slice) -> Bins:
        """Some of the bins. They no longer know their rows."""
        if part == slice(0, len(self)):
            return self
        sums = (self.x, self.y, self.rows, self.weight, self.within_ss)
        trials, none = None if self.trials is None else self.trials[part], np.zeros(0, int)
        x, y, rows, weight, within_ss = (values[part] for values in sums)
        return Bins(x, y, rows, weight, within_ss, none, none, trials)

    @cached_property
    def n(self) -> int:
        """The number of rows."""
        return int(self.rows.sum())

    @cached_property
    def bin_of_row(self) -> Ints:
        """Each row's bin."""
        return self.bin_of_slot.astype(self.slot_of_row.dtype)[self.slot_of_row]

    def of_rows(self, rows: Ints) -> Ints:
        """The bins of some rows, without making `bin_of_row`."""
        return self.bin_of_slot[self.slot_of_row[rows]]

    def rows_in(self, used: Mask | None) -> Iterator[slice | Ints]:
        """The rows of some bins, or of all, a cacheful at a time."""
        if used is None:
            return chunks(self.n)
        of_slot, slot = used[self.bin_of_slot], self.slot_of_row
        parts = chunks(self.n, 4 * PASS_ROWS)
        return (part.start + np.flatnonzero(of_slot.take(slot[part])) for part in parts)

    @property
    def mass(self) -> Floats:
        """Each bin's observations, so that a table of trials is spaced as its 0/1 rows are."""
        return self.rows if self.trials is None else self.trials

    @cached_property
    def rank(self) -> Floats:
        """Each bin's place among the observations, from 0 to 1."""
        return (np.cumsum(self.mass) - self.mass / 2) / self.mass.sum()

    @cached_property
    def gapless_x(self) -> Floats:
        """x from 0 up, with its wide gaps closed."""
        return close_gaps(self.x, self.mass)

    @cached_property
    def mean(self) -> float:
        """The weighted mean of y."""
        return float(self.y[0] + np.average(self.y - self.y[0], weights=self.weight))

    def rss(self, fitted: Floats | float) -> Floats:
        """Each bin's weighted sum of squared residuals."""
        return self.within_ss + self.weight * (self.y - fitted) ** 2


def close_gaps(x: Floats, rows: Floats) -> Floats:
    """
    Sorted distinct x from 0 up, with wide gaps narrowed. Empirical.

    No gap stays above both a tenth of the range of the central 90% of the rows, and three
    times the median gap.
    """
    gaps = np.diff(x)
    if len(x) >= 4:
        share = np.cumsum(rows) / rows.sum()
        first, last = np.clip(np.searchsorted(share, [0.05, 0.95]), 1, len(x) - 2)
        gaps = np.minimum(gaps, max(0.1 * (x[last] - x[first]), 3 * np.median(gaps)))
    return np.concatenate([[0.0], np.cumsum(gaps)])


def sum_in_bins(sample: Sample, binning: Binning, cutoffs: Sequence[float]) -> Bins:
    """The sums of a canonical sample, which is sorted unless it is large. None spans a cutoff."""
    if len(sample) > samples.SORT_LIMIT:
        low, high = sample.span
        size = int(np.clip((high - low) / binning.widest, _FINE_BINS, _MOST_BINS))
        slot, counts = deal_into_slots(sample.x, sample.span, size)
    else:
        gaps = np.diff(sample.x, prepend=-np.inf)
        is_new = gaps > 0
        slot = np.cumsum(is_new) - 1
        per_bin = slot[-1] // _MERGED_BINS if binning.merge_neighbours else 1
        if per_bin < 2:
            return _sum(sample, slot, np.bincount(slot), sample.x[is_new])
        is_far = gaps > np.ptp(sample.span) / (_MERGED_BINS + 0.5)
        slot = np.cumsum(is_new & (slot % per_bin == 0) | is_far) - 1
        counts = np.bincount(slot)
    if not cutoffs:
        return _sum(sample, slot, counts, None)
    rows_before = []
    for cutoff in cutoffs:
        slot += (is_after := sample.x >= cutoff)
        rows_before.append(len(sample) - np.count_nonzero(is_after))
    bins = _sum(sample, slot, np.bincount(slot), None)
    # Rounding could put the mean of the rows at a cutoff just before it.
    side = np.searchsorted(rows_before, np.cumsum(bins.rows))
    return replace(bins, x=np.maximum(bins.x, np.append(-np.inf, cutoffs)[side]))


def sum_again(sample: Sample, like: Bins) -> Bins:
    """The sums of rows that differ only in y from those of `like`."""
    return _sum(sample, like.bin_of_row, like.rows.astype(int), like.x)


def deal_into_slots(x: Floats, span: tuple[float, float], size: int) -> tuple[Ints, Ints]:
    """Each row's slot and each slot's count. Even slots are split wherever rows crowd."""
    low, high = span
    scale = (size - 0.5) / (high - low) if high > low else 0.0
    slot = np.empty(len(x), np.int32)
    counts = np.zeros(size, np.int64)
    for rows in chunks(len(x)):
        index = ((x[rows] - low) * scale).astype(np.intp)
        np.add.at(counts, index, 1)
        slot[rows] = index
    # Each round gains a factor of thousands, so this outlasts any real tail.
    for _ in range(12):
        crowded = counts > max(30, _CROWDED * len(x))
        if not crowded.any():
            break
        least, most = np.full(len(counts), high), np.full(len(counts), low)
        for rows in chunks(len(x)):
            np.minimum.at(least, slot[rows], x[rows])
            np.maximum.at(most, slot[rows], x[rows])
        crowded &= most > least
        if not crowded.any():
            break
        parts = np.where(crowded, counts * (_FINE_BINS // 2) // len(x), counts > 0)
        start = np.cumsum(parts) - parts
        steps = np.where(crowded, (parts - 0.5) / np.where(crowded, most - least, 1), 0)
        counts = np.zeros(parts.sum(), np.int64)
        for rows in chunks(len(x)):
            old = slot[rows].astype(np.intp)
            index = start[old] + ((x[rows] - least[old]) * steps[old]).astype(np.intp)
            np.add.at(counts, index, 1)
            slot[rows] = index
    return slot, counts


def _sum(sample: Sample, slot: Ints, counts: Ints, x: Floats | None) -> Bins:
    """One pass over the rows. `x` is given if each slot holds a single value of it."""
    size, (low, high) = len(counts), sample.span
    row_weight = sample.weight
    weight = counts.astype(float) if row_weight is None else np.zeros(size)
    sum_x, sum_y, sum_yy = np.zeros((3, size))
    base = sample.y[0]
    for rows in chunks(len(sample)):
        index = slot[rows].astype(np.intp)
        dx, dy = sample.x[rows] - low, sample.y[rows] - base
        wdy = dy
        if row_weight is not None:
            np.add.at(weight, index, row_weight[rows])
            dx *= row_weight[rows]
            wdy = dy * row_weight[rows]
        np.add.at(sum_x, index, dx)
        np.add.at(sum_y, index, wdy)
        np.add.at(sum_yy, index, np.multiply(wdy, dy, out=dx))
    used = counts > 0
    shift = sum_y / np.where(used, weight, 1)
    y = base + shift
    within = np.where(counts > 1, np.maximum(sum_yy - shift * sum_y, 0), 0)
    if x is not None or (within < 1e-7 * sum_yy)[counts > 1].sum() > used.sum() / 10:
        # The shortcut loses digits when the noise is tiny beside y's range.
        within[:] = 0
        for rows in chunks(len(sample)):
            squares = sample.weights[rows] * (sample.y[rows] - y[slot[rows]]) ** 2
            np.add.at(within, slot[rows], squares)
    if x is None:
        x = np.clip(low + sum_x[used] / weight[used], low, high)
    counted = counts[used].astype(float)
    trials = sample.columns.get("trials")
    trials = None if trials is None else np.bincount(slot, trials, size)[used]
    return Bins(x, y[used], counted, weight[used], within[used], slot, np.cumsum(used) - 1, trials)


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
