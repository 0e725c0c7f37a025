"""Curves fitted to a layer's rows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._plotnine import hidden
from ...core.arrays import Floats
from ...core.curves.record import Record
from ...core.data.adjustment import Population
from ...core.data.columns import as_floats, from_origin
from ...core.data.rows import read_columns
from ...core.data.sample import Sample, with_fewer_clusters
from ...core.fit import Estimation, population_of, prepare_fit, shared_bandwidth
from .groups import Group
from .protocols import Job


class FittedGroup(NamedTuple):
    """One group's fit, with what it shares with the rest of its panel."""

    job: Job
    fit: Estimation
    bandwidth: float
    limits: tuple[float, float] | None

    @property
    def discrete(self) -> bool:
        return self.fit.problem.discrete

    def grid(self, other: FittedGroup | None = None) -> Floats:
        if self.limits is None:
            return self.fit.grid(other.fit if other else None)
        low, high = (limit - self.fit.problem.sample.origin for limit in self.limits)
        return self.fit.even_grid(low, high)

    def curve(self, grid: Floats) -> Record:
        curve = self.job.cache.curve(self.fit, grid, self.bandwidth)
        return self.job.y_scale.curve(curve) if self.job.y_scale else curve


class Fitted:
    """A fit to each group's rows."""

    observed = True
    draw_labels: pd.Index | None = None

    def __init__(self, job: Job) -> None:
        self.job, data = job, job.data
        x, origin = from_origin("x", data["x"])
        y = as_floats("y", data["y"])
        ids = data[hidden.ID].to_numpy() if hidden.ID in data else np.arange(len(data))
        rows = Sample(
            x,
            job.y_scale.outcome(y) if job.y_scale else y,
            {"id": ids}
            | read_columns(data, job.messages.warn)
            | (job.adjustment.columns() if job.adjustment else {}),
            origin,
        )
        # A group with no events is known for 0/1 by the others.
        self.rows = replace(rows, either_or=job.either_or or rows.is_binary)
        self.population = self._population()

    def _population(self) -> Population | None:
        """The layer's rows, each once: facets may have repeated some."""
        adjustment, rows = self.job.adjustment, self.rows
        if adjustment is not None and (again := self.job.data[hidden.ROW].duplicated()).any():
            adjustment, rows = adjustment.take(~again.to_numpy()), rows.take(~again.to_numpy())
        return population_of(rows, adjustment)

    def panel(
        self, groups: list[Group], limits: tuple[float, float] | None
    ) -> dict[Group, FittedGroup]:
        samples = {group: self.rows.take(group.rows) for group in groups}
        return self.fit(samples, limits, self.job.discrete)

    def fit(
        self, samples: Mapping[Group, Sample], limits: tuple[float, float] | None, discrete: bool
    ) -> dict[Group, FittedGroup]:
        """The fits of one panel's samples."""
        job = self.job
        fits: dict[Group, Estimation] = {}
        for group, sample in zip(samples, with_fewer_clusters([*samples.values()]), strict=True):
            with job.messages.skipping(group):
                fit = prepare_fit(
                    sample,
                    job.settings,
                    discrete=discrete,
                    root_seed=job.root_seed,
                    caller=job.caller,
                    warn=job.messages.about(group),
                    cutoffs=() if discrete else job.cutoffs,
                    population=self.population,
                )
                fits[group] = job.cache.fit_like(fit)
        if not fits:
            return {}
        bandwidth = shared_bandwidth(list(fits.values()))
        return {group: FittedGroup(job, fit, bandwidth, limits) for group, fit in fits.items()}
