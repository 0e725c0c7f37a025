"""The ways to resample. Each gives a row, cluster or block a random multiplier."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Floats, Keys, chunks
from ..options.settings import Settings

# Among many units, the number of times that one is picked is Poisson with mean 1.
_POISSON_CDF = np.cumsum([math.exp(-1) / math.factorial(k) for k in range(14)])
# Webb's six points, which serve few clusters better than a coin flip does.
_SIX_POINTS = np.sqrt([1.5, 1, 0.5, 0.5, 1, 1.5]) * [-1, -1, -1, 1, 1, 1]
# A table of this many quantiles, a power of 2, keeps each multiplier's variance to within 0.2%.
_TABLE = 4096


@dataclass(frozen=True)
class Resampler:
    """One value of `resample`."""

    phrase: str  # what a caption calls its draws
    # Uniform numbers to multipliers of mean 0 and variance 1.
    multiplier: Callable[[Floats], Floats]
    # A unit counts 1 + multiplier times. Otherwise only its residual is multiplied.
    reweights: bool = False
    whole_rows: bool = False  # counts are whole numbers, and rows can be picked
    serial: bool = False  # neighbours in x share their multipliers
    arguments: tuple[str, ...] = ()

    def for_rows(self, rng: np.random.Generator, draws: int, rows: int) -> Floats:
        """Multipliers for all the rows of a sample."""
        if not self.whole_rows:
            return self.multiplier(rng.random((draws, rows)))
        picks = rng.integers(rows, size=(draws, rows)) + rows * np.arange(draws)[:, None]
        return np.bincount(picks.ravel(), minlength=draws * rows).reshape(draws, rows) - 1.0


def normal_quantile(p: Floats) -> Floats:
    """The standard normal's quantile function."""
    from scipy.special import ndtri

    return ndtri(p)


def tabulated(
    quantile: Callable[[Floats], Floats], rng: np.random.Generator, *shape: int
) -> Floats:
    """Random numbers from a table of their quantiles, in a third of the usual time."""
    found = np.empty(math.prod(shape))
    bits = rng.bit_generator.random_raw(len(found) // 4 + 1).view(np.uint16)
    for part in chunks(len(found)):
        _table(quantile).take(bits[part] & _TABLE - 1, out=found[part], mode="wrap")
    return found.reshape(shape)


def looked_up(quantile: Callable[[Floats], Floats], bits: Keys) -> Floats:
    """The same, for random bits that are given."""
    index = bits >> np.uint64(65 - _TABLE.bit_length())
    return _table(quantile).take(index.view(np.int64), mode="wrap")


@cache
def _table(quantile: Callable[[Floats], Floats]) -> Floats:
    return quantile((np.arange(_TABLE) + 0.5) / _TABLE)


def _extra_picks(uniform: Floats) -> Floats:
    """A Poisson count less 1."""
    return np.searchsorted(_POISSON_CDF, uniform) - 1.0


RESAMPLERS = {
    "pairs": Resampler(
        "bootstrap resamples",
        _extra_picks,
        reweights=True,
        whole_rows=True,
    ),
    "wild": Resampler("wild bootstrap resamples", lambda u: _SIX_POINTS[(u * 6).astype(int)]),
    # Rubin (1981): exponential weights, which are Dirichlet once they are scaled.
    "bayesian": Resampler(
        "Bayesian bootstrap resamples", lambda u: -np.log1p(-u) - 1, reweights=True
    ),
    "block": Resampler(
        "block bootstrap resamples", normal_quantile, serial=True, arguments=("length",)
    ),
    "normal": Resampler("draws from the fit's asymptotic normal distribution", normal_quantile),
}


def resampler_of(settings: Settings) -> Resampler:
    """The resampler that `resample` names."""
    return RESAMPLERS[settings.resample]
