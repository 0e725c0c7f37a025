"""Penalised least squares, solved for every λ at once in the Demmler-Reinsch basis."""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Mask
from ..algebra import gram

# Data are taken to say nothing about a direction with less information than this.
_NO_INFORMATION = 1e-10
# A λ that leaves nothing but the penalty's null space.
STIFFEST = 1e8
CANDIDATES = 250


def _median(values: Floats) -> Floats:
    """Along the last axis. numpy's takes ten times as long on so few."""
    return np.sort(values)[..., values.shape[-1] // 2]


class NormalEquations(NamedTuple):
    """Least squares on `n` rows, as seen from some coefficients whose residuals have this `rss`."""

    gram: Floats  # XᵀWX
    right_side: Floats  # XᵀWy
    n: float
    rss: float
    gradient: Floats  # XᵀW times those residuals

    @classmethod
    def of(cls, columns: Floats, weight: Floats, y: Floats) -> NormalEquations:
        """Of single rows, as seen from 0."""
        right_side = columns.T @ (weight * y)
        return cls(gram(columns, weight), right_side, len(y), float(weight @ y**2), right_side)


class Spectrum(NamedTuple):
    """
    Directions in which both XᵀWX and the penalty S are diagonal, for one S or a stack of them.

    Direction j has information dⱼ and roughness sⱼ, with dⱼ + sⱼ = 1. The fit keeps
    dⱼ / (dⱼ + λsⱼ) of it. λ multiplies S times `balance`, which sets it against the data.
    """

    balance: Floats
    directions: Floats  # (coefficients, directions)
    roughness: Floats

    @classmethod
    def of(cls, gram: Floats, penalty: Floats, null_space: int) -> Spectrum:
        """`penalty` leaves `null_space` directions free."""
        diagonal, identity = np.diag(gram), np.eye(len(gram))
        balance = (_median(diagonal) or diagonal.mean()) / _median(penalty.diagonal(0, -2, -1))
        penalty = balance[..., None, None] * penalty
        both = (gram + penalty) * (1 + 1e-13 * identity)
        # scipy has this in one call, but its thread pool and numpy's then wait on each other.
        scale = both.diagonal(0, -2, -1)[..., None, :] ** -0.5
        whiten = np.linalg.inv(np.linalg.cholesky(both * scale * scale.swapaxes(-1, -2))) * scale
        roughness, rotation = np.linalg.eigh(whiten @ penalty @ whiten.swapaxes(-1, -2))
        roughness = roughness.clip(1e-14, 1)
        roughness[..., :null_space] = 0
        return cls(balance, whiten.swapaxes(-1, -2) @ rotation, roughness)

    def right_side(self, equations: NormalEquations) -> Floats:
        """Theirs, along each direction that has information."""
        return (1 - self.roughness >= _NO_INFORMATION) * (equations.right_side @ self.directions)

    @property
    def is_penalised(self) -> Mask:
        """The directions that λ decides on."""
        return (1 - self.roughness >= _NO_INFORMATION) & (self.roughness > 0)

    def candidates(self, count: int) -> Floats:
        """Values of λ, even in their logarithm, from nearly no penalty to nearly no bend."""
        ratio, used = 1 / np.maximum(self.roughness, 1e-14) - 1, self.is_penalised
        least = (ratio.min(axis=-1, where=used, initial=np.inf) / 1e4).clip(1e-9, 1)[..., None]
        most = (ratio.max(axis=-1, where=used, initial=0) * 1e3).clip(1e-3, 1e11)[..., None]
        return least * (most / least) ** (np.arange(count) / (count - 1))


class DemmlerReinsch:
    """The equations under one penalty, along its `Spectrum`. λ multiplies `penalty`."""

    def __init__(self, equations: NormalEquations, penalty: Floats, null_space: int) -> None:
        self.equations, self.null_space = equations, null_space
        self.spectrum = spectrum = Spectrum.of(equations.gram, penalty, null_space)
        self.balance, self.directions = float(spectrum.balance), spectrum.directions
        self.roughness, self.information = spectrum.roughness, 1 - spectrum.roughness
        self.right_side, self.penalty = spectrum.right_side(equations), self.balance * penalty
        self.penalised = np.flatnonzero(spectrum.is_penalised)

    def with_equations(self, equations: NormalEquations) -> DemmlerReinsch:
        """Other equations under this penalty. The directions stay if XᵀWX does."""
        if not np.array_equal(equations.gram, self.equations.gram):
            return DemmlerReinsch(equations, self.penalty, self.null_space)
        other = copy(self)
        other.equations, other.right_side = equations, self.spectrum.right_side(equations)
        return other

    def _diagonal(self, lam: Floats | float) -> Floats:
        diagonal = self.information + np.multiply.outer(lam, self.roughness)
        return np.maximum(diagonal, _NO_INFORMATION)

    def stiffness(self, lam: float) -> Floats:
        """The penalty along each direction."""
        return np.maximum(lam * self.roughness, _NO_INFORMATION - self.information)

    def shrinkage(self, lam: Floats | float) -> Floats:
        """The share of each direction that the fit keeps. It sums to the edf."""
        return self.information / self._diagonal(lam)

    def coefficients(self, lam: float) -> Floats:
        """The penalised fit."""
        return self.directions @ (self.right_side / self._diagonal(lam))

    def usage(self, lam: float) -> float:
        """The most edf per coefficient in any fifth of the basis. At 1, nothing is smoothed."""
        inverse = (self.directions / self._diagonal(lam)) @ self.directions.T
        edf = (inverse * self.equations.gram).sum(axis=1)
        run = max(len(edf) // 5, 1)
        return float(np.convolve(edf, np.ones(run) / run, "valid").max())

    @property
    def unexplained(self) -> float:
        """The squares that are left with no penalty."""
        along, rss = self.equations.gradient @ self.directions, self.equations.rss
        return max(rss - float(along**2 @ (1 / self._diagonal(0))), 1e-15 * rss)

    def lambda_for(self, edf: float) -> float:
        """The λ that leaves about `edf` effective degrees of freedom."""
        if not len(self.penalised):
            return STIFFEST
        candidates = self.spectrum.candidates(CANDIDATES)
        used = self.shrinkage(candidates).sum(axis=1)
        return float(np.exp(np.interp(-edf, -used, np.log(candidates))))
