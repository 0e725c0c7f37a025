"""
The errors of any estimator on a series.

The estimate weighs rows as if they were independent, which costs a smooth curve little (Grenander
1954). Its error is a sum over the noise's innovations, each of which gets a multiplier: the wild
autoregressive bootstrap. The innovations are the residuals' own, so the band follows uneven noise.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..arrays import Floats
from ..data.problem import Problem
from ..inference.dependence import LEAST_DF, Equations, Sandwich, Working, noise_windows
from ..inference.independent import Independent, rescaled
from ..inference.multipliers import Bootstrap, Seed, Stream, normal_quantile, tabulated
from ..inference.observations import Units
from ..options.errors import DataError
from .noise import Found
from .steps import Steps

# With fewer steps, their residuals say too little of how two series move together. Empirical.
_FEWEST_PAIRED = 30
# A fit to fewer steps leaves too little in its residuals for blocks. Empirical.
_FEWEST_IN_BLOCKS = 5
# Andrews's (1991) constant for the Bartlett kernel.
_BARTLETT = 1.1447


class Series(Independent):
    """Steps with the noise that was `found`. If that is none, or not serial, they are as rows."""

    def __init__(
        self, problem: Problem, bootstrap: Bootstrap, steps: Steps, found: Found | None, words: str
    ) -> None:
        """The `words` say what was found, for a caption."""
        super().__init__(problem, bootstrap)
        self.steps, self.found, self._words = steps, found, words
        # Even if a pair's contrast is new at each step, what its rows share must cancel.
        self.is_independent = found is None or found.is_independent and not steps.are_pairs
        if found is not None and not self.is_independent:
            precision = None if steps.of_bin is None else 1 / found.unevenness[steps.of_bin]
            self.working = Working(steps, found.loadings, precision, found.df, found.least_edf)
            if steps.has_replicates and not (found.is_serial or steps.are_runs or steps.are_pairs):
                # REML allows for the noise that tied rows share as it is.
                self.assumed = Independent(problem, bootstrap)

    @cached_property
    def units(self) -> list[Units]:
        steps, bootstrap = self.steps, self.bootstrap
        if bootstrap.resampler.serial:
            return [self._blocks(are_white=bootstrap.correct)]
        is_paired = steps.count >= _FEWEST_PAIRED and not steps.has_replicates and bootstrap.correct
        return [steps] if is_paired else super().units

    def stream(self, seed: Seed, estimator: Hashable) -> Hashable:
        if isinstance(units := self.units[0], Blocks):
            return seed.root, units.count, estimator
        return (seed.root, "steps") if units is self.steps else super().stream(seed, estimator)

    def sandwich(self, fit: Equations) -> Sandwich:
        (units,), steps = self.units, self.steps
        if not isinstance(units, Blocks) and (self.is_independent or not self.bootstrap.correct):
            return super().sandwich(fit)
        scores = fit.scores(steps, np.ones(1))
        # Blocks stand in for the model of the noise if it is white, or their length is given.
        noise = (
            None if self.is_independent or self.bootstrap.arguments.get("length") else self.found
        )
        if noise is not None and self.bootstrap.correct:
            scores = innovation_scores(scores, *fit.shifts(steps), noise)
        if (lags := 1 if isinstance(units, Blocks) else self._lags) > 1:
            scores = uniform_filter1d(scores, lags, axis=-2, mode="wrap") * np.sqrt(lags)
        own = max(units.independent - fit.residuals.edf / units.overlap, 1)
        # A Bartlett kernel has 1.5 degrees of freedom for each block. The 2 is empirical.
        own *= (1.5 if units.overlap > 1 else 2) / max(noise_windows(fit.residuals), lags)
        df = max(1 / (1 / own + (1 / noise.df if noise else 0)), LEAST_DF)
        found = Sandwich([scores], lambda segment, *_: np.full(len(segment), df), is_whole=True)
        if isinstance(units, Blocks):  # a fit takes more from a block's sum than from a step's
            lost = fit.residuals.edf * (units.overlap - 1) / steps.count * self.bootstrap.correct
            return found._replace(scores=[scores / np.sqrt(max(1 - lost, 0.25))])
        if units is steps:
            return found
        return rescaled(
            found, fit.scores(units, np.ones(1), thin=True), scores.swapaxes(-1, -2) @ scores
        )

    @property
    def _lags(self) -> int:
        """
        The steps over which scores are summed under a Bartlett kernel (Andrews and Monahan 1992).

        An x that is not time may swing at just the pace at which noise is stronger than in AR(1).
        """
        is_apart = not (self.steps.is_trending or self.is_independent)
        return round(np.sqrt(self.steps.count) / 2) if is_apart else 1

    @property
    def knows_ties(self) -> bool:
        return not self.is_independent

    def makes_pattern(self, side: Problem) -> bool:
        return not self.is_independent

    @property
    def can_refit(self) -> bool:
        return super().can_refit and (self.is_independent or not self.bootstrap.correct)

    @property
    def whole_units(self) -> tuple[Units, float]:
        if self.bootstrap.resampler.serial:
            return self._blocks(are_white=False), 1
        is_plain = self.found is None or self.is_independent or not self.bootstrap.correct
        return super().whole_units[0], 1 if is_plain else self.found.inflation  # type: ignore[union-attr]

    def _blocks(self, are_white: bool) -> Blocks:
        """Blocks of the user's length, or by Andrews's (1991) rule for what they multiply."""
        steps = self.steps
        rho = 0 if are_white or self.found is None else self.found.noise.carry.rho
        rule = max(_BARTLETT * (2 * rho / (1 - rho**2)) ** (2 / 3), 0.5) * steps.count ** (1 / 3)
        run = steps.gap / steps.unit if steps.are_runs else 1
        if (length := self.bootstrap.arguments.get("length")) is None:
            length = run * min(max(rule, self._lags), steps.count // 5)
        overlap = max(round(length / run), 1)
        return Blocks(steps, overlap, round(overlap * run))

    @property
    def facts(self) -> dict[str, Any]:
        units = self.units[0]
        length = units.length if isinstance(units, Blocks) else None
        own = self.bootstrap.arguments.get("length")
        is_allowed_for = not self.is_independent and self.bootstrap.correct and not own
        return {"block_length": length, "correlation": is_allowed_for and self._words or None}


def innovation_scores(
    scores: Floats, shifts: Floats, residual: Floats, information: Floats, found: Found
) -> Floats:
    """
    Each step's score, with the part that its mean `residual` makes put down to the innovations.

    A step's `shifts` are its score if all its rows were off by 1. The innovations are scaled to the
    size that REML found. Half of their squares is pooled, to steady the band. Empirical.
    """
    own = found.innovations
    squares = own**2 / (np.mean(own**2) or 1)
    by_step = np.moveaxis(shifts, -2, 0)
    passed = found.loadings(information, by_step.reshape(len(own), -1))
    passed *= np.copysign(np.sqrt((squares + 1) / 2), own)
    return scores - shifts * residual[:, None] + np.moveaxis(passed.reshape(by_step.shape), 0, -2)


class Blocks(Units):
    """
    The dependent wild bootstrap (Shao 2010), whose multipliers are sums of `overlap` steps.

    Their correlation is the Bartlett kernel, so the variance is Newey and West's (1987). Series of
    the same length share their multipliers, and so any shocks that they have in common.
    """

    def __init__(self, steps: Steps, overlap: int, length: int) -> None:
        """A block's `length` is in the user's steps, of which a long series has more."""
        if steps.count < _FEWEST_IN_BLOCKS:
            raise DataError(
                f'resample="block" needs at least {_FEWEST_IN_BLOCKS} distinct x values or times, '
                f'and there are {steps.count}; use resample="pairs", with units as cluster'
            )
        if overlap > steps.count / 2:
            raise DataError(
                f"blocks of length {length} do not fit twice into the series; "
                'shorten resample_args={"length": ...}'
            )
        self._steps, self.overlap, self.length = steps, overlap, length
        self.count, self.independent, self.of_bin = steps.count, steps.count / overlap, steps.of_bin

    @property
    def of_row(self) -> Any:  # type: ignore[override]
        return self._steps.of_row

    def stream(self, seed: Seed) -> Seed:
        return Seed(seed.root, (self.count,))

    def multipliers(self, seed: Seed, draws: slice) -> Floats:
        rng = self.stream(seed).child(Stream.MULTIPLIER, draws.start).generator()
        shape = self.count + self.overlap - 1, draws.stop - draws.start
        # Whatever its length, a block is centred on the same numbers.
        normal = np.roll(tabulated(normal_quantile, rng, *shape), self.overlap // 2, axis=0)
        total = np.cumsum(np.vstack([0 * normal[0], normal]), axis=0)
        return (total[self.overlap :] - total[: -self.overlap]).T / np.sqrt(self.overlap)
