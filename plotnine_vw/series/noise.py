"""A series' noise: a part that carries over from step to step, and a white one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky_banded, lapack

from ..arrays import Floats
from .arma import Arma

# Rows are taken as independent unless their long-run variance is so many times that: if
# dependence is more likely than not, and if it is not.
_LEAST_INFLATION, _COSTLY_INFLATION = 1.15, 1.5


class Noise:
    """
    Steps whose covariance is S·C·S + D, where C is an `Arma`'s and S, D are diagonal.

    With its filter L, L·S⁻¹ leaves a banded covariance BBᵀ. So whitening and colouring are both
    banded solves.
    """

    def __init__(self, carry: Arma, sd: Floats, nugget: Floats | float = 0.0) -> None:
        # Beyond this, the part that carries over would be lost in rounding.
        self.carry, self.sd, self.nugget = carry, np.maximum(sd, 1e-6 * np.sqrt(nugget)), nugget
        band = carry.covariance(nugget / self.sd**2)
        self._root = cholesky_banded(band, lower=True, check_finite=False)
        self.log_determinant = 2 * float(np.log(self._root[0] * self.sd).sum())

    @classmethod
    def white(cls, variance: Floats) -> Noise:
        """Of steps that share nothing."""
        return cls(Arma.first_order(0, np.ones(len(variance))), np.sqrt(variance))

    def times(self, variance: float) -> Noise:
        """The same noise with its variance multiplied."""
        return Noise(self.carry, self.sd * np.sqrt(variance), self.nugget * variance)

    def whitened(self, values: Floats) -> Floats:
        """The innovations of (steps, columns), which are independent and have variance 1."""
        filtered = self.carry.filtered(np.asfortranarray(values * (1 / self.sd[:, None])))
        if self._root[1:].any():  # with no white part, there is nothing to solve
            band = self._root / self._root[0]  # a unit diagonal spares a division in each step
            filtered = lapack.dtbtrs(band, filtered, "L", diag="U", overwrite_b=True)[0]
        return np.multiply(filtered, 1 / self._root[0, :, None], out=filtered)

    def loadings(self, weights: Floats) -> Floats:
        """The part of each innovation in Σ weight · noise, for (steps, columns) of weights."""
        passed = lapack.dtbtrs(self.carry.band, weights * self.sd[:, None], "L", "T")[0]
        found = self._root[0, :, None] * passed
        for lag in 1 + np.flatnonzero(self._root[1:].any(axis=1)):
            found[:-lag] += self._root[lag, :-lag, None] * passed[lag:]
        return found

    @property
    def variance(self) -> Floats:
        """Of each step."""
        return self.sd**2 + self.nugget

    @property
    def long_run(self) -> float:
        """The variance of the steps' mean, weighted by their precision, times their number."""
        weight = 1 / self.variance
        return float(np.square(self.loadings(weight[:, None])).sum() / weight.sum() / weight.mean())


class Found(NamedTuple):
    """What the steps say of their noise."""

    noise: Noise
    df: float  # of its long-run variance
    inflation: float  # that variance, over what independent rows would give
    unevenness: Floats  # each step's variance, as a multiple of the usual
    residual: Floats  # each step's, from the trend
    chance: float  # of any dependence
    is_serial: bool  # it more likely than not carries over from step to step
    size: int | None  # of the basis that the trend needs, if that is large
    counted: Floats | None  # each step's information, if its white part is that of its counts
    edf: float  # of the trend
    least_edf: float = 0  # that the curve must have
    is_all_counted: bool = False  # so is the part that carries over, as with single 0s and 1s
    cycle: Floats | None = None  # each step's part in any that the curve has no term for

    @property
    def is_independent(self) -> bool:
        """Whether rows that share nothing would do as well."""
        least = _LEAST_INFLATION if self.chance > 0.5 else _COSTLY_INFLATION
        return self.inflation < least and self.noise.carry.is_first_order and self.cycle is None

    @property
    def innovations(self) -> Floats:
        """The whitened residuals, as a column."""
        return self.noise.whitened(self.residual[:, None])

    def with_outliers(self, wild: Floats) -> Found:
        """The same, if the steps had these errors besides."""
        noise = self.noise
        share = np.mean(wild**2 / self.unevenness) / np.mean(noise.variance / self.unevenness)
        return self._replace(
            noise=Noise(noise.carry, noise.sd, noise.nugget + wild**2),
            inflation=(self.inflation + share) / (1 + share),
            residual=self.residual + wild,
        )

    def scaled(self, factor: Floats) -> Found:
        """The same, if each step were multiplied by its factor."""
        noise = Noise(self.noise.carry, self.noise.sd * factor, self.noise.nugget * factor**2)
        cycle = None if self.cycle is None else self.cycle * factor
        return self._replace(noise=noise, residual=self.residual * factor, cycle=cycle)

    def loadings(self, information: Floats, weights: Floats) -> Floats:
        """The noise's about a fit with this `information`, which sets the variance of counts."""
        noise = self.noise
        if self.counted is not None:
            ratio = self.counted / information
            sd = noise.sd * np.sqrt(ratio) if self.is_all_counted else noise.sd
            noise = Noise(noise.carry, sd, noise.nugget * ratio)
        found = noise.loadings(weights)
        if self.cycle is not None:  # its bias counts as one SD, of which each step has a like part
            signs = np.resize([1, -1], len(found))
            found += np.outer(signs, self.cycle @ weights) / len(found) ** 0.5
        return found
