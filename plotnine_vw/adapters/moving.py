"""
The columns of a design that move with x.

They depend on a row only through its pattern: its values of the other variables in their terms.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats, chunks
from .design import MOST_VALUES, FormulaDesign
from .variables import Variable

# Splitting a column costs as much as building it at one x, so with more than this it gains little.
_MOST_SPLIT = 50


class Batch(NamedTuple):
    """The columns at some points, for some patterns."""

    points: slice
    predictor: Floats  # (points, patterns): the columns times their coefficients
    # From (points, patterns) weights to the (points, columns) weighted sums over the patterns.
    weighted_sum: Callable[[Floats], Floats]


class Rebuilt:
    """Any terms, built anew for each pattern at each point."""

    def __init__(self, design: FormulaDesign, x: Variable, coefficients: Floats) -> None:
        self.design, self.x, self.coefficients = design, x, coefficients[design.columns]

    def of_patterns(self, patterns: pd.DataFrame) -> pd.DataFrame | Floats:
        """What `pieces` needs of some patterns, at whatever points."""
        return patterns

    def of_points(self, positions: Floats) -> Floats:
        """What `pieces` needs of some points, for whatever patterns."""
        return positions

    def pieces(self, points: Floats, patterns: pd.DataFrame, most: int) -> Iterator[Batch]:
        """The columns, for at most `most` points at a time."""
        most = min(most, MOST_VALUES // (len(patterns) * self.design.width))
        for part in chunks(len(points), most):
            columns = self._crossed(points[part], patterns)
            yield Batch(part, columns @ self.coefficients, partial(_sum_of_rebuilt, columns))

    def _crossed(self, positions: Floats, patterns: pd.DataFrame) -> Floats:
        """The (points, patterns, columns) design."""
        rows = patterns.take(np.tile(np.arange(len(patterns)), len(positions)))
        rows = rows.assign(**{self.x.name: self.x.values(positions).repeat(len(patterns))})
        return self.design.build(rows).reshape(len(positions), len(patterns), -1)


class Split(Rebuilt):
    """
    Terms such as bs(x):z, whose every column is a function of x times a function of the pattern.

    With an anchor (x₀, z₀) at which it is not 0, f(x, z) = f(x, z₀) / f(x₀, z₀) · f(x₀, z). So
    no column is built for each pattern at each point.
    """

    def __init__(
        self, design: FormulaDesign, x: Variable, coefficients: Floats, rows: pd.DataFrame
    ) -> None:
        super().__init__(design, x, coefficients)
        # Each column's anchor is the model's row in which it is largest.
        anchor, self.height = np.zeros(design.width, int), np.zeros(design.width)
        for part in design.chunks(len(rows)):
            matrix = design.build(rows.iloc[part])
            best = np.abs(matrix).argmax(axis=0)
            height = matrix[best, np.arange(design.width)]
            better = np.abs(height) > np.abs(self.height)
            anchor[better], self.height[better] = part.start + best[better], height[better]
        self.anchors, self.anchor_x = rows.take(anchor), rows[x.name].take(anchor)

    def of_patterns(self, patterns: pd.DataFrame) -> Floats:
        """f(x₀, z), of shape (patterns, columns)."""
        factors = np.empty((len(patterns), self.design.width))
        which, values = pd.factorize(self.anchor_x)
        for i in range(len(values)):
            rows = patterns.assign(**{self.x.name: values.array[[i]].repeat(len(patterns))})
            factors[:, which == i] = self.design.build(rows)[:, which == i]
        return factors

    def of_points(self, positions: Floats) -> Floats:
        """f(x, z₀) / f(x₀, z₀), of shape (points, columns)."""
        parts = chunks(len(positions), MOST_VALUES // self.design.width**2)
        crossed = (self._crossed(positions[part], self.anchors) for part in parts)
        return np.vstack([one.diagonal(axis1=1, axis2=2) / self.height for one in crossed])

    def pieces(self, points: Floats, patterns: Floats, most: int) -> Iterator[Batch]:
        for part in chunks(len(points), most):
            predictor = (points[part] * self.coefficients) @ patterns.T
            yield Batch(part, predictor, partial(_sum_of_split, points[part], patterns))


def _sum_of_rebuilt(columns: Floats, weights: Floats) -> Floats:
    return (weights[:, None] @ columns)[:, 0]


def _sum_of_split(points: Floats, patterns: Floats, weights: Floats) -> Floats:
    return points * (weights @ patterns)


def moving_columns(
    design: FormulaDesign, x: Variable, coefficients: Floats, rows: pd.DataFrame
) -> Rebuilt:
    """The quickest way to the terms that involve x. `rows` are the model's own."""
    moving = design.only(lambda term: x.name in term.variables)
    factors = (factor.variables for term in moving.terms for factor in term.factors)
    if moving.width > _MOST_SPLIT or any(x.name in names and len(names) > 1 for names in factors):
        return Rebuilt(moving, x, coefficients)
    split = Split(moving, x, coefficients, rows[moving.variables])
    return split if split.height.all() else Rebuilt(moving, x, coefficients)  # some has no anchor
