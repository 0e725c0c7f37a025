"""A curve's terms: one basis, or one for each side of the cutoffs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

import numpy as np

from ...arrays import Floats, Mask
from ...data.problem import Problem
from ...options.errors import Warn
from .basis import Basis


class Terms:
    """The bases' columns beside one another, each 0 off its own side. Each has its own penalty."""

    def __init__(self, problem: Problem, bases: Sequence[Basis]) -> None:
        self.bases, self._cutoffs = bases, problem.cutoffs
        edges = [0, *accumulate(basis.size for basis in bases)]
        self.slices, self.size = [slice(*pair) for pair in pairwise(edges)], edges[-1]
        self.is_penalised = bases[0].penalty is not None

    def covering(self, x: Floats) -> Iterator[tuple[int, Mask]]:
        """The number of each term that has any of the points, and which those are."""
        side = np.searchsorted(self._cutoffs, x, side="right")
        return ((int(term), side == term) for term in np.flatnonzero(np.bincount(side)))

    def columns(self, x: Floats) -> Floats:
        """(points, size), with NaN where undefined."""
        if len(self.bases) == 1:
            return self.bases[0].columns(x)
        columns = np.zeros((len(x), self.size))
        for term, own in self.covering(x):
            columns[own, self.slices[term]] = self.bases[term].columns(x[own])
        return columns

    def check_grid(self, x: Floats, warn: Warn) -> None:
        """As each basis does."""
        for term, own in self.covering(x):
            self.bases[term].check_grid(x[own], warn)
