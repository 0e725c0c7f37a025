"""Each cluster's part in a fit's error, by one clustering or by two that cross."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, chunks
from ..data.problem import Problem
from . import cr2
from .cells import Resolution
from .unit_sums import UnitSums
from .units import Clusters


class Influence(NamedTuple):
    """A draw's change in the fit is Σ multiplier · score, read at the points."""

    scores: Sequence[Floats]  # (clusters, k), for each of the `cluster_sums`
    reader: Floats | None = None  # (k, points), or None if the scores are the points' own

    def read(self, values: Floats) -> Floats:
        """(rows, k) to (rows, points)."""
        return values if self.reader is None else values @ self.reader

    @property
    def variances(self) -> Floats:
        """(clusterings, points): the variance that each one's scores give."""
        if self.reader is None:
            return np.array([(s**2).sum(axis=0) for s in self.scores])
        return np.array([(s.T @ s @ self.reader * self.reader).sum(axis=0) for s in self.scores])

    def without_double_counting(self) -> Influence:
        """The scores that get multipliers: of one clustering, or of two less what they share."""
        if len(self.scores) == 1:
            return self
        if self.reader is None:
            factor = cr2.two_way_transform(*(s.T[:, :, None] for s in self.scores))[:, 0, 0]
            return Influence([s * factor for s in self.scores[:2]])
        transform = cr2.two_way_transform(*self.scores)
        return Influence([s @ transform for s in self.scores[:2]], self.reader)


def cluster_sums(problem: Problem, fitted: Floats, resolution: Resolution) -> list[UnitSums]:
    """The sums by `cluster`; and if there is a `cluster2`, by that and by both at once."""
    return [
        UnitSums(problem, Clusters(problem, way), fitted, resolution) for way in problem.clusterings
    ]


def regression_scores(
    sums: UnitSums,
    fitted: Floats,
    design: Floats,
    score_weight: Floats,
    information: Floats,
    shifts: Floats | None = None,
) -> Floats:
    """
    The CR2 scores of a regression on a whitened `design`: (clusters, k).

    The arrays are per bin, but for `shifts`, which is as `typical_shifts` gives it.
    """
    to_score = design * score_weight[:, None]
    scores = sums.scores(fitted, to_score)
    root = sums.per_cell(design) * np.sqrt(sums.per_cell(information))[:, None]
    typical = np.zeros_like(scores) if shifts is None else shifts @ sums.per_cell(to_score)
    hat_squared = (root @ root.T) ** 2
    for part in chunks(len(scores), 1 + 2_000_000 // root.size):
        weight, own = sums.weight[part].toarray(), scores[part]
        norm = np.sqrt(((weight @ hat_squared) * weight).sum(axis=1))
        large = np.flatnonzero(norm > cr2.SMALL_LEVERAGE)
        leverage = (root.T * weight[large, None, :]) @ root
        exact = cr2.corrected_scores(own[large], leverage, typical[part][large])
        own += ((own @ root.T) * weight) @ root / 2
        own[large] = exact
    return scores
