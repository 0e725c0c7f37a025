"""The units in which dependent rows are resampled: clusters, or blocks of neighbours in x."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable

import numpy as np

from ..arrays import Floats, Ints, chunks
from ..data.problem import Clustering, Problem
from ..options.errors import DataError
from ..options.limits import UNIT_LIMIT
from .resamplers import normal_quantile, resampler_of, tabulated
from .seeds import Seed, Stream, scramble

# Andrews's (1991) constant for the Bartlett kernel.
_BARTLETT = 1.1447
# A longer series starts a block only four times per length, which saves work. Empirical.
_SHORT_SERIES = 2000
# A fit to fewer steps leaves too little in its residuals to judge its error by. Empirical.
_FEWEST_STEPS = 5


class Units(ABC):
    """Which unit each row is in, and the multipliers that the units are dealt."""

    name: Hashable  # the same for the same units of one problem
    of_row: Ints
    count: int
    independent: float  # how many independent units they are worth
    overlap = 1  # how many units in a row have correlated multipliers
    sign: Floats | None = None  # per row, what its unit's multiplier is multiplied by

    @abstractmethod
    def multipliers(self, seed: Seed, draws: slice) -> Floats:
        """(draws, units), with mean 0 and variance 1."""

    def variance_of_sum(self, scores: Floats) -> Floats:
        """For each column of (units, columns), the variance of Σ multiplier · score."""
        padding = self.overlap - 1
        return (self._moving_sums(np.pad(scores, ((padding, padding), (0, 0)))) ** 2).sum(axis=0)

    def _moving_sums(self, values: Floats) -> Floats:
        """Sums over each run of `overlap` rows of `values`, scaled to keep their variance."""
        total = np.cumsum(values, axis=0)
        sums = total[self.overlap - 1 :].copy()
        sums[1:] -= total[: -self.overlap]
        sums *= self.overlap**-0.5
        return sums


class Clusters(Units):
    """A cluster's multiplier follows from its label, so it is the same in every sample."""

    def __init__(self, problem: Problem, clustering: Clustering) -> None:
        self.resampler = resampler_of(problem.settings)
        self.of_row, self.keys = clustering
        self.name = id(clustering)
        self.independent = self.count = len(self.keys)

    def multipliers(self, seed: Seed, draws: slice) -> Floats:
        return self.resampler.multiplier(seed.keyed_uniform(self.keys, draws, Stream.MULTIPLIER))


class Blocks(Units):
    """
    The dependent wild bootstrap (Shao 2010), with multipliers that are moving sums.

    Their correlation is the Bartlett kernel, so the variance is Newey and West's (1987).
    A block is `overlap` short units in a row, and one starts at every unit.
    """

    def __init__(self, problem: Problem, length: int) -> None:
        steps = int(problem.time_steps.max()) + 1
        if steps < _FEWEST_STEPS:
            raise DataError(
                f'resample="block" needs a series of at least {_FEWEST_STEPS} distinct x values, '
                f'and there are {steps}; use resample="pairs", with cluster if rows share a unit'
            )
        if length > steps / 2:
            raise DataError(
                f"blocks of length {length} do not fit twice into {steps} distinct x values; "
                'shorten resample_args={"length": ...}'
            )
        stride = 1 if steps <= _SHORT_SERIES else max(1, length // 4)
        self.length, self.overlap = length, round(length / stride)
        self.independent = steps / length
        self.name, self.of_row = ("blocks", stride), problem.time_steps // stride
        self.count = (steps - 1) // stride + 1
        if self.count > UNIT_LIMIT:
            # Far-apart units share a multiplier. Random signs keep them uncorrelated.
            bits = scramble(np.arange(1, self.count // 128 + 2, dtype=np.uint64))
            self.sign = np.where(bits & np.uint64(1), 1, -1).astype(np.int8)[self.of_row >> 7]
            self.of_row %= UNIT_LIMIT
            self.count = UNIT_LIMIT

    def multipliers(self, seed: Seed, draws: slice) -> Floats:
        shape = (self.count + self.overlap - 1, draws.stop - draws.start)
        return self._moving_sums(tabulated(normal_quantile, seed.child(1).generator(), *shape)).T


def is_dependent(problem: Problem) -> bool:
    """Whether rows are resampled in clusters or blocks."""
    return problem.sample.cluster is not None or resampler_of(problem.settings).serial


def units_of(problem: Problem, length: int | None) -> Units:
    """Blocks of this `length`, or without one the clusters."""
    return Clusters(problem, problem.clusterings[0]) if length is None else Blocks(problem, length)


def choose_block_length(problem: Problem, fitted: Callable[[], Floats]) -> int | None:
    """
    Time steps per block, if blocks are resampled: the user's, or Andrews's (1991) rule.

    For T steps whose residuals have lag-one correlation ρ, that is
    1.1447·(2ρ / (1 − ρ²))^⅔·T^⅓. The floor of T^⅓ and the cap of T/5 are empirical.
    `fitted` gives the fit per bin, and is called only if the rule needs it.
    """
    if not resampler_of(problem.settings).serial:
        return None
    if (length := (problem.settings.resample_args or {}).get("length")) is not None:
        return int(length)
    sample, bins, steps = problem.sample, problem.bins, problem.time_steps
    fitted_of_slot, series = fitted()[bins.bin_of_slot], np.zeros(steps.max() + 1)
    for rows in chunks(bins.n):
        residual = sample.y[rows] - fitted_of_slot[bins.slot_of_row[rows].astype(np.intp)]
        np.add.at(series, steps[rows].astype(np.intp), sample.weights[rows] * residual)
    rho = np.clip(series[1:] @ series[:-1] / (series @ series or 1), 0, 0.99)
    rule = max(_BARTLETT * (2 * rho / (1 - rho**2)) ** (2 / 3), 1) * len(series) ** (1 / 3)
    return max(1, min(round(rule), len(series) // 5))
