"""A basis that may jump: a basis of its own on each side of each cutoff."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Floats
from ...data.problem import Problem
from ...options.errors import Warn
from .basis import Basis
from .roughness import side_by_side


class Broken(Basis):
    """The sides' columns beside one another, each 0 off its side."""

    def __init__(self, problem: Problem, sides: Sequence[Basis]) -> None:
        super().__init__(problem)
        self._cutoffs, self._sides = problem.cutoffs, sides
        self.null_space = sum(side.null_space for side in sides)
        if parts := [side.roughness for side in sides if side.roughness is not None]:
            shares = [np.ptp(side.span) / np.ptp(self.span) for side in sides]
            self.roughness = side_by_side(parts, shares)
            self.penalty = self.roughness.penalty()

    def _side_of(self, x: Floats) -> Floats:
        return np.searchsorted(self._cutoffs, x, side="right")

    def columns(self, x: Floats) -> Floats:
        blocks = [np.zeros((len(x), side.size)) for side in self._sides]
        for i, (side, block) in enumerate(zip(self._sides, blocks, strict=True)):
            if (own := self._side_of(x) == i).any():
                block[own] = side.columns(x[own])
        return np.hstack(blocks)

    def check_grid(self, x: Floats, warn: Warn) -> None:
        for i, side in enumerate(self._sides):
            if (own := self._side_of(x) == i).any():
                side.check_grid(x[own], warn)


def broken(problem: Problem, make: Callable[[Problem], Basis]) -> Basis:
    """The basis that `make` gives, broken at any cutoffs."""
    return Broken(problem, list(map(make, problem.sides))) if problem.cutoffs else make(problem)
