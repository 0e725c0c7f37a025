"""Limits and tests of a curve: from its draws, or from errors that are jointly normal."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import PASS_ROWS, Floats, chunks


class SortedDraws:
    """Each column of draws in rising order, for quick quantiles."""

    def __init__(self, draws: Floats) -> None:
        self.values = np.array(draws.T, order="C")
        self.values.sort(axis=1)
        self.defined = np.isfinite(self.values).sum(axis=1)

    def quantiles(self, shares: Sequence[float]) -> Floats:
        """(len(shares), columns), as numpy's nanquantile. NaN with fewer than two draws."""
        last = np.maximum(self.defined - 1, 0)
        place = np.multiply.outer(shares, last)
        below = place.astype(int)
        column = np.arange(len(last))
        low, high = self.values[column, below], self.values[column, np.minimum(below + 1, last)]
        return np.where(last > 0, low + (place - below) * (high - low), np.nan)

    def deviation(self) -> Floats:
        """The standard deviation of each column."""
        count = np.where(self.defined > 1, self.defined, np.nan)
        middle = self.values[np.arange(len(count)), self.defined // 2, None]
        total, squares = np.empty((2, len(count)))
        with np.errstate(all="ignore"):  # a log link can throw a draw beyond 1e154
            for part in chunks(len(count), PASS_ROWS // self.values.shape[1]):
                offsets = self.values[part] - middle[part]
                if self.defined[part].min() < offsets.shape[1]:
                    offsets[np.isnan(offsets)] = 0
                total[part] = np.einsum("ij->i", offsets)
                squares[part] = np.einsum("ij,ij->i", offsets, offsets)
            return np.sqrt(np.maximum(squares - total * (total / count), 0) / (count - 1))


def least_excluding(excludes: Callable[[float], bool], draws: int) -> float:
    """
    A p-value: the least α at which the band of level 1 − α `excludes` the null.

    The usual levels are tried first, so that sampling noise cannot make it disagree with them.
    """
    low, high = 1 / (draws + 1), 1.0
    usual = [0.05, 0.01, 0.1, 0.001]
    for turn in range(12):
        alpha = usual[turn] if turn < len(usual) else np.sqrt(low * high)
        if low < alpha < high:
            low, high = (low, alpha) if excludes(alpha) else (alpha, high)
    return 1.0 if high == 1 else float(np.sqrt(low * high))


def widen_to_whole_curve(
    draws: Floats, middle: Floats, lower: Floats, upper: Floats, level: float
) -> tuple[Floats, Floats]:
    """Stretch a pointwise band about its middle until `level` of the draws lie wholly in it."""
    side = np.where(draws > middle, upper - middle, middle - lower)
    usable = side > 1e-9 * np.fmax.reduce(upper - lower)
    excess = np.divide(np.abs(draws - middle), side, out=np.zeros_like(side), where=usable)
    worst = np.fmax.reduce(excess, axis=1)[np.isfinite(draws).any(axis=1)]
    stretch = max(1.0, np.nanquantile(worst, level, method="higher")) if len(worst) else 1.0
    return middle - stretch * (middle - lower), middle + stretch * (upper - middle)


# For each dimension of the errors, and in all. A simultaneous band is then good to about 1%.
_DIRECTIONS, _MOST_DIRECTIONS = 300, 15_000


@dataclass(frozen=True, eq=False)
class Normal:
    """Errors Rᵀz / s, where z is standard normal and s² is χ² over its `df`."""

    root: Floats  # R, of shape (rank, points)
    df: float

    @cached_property
    def se(self) -> Floats:
        """At each point."""
        return np.sqrt(np.square(self.root).sum(axis=0))

    def critical(self, level: float, simultaneous: bool) -> float:
        """How many standard errors a band reaches from its estimate."""
        from scipy import optimize, special

        tail = (1 - level) / 2
        pointwise = -(special.ndtri(tail) if np.isinf(self.df) else special.stdtrit(self.df, tail))
        if not simultaneous or self.beyond(pointwise) <= (1 - level) * (1 + 1e-9):
            return float(pointwise)
        high = 2 * pointwise
        while self.beyond(high) > 1 - level:
            high *= 2
        return float(optimize.brentq(lambda c: self.beyond(c) - (1 - level), pointwise, high))

    def beyond(self, critical: float) -> float:
        """
        The chance that an error passes so many standard errors at some point.

        z is a length times a direction. Given the direction, the chance is a tail of F (Deák 1980).
        """
        rank, reach = self._reach
        return max(self.tail(rank, critical / reach), self.tail(1, np.array([critical])))

    def tail(self, rank: int, length: Floats) -> float:
        """The mean chance that z / s, in so many dimensions, is longer than each `length`."""
        from scipy import special

        if np.isinf(self.df):
            return float(special.chdtrc(rank, length**2).mean())
        return float(special.fdtrc(rank, self.df, length**2 / rank).mean())

    @cached_property
    def _reach(self) -> tuple[int, Floats]:
        """The errors' rank, and in each direction the largest error that a unit step makes."""
        varies = self.se > 1e-9 * np.fmax.reduce(self.se)
        if not varies.any():
            return 1, np.ones(1)
        _, size, shapes = np.linalg.svd(self.root[:, varies] / self.se[varies], full_matrices=False)
        size, shapes = (part[size > 1e-6 * size[0]] for part in (size, shapes))
        generator, reach = np.random.default_rng(0), []
        # The shapes' signs differ from one LAPACK to another, and this rotation undoes them.
        left, _, right = np.linalg.svd(generator.standard_normal(shapes.shape) @ shapes.T)
        root = left @ right @ (size[:, None] * shapes)
        for _ in range(min(len(root), _MOST_DIRECTIONS // _DIRECTIONS)):
            steps = generator.standard_normal((_DIRECTIONS, len(root)))
            reach.append(np.abs(steps @ root).max(axis=1) / np.linalg.norm(steps, axis=1))
        return len(root), np.concatenate(reach)
