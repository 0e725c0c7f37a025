"""How rows are summed: into the observations that are fitted, and the units that are resampled."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..arrays import PASS_ROWS, Floats, Ints, Mask, chunks
from ..data import sample as samples
from ..data.bins import Bins, merge_bins
from ..data.problem import Problem
from .multipliers import Seed

# More independent rows than this are dealt into as many random groups. It is a power of two.
N_GROUPS = 1024
_THINNED_ROWS = 1_000_000


class Factor(NamedTuple):
    """Each row's level, numbered from 0, and how many there are."""

    of_row: Ints
    size: int

    def sums(self, values: Floats) -> Floats:
        """Per level, the sum of the rows' values."""
        return np.bincount(self.of_row, values, self.size)

    def column_sums(self, columns: Floats, values: Floats) -> Floats:
        """(levels, columns): the sums of each column times the values."""
        found = np.zeros((columns.shape[1], self.size))
        for part in chunks(len(values)):
            for total, column in zip(found, columns[part].T, strict=True):
                np.add.at(total, self.of_row[part], column * values[part])
        return found.T

    def within(self, other: Factor) -> Ints | None:
        """The other's level for each of these, if each lies within one."""
        found = np.full(self.size, -1)
        for rows in chunks(len(self.of_row)):
            own, theirs = self.of_row[rows], other.of_row[rows]
            if ((known := found.take(own)) != theirs).any():
                found[own] = np.where(known < 0, theirs, known)
                if (found.take(own) != theirs).any():
                    return None
        return found.clip(0)

    def crossed(self, other: Factor, values: Floats) -> Any:
        """The values summed per pair of levels, in an array or a sparse one, ready to multiply."""
        shape = self.size, other.size
        if shape[0] * shape[1] > 2 * len(values):
            if other.size < len(values) / 4 and (owner := other.within(self)) is not None:
                return sparse.coo_array((other.sums(values), (owner, np.arange(other.size))), shape)
            return sparse.coo_array((values, (self.of_row, other.of_row)), shape)
        total = np.zeros(shape)
        for rows in chunks(len(values)):
            pairs = np.multiply(self.of_row[rows], other.size, dtype=np.intp) + other.of_row[rows]
            np.add.at(total.ravel(), pairs, values[rows])
        return total


def factors_of(columns: Iterable[Any]) -> list[Factor]:
    """A factor for each column of labels, the largest first."""
    coded = (pd.factorize(column, size_hint=PASS_ROWS) for column in columns)
    return sorted((Factor(codes, len(levels)) for codes, levels in coded), key=lambda f: -f.size)


class Units(ABC):
    """Which unit each row is in, and the multipliers that the units are dealt."""

    of_row: Ints
    count: int
    independent: float  # how many independent units they are worth
    overlap = 1  # how many units in a row have correlated multipliers
    of_bin: Ints | None = None  # if each bin of x lies within one unit
    is_stratified = False  # their scores' means differ by stratum, so their signs mean nothing
    direction: Floats | float = 1.0  # how far a shock to its unit moves each row

    def of(self, rows: slice | Ints) -> Ints:
        """The units of some rows."""
        return self.of_row[rows]

    def sums(self, values: Floats) -> Floats:
        """Each unit's total of the rows' values."""
        return np.bincount(self.of_row, values, self.count)

    def centred(self, scores: Floats) -> Floats:
        """The (..., units, numbers) scores, less what their strata make of them."""
        return scores

    def stream(self, seed: Seed) -> Seed:
        """The stream that all fits to these units share."""
        return Seed(seed.root)

    def marker(self, residuals: Floats) -> Floats:
        """Per unit, what two fits must have in common to share their allowances."""
        return residuals

    @abstractmethod
    def multipliers(self, seed: Seed, draws: slice) -> Floats:
        """(draws, units), with mean 0 and variance 1."""

    def symmetric(self, errors: Floats, seed: Seed, draws: slice) -> Floats:
        """Errors that are linear in the multipliers, less any skew that the multipliers gave."""
        return errors


def thinned_bins(bins: Bins) -> Mask | None:
    """
    The bins that hold about one of several million rows: all sparse ones, and some others.

    A regression knows its covariance from all the rows. Its random groups need only tell how it
    moves with other fits.
    """
    stride = min(bins.n // _THINNED_ROWS, len(bins) // N_GROUPS)
    return None if stride < 2 else (np.arange(len(bins)) % stride == 0) | (bins.rows < stride)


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
            if sample.weight is not None:
                values *= sample.weight[rows]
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


class Entries(NamedTuple):
    """The rows that each unit has of each observation."""

    unit: Factor
    observation: Any  # an index into the observations
    weight: Floats  # Σw
    residual: Floats  # Σw(y − mean)


class Observations:
    """Single rows: the general form. Arrays have a value for each, unless they say otherwise."""

    def __init__(self, problem: Problem, exact: bool = False) -> None:
        """The terms are evaluated at each bin of x, or if `exact` at each row."""
        sample, bins = problem.sample, problem.bins
        self._hold(problem, sample.y, sample.weights, 0.0, bins.bin_of_slot.take(bins.slot_of_row))
        if exact:
            self.cells, self.x = Factor(np.arange(len(sample)), len(sample)), sample.x

    def _hold(
        self, problem: Problem, y: Floats, weight: Floats, within_ss: Any, bins: Ints
    ) -> None:
        self.problem, self.y, self.weight = problem, y, weight
        self.within_ss = within_ss  # Σw(y − the observation's y)²
        self.cells = self._bin = Factor(bins, len(problem.bins))  # where the terms are evaluated
        self.x = problem.bins.x  # per cell
        self.cache: dict[Any, Any] = {}  # what took a pass over the rows, for later fits to them

    @cached_property
    def factors(self) -> list[Factor]:
        """The levels of each absorbed effect, the largest first."""
        return factors_of(self.problem.absorbed)

    def from_bins(self, values: Floats) -> Floats:
        """Each observation's value, from its bin's."""
        return values.take(self._bin.of_row)

    def bin_sums(self, values: Floats) -> Floats:
        """Each bin's total."""
        return self._bin.sums(values)

    def segment_sums(self, values: Floats) -> Floats:
        """Each segment's total."""
        if len(self.problem.segments) == 1:
            return values.sum(keepdims=True)
        return self.problem.segment_sums(self.bin_sums(values))

    def from_segments(self, values: Floats) -> Floats:
        """Each observation's value, from its segment's."""
        if len(values) == 1:
            return np.broadcast_to(values, len(self.y))
        return self.from_bins(values[self.problem.segment_of(self.problem.bins.x)])

    def rss(self, mean: Floats) -> Floats:
        """Σw(y − mean)²."""
        squares = np.square(residual := self.y - mean, out=residual)
        squares *= self.weight
        return np.add(squares, self.within_ss, out=squares)

    @cached_property
    def squared_weight(self) -> Floats:
        """Σw²."""
        return self.weight**2

    def squared_residuals(self, mean: Floats) -> Floats:
        """Σw²(y − mean)²."""
        return (self.weight * (self.y - mean)) ** 2

    @cached_property
    def counted_variance(self) -> Floats:
        """Σw²/count: the variance of Σwy, if that of one trial or unit of exposure is 1."""
        sample = self.problem.sample
        if sample.counts is None:
            return self.squared_weight
        return np.bincount(np.arange(len(self.y))[self._of_row], sample.weights**2 / sample.counts)

    def entries(
        self, units: Units, mean: Floats, size: int, thin: bool = False, exact: bool = False
    ) -> Entries:
        """For a fit of `size` columns. To `thin` them leaves only the `thinned_bins`."""
        sample, bins = self.problem.sample, self.problem.bins
        weight = sample.weights
        residual = weight * (sample.y - mean[self._of_row])
        if thin and (used := thinned_bins(bins)) is not None:
            residual *= self.from_bins(used)
        return Entries(Factor(units.of_row, units.count), self._of_row, weight, residual)

    @property
    def _of_row(self) -> Any:
        return slice(None)

    def of_rows(self, rows: Ints) -> Ints:
        """The observations that some rows are in."""
        return rows


class BinObservations(Observations):
    """The fast form: however many rows there are, each step of a fit takes the same time."""

    def __init__(self, problem: Problem) -> None:
        bins = problem.bins
        self._hold(problem, bins.y, bins.weight, bins.within_ss, np.arange(len(bins)))

    @cached_property
    def squared_weight(self) -> Floats:
        return self.problem.squared_weight_sums[0]

    def squared_residuals(self, mean: Floats) -> Floats:
        return self.problem.squared_residuals(mean)

    def entries(
        self, units: Units, mean: Floats, size: int, thin: bool = False, exact: bool = False
    ) -> Entries:
        """Unless `exact`, many rows are summed once, in cells where fits differ by a constant."""
        if units.of_bin is not None:
            unit = Factor(units.of_bin, units.count)
            return Entries(unit, slice(None), self.weight, self.weight * (self.y - mean))
        if (bins := self.problem.bins).n <= samples.SORT_LIMIT or exact:
            return super().entries(units, mean, size)
        resolution = Resolution(max(120 if thin else 240, 2 * size), exact_rows=0)  # empirical
        if (key := (units, resolution, thin)) not in self.cache:
            used = thinned_bins(bins) if thin else None
            self.cache[key] = UnitSums(self.problem, units, mean, resolution, used), mean
        sums, about = self.cache[key]
        observation, weight = sums.cells.middle[sums.cell], sums.values.imag
        residual = sums.values.real - weight * (mean - about)[observation]
        return Entries(Factor(sums.unit, units.count), observation, weight, residual)

    @property
    def _of_row(self) -> Any:
        return self.problem.bins.bin_of_row

    def of_rows(self, rows: Ints) -> Ints:
        return self.problem.bins.of_rows(rows)
