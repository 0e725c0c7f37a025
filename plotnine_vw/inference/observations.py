"""
What is fitted: the bins of x, or if anything else bears on y, the single rows.

A bin stands for all its rows, so both give the same fit.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..data import sample as samples
from ..data.problem import Problem
from .units import Factor, Resolution, Units, UnitSums, factors_of, thinned_bins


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

    def entries(self, units: Units, mean: Floats, size: int, thin: bool = False) -> Entries:
        """For a fit of `size` columns. To `thin` them leaves only the `thinned_bins`."""
        sample, bins = self.problem.sample, self.problem.bins
        weight = sample.weights if units.sign is None else sample.weights * units.sign
        residual = weight * (sample.y - mean[self._of_row])
        if thin and (used := thinned_bins(bins)) is not None:
            residual *= self.from_bins(used)
        return Entries(Factor(units.of_row, units.count), self._of_row, weight, residual)

    @property
    def _of_row(self) -> Any:
        return slice(None)

    def row_residuals(self, mean: Floats) -> Callable[[slice], Floats]:
        """A function that gives y − mean for runs of rows."""
        return lambda rows: self.y[rows] - mean[rows]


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

    def entries(self, units: Units, mean: Floats, size: int, thin: bool = False) -> Entries:
        """Many rows are summed once, in cells so narrow that two fits differ by a constant."""
        if (bins := self.problem.bins).n <= samples.SORT_LIMIT:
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

    def row_residuals(self, mean: Floats) -> Callable[[slice], Floats]:
        fitted = self.problem.bins.at_rows(mean)
        return lambda rows: self.problem.sample.y[rows] - fitted(rows)
