"""Dependent rows, summed per unit and cell. Each unit's score is read from these sums."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, chunks
from ..data.problem import Problem
from .cells import Perturbation, Resolution, make_cells
from .resamplers import resampler_of
from .seeds import Seed
from .units import Units


class UnitSums:
    """`weight` is Σw and `residual` is Σw(y − fitted). Both are sparse: (units, cells)."""

    def __init__(
        self, problem: Problem, units: Units, fitted: Floats, resolution: Resolution
    ) -> None:
        sample, bins = problem.sample, problem.bins
        self.units = units
        self._reweights = resampler_of(problem.settings).reweights
        self.cell_of_bin, self.cells = make_cells(bins, fitted, resolution)
        share = bins.weight / self.cells.weight[self.cell_of_bin]
        self._average = sparse.csr_array((share, (self.cell_of_bin, np.arange(len(bins)))))
        shape = (units.count, len(self.cells.x))
        # Sorting rows into a sparse matrix is slow, so many rows are summed in a full one.
        full = shape[0] * shape[1] <= bins.n
        sums = np.zeros((2, shape[0] * shape[1] if full else bins.n))
        for rows in chunks(bins.n):
            index = bins.bin_of_row[rows]
            slot: Any = units.of_row[rows] * shape[1] + self.cell_of_bin[index] if full else rows
            weight = sample.weights[rows] * (1.0 if units.sign is None else units.sign[rows])
            np.add.at(sums[0], slot, weight)
            np.add.at(sums[1], slot, weight * (sample.y[rows] - fitted[index]))
        where = None if full else (units.of_row, self.cell_of_bin[bins.bin_of_row])
        self.weight, self.residual = (
            sparse.csr_array(total.reshape(shape) if full else (total, where), shape)
            for total in sums
        )

    def per_cell(self, values: Floats) -> Floats:
        """Values or rows of values per bin, averaged within each cell."""
        return self._average @ values

    def scores(self, fitted: Floats, columns: Floats) -> Floats:
        """
        Each unit's Σw·(y − fitted)·column: (units, columns).

        `fitted` and the rows of `columns` are per bin. The fit need not be the one that
        the sums were taken about.
        """
        design = self.per_cell(columns)
        moved = self.per_cell(fitted) - self.cells.fitted
        return self.residual @ design - self.weight @ (moved[:, None] * design)

    def perturb(self, seed: Seed, draws: slice) -> Perturbation:
        """A batch of resamples."""
        multipliers = self.units.multipliers(seed, draws)
        weight = times_sparse(multipliers, self.weight) if self._reweights else None
        return Perturbation(weight, times_sparse(multipliers, self.residual))


def times_sparse(multipliers: Floats, sums: Any) -> Floats:
    """(draws, units) @ sparse (units, cells), by whichever route is faster."""
    if sums.nnz > 0.05 * sums.shape[0] * sums.shape[1]:
        return multipliers @ sums.toarray()
    return (sums.T @ multipliers.T).T
