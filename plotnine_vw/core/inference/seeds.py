"""Random numbers that depend on the data and the seed, and on nothing else."""

from __future__ import annotations

import zlib
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Floats, Keys
from ..data.sample import SORT_LIMIT

if TYPE_CHECKING:
    from ..data.problem import Problem


class Stream:
    """What random numbers are for. Each purpose has numbers of its own."""

    MULTIPLIER, SIGN, STRETCH, ALLOWANCE, COUNTS, TEST = range(6)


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
    first = int(sample.ids.min()) if "id" in sample.columns else 0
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
