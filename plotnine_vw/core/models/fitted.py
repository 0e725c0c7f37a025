"""What every estimator gives back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

from ..arrays import UNBOUNDED, Floats
from ..data.problem import Problem
from ..inference.pattern import has_pattern
from ..inference.seeds import Seed
from ..inference.units import choose_block_length
from ..options.errors import Warn
from ..summary import Summary
from .families import Family, moved_as_counts
from .kernels import DEFAULT_KERNEL, kernel_count

# A common rule of thumb, and empirical here.
_FEW_CLUSTERS = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedModel(ABC):
    """A fit that can be read at any x. x is measured from the sample's origin."""

    problem: Problem
    fit_summary: Summary  # what the estimator says of itself
    bounds: tuple[float, float] = UNBOUNDED  # of the curve, and of every draw

    @abstractmethod
    def predict(self, x: Floats) -> Floats:
        """The estimate, with NaN where it is undefined."""

    @abstractmethod
    def draws(self, x: Floats, seed: Seed) -> Floats:
        """(n_boot, points). A seed gives the same curves at whatever points they are read."""

    def count(self, x: Floats, bandwidth: float) -> Floats:
        """The kernel-weighted number of rows. A model with a kernel of its own uses that."""
        return kernel_count(self.problem.bins, x, DEFAULT_KERNEL, bandwidth)

    def check_grid(self, x: Floats, warn: Warn) -> None:  # noqa: B027 - most have no objection
        """Warn of points that will be left blank, and refuse any that would be wrong."""

    def _moved(self, family: Family, eta: Floats, change: Floats) -> Floats:
        """The draws, from the linear predictor and each draw's change in it."""
        if family.counts_events and self.problem.settings.correct:
            return moved_as_counts(family, eta, change)
        moved = family.moved(eta, change)
        return moved if self.bounds == UNBOUNDED else moved.clip(*self.bounds)

    @property
    def is_smooth(self) -> bool:
        """Whether its slope can be taken over a tiny step, as that of a staircase cannot."""
        return False

    @property
    def fitted(self) -> Floats:
        """Per bin, the value from which residuals are taken."""
        return self.predict(self.problem.bins.x)

    @cached_property
    def block_length(self) -> int | None:
        """Time steps per block, if blocks are resampled."""
        return choose_block_length(self.problem, lambda: self.fitted)

    @cached_property
    def leaves_pattern(self) -> bool:
        """Whether residuals that neighbour in x are plainly alike."""
        facts = self.fit_summary
        smooths = (facts.edf, facts.bandwidth, facts.span) != (None, None, None)
        return has_pattern(self.problem.bins, self.fitted, shape_is_given=not smooths)

    @property
    def summary(self) -> Summary:
        """What was fitted, and how it is resampled."""
        clusters, warnings = self.problem.n_clusters, self.fit_summary.warnings
        first, second, *_ = [len(way.keys) for way in self.problem.clusterings] + [None] * 2
        if clusters is not None and clusters < _FEW_CLUSTERS:
            which = "" if second is None else " in cluster" + "2" * (clusters == second)
            warnings += (
                f"there are only {clusters} clusters{which}; with fewer than about "
                f"{_FEW_CLUSTERS}, the band's width is a rough estimate, and may be off either way",
            )
        population = self.problem.population
        controls, absorbed = ((), ()) if population is None else population.words
        return self.fit_summary._replace(
            controls=controls,
            absorbed=absorbed,
            n_clusters=first,
            n_clusters2=second,
            block_length=self.block_length,
            counted_by=self.problem.sample.counted_by,
            warnings=warnings,
        )
