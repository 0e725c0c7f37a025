"""Columns that depend on a row through its cell of x alone, and their sums over many rows."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, chunks
from .algebra import gram
from .effects import Factor


class CellColumns:
    """(cells, size) `values`. A spline's are banded: in each cell, all but four are 0."""

    def __init__(self, values: Floats) -> None:
        self.values, self.size = values, values.shape[1]

    @cached_property
    def _band(self) -> tuple[Ints, Floats]:
        """Per cell, where a run starts that holds all that are not 0; and (width, cells) of it."""
        used = self.values != 0
        first, after = used.argmax(axis=1), self.size - used[:, ::-1].argmax(axis=1)
        width = int((after - first).max(where=used.any(axis=1), initial=1))
        first = np.minimum(first, self.size - width)
        return first, self.values[np.arange(len(first)), first + np.arange(width)[:, None]]

    @cached_property
    def _tiles(self) -> list[tuple[slice, slice]]:
        """Runs of cells, each with a run of columns outside which it is 0."""
        found = []
        for cells in chunks(len(self.values), 1024):
            used = np.flatnonzero(self.values[cells].any(axis=0))
            found.append((cells, slice(used[0], used[-1] + 1) if len(used) else slice(0)))
        return found

    def cross(self, weight: Floats) -> Floats:
        """Their cross-products, with a weight for each cell."""
        total = np.zeros((self.size, self.size))
        for cells, run in self._tiles:
            total[run, run] += gram(self.values[cells, run], weight[cells])
        return total

    def squared_norms(self, matrix: Floats) -> Floats:
        """Per cell, that of its columns times a matrix."""
        products = (self.values[cells, run] @ matrix[run] for cells, run in self._tiles)
        return np.concatenate([np.einsum("ij,ij->i", one, one) for one in products])

    def sums(self, units: Factor, cell: Ints, weight: Floats) -> Floats:
        """(units, size): Σ weight · columns, for rows in these units and cells."""
        places, cells = units.size * self.size, len(self.values)
        if places > len(cell) or places * len(self._band[1]) > 2 * len(cell):
            return units.crossed(Factor(cell, cells), weight) @ self.values
        (first, band), total = self._band, np.zeros(places)
        for rows in chunks(len(cell)):
            start = first.take(cell[rows]) + units.of_row[rows] * self.size
            for step, column in enumerate(band):
                np.add.at(total[step:], start, column.take(cell[rows]) * weight[rows])
        return total.reshape(units.size, self.size)
