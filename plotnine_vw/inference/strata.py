"""
A stratified survey, whose variance is that of the units' scores about their stratum's mean.

A group is a domain of the whole design: a unit that has none of its rows has a score of 0.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..arrays import Floats
from ..data.sample import Sample
from .clusters import Clustered, Clusters
from .dependence import Equations
from .multipliers import Resampler
from .observations import Units


class Stratified(Clustered):
    """Binder's (1983) linearised variance, with CR2's allowance for units of unequal leverage."""

    @cached_property
    def units(self) -> list[Clusters]:
        return [SampledUnits(self.problem.sample, self.bootstrap.resampler)]

    def _scores(self, fit: Equations, units: Units, cr2: bool, borrow: bool = True) -> Floats:
        """Centring makes up for an even leverage, which CR2 must then not make up for again."""
        scores = super()._scores(fit, units, cr2, borrow)
        return units.centred(scores) * np.sqrt(1 - cr2 / self._fewest)

    def _df(self, fit: Equations, contrast: Floats) -> Floats:
        """With equal units, the degrees of freedom are the units less the strata."""
        return (1 + super()._df(fit, contrast)) * self.units[0].independent / self._fewest

    @property
    def can_refit(self) -> bool:
        return False

    @property
    def facts(self) -> dict[str, Any]:
        survey = self.problem.sample.survey
        assert survey is not None
        found = super().facts | {"n_strata": int(survey.n_strata)}
        return found if survey.has_clusters else found | {"n_clusters": None}

    _few_remedy = ""


class SampledUnits(Clusters):
    """All the design's units. A lone one in its stratum is centred on 0, the mean of all scores."""

    is_stratified = True

    def __init__(self, sample: Sample, resampler: Resampler) -> None:
        assert sample.survey is not None
        self.keys, self._stratum, share, *_ = sample.survey
        self.resampler, self.count = resampler, len(self.keys)
        self.of_row = pd.Index(self.keys).get_indexer(pd.Index(sample.columns["cluster"]))
        self._share = np.where(share < 1, share, 0)
        # For n equal units, it is √(n / (n − 1)).
        self._scale = (1 - np.bincount(self._stratum, self._share**2))[self._stratum] ** -0.5
        is_present = np.bincount(self.of_row, minlength=self.count) > 0
        self.n_present, self.independent = int(is_present.sum()), (1 - self._share) @ is_present

    def centred(self, scores: Floats) -> Floats:
        by_unit = np.moveaxis(scores, -2, 0)
        flat, every = by_unit.reshape(self.count, -1), np.arange(self.count)
        totals = sparse.csr_array((np.ones(self.count), (self._stratum, every))) @ flat
        flat = (flat - self._share[:, None] * totals[self._stratum]) * self._scale[:, None]
        return np.moveaxis(flat.reshape(by_unit.shape), 0, -2)
