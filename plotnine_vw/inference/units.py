"""The units that are resampled: rows, heaps of rows, clusters, or blocks of neighbours in x."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..arrays import PASS_ROWS, Floats, Ints, Mask, chunks
from ..data import sample as samples
from ..data.bins import Bins
from ..data.problem import Clustering, Problem
from ..options.errors import DataError
from ..options.limits import UNIT_LIMIT
from .multipliers import Seed, Stream, looked_up, normal_quantile, resampler_of, scramble, tabulated

# More independent rows than this are dealt into as many heaps. It is a power of two.
HEAPS = 1024
# More rows than this are each picked a Poisson number of times (Hanley and MacGibbon 2006).
_FEW_ROWS = 256
_TELLING_ROWS = 1_000_000
# Andrews's (1991) constant for the Bartlett kernel.
_BARTLETT = 1.1447
# A longer series starts a block only four times per length, which saves work. Empirical.
_SHORT_SERIES = 2000
# A fit to fewer steps leaves too little in its residuals to judge its error by. Empirical.
_FEWEST_STEPS = 5


class Units(ABC):
    """Which unit each row is in, and the multipliers that the units are dealt."""

    of_row: Ints
    count: int
    independent: float  # how many independent units they are worth
    overlap = 1  # how many units in a row have correlated multipliers
    sign: Floats | None = None  # per row, what its unit's multiplier is multiplied by

    def of(self, rows: slice | Ints) -> Ints:
        """The units of some rows."""
        return self.of_row[rows]

    def sums(self, values: Floats) -> Floats:
        """Each unit's total of the rows' values."""
        signed = values if self.sign is None else values * self.sign
        return np.bincount(self.of_row, signed, self.count)

    def stream(self, seed: Seed) -> Seed:
        """The stream that all fits to these units share."""
        return Seed(seed.root)

    def marker(self, residuals: Floats) -> Floats:
        """Per unit, what two fits must have in common to share their allowances."""
        return residuals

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


class Rows(Units):
    """Independent rows. One has the same multiplier whatever is fitted to the sample."""

    def __init__(self, problem: Problem) -> None:
        self.sample, self.resampler = problem.sample, resampler_of(problem.settings)
        self.independent = self.count = len(self.sample)
        self._is_users = not isinstance(problem.settings.method, str)  # it may count its rows

    @cached_property
    def of_row(self) -> Ints:  # type: ignore[override]
        """Their ranks in x."""
        if "whole x" not in self.sample.columns:
            return np.arange(len(self.sample))
        return np.argsort(np.lexsort([self.sample.ids, self.sample.whole_x]))

    def stream(self, seed: Seed) -> Seed:
        return seed

    def multipliers(self, seed: Seed, draws: slice) -> Floats:
        rng = seed.child(Stream.MULTIPLIER, draws.start).generator()
        shape = draws.stop - draws.start, self.count
        if self.count <= _FEW_ROWS or self._is_users:
            return self.resampler.for_rows(rng, *shape)
        return tabulated(self.resampler.multiplier, rng, *shape)


class Heaps(Rows):
    """Many independent rows, dealt at random into heaps that are resampled whole."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.count, self._is_sorted = HEAPS, len(self.sample) <= samples.SORT_LIMIT

    @cached_property
    def _has_ties(self) -> bool:
        some = self.sample.whole_x[: samples.SORT_LIMIT]
        return len(np.unique(some)) < 0.999 * len(some)

    @cached_property
    def of_row(self) -> Ints:  # type: ignore[override]
        """Neighbours in x, of which a sparse stretch has few, go to different heaps."""
        if not self._is_sorted:
            return self.of(slice(0, len(self.sample)))
        runs = np.tile(np.arange(HEAPS), (len(self.sample) // HEAPS + 1, 1))
        return np.random.default_rng(0).permuted(runs, axis=1).ravel()[super().of_row]

    def of(self, rows: slice | Ints) -> Ints:
        """Rows too many to sort are dealt by a hash of x, and of their ids if x is tied."""
        if self._is_sorted:
            return self.of_row[rows]
        keys = self.sample.whole_x[rows].view(np.uint64)
        if self._has_ties:
            ids = self.sample.columns["id"][rows] if "id" in self.sample.columns else np.r_[rows]
            keys = scramble(keys ^ scramble(ids.astype(np.uint64)))
        else:
            keys = keys ^ keys >> np.uint64(29)
            keys *= np.uint64(0xBF58476D1CE4E5B9)
        keys >>= np.uint64(65 - HEAPS.bit_length())
        return keys.view(np.int64)


class Clusters(Units):
    """A cluster's multiplier follows from its label, so it is the same in every sample."""

    def __init__(self, problem: Problem, clustering: Clustering) -> None:
        self.resampler = resampler_of(problem.settings)
        self.of_row, self.keys = clustering
        self.independent = self.count = len(self.keys)

    def marker(self, residuals: Floats) -> Floats:
        """Their clusters, unless those are so many that they may be merged ones."""
        return residuals if self.count > UNIT_LIMIT / 2 else np.full(self.count, self.count**-0.5)

    def multipliers(self, seed: Seed, draws: slice) -> Floats:
        found = np.empty((draws.stop - draws.start, self.count))
        for part in chunks(self.count, 2 * PASS_ROWS // len(found)):
            bits = seed.keyed_bits(self.keys[part], draws, Stream.MULTIPLIER)
            found[:, part] = looked_up(self.resampler.multiplier, bits)
        return found


class Blocks(Units):
    """
    The dependent wild bootstrap (Shao 2010), with multipliers that are moving sums.

    Their correlation is the Bartlett kernel, so the variance is Newey and West's (1987).
    A block is `overlap` short units in a row, and one starts at every unit. Series of the same
    length share their multipliers, and so any shocks that they have in common.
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
        stride = block_stride(steps, length)
        self.length, self.overlap = length, round(length / stride)
        self.independent = steps / length
        self.of_row = problem.time_steps // stride
        self.count = (steps - 1) // stride + 1
        if self.count > UNIT_LIMIT:
            # Far-apart units share a multiplier. Random signs keep them uncorrelated.
            bits = scramble(np.arange(1, self.count // 128 + 2, dtype=np.uint64))
            self.sign = np.where(bits & np.uint64(1), 1, -1).astype(np.int8)[self.of_row >> 7]
            self.of_row %= UNIT_LIMIT
            self.count = UNIT_LIMIT

    def stream(self, seed: Seed) -> Seed:
        return Seed(seed.root, (self.count,))

    def multipliers(self, seed: Seed, draws: slice) -> Floats:
        rng = self.stream(seed).child(Stream.MULTIPLIER, draws.start).generator()
        steps = self.count + self.overlap - 1
        normal = tabulated(normal_quantile, rng, steps, draws.stop - draws.start)
        # Whatever its length, a block is centred on the same numbers.
        return self._moving_sums(np.roll(normal, self.overlap // 2, axis=0)).T


def block_stride(steps: int, length: int) -> int:
    """How many time steps make a short unit."""
    return 1 if steps <= _SHORT_SERIES else max(1, length // 4)


def telling_bins(bins: Bins) -> Mask | None:
    """
    Of several million rows, the bins that hold about one million: all sparse ones, and some others.

    A regression knows its covariance from all the rows. Its heaps need only tell how it moves with
    other fits.
    """
    stride = min(bins.n // _TELLING_ROWS, len(bins) // HEAPS)
    return None if stride < 2 else (np.arange(len(bins)) % stride == 0) | (bins.rows < stride)


def is_dependent(problem: Problem) -> bool:
    """Whether rows are resampled in clusters or blocks."""
    return problem.sample.cluster is not None or resampler_of(problem.settings).serial


def units_of(problem: Problem, length: int | None) -> list[Units]:
    """Blocks of this `length`; or the clusters, as `Problem.clusterings` lists them; or rows."""
    if length is not None:
        return [Blocks(problem, length)]
    if problem.clusterings:
        return [Clusters(problem, way) for way in problem.clusterings]
    return [Rows(problem) if len(problem.sample) <= HEAPS else Heaps(problem)]


def choose_block_length(problem: Problem, fitted: Callable[[slice], Floats]) -> int | None:
    """
    Time steps per block, if blocks are resampled: the user's, or Andrews's (1991) rule.

    For T steps whose residuals have lag-one correlation ρ, that is
    1.1447·(2ρ / (1 − ρ²))^⅔·T^⅓. The floor of T^⅓ and the cap of T/5 are empirical.
    `fitted` gives the fit at some rows, and is called only if the rule needs it.
    """
    if not resampler_of(problem.settings).serial:
        return None
    if (length := (problem.settings.resample_args or {}).get("length")) is not None:
        return int(length)
    sample, steps = problem.sample, problem.time_steps
    series = np.zeros(steps.max() + 1)
    for rows in chunks(len(sample)):
        residual = sample.y[rows] - fitted(rows)
        np.add.at(series, steps[rows].astype(np.intp), sample.weights[rows] * residual)
    rho = np.clip(series[1:] @ series[:-1] / (series @ series or 1), 0, 0.99)
    rule = max(_BARTLETT * (2 * rho / (1 - rho**2)) ** (2 / 3), 1) * len(series) ** (1 / 3)
    return max(1, min(round(rule), len(series) // 5))
