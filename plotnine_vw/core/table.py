"""Sums per distinct x, or per fine bin of x: all that an estimate needs of the rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import sample as samples
from .arrays import Floats, Ints, chunks
from .sample import Sample
from .spacing import close_gaps

FINE_BINS = 16_384
_COARSE_CELLS = 1500
_MOST_BINS = 1 << 20
# A bin with more than this share of the rows is split again.
_CROWDED = 1 / 1000


@dataclass(frozen=True, eq=False)
class Table:
    """One cell per distinct x (or fine bin), in rising order of x."""

    x: Floats
    y: Floats  # weighted mean
    rows: Floats
    weight: Floats
    scatter: Floats  # weighted sum of squares about y
    bin_of_row: Ints
    cell_of_bin: Ints  # empty bins have no cell of their own

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def n(self) -> int:
        """The number of rows."""
        return len(self.bin_of_row)

    @cached_property
    def cell_of_row(self) -> Ints:
        """Each row's cell."""
        return self.cell_of_bin.astype(self.bin_of_row.dtype)[self.bin_of_row]

    @cached_property
    def rank(self) -> Floats:
        """Each cell's place among the rows, from 0 to 1."""
        return (np.cumsum(self.rows) - self.rows / 2) / self.n

    @cached_property
    def closed(self) -> Floats:
        """x from 0 up, with its wide gaps closed."""
        return close_gaps(self.x, self.rows)

    @cached_property
    def mean(self) -> float:
        """The weighted mean of y."""
        return float(self.y[0] + np.average(self.y - self.y[0], weights=self.weight))

    def squares(self, fitted: Floats | float) -> Floats:
        """Each cell's weighted sum of squared residuals."""
        return self.scatter + self.weight * (self.y - fitted) ** 2


def tabulate(sample: Sample, resolution: float = np.inf, coarse: bool = False) -> Table:
    """
    Sum the rows. Large samples use bins, no wider than `resolution` if possible.

    With `coarse`, middling samples merge close neighbours too.
    """
    if len(sample) <= samples.SORT_LIMIT:
        gaps = np.diff(sample.x, prepend=-np.inf)
        first = gaps > 0
        cell = np.cumsum(first) - 1
        run = cell[-1] // _COARSE_CELLS if coarse else 1
        if run < 2:
            return _sum(sample, cell, np.bincount(cell), sample.x[first])
        wide = gaps > np.ptp(sample.span) / (_COARSE_CELLS + 0.5)
        cell = np.cumsum(first & (cell % run == 0) | wide) - 1
        return _sum(sample, cell, np.bincount(cell), None)
    low, high = sample.span
    bins = int(np.clip((high - low) / resolution, FINE_BINS, _MOST_BINS))
    return _sum(sample, *_bin(sample, bins), None)


def _bin(sample: Sample, bins: int) -> tuple[Ints, Ints]:
    """Each row's bin and each bin's count. Even bins are split wherever rows crowd."""
    x, (low, high) = sample.x, sample.span
    scale = (bins - 0.5) / (high - low) if high > low else 0.0
    cell = np.empty(len(x), np.int32)
    counts = np.zeros(bins, np.int64)
    for rows in chunks(len(x)):
        index = ((x[rows] - low) * scale).astype(np.intp)
        np.add.at(counts, index, 1)
        cell[rows] = index
    # Each round gains a factor of thousands, so this outlasts any real tail.
    for _ in range(12):
        crowded = counts > max(30, _CROWDED * len(x))
        if not crowded.any():
            break
        least, most = np.full(len(counts), high), np.full(len(counts), low)
        for rows in chunks(len(x)):
            np.minimum.at(least, cell[rows], x[rows])
            np.maximum.at(most, cell[rows], x[rows])
        crowded &= most > least
        if not crowded.any():
            break
        parts = np.where(crowded, counts * (FINE_BINS // 2) // len(x), counts > 0)
        start = np.cumsum(parts) - parts
        steps = np.where(crowded, (parts - 0.5) / np.where(crowded, most - least, 1), 0)
        counts = np.zeros(parts.sum(), np.int64)
        for rows in chunks(len(x)):
            old = cell[rows].astype(np.intp)
            index = start[old] + ((x[rows] - least[old]) * steps[old]).astype(np.intp)
            np.add.at(counts, index, 1)
            cell[rows] = index
    return cell, counts


def _sum(sample: Sample, bins: Ints, counts: Ints, x: Floats | None) -> Table:
    size, (low, high) = len(counts), sample.span
    weight = counts.astype(float) if sample.weight is None else np.zeros(size)
    sum_x, sum_y, sum_yy = np.zeros((3, size))
    base = sample.y[0]
    for rows in chunks(len(sample)):
        index = bins[rows].astype(np.intp)
        dx, dy = sample.x[rows] - low, sample.y[rows] - base
        wdy = dy
        if sample.weight is not None:
            np.add.at(weight, index, sample.weight[rows])
            dx *= sample.weight[rows]
            wdy = dy * sample.weight[rows]
        np.add.at(sum_x, index, dx)
        np.add.at(sum_y, index, wdy)
        np.add.at(sum_yy, index, np.multiply(wdy, dy, out=dx))

    used = counts > 0
    shift = sum_y / np.where(used, weight, 1)
    y = base + shift
    scatter = np.where(counts > 1, np.maximum(sum_yy - shift * sum_y, 0), 0)
    if x is not None or (scatter < 1e-7 * sum_yy)[counts > 1].sum() > used.sum() / 10:
        # The shortcut loses digits when the noise is tiny beside y's range.
        scatter[:] = 0
        for rows in chunks(len(sample)):
            np.add.at(
                scatter, bins[rows], sample.weights[rows] * (sample.y[rows] - y[bins[rows]]) ** 2
            )
    if x is None:
        x = np.clip(low + sum_x[used] / weight[used], low, high)
    counted = counts[used].astype(float)
    return Table(x, y[used], counted, weight[used], scatter[used], bins, np.cumsum(used) - 1)
