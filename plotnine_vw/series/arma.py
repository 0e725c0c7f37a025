"""Stationary noise with a variance of 1: autoregressions, and rolling means of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..arrays import Floats


class Arma(NamedTuple):
    """
    Steps whose covariance is banded, once a filter L has taken from each what earlier ones predict.

    A band is (lags + 1, steps), and its row k has a matrix's kth diagonal below the main one.
    """

    band: Floats  # of L
    left: Floats  # the band of that covariance
    correlations: Floats  # among typical steps, at each lag from 0 up

    @classmethod
    def first_order(cls, rho: float, apart: Floats) -> Arma:
        """AR(1), on steps that are so many typical gaps `apart` from the last."""
        carry = rho**apart
        band = np.array([np.ones(len(carry)), np.append(-carry[1:], 0)])
        return cls(band, 1 - carry[None] ** 2, rho ** np.arange(len(carry)))

    @classmethod
    def of_partial(cls, partial: Floats, count: int) -> Arma:
        """AR(p) from its partial correlations, by Levinson. The first steps have fewer lags."""
        band, weights = np.ones((len(partial) + 1, count)), np.zeros(0)
        for step, one in enumerate(partial, 1):
            weights = np.append(weights - one * weights[::-1], one)
            lags = 1 + np.arange(step)
            band[lags, step - lags] = -weights
        for lag, weight in enumerate(weights, 1):
            band[lag, len(partial) - lag :] = -weight
        left = np.pad(np.cumprod(np.append(1, 1 - partial**2)), (0, count - len(band)), "edge")
        return cls(band, left[None], lapack.dtbtrs(band, np.eye(count, 1), "L")[0][:, 0])

    @classmethod
    def rolling(cls, rho: float, window: int, count: int) -> Arma:
        """The mean of each `window` steps of AR(1), as by Ansley (1979)."""
        triangle = np.bartlett(2 * window + 1)
        lagged = np.convolve(rho ** np.abs(np.arange(-window, count + window)), triangle, "valid")
        lagged /= lagged[0]
        lags = np.arange(window)
        first = lagged[lags] - rho * lagged[np.abs(lags - 1)]
        later = first - rho * (lagged[lags + 1] - rho * lagged[lags])
        left = np.column_stack([np.append(1, first[1:]), np.tile(later, (count - 1, 1)).T])
        return cls(cls.first_order(rho, np.ones(count)).band, left, lagged)

    def filtered(self, values: Floats) -> Floats:
        """L times (steps, columns), which are overwritten."""
        taken = self.band[1, :-1, None] * values[:-1]
        for lag in range(2, len(self.band)):
            taken[lag - 1 :] += self.band[lag, :-lag, None] * values[:-lag]
        values[1:] += taken
        return values

    def covariance(self, white: Floats) -> Floats:
        """The band of what the filter leaves, if white noise of this variance is added first."""
        band, count = self.band, len(white)
        found = np.zeros((max(len(band), len(self.left)), count))
        found[: len(self.left)] = self.left
        for lag, diagonal in enumerate(band):
            found[: len(band) - lag, lag:] += (band[lag:] * diagonal * white)[:, : count - lag]
        return found

    @property
    def is_first_order(self) -> bool:
        """Whether it is AR(1)."""
        return len(self.band) == 2 and len(self.left) == 1

    @property
    def rho(self) -> float:
        """The correlation of the AR(1) that has the same long-run variance."""
        return float(1 - 1 / max(self.correlations.sum(), 1))


def partial_correlations(values: Floats, lags: int) -> Floats:
    """Those at the first `lags`, by Burg's method."""
    ahead, behind, found = values[1:], values[:-1], np.zeros(lags)
    for lag in range(lags):
        one = found[lag] = 2 * (ahead @ behind) / (ahead @ ahead + behind @ behind + 1e-300)
        ahead, behind = (ahead - one * behind)[1:], (behind - one * ahead)[:-1]
    return found
