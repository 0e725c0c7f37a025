"""Functions of x, and the penalties that columns may have."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...data.problem import Problem
from ...options.errors import Warn

# Two Gauss-Legendre points per interval integrate a squared straight line exactly.
GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
# How far a supple place reaches, as a share of x's range: at an end, and inside. Empirical.
_REACHES_AT_END = np.array([0.3, 0.1, 0.03, 0.003, 0])
_REACH_INSIDE = 0.05
# Where the supple places inside are, as shares of the way through the knots.
INSIDE = np.arange(1, 10) / 10


class Roughness(NamedTuple):
    """
    A spline's penalties, ∫w(x)·(f″² + ℓ²f‴²), as sums over nodes. x's range is the unit of length.

    An even w gives one smoothness to the whole range, so a steep stretch makes a calm one ripple.
    The others grow as the cube of the distance from one supple place. That is the weight under
    which a curve is as smooth in the logarithm of that distance as an ordinary one is in x, which
    is how doses, decay and growth behave.
    """

    second: Floats  # (nodes, size): f″ at each node, times the root of its share of the integral
    third: Floats  # likewise f‴
    profiles: Floats  # (profiles, nodes): the uneven choices of log w

    def penalty(self, log_weight: Floats | float = 0.0, length: float = 0.0) -> Floats:
        """The matrix S of βᵀSβ, or one for each row of `log_weight`. `length` is ℓ."""
        root = np.exp(np.asarray(log_weight) / 2)[..., None]
        second = self.second * root
        penalty = second.swapaxes(-1, -2) @ second
        if length:
            third = self.third * root * length
            penalty += third.swapaxes(-1, -2) @ third
        return penalty


def supple_at_end(distance: Floats) -> Floats:
    """The profiles (distance + reach)³, for the nodes' distances from one end."""
    return _centred(3 * np.log(np.maximum(distance + _REACHES_AT_END[:, None], 1e-15)))


def supple_inside(distances: Floats) -> Floats:
    """The profiles (distance² + reach²)^1.5, for (places, nodes) of distances."""
    return _centred(3 * np.log(np.hypot(distances, _REACH_INSIDE)))


def _centred(profiles: Floats) -> Floats:
    return profiles - profiles.mean(axis=1, keepdims=True)


class Penalised:
    """Columns whose coefficients β may cost βᵀ·penalty·β."""

    size: int
    penalty: Floats | None = None  # (size, size)
    # A spline's other penalties, among which the data choose. Its gaps are calmed too.
    roughness: Roughness | None = None

    @cached_property
    def null_space(self) -> int:
        """The number of directions that cost nothing. Set it if rounding could hide them."""
        if self.penalty is None:
            return self.size
        return self.size - int(np.linalg.matrix_rank(self.penalty, hermitian=True))


class Basis(Penalised, ABC):
    """
    Functions of x, made for one problem. A subclass writes `columns`, and may set a `penalty`.

    The columns must be able to form a constant, which the penalty must leave free.
    """

    has_intercept = True  # its columns can form a constant
    is_exact = False  # it is worth evaluating at each row's own x, and not at its bin's

    def __init__(self, problem: Problem) -> None:
        self.origin, self.span = problem.sample.origin, problem.sample.span

    @abstractmethod
    def columns(self, x: Floats) -> Floats:
        """The (points, size) values, or NaN. The user's own x is `x + self.origin`."""

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        """The number of functions."""
        return self.columns(np.array(self.span)).shape[1]

    def enlarged(self, most: int, finest: bool) -> Basis:
        """A basis of up to `most` functions that can follow more, or itself if there is none."""
        return self

    def check_grid(self, x: Floats, warn: Warn) -> None:
        """Warn of points at which it is undefined, and refuse any that the data leave open."""
