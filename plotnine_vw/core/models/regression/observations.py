"""
What a regression is fitted to: the bins of x, or if anything else bears on y, the single rows.

A bin stands for all its rows, so both give the same fit.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats, Keys
from ...data import sample as samples
from ...data.problem import Problem
from ...inference.unit_sums import Resolution, UnitSums
from ...inference.units import Units, choose_block_length, telling_bins, units_of
from .effects import Factor, absorbed_leverage


class Entries(NamedTuple):
    """The rows that each unit has of each observation."""

    unit: Factor
    observation: Any  # an index into the observations
    weight: Floats  # Σw
    residual: Floats  # Σw(y − mean)


class Observations(ABC):
    """The arrays have a value for each observation, unless they say otherwise."""

    y: Floats
    weight: Floats
    within_ss: Floats | float  # Σw(y − the observation's y)²
    cells: Factor  # where the terms are evaluated
    x: Floats  # per cell
    controls: Floats  # (observations, controls), less `centre`
    centre: Floats
    factors: list[Factor]  # the absorbed effects, the largest first

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._units: dict[int | None, list[Units]] = {}
        self._effect_shares: dict[Units, Floats] = {}

    def units(self, mean: Floats) -> list[Units]:
        """Those that are resampled, for a fit with this mean. Their sums are kept for others."""
        length = choose_block_length(self.problem, self.at_rows(mean))
        if length not in self._units:
            self._units[length] = units_of(self.problem, length)
        return self._units[length]

    def effect_shares(self, clusters: Units) -> Floats:
        """Their `absorbed_leverage`."""
        if clusters not in self._effect_shares:
            factor = Factor(clusters.of_row, clusters.count)
            self._effect_shares[clusters] = absorbed_leverage(self.factors, self.weight, factor)
        return self._effect_shares[clusters]

    @abstractmethod
    def from_bins(self, values: Floats) -> Floats:
        """Each observation's value, from its bin's."""

    @abstractmethod
    def bin_sums(self, values: Floats) -> Floats:
        """Each bin's total."""

    @abstractmethod
    def at_rows(self, values: Floats) -> Callable[[slice], Floats]:
        """A function that gives runs of rows their observations' values."""

    @property
    @abstractmethod
    def squared_weight(self) -> Floats:
        """Σw²."""

    @abstractmethod
    def squared_residuals(self, mean: Floats) -> Floats:
        """Σw²(y − mean)²."""

    @abstractmethod
    def _sums_of(self, values: Floats) -> Floats:
        """The total of the rows' values."""

    @abstractmethod
    def entries(self, units: Units, mean: Floats, size: int, thin: bool = False) -> Entries:
        """For a fit of `size` columns. To `thin` them leaves only the `telling_bins`."""

    def rss(self, mean: Floats) -> Floats:
        """Σw(y − mean)²."""
        return self.within_ss + self.weight * (self.y - mean) ** 2

    def segment_sums(self, values: Floats) -> Floats:
        """Each segment's total."""
        return self.problem.segment_sums(self.bin_sums(values))

    def from_segments(self, values: Floats) -> Floats:
        """Each observation's value, from its segment's."""
        if len(values) == 1:
            return np.broadcast_to(values, len(self.y))
        return self.from_bins(values[self.problem.segment_of(self.problem.bins.x)])

    @cached_property
    def counted_variance(self) -> Floats:
        """Σw²/count: the variance of Σwy, if that of one trial or unit of exposure is 1."""
        sample = self.problem.sample
        if sample.counts is None:
            return self.squared_weight
        return self._sums_of(sample.weights**2 / sample.counts)

    def _row_entries(self, units: Units, observation: Any, mean: Floats) -> Entries:
        sample = self.problem.sample
        weight = sample.weights if units.sign is None else sample.weights * units.sign
        residual = weight * (sample.y - mean[observation])
        return Entries(Factor(units.of_row, units.count), observation, weight, residual)


class BinObservations(Observations):
    """The fast form: however many rows there are, each step of a fit takes the same time."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._bins = bins = problem.bins
        self.x, self.y, self.weight, self.within_ss = bins.x, bins.y, bins.weight, bins.within_ss
        self.cells, self.factors = Factor(np.arange(len(bins)), len(bins)), []
        self.controls, self.centre = np.zeros((len(bins), 0)), np.zeros(0)
        self._summed: dict[tuple[Units, int, bool], tuple[Entries, Floats]] = {}

    def from_bins(self, values: Floats) -> Floats:
        return values

    def bin_sums(self, values: Floats) -> Floats:
        return values

    def at_rows(self, values: Floats) -> Callable[[slice], Floats]:
        return self._bins.at_rows(values)

    @property
    def squared_weight(self) -> Floats:
        return self.problem.squared_weight_sums[0]

    def squared_residuals(self, mean: Floats) -> Floats:
        (plain, first, second), shift = self.problem.squared_weight_sums, self.y - mean
        return np.maximum(second + shift * (2 * first + shift * plain), 0)

    def _sums_of(self, values: Floats) -> Floats:
        return np.bincount(self._bins.bin_of_row, values)

    def entries(self, units: Units, mean: Floats, size: int, thin: bool = False) -> Entries:
        """Many rows are summed once, in cells so narrow that two fits differ by a constant."""
        if self._bins.n <= samples.SORT_LIMIT:
            return self._row_entries(units, self._bins.bin_of_row, mean)
        if (key := (units, max(240, 3 * size), thin)) not in self._summed:  # empirical
            self._summed[key] = self._sum(units, mean, key[1], thin), mean
        found, about = self._summed[key]
        moved = found.weight * (mean - about)[found.observation]
        return found._replace(residual=found.residual - moved)

    def _sum(self, units: Units, mean: Floats, cells: int, thin: bool) -> Entries:
        used = telling_bins(self._bins) if thin else None
        sums = UnitSums(self.problem, units, mean, Resolution(cells, exact_rows=0), used)
        both, unit = sums.both, np.repeat(np.arange(units.count), np.diff(sums.both.indptr))
        observation = sums.cells.middle[both.indices]
        return Entries(Factor(unit, units.count), observation, both.data.imag, both.data.real)


class RowObservations(Observations):
    """The general form. Terms are evaluated at each bin of x, or if `exact` at each row."""

    def __init__(self, problem: Problem, exact: bool = False) -> None:
        super().__init__(problem)
        sample, bins = problem.sample, problem.bins
        self.y, self.weight, self.within_ss = sample.y, sample.weights, 0.0
        self._bin = Factor(bins.bin_of_row.astype(np.intp), len(bins))
        self.cells, self.x = self._bin, bins.x
        if exact:
            self.cells, self.x = Factor(np.arange(len(sample)), len(sample)), sample.x
        controls = sample.columns.get("controls", np.zeros((len(sample), 0)))
        self.centre = controls.mean(axis=0)
        self.controls = np.asfortranarray(controls - self.centre)
        self.factors = sorted(map(_factor, problem.absorbed), key=lambda factor: -factor.size)

    def from_bins(self, values: Floats) -> Floats:
        return values[self._bin.of_row]

    def bin_sums(self, values: Floats) -> Floats:
        return self._bin.sums(values)

    def at_rows(self, values: Floats) -> Callable[[slice], Floats]:
        return values.__getitem__

    @cached_property
    def squared_weight(self) -> Floats:
        return self.weight**2

    def squared_residuals(self, mean: Floats) -> Floats:
        return (self.weight * (self.y - mean)) ** 2

    def _sums_of(self, values: Floats) -> Floats:
        return values

    def entries(self, units: Units, mean: Floats, size: int, thin: bool = False) -> Entries:
        found, used = self._row_entries(units, slice(None), mean), telling_bins(self.problem.bins)
        if not thin or used is None:
            return found
        return found._replace(residual=found.residual * self.from_bins(used))


def _factor(keys: Keys) -> Factor:
    codes, levels = pd.factorize(keys)
    return Factor(codes, len(levels))


def observations_of(problem: Problem, exact: bool = False) -> Observations:
    """The fast form, if it will do."""
    return (
        BinObservations(problem) if problem.population is None else RowObservations(problem, exact)
    )
