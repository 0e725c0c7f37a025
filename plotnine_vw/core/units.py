"""Dependent rows, summed and resampled by cluster or by block of neighbours in x."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from .arrays import Floats, Ints, chunks
from .errors import DataError
from .limits import UNIT_LIMIT
from .pool import Change, Grain, pooling
from .problem import Problem
from .seeds import Seed, scramble


def block_length(problem: Problem, fitted: Floats) -> int:
    """
    Steps of x per block: the user's, or Andrews's (1991) rule for AR(1) residuals.
    """
    sample, steps = problem.sample, problem.steps
    count = int(steps.max()) + 1
    length = (problem.settings.resample_args or {}).get("length")
    if length is None:
        series = np.bincount(steps, sample.weights * (sample.y - fitted[problem.table.cell_of_row]))
        rho = np.clip(series[1:] @ series[:-1] / (series @ series or 1), 0, 0.99)
        length = max(1.1447 * (2 * rho / (1 - rho**2)) ** (2 / 3), 1) * count ** (1 / 3)
        length = max(1, min(round(length), count // 5))
    elif length > count / 2:
        raise DataError(
            f"blocks of length {length} do not fit twice into {count} distinct x values; "
            'shorten resample_args={"length": ...}'
        )
    problem.chosen["block length"] = length
    return int(length)


class Multipliers:
    """Which unit each row is in, and the multipliers that the units are dealt."""

    def __init__(self, problem: Problem, fitted: Floats) -> None:
        self.resampler = problem.settings.resampler
        self.sign: Floats | None = None
        self.overlap = self.length = 1
        if not self.resampler.serial:
            self.unit, self.keys = problem.clusters
            self.count = len(self.keys)
            self.independent = float(self.count)
            return
        # A block is `overlap` short units in a row, and one starts at every unit.
        self.length = block_length(problem, fitted)
        steps = int(problem.steps.max()) + 1
        stride = 1 if steps <= 2000 else max(1, self.length // 4)
        self.overlap = round(self.length / stride)
        self.independent = steps / self.length
        self.unit = problem.steps // stride
        if self.unit.max() >= UNIT_LIMIT:
            # Far-apart units share a multiplier. Random signs keep them uncorrelated.
            stretch = self.unit // 128
            bits = scramble(np.arange(1, stretch.max() + 2, dtype=np.uint64))
            self.sign = np.where(bits & np.uint64(1), 1.0, -1.0)[stretch]
            self.unit = self.unit % UNIT_LIMIT
        self.count = int(self.unit.max()) + 1

    def draw(self, seed: Seed, draws: slice) -> Floats:
        """(draws, units) multipliers."""
        if not self.resampler.serial:
            return self.resampler.multiplier(seed.keyed_uniform(self.keys, draws, 0))
        shape = (self.count + self.overlap - 1, draws.stop - draws.start)
        return self.block_sums(seed.child(1).generator().standard_normal(shape)).T

    def block_sums(self, values: Floats) -> Floats:
        """Sums over each run of `overlap` rows of `values`, scaled to keep their variance."""
        total = np.cumsum(values, axis=0)
        sums = total[self.overlap - 1 :].copy()
        sums[1:] -= total[: -self.overlap]
        return sums / np.sqrt(self.overlap)


class UnitPool:
    """Sums of weights and residuals per unit and cell."""

    def __init__(self, problem: Problem, fitted: Floats, grain: Grain) -> None:
        sample, table = problem.sample, problem.table
        self.units = units = Multipliers(problem, fitted)
        self.cell: Ints
        self.cell, self.cells = pooling(problem, fitted, grain)
        shape = (units.count, len(self.cells.x))
        # Sorting rows into a sparse matrix is slow, so many rows are summed in a full one.
        full = shape[0] * shape[1] <= table.n
        sums = np.zeros((2, shape[0] * shape[1] if full else table.n))
        for rows in chunks(table.n):
            index = table.cell_of_row[rows]
            slot: Any = units.unit[rows] * shape[1] + self.cell[index] if full else rows
            weight = sample.weights[rows] * (1.0 if units.sign is None else units.sign[rows])
            np.add.at(sums[0], slot, weight)
            np.add.at(sums[1], slot, weight * (sample.y[rows] - fitted[index]))
        where = None if full else (units.unit, self.cell[table.cell_of_row])
        self.weight, self.residual = (
            sparse.csr_array(total.reshape(shape) if full else (total, where), shape)
            for total in sums
        )
        self._table = table

    def average(self, values: Floats) -> Floats:
        """Values on the table's cells, averaged within this pool's."""
        return np.bincount(self.cell, self._table.weight * values) / self.cells.weight

    def score_variance(self, fitted: Floats, directions: Floats) -> Floats:
        """The variance of Σ weight · residual · direction, for each column of `directions`."""
        along = np.column_stack([self.average(column) for column in directions.T])
        moved = self.average(fitted) - self.cells.fitted
        scores = self.residual @ along - self.weight @ (moved[:, None] * along)
        padding = self.units.overlap - 1
        return (self.units.block_sums(np.pad(scores, ((padding, padding), (0, 0)))) ** 2).sum(0)

    def change(self, seed: Seed, draws: slice) -> Change:
        """A batch of resamples."""
        multiplier = self.units.draw(seed, draws)
        reweights = self.units.resampler.reweights
        weight = spread_over(multiplier, self.weight) if reweights else None
        return Change(weight, spread_over(multiplier, self.residual))


def spread_over(multiplier: Floats, sums: Any) -> Floats:
    """(draws, units) @ sparse (units, cells), by whichever route is faster."""
    if sums.nnz > 0.05 * sums.shape[0] * sums.shape[1]:
        return multiplier @ sums.toarray()
    return (sums.T @ multiplier.T).T
