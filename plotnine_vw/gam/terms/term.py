"""A curve's terms: a basis for each side of the cutoffs, and another for a treatment's effect."""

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
        """With a treatment, each side has a second term, which the design multiplies by it."""
        self._cutoffs, self.n_sides = problem.cutoffs, len(bases)
        self.bases = list(bases) * (2 if problem.doses else 1)
        self.sides = [term % self.n_sides for term in range(len(self.bases))]
        edges = [0, *accumulate(basis.size for basis in self.bases)]
        self.slices, self.size = [slice(*pair) for pair in pairwise(edges)], edges[-1]
        self.curve, self.effect = slice(edges[self.n_sides]), slice(edges[self.n_sides], self.size)
        self.is_penalised = bases[0].penalty is not None

    def covering(self, x: Floats) -> Iterator[tuple[int, Mask]]:
        """The number of each term that has any of the points, and which those are."""
        side = np.searchsorted(self._cutoffs, x, side="right")
        return ((term, side == own) for term, own in enumerate(self.sides) if own in side)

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
