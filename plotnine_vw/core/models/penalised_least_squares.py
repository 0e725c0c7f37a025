"""Penalised least squares, solved for every λ at once in the Demmler-Reinsch basis."""

from __future__ import annotations

import statistics
from functools import cached_property

import numpy as np

from ..arrays import Floats
from .algebra import gram

# Data are taken to say nothing about a direction with less information than this.
_NO_INFORMATION = 1e-10
# A λ that leaves nothing but the penalty's null space.
STIFFEST = 1e8
_STEPS = np.linspace(0, 1, 250)


def _median(values: Floats) -> float:
    """numpy's takes ten times as long on so few."""
    return statistics.median(values.tolist())


class NormalEquations:
    """Weighted least squares on bins, whose `n` rows scatter by `within_ss` about their means."""

    def __init__(
        self, design: Floats, weight: Floats, y: Floats, within_ss: float = 0, n: int = 0
    ) -> None:
        self.design, self.weight, self.y = design, weight, y
        self.within_ss, self.n = within_ss, n
        self.gram = gram(design, weight)
        self.right_side = design.T @ (weight * y)


class DemmlerReinsch:
    """
    Directions in which both XᵀWX and the penalty S are diagonal.

    Direction j has information dⱼ and roughness sⱼ, with dⱼ + sⱼ = 1. The fit keeps
    dⱼ / (dⱼ + λsⱼ) of it. λ multiplies `penalty`, which is S balanced against the data.
    """

    def __init__(self, equations: NormalEquations, penalty: Floats, null_space: int) -> None:
        self.equations, self.null_space = equations, null_space
        diagonal = np.diag(equations.gram)
        self.balance = (_median(diagonal) or diagonal.mean()) / _median(np.diag(penalty))
        self.penalty = self.balance * penalty
        both = equations.gram + self.penalty
        both.flat[:: len(both) + 1] *= 1 + 1e-13
        # scipy has this in one call, but its thread pool and numpy's then wait on each other.
        scale = 1 / np.sqrt(np.diag(both))
        whiten = np.linalg.inv(np.linalg.cholesky(both * np.outer(scale, scale))) * scale
        roughness, rotation = np.linalg.eigh(whiten @ self.penalty @ whiten.T)
        roughness[:null_space] = 0
        roughness[null_space:] = roughness[null_space:].clip(1e-14, 1)
        self.directions = whiten.T @ rotation  # (coefficients, directions)
        self.roughness, self.information = roughness, 1 - roughness
        informed = self.information >= _NO_INFORMATION
        self.right_side = np.where(informed, self.directions.T @ equations.right_side, 0)
        # The directions that λ decides on.
        self.penalised = np.flatnonzero(informed & (roughness > 0))

    def _diagonal(self, lam: Floats | float) -> Floats:
        diagonal = self.information + np.multiply.outer(lam, self.roughness)
        return np.maximum(diagonal, _NO_INFORMATION)

    def shrinkage(self, lam: Floats | float) -> Floats:
        """The share of each direction that the fit keeps. It sums to the edf."""
        return self.information / self._diagonal(lam)

    def coefficients(self, lam: float) -> Floats:
        """The penalised fit."""
        return self.directions @ (self.right_side / self._diagonal(lam))

    def leverage(self, lam: float) -> Floats:
        """Each bin's leverage per unit of weight."""
        return (self.equations.design @ self.directions) ** 2 @ (1 / self._diagonal(lam))

    def whitened_design(self, lam: float) -> Floats:
        """X·(XᵀWX + λS)^−½, with a column per direction."""
        return self.equations.design @ (self.directions / np.sqrt(self._diagonal(lam)))

    @cached_property
    def lack_of_fit(self) -> float:
        """The weighted squares of the bins' means that the basis leaves with no penalty."""
        data = self.equations
        return float(data.weight @ (data.y - data.design @ self.coefficients(0)) ** 2)

    def candidates(self) -> Floats:
        """Values of λ, even in their logarithm, from nearly no penalty to nearly no bend."""
        ratio = self.information[self.penalised] / self.roughness[self.penalised]
        least = min(max(ratio.min() / 1e4, 1e-9), 1)
        most = min(max(ratio.max() * 1e3, 1e-3), 1e11)
        return least * np.exp(_STEPS * np.log(most / least))

    def lambda_for(self, edf: float) -> float:
        """The λ that leaves about `edf` effective degrees of freedom."""
        if not len(self.penalised):
            return STIFFEST
        candidates = self.candidates()
        used = self.shrinkage(candidates).sum(axis=1)
        return float(np.exp(np.interp(-edf, -used, np.log(candidates))))
