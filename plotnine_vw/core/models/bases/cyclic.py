"""Cubic B-splines on a circle, so that the curve's ends meet in value, slope and curvature."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import BSpline

from ...arrays import Floats
from ...data.problem import Problem
from .basis import Basis
from .roughness import GAUSS_POINTS, INSIDE, Roughness, supple_inside


class CyclicBasis(Basis):
    """At most `size` B-splines with even knots over one period."""

    null_space = 1

    def __init__(self, problem: Problem, size: int, period: float) -> None:
        super().__init__(problem)
        self._period, size = period, max(min(size, len(problem.bins)), 4)
        # The three functions that pass the end are those that began before the start.
        wrapped = np.eye(size)[np.arange(size + 3) % size]
        self._splines = BSpline(np.arange(-3, size + 4) / size, wrapped, 3)
        nodes = (np.arange(size)[:, None] + GAUSS_POINTS).ravel() / size
        second, third = (self._splines(nodes, nu=order) / np.sqrt(size) for order in (2, 3))
        across_circle = np.sin(np.pi * (nodes - np.append(0, INSIDE)[:, None])) / np.pi
        self.roughness = Roughness(second, third, supple_inside(across_circle))
        self.penalty = self.roughness.penalty()

    def columns(self, x: Floats) -> Floats:
        return self._splines((x - self.span[0]) / self._period % 1)
