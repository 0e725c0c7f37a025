"""What a regression needs of its basis."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from ...arrays import Floats
from ...data.problem import Problem
from ...options.errors import Warn
from .roughness import Roughness


class Basis(ABC):
    """
    Functions of x, made for one problem. A subclass writes `columns`.

    A penalised one also sets `penalty`. Its columns must be able to form a constant, which
    the penalty must leave free.
    """

    penalty: Floats | None = None  # (size, size): βᵀ·penalty·β is the curve's roughness
    # A spline's other penalties, among which the data choose. Its gaps are calmed too.
    roughness: Roughness | None = None
    has_intercept = True  # its columns can form a constant

    def __init__(self, problem: Problem) -> None:
        self.origin, self.span = problem.sample.origin, problem.sample.span

    @abstractmethod
    def columns(self, x: Floats) -> Floats:
        """(points, size), with NaN where undefined. The user's own x is `x + self.origin`."""

    @cached_property
    def size(self) -> int:
        """The number of functions."""
        return self.columns(np.array(self.span)).shape[1]

    @cached_property
    def null_space(self) -> int:
        """How many directions the penalty leaves free. Set it if rounding could hide that."""
        if self.penalty is None:
            return self.size
        return self.size - int(np.linalg.matrix_rank(self.penalty, hermitian=True))

    def check_grid(self, x: Floats, warn: Warn) -> None:  # noqa: B027 - most have no objection
        """Warn of points at which it is undefined, and refuse any that the data leave open."""
