"""What an estimator is given."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, Keys
from ..options.settings import Settings
from .bins import Binning, Bins, sum_in_bins
from .sample import Sample, canonical

SURVEY_POINTS = 200


@dataclass(frozen=True, eq=False)
class Problem:
    """A canonical sample, and how to fit it."""

    sample: Sample
    settings: Settings
    binning: Binning
    namespace: Mapping[str, Any]  # the names that a formula may use, besides x

    @cached_property
    def bins(self) -> Bins:
        """The sample's sums."""
        return sum_in_bins(self.sample, self.binning)

    @cached_property
    def clusters(self) -> tuple[Ints, Keys]:
        """Each row's cluster as a number from 0, and each cluster's key."""
        return pd.factorize(self.sample.cluster, sort=True)

    @property
    def n_clusters(self) -> int | None:
        """The number of clusters, if there are any."""
        return None if self.sample.cluster is None else len(self.clusters[1])

    @cached_property
    def time_steps(self) -> Ints:
        """Each row's place among the distinct values of x."""
        return np.unique(self.sample.x, return_inverse=True)[1]

    @property
    def survey(self) -> Floats:
        """Even points over x's range, on which to judge a fit whatever grid it is drawn on."""
        return np.linspace(*self.sample.span, SURVEY_POINTS)

    def with_outcome(self, y: Floats) -> Problem:
        """The same rows with another y."""
        return replace(self, sample=replace(self.sample, y=y))

    def take(self, rows: Ints) -> Problem:
        """Some of the rows, as a problem of their own."""
        return replace(self, sample=canonical(self.sample.take(rows)))
