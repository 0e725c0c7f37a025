"""Fixed effects, solved for in the space of their levels, with no dummies."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Floats, chunks
from ..inference.observations import Factor
from ..options.errors import DataError

# Of a column's norm. It leaves the coefficients good to about ten digits.
_TOLERANCE = 1e-12
_MOST_ITERATIONS = 20_000


class Effects:
    """
    Weighted least squares on the levels of some factors, of which the first is the largest.

    That one is eliminated exactly. Conjugate gradients solve for the rest, and unlike
    alternating projections they are quick where the factors are weakly connected.
    """

    def __init__(self, factors: Sequence[Factor], weight: Floats) -> None:
        self.factors, self.weight = factors, weight
        self.totals = [np.maximum(factor.sums(weight), 1e-300) for factor in factors]
        self._crossed = {
            (i, j): _summed(factors[i].crossed(factors[j], weight))
            for j in range(len(factors))
            for i in range(j)
        }

    def explained(self, columns: Floats) -> Floats:
        """The part of each of (rows, columns) that the effects explain."""
        sums = [factor.column_sums(columns, self.weight) for factor in self.factors]
        return self.at_rows(
            self.solve(sums, np.einsum("i,ij,ij->j", self.weight, columns, columns))
        )

    def at_rows(self, effects: Sequence[Floats], rows: Any = slice(None)) -> Floats:
        """The sum of each row's effects."""
        levels = [factor.of_row[rows] for factor in self.factors]
        total = effects[0].take(levels[0], 0, mode="wrap")
        for one, level in zip(effects[1:], levels[1:], strict=True):
            for part in chunks(len(total)):
                total[part] += one.take(level[part], 0, mode="wrap")
        return total

    def solve(self, sums: Sequence[Floats], squares: Floats) -> list[Floats]:
        """Each factor's (levels, columns) of effects, from its DᵀWX and the diagonal of XᵀWX."""
        first = sums[0] / self.totals[0][:, None]
        if len(sums) == 1:
            return [first]
        right = np.vstack([sums[j] - self._crossed[0, j].T @ first for j in range(1, len(sums))])
        rest = self._split(self._conjugate_gradients(right, squares))
        return [first - self._into_first(rest), *rest]

    def _split(self, stacked: Floats) -> list[Floats]:
        return np.split(
            stacked, np.cumsum([factor.size for factor in self.factors[1:-1]], dtype=int)
        )

    def _into_first(self, rest: Sequence[Floats]) -> Floats:
        sums = sum(self._crossed[0, j] @ one for j, one in enumerate(rest, 1))
        return sums / self.totals[0][:, None]

    def _schur(self, stacked: Floats) -> Floats:
        """The other factors' normal equations, with the first partialled out, times `stacked`."""
        rest = self._split(stacked)
        first = self._into_first(rest)
        parts = [self.totals[j][:, None] * one for j, one in enumerate(rest, 1)]
        for (i, j), crossed in self._crossed.items():
            parts[j - 1] += crossed.T @ (rest[i - 1] if i else -first)
            if i:
                parts[i - 1] += crossed @ rest[j - 1]
        return np.vstack(parts)

    def _conjugate_gradients(self, right: Floats, squares: Floats) -> Floats:
        """All the columns at once, which scipy cannot do. The system may be singular."""
        diagonal = np.concatenate(self.totals[1:])[:, None]
        solution, residual, direction = np.zeros_like(right), right.copy(), right / diagonal
        norm, active = (residual * direction).sum(axis=0), np.ones(len(squares), bool)
        for _ in range(_MOST_ITERATIONS):
            active &= norm > _TOLERANCE**2 * squares
            if not active.any():
                return solution
            product = self._schur(direction)
            curvature = (direction * product).sum(axis=0)
            # Only rounding points along a direction that the data leave open.
            active &= curvature > 1e-14 * (direction**2 * diagonal).sum(axis=0)
            step = np.divide(norm, curvature, out=np.zeros_like(norm), where=active)
            solution += step * direction
            residual -= step * product
            last, norm = norm, (residual**2 / diagonal).sum(axis=0)
            kept = np.divide(norm, last, out=np.zeros_like(norm), where=active)
            direction = residual / diagonal + kept * direction
        raise DataError(
            f"the absorbed effects did not converge in {_MOST_ITERATIONS:,} steps, as their levels "
            "are barely connected; absorb fewer, or keep the best connected part of the data"
        )


def _summed(crossed: Any) -> Any:
    return crossed.tocsr() if sparse.issparse(crossed) else crossed


def absorbed_leverage(factors: Sequence[Factor], weight: Floats, clusters: Factor) -> Floats:
    """
    Per cluster, the mean share that it has of its levels, such as years. Empirical.

    Levels that lie within one cluster need no correction (Pustejovsky and Tipton 2018).
    """
    leverage = np.zeros(clusters.size)
    for factor in (factor for factor in factors if factor.within(clusters) is None):
        pairs = _summed(clusters.crossed(factor, weight))
        squares, total = pairs * pairs, pairs.sum(axis=0)
        is_shared = squares.sum(axis=0) < (1 - 2e-9) * total**2
        own = np.maximum(pairs.sum(axis=1), 1e-300)
        leverage += squares @ (is_shared / np.maximum(total, 1e-300)) / own
    return np.minimum(leverage, 0.75)
