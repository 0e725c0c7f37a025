"""A time series along x, resampled in overlapping blocks."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from copy import copy
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, chunks
from ..data.problem import Problem
from ..options.errors import DataError
from ..options.limits import UNIT_LIMIT
from .dependence import (
    LEAST_DF,
    Dependence,
    Equations,
    Residuals,
    Sandwich,
    noise_windows,
    total_df,
)
from .multipliers import Bootstrap, Seed, Stream, normal_quantile, scramble, tabulated
from .observations import Units

# Andrews's (1991) constant for the Bartlett kernel.
_BARTLETT = 1.1447
# A longer series starts a block only four times per length, which saves work. Empirical.
_SHORT_SERIES = 2000
# A fit to fewer steps leaves too little in its residuals to judge its error by. Empirical.
_FEWEST_STEPS = 5
# A test has at least so many blocks that do not overlap. Empirical.
_FEWEST_BLOCKS = 8
# The lag-one correlations that a series may have.
_CORRELATIONS = (0, 0.3, 0.55, 0.72, 0.84, 0.92, 0.97, 0.99)


def _whitened(rho: float, steps: Floats) -> tuple[Floats, float]:
    """The innovations of AR(1) steps, and the log determinant of their covariance."""
    first = np.sqrt(1 - rho**2) * steps[:1]
    return np.concatenate([first, steps[1:] - rho * steps[:-1]]), -np.log(1 - rho**2)


class Series(Dependence):
    """Newey and West's (1987) variance, over the distinct values of x before any folding."""

    pools_ties = True
    whitenings = tuple(partial(_whitened, rho) for rho in _CORRELATIONS)
    length: int | None = None  # of a block, in steps, once it is `given` a fit

    def __init__(self, problem: Problem, bootstrap: Bootstrap) -> None:
        super().__init__(problem, bootstrap)
        self._blocks: dict[int, Blocks] = {}  # by their length, for later fits to these rows

    @cached_property
    def _steps(self) -> Ints:
        x = self.problem.sample.whole_x
        if (x[1:] < x[:-1]).any():
            return np.unique(x, return_inverse=True)[1]
        return np.cumsum(np.append(False, x[1:] > x[:-1]), dtype=np.int32)

    def given(self, residuals: Callable[[slice], Floats]) -> Series:
        steps, sample, other = self._steps, self.problem.sample, copy(self)
        if (length := self.bootstrap.arguments.get("length")) is None:
            series = np.zeros(steps.max() + 1)
            for rows in chunks(len(sample)):
                np.add.at(
                    series, steps[rows].astype(np.intp), sample.weights[rows] * residuals(rows)
                )
            length = block_length(series)
        other.length = int(length)
        return other

    @property
    def units(self) -> list[Blocks]:
        assert self.length is not None
        if self.length not in self._blocks:
            self._blocks[self.length] = Blocks(self._steps, self.length)
        return [self._blocks[self.length]]

    def stream(self, seed: Seed, estimator: Hashable) -> Hashable:
        steps = int(self._steps.max()) + 1
        return seed.root, steps, _stride(steps, self.length or 1), estimator

    def sandwich(self, fit: Equations) -> Sandwich:
        (blocks,), observations = self.units, fit.observations
        long_run = long_run_ratio(fit.residuals, blocks, fit.standardised(blocks))
        share = fit.unexplained(long_run)
        factor, noise = observations.from_segments(share), None
        if self.bootstrap.correct:
            per_bin = block_leverage_noise(fit.residuals, blocks, long_run)
            noise = factor * observations.from_bins(per_bin) * observations.weight
        df = total_df(block_df(fit.residuals, blocks), share, 1 + 0 * share)
        return Sandwich([fit.scores(blocks, factor)], lambda segment, *_: df[segment], noise)

    def score_variances(
        self, fit: Equations, contrasts: Sequence[Floats], edf: float
    ) -> list[float]:
        (blocks,) = self.units
        scores = fit.scores(blocks, np.ones(1) / residual_share(edf, blocks.independent))
        return [float(blocks.variance_of_sum(scores @ contrast).sum()) for contrast in contrasts]

    def makes_pattern(self, side: Problem) -> bool:
        return True

    def pooling(self, fit: Equations) -> Callable[[Floats], Floats]:
        """
        A function from the short units' sums to those of blocks that do not overlap.

        Each is first whitened by the residuals' lag-one correlation, so that little is lost where
        two meet (Andrews and Monahan 1992). They are twice the band's length, which is empirical.
        """
        (blocks,) = self.units
        rho = _lag_one(fit.standardised(blocks), 0.97)
        length = max(min(2 * blocks.overlap, blocks.count // _FEWEST_BLOCKS), 1)
        starts = np.arange(0, blocks.count, length)
        return lambda sums: np.add.reduceat(_whitened(rho, sums)[0], starts) / (1 - rho)

    @property
    def facts(self) -> dict[str, Any]:
        return {"block_length": self.length} if self.length else {}


class Blocks(Units):
    """
    The dependent wild bootstrap (Shao 2010), with multipliers that are moving sums.

    Their correlation is the Bartlett kernel, so the variance is Newey and West's (1987).
    A block is `overlap` short units in a row, and one starts at every unit. Series of the same
    length share their multipliers, and so any shocks that they have in common.
    """

    def __init__(self, step_of_row: Ints, length: int) -> None:
        steps = int(step_of_row.max()) + 1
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
        stride = _stride(steps, length)
        self.overlap = round(length / stride)
        self.independent = steps / length
        self.of_row = step_of_row // stride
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

    def variance_of_sum(self, scores: Floats) -> Floats:
        """The variance of Σ multiplier · score, for each column of (units, columns)."""
        padding = self.overlap - 1
        return (self._moving_sums(np.pad(scores, ((padding, padding), (0, 0)))) ** 2).sum(axis=0)

    def _moving_sums(self, values: Floats) -> Floats:
        """Sums over each run of `overlap` rows of `values`, scaled to keep their variance."""
        total = np.cumsum(values, axis=0)
        sums = total[self.overlap - 1 :].copy()
        sums[1:] -= total[: -self.overlap]
        sums *= self.overlap**-0.5
        return sums


def _stride(steps: int, length: int) -> int:
    """The number of steps in a short unit."""
    return 1 if steps <= _SHORT_SERIES else max(1, length // 4)


def _lag_one(series: Floats, most: float) -> float:
    return float(np.clip(series[1:] @ series[:-1] / (series @ series or 1), 0, most))


def block_length(residuals: Floats) -> int:
    """
    The steps in a block, by Andrews's (1991) rule: 1.1447·(2ρ / (1 − ρ²))^⅔·T^⅓.

    ρ is the lag-one correlation of the T residuals. The floor of T^⅓ and cap of T/5 are empirical.
    """
    rho, steps = _lag_one(residuals, 0.99), len(residuals)
    rule = max(_BARTLETT * (2 * rho / (1 - rho**2)) ** (2 / 3), 1) * steps ** (1 / 3)
    return max(1, min(round(rule), steps // 5))


def block_leverage_noise(fit: Residuals, blocks: Blocks, long_run: float) -> Floats:
    """
    The variance to add to Σwr, per bin and unit of weight and in units of σ²: c·H. Empirical.

    H is the leverage of a block's rows together, and c the `long_run_ratio`.
    """
    return long_run * _block_leverage(fit, blocks)


def long_run_ratio(fit: Residuals, blocks: Blocks, standardised: Floats) -> float:
    """The residuals' long-run variance over their variance, from each unit's Σwr/σ."""
    ratio = blocks.variance_of_sum(standardised[:, None])[0] / fit.bins.n
    leverage = np.average(_block_leverage(fit, blocks), weights=fit.bins.weight)
    return ratio * long_run_inflation(leverage)


def _block_leverage(fit: Residuals, blocks: Blocks) -> Floats:
    return np.minimum(fit.leverage * (fit.own * fit.bins.n / blocks.independent + 1 - fit.own), 1)


def long_run_inflation(leverage: float) -> float:
    """1 / (1 − H), at most 4: the long-run variance comes from residuals too. Empirical."""
    return 1 / max(1 - leverage, 0.25)


def block_df(fit: Residuals, blocks: Blocks) -> float:
    """1.5·T / length, per window: the equivalent degrees of freedom of a Bartlett kernel."""
    return max(1.5 * blocks.independent / noise_windows(fit), LEAST_DF)


def residual_share(edf: float, units: float) -> float:
    """1 − edf/units, as n − p is to n. The floor of a quarter is empirical."""
    return max(1 - edf / units, 0.25)
