"""How much to penalise a spline: restricted maximum likelihood in an eigenbasis."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats
from .basis import SplineBasis
from .linear import gram

# Data are taken to say nothing about a direction with less information than this.
_UNSEEN = 1e-10
# The longest that a bend is expected to last, as a share of x's range.
_LONG_MEMORY = 0.5
# A strength is plausibly as low as this quantile of our belief in it.
_LOW_SHARE = 0.15


@dataclass(frozen=True)
class Verdict:
    """What the data say of a penalty's strength."""

    strength: float
    slack: float = 1.0  # it might well be only this share of that
    evidence: float = 0.0  # the log likelihood of the penalty's shape


class Equations:
    """Weighted least squares on cells, with the `scatter` of the `rows` within them."""

    def __init__(
        self, basis: Floats, weight: Floats, y: Floats, scatter: float = 0, rows: int = 0
    ) -> None:
        self.basis, self.weight, self.y = basis, weight, y
        self.scatter, self.rows = scatter, rows
        self.normal = gram(basis, weight)
        self.pull = basis.T @ (weight * y)
        self.misfit: float | None = None  # found by the first Spectrum that needs it


class Spectrum:
    """Directions in which both the normal equations and a penalty are diagonal."""

    def __init__(self, equations: Equations, penalty: Floats) -> None:
        self.equations = equations
        diagonal = np.diag(equations.normal)
        # Strengths multiply the penalty after it is balanced against the data.
        self.unit = (np.median(diagonal) or diagonal.mean()) / np.median(np.diag(penalty))
        self.penalty = self.unit * penalty
        both = equations.normal + self.penalty
        both[np.diag_indices_from(both)] *= 1 + 1e-13
        # scipy has this in one call, but its thread pool and numpy's then wait on each other.
        scale = 1 / np.sqrt(np.diag(both))
        whiten = np.linalg.inv(np.linalg.cholesky(both * np.outer(scale, scale))) * scale
        rough, turn = np.linalg.eigh(whiten @ self.penalty @ whiten.T)
        self.vectors = whiten.T @ turn
        rough[:2] = 0  # a straight line is free
        rough[2:] = np.clip(rough[2:], 1e-14, 1)
        self.rough, self.seen = rough, 1 - rough
        self.pull = np.where(self.seen < _UNSEEN, 0, self.vectors.T @ equations.pull)
        self.free = np.flatnonzero((self.seen >= _UNSEEN) & (rough > 0))

    def _resistance(self, strength: Floats | float) -> Floats:
        return np.maximum(self.seen + np.multiply.outer(strength, self.rough), _UNSEEN)

    def shrinkage(self, strength: Floats | float) -> Floats:
        """The share of each direction that survives. It sums to the degrees of freedom."""
        return self.seen / self._resistance(strength)

    def coefficients(self, strength: float) -> Floats:
        """The penalised fit."""
        return self.vectors @ (self.pull / self._resistance(strength))

    def misfit(self) -> float:
        """The weighted squares that the basis leaves with no penalty at all."""
        data = self.equations
        if data.misfit is None:
            data.misfit = float(data.weight @ (data.y - data.basis @ self.coefficients(0)) ** 2)
        return data.misfit

    def spread(self, strength: float) -> Floats:
        """Each cell's leverage per unit of weight."""
        return (self.equations.basis @ self.vectors) ** 2 @ (1 / self._resistance(strength))

    def _candidates(self) -> Floats:
        ratio = self.seen[self.free] / self.rough[self.free]
        least, most = np.clip([ratio.min() / 1e4, ratio.max() * 1e3], [1e-9, 1e-3], [1, 1e11])
        return np.exp(np.linspace(np.log(least), np.log(most), 250))

    def with_df(self, df: float) -> float:
        """The strength that leaves about `df` degrees of freedom."""
        if not len(self.free):
            return 1e8
        candidates = self._candidates()
        used = self.shrinkage(candidates).sum(axis=1)
        return float(np.exp(np.interp(-df, -used, np.log(candidates))))

    def weigh(self, scale: float | None) -> Verdict:
        """
        Judge this penalty, given the noise's `scale` or else estimating it.

        The likelihood is averaged over and not maximised. Its maximum is often at a
        perfectly straight line, whose band would deny any chance of a bend.
        """
        if not len(self.free):
            return Verdict(1e8)
        data, candidates = self.equations, self._candidates()
        kept = self.shrinkage(candidates)[:, self.free]
        lost = np.multiply.outer(candidates, self.rough[self.free]) * kept / self.seen[self.free]
        loss = lost @ (self.pull[self.free] ** 2 / self.seen[self.free])
        floor = 1e-24 * (self.pull @ self.pull) + 1e-300
        if scale is None:
            loss = (data.rows - 2) * np.log(loss + self.misfit() + data.scatter + floor)
        else:
            loss = loss / max(scale, floor)
        loss = loss - np.log(lost).sum(axis=1)
        # The prior is flat in the log of 1 + the degrees of freedom beyond a line.
        prior = (kept * lost).sum(axis=1) / (1 + kept.sum(axis=1))
        belief = np.exp((loss.min() - loss) / 2) * prior / prior.sum()
        evidence = float(np.log(belief.sum()) - loss.min() / 2)
        logs, belief = np.log(candidates), belief / belief.sum()
        low = np.interp(_LOW_SHARE, np.cumsum(belief) - belief / 2, logs)
        return Verdict(np.exp(belief @ logs), min(np.exp(low - belief @ logs), 1), evidence)


def choose_penalty(
    equations: Equations, basis: SplineBasis, scale: float | None
) -> tuple[Spectrum, Verdict]:
    """
    The penalty's shape and strength.

    A long memory suits sweeping curves and none suits sharp features. The memory
    grows with the evidence for it, without a jump that rounding could tip.
    """
    none, long = (
        Spectrum(equations, basis.penalty(m)).weigh(scale).evidence for m in (0, _LONG_MEMORY)
    )
    spectrum = Spectrum(equations, basis.penalty(_LONG_MEMORY * special.expit(long - none) ** 4))
    return spectrum, spectrum.weigh(scale)
