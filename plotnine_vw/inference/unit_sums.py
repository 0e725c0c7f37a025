"""Rows summed per unit and per cell of x, which is all that a resample of the units changes."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, Mask
from ..data.bins import merge_bins
from ..data.problem import Problem
from .units import Units


class Resolution(NamedTuple):
    """How fine a fit needs its cells to be. The defaults are empirical."""

    cells: int = 384
    widest: float = np.inf
    exact_rows: int = 1024  # up to this many, each bin is a cell


class Cells(NamedTuple):
    """Bins, or runs of bins within a segment, in rising order of x."""

    x: Floats
    weight: Floats
    fitted: Floats
    middle: Ints  # the bin that stands for each
    of_bin: Ints

    @classmethod
    def of(cls, problem: Problem, fitted: Floats, resolution: Resolution) -> Cells:
        """With the mean of the bins' `fitted` values."""
        bins, every = problem.bins, np.arange(len(problem.bins))
        if bins.n <= resolution.exact_rows or problem.discrete:
            return cls(bins.x, bins.weight, fitted, every, every)
        cell = merge_bins(bins, resolution.cells, resolution.widest)[0] + problem.segment_of(bins.x)
        cell = np.unique(cell, return_inverse=True)[1]
        weight = np.bincount(cell, bins.weight)
        share = bins.weight / weight[cell]
        x, fitted, place = (np.bincount(cell, share * v) for v in (bins.x, fitted, every))
        return cls(x.clip(bins.x[0], bins.x[-1]), weight, fitted, np.rint(place).astype(int), cell)


class UnitSums:
    """Each of the `values` is w(y − fitted) + iw, summed over rows of a `unit` in a `cell`."""

    def __init__(
        self,
        problem: Problem,
        units: Units,
        fitted: Floats,
        resolution: Resolution,
        used: Mask | None = None,
    ) -> None:
        """Of the rows in the bins that are `used`, or of all."""
        sample, bins = problem.sample, problem.bins
        self.units, self.cells = units, Cells.of(problem, fitted, resolution)
        self._shape = shape = (units.count, len(self.cells.x))
        # As a complex number, both sums take one step.
        fitted_of_slot = fitted[bins.bin_of_slot] - 1j
        cell_of_slot = self.cells.of_bin[bins.bin_of_slot]
        # Sorting rows into a sparse matrix is slow, so many rows are summed in a full one.
        full = shape[0] * shape[1] <= 4 * bins.n
        total, found = np.zeros(shape[0] * shape[1] * full, complex), []
        for rows in bins.rows_in(used):
            slot = bins.slot_of_row[rows].astype(np.intp)
            unit, cell, values = units.of(rows), cell_of_slot.take(slot), fitted_of_slot.take(slot)
            np.subtract(sample.y[rows], values, out=values)
            for factor in (sample.weight, units.sign):
                if factor is not None:
                    values *= factor[rows]
            if full:
                np.add.at(total, unit * shape[1] + cell, values)
            else:
                found.append((values, unit, cell))
        if full:
            place = np.flatnonzero(total).astype(np.int32)
            found.append((total[place], *np.divmod(place, shape[1])))
        self.values, self.unit, self.cell = map(np.concatenate, zip(*found, strict=True))

    @cached_property
    def weight(self) -> Any:
        """Σw, as sparse (units, cells)."""
        return sparse.csr_array((self.values.imag, (self.unit, self.cell)), self._shape)

    @cached_property
    def residual(self) -> Any:
        """Σw(y − fitted), likewise."""
        return sparse.csr_array((self.values.real, (self.unit, self.cell)), self._shape)


def times_sparse(multipliers: Floats, sums: Any) -> Floats:
    """(draws, units) @ sparse (units, cells), by whichever route is faster."""
    if sums.nnz > 0.05 * sums.shape[0] * sums.shape[1]:
        return multipliers @ sums.toarray()
    return (sums.T @ multipliers.T).T
