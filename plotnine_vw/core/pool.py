"""Independent rows, resampled one by one or, on larger data, bin by bin."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints, chunks
from .problem import Problem
from .resamplers import Resampler
from .spacing import coarse_cells

# Up to this many rows, every row is resampled by itself.
EXACT_ROWS = 1000
# Rows stay as they are in a bin with fewer than this, or if one holds this share
# of the variance: a normal distribution could not stand in for them.
_SPARSE = 8
_EXTREME = 1 / 400


@dataclass(frozen=True)
class Cells:
    """Where the resampled sums fall, in rising order of x."""

    x: Floats
    weight: Floats
    fitted: Floats


@dataclass(frozen=True)
class Change:
    """How a batch of resamples differs from the sample: (draws, cells) each."""

    weight: Floats | None
    residual: Floats  # of the weighted sum of residuals


@dataclass(frozen=True)
class Grain:
    """How finely a fit needs large data to be binned."""

    cells: int = 384
    width: float = np.inf  # of the widest bin


def pooling(problem: Problem, fitted: Floats, grain: Grain) -> tuple[Ints, Cells]:
    """The cell in which each of the table's cells is resampled, and those cells."""
    table = problem.table
    if table.n <= EXACT_ROWS:
        return np.arange(len(table)), Cells(table.x, table.weight, fitted)
    cell = coarse_cells(table, grain.cells, grain.width)
    weight = np.bincount(cell, table.weight)
    x = table.x[0] + np.bincount(cell, table.weight * (table.x - table.x[0])) / weight
    x = np.clip(x, table.x[0], table.x[-1])
    return cell, Cells(x, weight, np.bincount(cell, table.weight * fitted) / weight)


class RowPool:
    """Single rows, and bins whose sums are drawn from their known means and variances."""

    def __init__(self, problem: Problem, fitted: Floats, grain: Grain) -> None:
        sample, table = problem.sample, problem.table
        self.resampler: Resampler = problem.settings.resampler
        self.exact = table.n <= EXACT_ROWS
        cell, coarse = pooling(problem, fitted, grain)
        if self.exact:
            kept, sums = np.arange(table.n), np.zeros((5, len(table)))
        else:
            kept, sums = _sum_bins(problem, fitted, cell)
        used = sums[0] > 0
        _, weight, squared_weight, cross, squares = sums[:, used]

        row_weight = sample.weights[kept]
        row_fitted = fitted[table.cell_of_bin[table.bin_of_row[kept]]]
        x = np.concatenate([sample.x[kept], coarse.x[used]])
        order = np.argsort(x, kind="stable")
        place = np.argsort(order)
        self.rows, self.bins = place[: len(kept)], place[len(kept) :]
        self.cells = Cells(
            x[order],
            np.concatenate([row_weight, weight])[order],
            np.concatenate([row_fitted, coarse.fitted[used]])[order],
        )
        self.squared_weight = np.concatenate([row_weight**2, squared_weight])[order]
        # The residual that moves with a cell's weight, and the spread about it.
        self.residual = np.concatenate([sample.y[kept] - row_fitted, cross / squared_weight])[order]
        self.bin_rows = weight**2 / squared_weight
        if self.resampler.reweights:
            squares = np.maximum(squares - cross**2 / squared_weight, 0)
        self.bin_spread = np.sqrt(squares)

    def change(self, rng: np.random.Generator, draws: int) -> Change:
        """A batch of resamples."""
        reweights = self.resampler.reweights
        if self.exact:
            weight = self.resampler.for_rows(rng, draws, len(self.rows)) * self.cells.weight
            return Change(weight if reweights else None, weight * self.residual)
        # Cells come first here, which makes picking them quick.
        shape = (len(self.bins), draws)
        weight = np.zeros((len(self.cells.x), draws))
        weight[self.rows] = self.resampler.multiplier(rng.random((len(self.rows), draws)))
        if reweights:
            # A bin's count is a gamma variable, by Wilson and Hilferty's cube of a normal one.
            variance = 1 / (9 * self.bin_rows[:, None])
            root = np.maximum(rng.standard_normal(shape) * np.sqrt(variance) + (1 - variance), 0)
            weight[self.bins] = root * root * root - 1
        weight *= self.cells.weight[:, None]
        residual = weight * self.residual[:, None]
        residual[self.bins] += rng.standard_normal(shape) * self.bin_spread[:, None]
        return Change(weight.T if reweights else None, residual.T)


def _sum_bins(problem: Problem, fitted: Floats, cell: Ints) -> tuple[Ints, Floats]:
    """The rows to keep single, and per bin the others' count, Σw, Σw², Σw²r and Σw²r²."""
    sample, table = problem.sample, problem.table
    size = cell[-1] + 1
    limit = np.sqrt(_EXTREME * table.squares(fitted).sum() * _weight_inequality(problem))
    limits = np.where(np.bincount(cell, table.rows)[cell] < _SPARSE, -1, limit)
    sums = np.zeros((5, size))
    # Most of the table's cells cannot hold such a row, and their sums are known already.
    mean = table.y - fitted
    known = (np.sqrt(table.scatter) + np.abs(mean) < limits) & (sample.weight is None)
    sums[3] = np.bincount(cell, known * table.weight * mean)
    sums[4] = np.bincount(cell, known * table.squares(fitted))
    unknown = ~known[table.cell_of_bin]
    found = []
    for part in chunks(table.n):
        rows = part.start + np.flatnonzero(unknown.take(table.bin_of_row[part]))
        index = table.cell_of_bin[table.bin_of_row[rows]]
        w = sample.weights[rows]
        residual = w * (sample.y[rows] - fitted[index])
        single = np.abs(residual) > limits[index]
        found.append(rows[single])
        index = np.where(single, size, cell[index])
        for total, values in zip(sums[1:], (w, w * w, w * residual, residual**2), strict=True):
            total += np.bincount(index, values, size + 1)[:size]
    kept = np.concatenate(found)
    kept = kept[np.lexsort((sample.weights[kept], sample.y[kept], sample.x[kept]))]
    singles = np.bincount(cell[table.cell_of_bin[table.bin_of_row[kept]]], minlength=size)
    sums[0] = np.bincount(cell, table.rows) - singles
    if sample.weight is None:
        sums[1] = sums[2] = sums[0]
    return kept, sums


def _weight_inequality(problem: Problem) -> float:
    weight = problem.sample.weight
    return 1.0 if weight is None else float(weight @ weight / len(weight))
