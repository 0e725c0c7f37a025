"""What an estimator is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .arrays import UNBOUNDED, Floats, Ints, Keys
from .estimators import method_of
from .kernels import DEFAULT_KERNEL, KERNELS, Kernel
from .sample import Sample
from .seeds import Seed
from .settings import Settings
from .table import Table, tabulate

SURVEY_POINTS = 200


@dataclass(frozen=True, eq=False)
class Problem:
    """One sample, and how to fit it."""

    sample: Sample
    settings: Settings
    warn: Callable[[str], None]
    # The names that a formula may use, besides x.
    namespace: Mapping[str, Any] = field(default_factory=dict)
    # What was chosen from the data, for a caption.
    chosen: dict[str, float] = field(default_factory=dict)

    @property
    def kernel(self) -> Kernel:
        """The kernel that the settings name."""
        return KERNELS[self.settings.kernel or DEFAULT_KERNEL]

    @cached_property
    def table(self) -> Table:
        """The sample's sums."""
        bw = self.settings.bw
        resolution = np.inf if bw is None else bw * self.settings.adjust / self.kernel.bins
        return tabulate(self.sample, resolution, method_of(self.settings).coarse)

    @cached_property
    def clusters(self) -> tuple[Ints, Keys]:
        """Each row's cluster as a number from 0, and each cluster's key."""
        return pd.factorize(self.sample.cluster, sort=True)

    @cached_property
    def steps(self) -> Ints:
        """Each row's place among the distinct values of x: its time step, for blocks."""
        return np.unique(self.sample.x, return_inverse=True)[1]

    @property
    def survey(self) -> Floats:
        """Even points over x's range, on which to judge a fit whatever grid it is drawn on."""
        return np.linspace(*self.sample.span, SURVEY_POINTS)

    @property
    def dependent(self) -> bool:
        """Whether rows are resampled in clusters or blocks."""
        return self.sample.cluster is not None or self.settings.resampler.serial

    def with_outcome(self, y: Floats) -> Problem:
        """The same rows with another y."""
        return replace(self, sample=replace(self.sample, y=y))


@dataclass(frozen=True)
class Fit:
    """An estimate on a grid, and the means to draw from its sampling distribution."""

    estimate: Floats
    draws: Callable[[Seed], Floats]  # (n_boot, grid), with NaN where a draw is undefined
    phrase: str  # what was fitted, as a caption would say it
    bounds: tuple[float, float] = UNBOUNDED
    # The estimator's own kernel and bandwidth, if `count` should use them.
    window: tuple[Kernel, float] | None = None
    count: Floats | None = None  # if the estimator knows it outright
