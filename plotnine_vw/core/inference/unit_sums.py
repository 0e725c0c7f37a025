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

# With more rows than this, they are summed once for all the fits to them. Empirical.
_MANY_ROWS = 100_000


class UnitSums:
    """`weight` is Σw and `residual` is Σw(y − fitted). Both are sparse: (units, cells)."""

    def __init__(
        self, problem: Problem, units: Units, fitted: Floats, resolution: Resolution
    ) -> None:
        bins = problem.bins
        self.units = units
        self._reweights = resampler_of(problem.settings).reweights
        self.cell_of_bin, self.cells = make_cells(bins, fitted, resolution)
        share = bins.weight / self.cells.weight[self.cell_of_bin]
        self._average = sparse.csr_array((share, (self.cell_of_bin, np.arange(len(bins)))))
        key = units.name, resolution
        if (earlier := problem.kept.get(key)) is None:
            self.weight, self.residual = self._sum(problem, fitted)
            if bins.n > _MANY_ROWS:
                problem.kept[key] = self.weight, self.residual, self.cells.fitted
        else:  # a cell is so narrow that two fits differ in it by a constant
            self.weight, residual, about = earlier
            self.residual = sparse.csr_array(residual - self.weight * (self.cells.fitted - about))

    def _sum(self, problem: Problem, fitted: Floats) -> list[Any]:
        sample, bins, units = problem.sample, problem.bins, self.units
        shape = (units.count, len(self.cells.x))
        cell_of_slot, fitted_of_slot = self.cell_of_bin[bins.bin_of_slot], fitted[bins.bin_of_slot]
        # Sorting rows into a sparse matrix is slow, so many rows are summed in a full one.
        full = shape[0] * shape[1] <= bins.n
        sums = np.zeros((2, shape[0] * shape[1] if full else bins.n))
        for rows in chunks(bins.n):
            slot = bins.slot_of_row[rows].astype(np.intp)
            place: Any = units.of_row[rows] * shape[1] + cell_of_slot[slot] if full else rows
            weight = 1.0 if sample.weight is None else sample.weight[rows]
            weight = weight if units.sign is None else weight * units.sign[rows]
            np.add.at(sums[0], place, weight)
            np.add.at(sums[1], place, weight * (sample.y[rows] - fitted_of_slot[slot]))
        where = None if full else (units.of_row, cell_of_slot[bins.slot_of_row])
        return [sparse.csr_array(t.reshape(shape) if full else (t, where), shape) for t in sums]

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
