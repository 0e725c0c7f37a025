"""Limits and tests of estimates whose errors are jointly normal. No seed has a part in them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats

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
        root = (size[:, None] * shapes)[size > 1e-6 * size[0]]
        generator, reach = np.random.default_rng(0), []
        for _ in range(min(len(root), _MOST_DIRECTIONS // _DIRECTIONS)):
            steps = generator.standard_normal((_DIRECTIONS, len(root)))
            reach.append(np.abs(steps @ root).max(axis=1) / np.linalg.norm(steps, axis=1))
        return len(root), np.concatenate(reach)
