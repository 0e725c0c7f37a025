"""Columns that depend on a row through its cell of x alone, and their sums over many rows."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ....arrays import Floats, Ints
from .effects import Factor


class CellColumns:
    """(cells, size) `values`. A spline's are banded: in each cell, all but four are 0."""

    def __init__(self, values: Floats) -> None:
        self.values, self.size = values, values.shape[1]

    @cached_property
    def _band(self) -> tuple[Ints, Floats]:
        """Per cell, where a run of columns starts that holds all that are not 0; and those."""
        used = self.values != 0
        first, after = used.argmax(axis=1), self.size - used[:, ::-1].argmax(axis=1)
        width = int((after - first).max(where=used.any(axis=1), initial=1))
        first = np.minimum(first, self.size - width)
        return first, np.take_along_axis(self.values, first[:, None] + np.arange(width), axis=1)

    def sums(self, units: Factor, cell: Ints, weight: Floats) -> Floats:
        """(units, size): Σ weight · columns, for rows in these units and cells."""
        places, cells = units.size * self.size, len(self.values)
        if places > len(cell) or places * self._band[1].shape[1] > 2 * len(cell):
            return units.crossed(Factor(cell, cells), weight) @ self.values
        first, band = self._band
        start = first.take(cell)
        start += units.of_row * self.size
        by_start = sparse.coo_array((weight, (start, cell)), (places, cells)) @ band
        total = by_start[:, 0].copy()
        for step in range(1, band.shape[1]):
            total[step:] += by_start[:-step, step]
        return total.reshape(units.size, self.size)
