"""Random numbers that depend on the data and the seed, and on nothing else."""

from __future__ import annotations

import zlib
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Floats, Keys

if TYPE_CHECKING:
    from ..data.problem import Problem


class Stream:
    """What a cluster's keyed random numbers are for. Each purpose has numbers of its own."""

    MULTIPLIER, SIGN, STRETCH, BIAS = range(4)


def root_seed(random_state: Any) -> int:
    """One whole number from a `random_state`. A generator moves on."""
    if isinstance(random_state, Integral):
        return int(random_state)
    source = np.random.default_rng() if random_state is None else random_state
    return int.from_bytes(source.bytes(8), "little")


def fingerprint(problem: Problem) -> int:
    """
    A number that tells samples apart, yet survives a shift or rescaling of x and y.

    Mixed into the seed, it makes the draws of different samples independent, so that their
    curves can be subtracted. Every row counts, through the sums of its bin. It is made of
    a few averages rounded to three digits, which even single precision seldom tips.
    """
    bins = problem.bins
    of_y = np.concatenate([np.abs(np.diff(bins.y)), np.sqrt(bins.within_ss / bins.weight)])
    parts = [bins.x - bins.x[0], of_y, of_y[::-1], bins.weight]
    if len(bins) < 16:  # too few sums to go by, so the rows' own spread is added
        distance = np.abs(problem.sample.y - bins.mean)
        parts.append(np.array([distance.mean(), distance.max()]))
    marks, irregular = [bins.n], np.cos(np.arange(max(map(len, parts)), dtype=float) ** 2)
    for values in parts:
        mark = values @ irregular[: len(values)] / (np.linalg.norm(values) or 1)
        marks.append(round(1e3 * mark))
    return zlib.crc32(np.array(marks, "<i8").tobytes())


class Seed(NamedTuple):
    """The user's seed, and the path to one sample's own stream."""

    root: int
    path: tuple[int, ...] = ()

    def child(self, *steps: int) -> Seed:
        """An independent stream."""
        return Seed(self.root, (*self.path, *steps))

    def generator(self) -> np.random.Generator:
        """This stream from its start."""
        return np.random.default_rng(np.random.SeedSequence(self.root, spawn_key=self.path))

    def keyed_uniform(self, keys: Keys, draws: slice, purpose: int) -> Floats:
        """
        A uniform number per draw and key that does not depend on the path.

        A cluster thus gets the same numbers in every sample in which it appears.
        """
        salt = np.random.SeedSequence([self.root, purpose]).generate_state(1, np.uint64)
        counter = np.arange(draws.start, draws.stop, dtype=np.uint64)[:, None]
        bits = scramble(scramble(keys ^ salt) + counter * np.uint64(0x9E3779B97F4A7C15))
        return ((bits >> np.uint64(12)).astype(np.int64) + 0.5) / 2.0**52


def scramble(keys: Keys) -> Keys:
    """The SplitMix64 finaliser: random-looking bits for each key."""
    bits = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(27)
    bits *= np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return bits
