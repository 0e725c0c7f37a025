"""
The scores of an adjusted fit, by row, cluster or block, corrected for leverage.

A score has a column per coefficient, and a last one for the curve's overall height.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, chunks
from ...inference import cr2
from ...inference.units import Units
from ..algebra import matrix_root
from .design import Partialled
from .effects import Factor

# These are empirical. Up to this many rows keep their own scores; more act as normal.
_FEW_ROWS = 2000
# Beyond this many rows, a cluster's leverage is taken from its weight, and not from its rows.
_MANY_ROWS = 50_000
# A cluster with more leverage than this gets its exact CR2 matrix, up to so many clusters.
_LARGE_LEVERAGE, _MOST_LARGE = 0.05, 400


class Residuals(NamedTuple):
    """Per row, the multiples of x̃ that are the scores."""

    score: Floats
    height: Floats  # more for the height alone: the absorbed effects' own scatter
    scale: float  # their variance per unit of information, were they independent


class Shares(NamedTuple):
    """What the units bring to the information, for Satterthwaite's degrees of freedom."""

    roots: Floats  # (rows, columns): the squares of a large unit's rows sum to its information
    owner: Ints  # the unit of each of those, in order
    total: Floats  # the information of all the units
    others: float  # how many equal units the rest are worth

    @classmethod
    def even(cls, total: Floats, count: float) -> Shares:
        """Of so many equal units."""
        return cls(np.zeros((0, len(total))), np.zeros(0, int), total, count)

    def df(self, reader: Floats) -> Floats:
        """At each column of the (columns, points) `reader`."""
        total = ((self.total @ reader) * reader).sum(axis=0)
        starts = np.flatnonzero(np.diff(self.owner, prepend=-1))
        squares = np.empty(len(total))
        for part in chunks(len(total), 1 + 2_000_000 // (len(self.owner) + 1)):
            large = np.add.reduceat((self.roots @ reader[:, part]) ** 2, starts)
            rest = np.maximum(total[part] - large.sum(axis=0), 0)
            squares[part] = (large**2).sum(axis=0) + rest**2 / max(self.others, 1)
        return np.maximum(total**2 / np.where(squares > 0, squares, np.inf) - 1, 2)


class Columns:
    """X̃, and a last column that stands for the height. It is orthogonal to the others."""

    def __init__(self, design: Partialled, height: Floats) -> None:
        self.design, self.height, self.weight = design, height, design.weight
        self.gram = np.pad(design.gram, (0, 1))
        self.gram[-1, -1] = self.weight @ height**2

    def take(self, rows: Any) -> Floats:
        """Some of the rows."""
        return np.column_stack([self.design.take(rows), self.height[rows]])

    def sums(self, units: Factor, values: Floats) -> Floats:
        """(units, columns): Σ value · column."""
        return np.column_stack([self.design.sums(units, values), units.sums(values * self.height)])

    def parts(self, rows: int) -> Sequence[slice]:
        """Slices of so many rows, each small enough to make."""
        return list(chunks(rows, 1 + 500_000 // len(self.gram)))


class Scores(NamedTuple):
    """Whitened by `root`: a change in the coefficients is Σ multiplier · score @ root."""

    values: Floats  # (units, columns)
    shares: Shares


def row_scores(columns: Columns, residuals: Residuals, root: Floats, correct: bool) -> Scores:
    """HC2 scores of independent rows. Of many rows, any matrix with the same cross-products."""
    effects, count = columns.design.effects, len(columns.weight)
    few, found = count <= _FEW_ROWS, []
    for rows in columns.parts(count):
        white, weight = columns.take(rows) @ root.T, columns.weight[rows]
        score = residuals.score[rows]
        if correct:
            absorbed = effects.at_rows([1 / total for total in effects.totals], rows)
            leverage = np.minimum(weight * ((white[:, :-1] ** 2).sum(axis=1) + absorbed), 1)
            score = score / np.sqrt(1 - np.minimum(leverage, cr2.MOST_LEVERAGE))
            score = score + cr2.borrowed_share(leverage) * np.sqrt(residuals.scale * weight)
        white *= score[:, None]
        white[:, -1] += residuals.height[rows] * root[-1, -1]
        found.append(white if few else white.T @ white)
    single = np.arange(count if few else 0)
    roots = columns.take(single) * np.sqrt(columns.weight[single])[:, None]
    shares = Shares(roots, single, columns.gram, 0 if few else _kish(columns.weight))
    return Scores(np.vstack(found) if few else matrix_root(np.sum(found, axis=0)), shares)


def block_scores(columns: Columns, blocks: Units, residuals: Residuals, root: Floats) -> Floats:
    """The scores of a time series' short units."""
    units, sign = Factor(blocks.of_row, blocks.count), 1 if blocks.sign is None else blocks.sign
    return _plain(columns, units, residuals._replace(score=sign * residuals.score), root, sign)


def _plain(
    columns: Columns, units: Factor, residuals: Residuals, root: Floats, sign: Any
) -> Floats:
    scores = columns.sums(units, residuals.score)
    scores[:, -1] += units.sums(sign * residuals.height)
    return scores @ root.T


class ClusterLeverage:
    """What CR2 needs of one clustering. It depends on the weights, but not on y."""

    def __init__(self, columns: Columns, clusters: Factor, root: Floats) -> None:
        self.columns, self.clusters = columns, clusters
        self._weight = clusters.sums(columns.weight)
        self._edf = float(np.trace(root @ columns.gram @ root.T))
        self._trace = self._edf * self._weight / self._weight.sum()
        if len(columns.weight) <= _MANY_ROWS:
            parts = columns.parts(len(columns.weight))
            leverage = np.concatenate(
                [((columns.take(p) @ root.T) ** 2).sum(axis=1) for p in parts]
            )
            self._trace = clusters.sums(columns.weight * leverage)
        largest = np.argsort(-self._trace, kind="stable")[:_MOST_LARGE]
        self._large = np.sort(largest[self._trace[largest] > _LARGE_LEVERAGE])
        self._roots = self._information_roots()

    def _information_roots(self) -> list[Floats]:
        """For each large cluster, R with RᵀR its X̃ᵀWX̃."""
        columns, of_row = self.columns, self.clusters.of_row
        members = np.flatnonzero(np.isin(np.arange(self.clusters.size), self._large)[of_row])
        members = members[np.argsort(of_row[members].astype(np.uint16), kind="stable")]
        roots = []
        for rows in np.split(members, np.searchsorted(of_row[members], self._large))[1:]:
            blocks = (
                columns.take(rows[part]) * np.sqrt(columns.weight[rows[part]])[:, None]
                for part in columns.parts(len(rows))
            )
            short = len(rows) <= len(columns.gram)
            roots.append(
                np.vstack(list(blocks))
                if short
                else matrix_root(np.sum([b.T @ b for b in blocks], 0))
            )
        return roots

    @cached_property
    def _absorbed(self) -> Floats:
        return absorbed_leverage(self.columns.design, self.clusters)

    def scores(self, residuals: Residuals, root: Floats, correct: bool) -> Scores:
        """The clusters' CR2 scores, or their plain ones."""
        scores = _plain(self.columns, self.clusters, residuals, root, 1)
        small = np.ones(self.clusters.size, bool)
        small[self._large] = False
        if correct:
            # A small cluster's leverage is taken to be spread over all the directions.
            spread = np.minimum(self._trace[small] / max(self._edf, 1) ** 0.5, 0.5)
            scores[small] /= np.sqrt(1 - spread)[:, None]
            for cluster, own in zip(self._large, self._roots, strict=True):
                white = own @ root.T
                white[:, :-1] /= np.sqrt(1 - self._absorbed[cluster])  # so that the leverages add
                scores[cluster] = _corrected(scores[cluster], white, residuals.scale)
            scores[:, :-1] /= np.sqrt(1 - self._absorbed)[:, None]
        roots = np.vstack([np.zeros((0, len(root))), *self._roots])
        owner = np.repeat(np.arange(len(self._roots)), [len(own) for own in self._roots])
        others = _kish(self._trace[small]) if small.any() else 0
        return Scores(scores, Shares(roots, owner.astype(int), self.columns.gram, others))


def _corrected(score: Floats, own: Floats, scale: float) -> Floats:
    """(I − M)^−½·s, with M = ownᵀ·own. Where the cluster stands alone, it borrows the `scale`."""
    _, singular, directions = np.linalg.svd(own, full_matrices=False)
    leverage, along = singular**2, directions @ score
    change = along * ((1 - np.minimum(leverage, cr2.MOST_LEVERAGE)) ** -0.5 - 1)
    borrowed = np.copysign(cr2.borrowed_share(leverage) * np.sqrt(scale), along)
    return score + (change + borrowed) @ directions


def absorbed_leverage(design: Partialled, clusters: Factor) -> Floats:
    """
    Per cluster, the mean share that it has of its levels, such as years. Empirical.

    Levels that lie within one cluster need no correction (Pustejovsky and Tipton 2018).
    """
    leverage = np.zeros(clusters.size)
    for factor, totals in zip(design.rows.factors, design.effects.totals, strict=True):
        if factor.size > 1:
            pairs = sparse.coo_array(sparse.csr_array(clusters.crossed(factor, design.weight)))
            share = pairs.data / totals[pairs.col]
            leverage += np.bincount(
                pairs.row, pairs.data * share * (share < 1 - 1e-9), len(leverage)
            )
    return np.minimum(leverage / np.maximum(clusters.sums(design.weight), 1e-300), 0.75)


def _kish(weight: Floats) -> float:
    return float(weight.sum() ** 2 / max(weight @ weight, 1e-300))
