"""Each resampler's multipliers, from random numbers that depend only on the data and the seed."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import PASS_ROWS, Floats, Keys, chunks
from ..data.sample import SORT_LIMIT

if TYPE_CHECKING:
    from ..data.problem import Problem

# For choices that are part of a fit. It is not small, as the user's data may come from such a seed.
FIXED_SEED = 2**61 - 1


class Stream:
    """What random numbers are for. Each purpose has numbers of its own."""

    MULTIPLIER, SIGN, STRETCH, ALLOWANCE, COUNTS, TEST, SMOOTHING, NEW_ROW, ROUNDING = range(9)


def root_seed(random_state: Any) -> int:
    """One whole number from a `random_state`. A generator moves on."""
    if isinstance(random_state, Integral):
        return int(random_state)
    source = np.random.default_rng() if random_state is None else random_state
    return int.from_bytes(source.bytes(8), "little")


def seed_of(problem: Problem, root: int) -> Seed:
    """
    A sample's seed, which a shift or rescaling of x and y leaves as it is.

    Its path tells sets of rows apart by their x and their first id, and y has no part in it. So
    fits to the same rows are drawn jointly, and fits to other rows independently. If y set the
    rows' order, though, their places would pair two samples falsely, so then it has a part.
    """
    sample, bins = problem.sample, problem.bins
    first = 0 if sample.index is None else int(sample.index.min())
    x = np.sort(sample.whole_x) if len(sample) <= SORT_LIMIT else np.zeros(1)
    of_y = np.concatenate([np.abs(np.diff(bins.y)), np.sqrt(bins.within_ss / bins.weight)])
    outcome = [of_y, of_y[::-1], bins.weight]
    if len(bins) < 16:  # too few sums to go by, so the size of y is added
        outcome.append(np.array([*sample.y_range, bins.mean, problem.n_observations]))
    rows = _fingerprint([x - x[0], np.diff(x)], len(sample), first)
    own = _fingerprint(outcome)
    return Seed(root, (rows, own if sample.is_ordered_by_y else 0), own)


def _fingerprint(parts: list[Floats], *marks: int) -> int:
    """A hash of a few averages rounded to three digits, which even single precision seldom tips."""
    irregular = np.cos(np.arange(max(map(len, parts)), dtype=float) ** 2)
    averages = [v @ irregular[: len(v)] / (np.linalg.norm(v) or 1) for v in parts]
    return zlib.crc32(np.array([*marks, *(round(1e3 * v) for v in averages)], "<i8").tobytes())


class Seed(NamedTuple):
    """The user's seed, and the path to the stream of one set of rows."""

    root: int
    path: tuple[int, ...] = ()
    outcome: int = 0  # tells apart the outcomes of those rows

    def child(self, *steps: int) -> Seed:
        """An independent stream."""
        return self._replace(path=(*self.path, *steps))

    def generator(self) -> np.random.Generator:
        """This stream from its start."""
        return np.random.default_rng(np.random.SeedSequence(self.root, spawn_key=self.path))

    def keyed_bits(self, keys: Keys, draws: slice, purpose: int) -> Keys:
        """
        64 random bits per draw and key that do not depend on the path.

        A cluster thus gets the same bits in every sample in which it appears.
        """
        salt = np.random.SeedSequence([self.root, purpose]).generate_state(1, np.uint64)
        counter = np.arange(draws.start, draws.stop, dtype=np.uint64)[:, None]
        return scramble(scramble(keys ^ salt) + counter * np.uint64(0x9E3779B97F4A7C15))


def scramble(keys: Keys) -> Keys:
    """The SplitMix64 finaliser: random-looking bits for each key."""
    bits = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(27)
    bits *= np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return bits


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


def keyed_multipliers(resampler: Resampler, seed: Seed, keys: Keys, draws: slice) -> Floats:
    """The (draws, units) multipliers that follow from each unit's key, in whatever sample it is."""
    found = np.empty((draws.stop - draws.start, len(keys)))
    for part in chunks(len(keys), 2 * PASS_ROWS // len(found)):
        index = seed.keyed_bits(keys[part], draws, Stream.MULTIPLIER) >> np.uint64(
            65 - _TABLE.bit_length()
        )
        found[:, part] = _table(resampler.multiplier).take(index.view(np.int64), mode="wrap")
    return found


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


class Bootstrap(NamedTuple):
    """How draws are to be made."""

    resampler: Resampler = RESAMPLERS["pairs"]
    arguments: Mapping[str, Any] = {}  # the resampler's
    correct: bool = True  # for small samples and smoothing bias
    n_boot: int = 1000
    n_jobs: int = 1
    progress: bool | None = None
