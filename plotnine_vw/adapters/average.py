"""The average prediction as x varies, and its gradient in the coefficients."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..gam.likelihoods.links import IDENTITY
from ..options.errors import quietly
from .moving import Rebuilt
from .population import AveragedRows
from .user_model import UserModel

# Rows times points in one step: few enough to stay in the cache.
_CELLS = 1 << 18
# Columns that are mostly zeros, as dummies are, are kept sparse below this share of other values.
_SPARSE = 0.1


class _Block(NamedTuple):
    """Some rows, in which those of one pattern lie together."""

    share: Floats  # (rows,): of the whole population
    predictor: Floats  # (rows,): the part of the linear predictor that does not move with x
    gradient: Any  # (rows, coefficients): that part's, dense or sparse
    sizes: Ints  # (patterns,): how many rows each has
    patterns: Any  # as `Rebuilt.of_patterns` gives them


class ModelAverage:
    """It keeps numbers of its own, so later changes to the data or the fit do not reach it."""

    def __init__(self, model: UserModel, population: AveragedRows, moving: Rebuilt) -> None:
        self.link, self.moving, self.width = model.link, moving, model.design.width + 1
        partners = [name for name in moving.design.variables if name != moving.x.name]
        pattern = np.zeros(len(population.rows), int)
        if partners:
            groups = population.rows.groupby(partners, observed=True, sort=False, dropna=False)
            pattern = groups.ngroup().to_numpy()
        order = np.argsort(pattern, kind="stable")
        order = order[population.weight[order] > 0]
        self.blocks = [
            self._block(model, population, order[part], pattern[order[part]], partners)
            for part in model.design.chunks(len(order))
        ]

    def _block(
        self,
        model: UserModel,
        population: AveragedRows,
        chosen: Ints,
        pattern: Ints,
        partners: list[str],
    ) -> _Block:
        rows = population.rows.take(chosen)
        share = population.weight[chosen] / population.weight.sum()
        still = model.design.only(lambda term: term not in self.moving.design.terms)
        gradient: Any = np.zeros((len(rows), self.width))
        gradient[:, still.columns] = still.build(rows)
        predictor = gradient[:, :-1] @ model.coefficients + population.offset[chosen]
        gradient[:, -1] = 1
        if model.absorbed is not None and population.twin is not None:
            gradient[:, :-1] -= model.absorbed.explained[population.twin[chosen]]

        _, first, sizes = np.unique(pattern, return_index=True, return_counts=True)
        if self.link is IDENTITY:  # the rows of one pattern then act as their mean
            total = np.add.reduceat(share, first)
            predictor = np.add.reduceat(share * predictor, first) / total
            gradient = np.add.reduceat(share[:, None] * gradient, first) / total[:, None]
            share, sizes = total, np.ones_like(sizes)
        if np.count_nonzero(gradient) < _SPARSE * gradient.size:
            gradient = sparse.csr_array(gradient)
        patterns = self.moving.of_patterns(rows[partners].take(first))
        return _Block(share, predictor, gradient, sizes, patterns)

    def __call__(self, positions: Floats) -> tuple[Floats, Floats]:
        """The average, and its gradient in the coefficients and in a shift of every predictor."""
        average, gradient = np.zeros(len(positions)), np.zeros((len(positions), self.width))
        points, columns = self.moving.of_points(positions), self.moving.design.columns
        with quietly(), np.errstate(all="ignore"):
            for block in self.blocks:
                first = np.cumsum(block.sizes) - block.sizes
                for piece in self.moving.pieces(points, block.patterns, _CELLS // len(block.share)):
                    # These three have the shape (points, rows).
                    predictor = piece.predictor.repeat(block.sizes, axis=1) + block.predictor
                    if self.link.has_pole:
                        predictor[predictor <= 0] = np.nan
                    mean = self.link.mean(predictor)
                    slope = self.link.slope(predictor, mean) * block.share
                    average[piece.points] += mean @ block.share
                    gradient[piece.points] += slope @ block.gradient
                    by_pattern = np.add.reduceat(slope, first, axis=1)
                    gradient[piece.points, columns] += piece.weighted_sum(by_pattern)
        return np.clip(average, *self.link.bounds), gradient
