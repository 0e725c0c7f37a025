"""Curves fitted to a layer's rows."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.curves.curve import Curve
from ..core.data.columns import as_floats, from_origin
from ..core.data.rows import read_columns
from ..core.data.sample import Sample, with_fewer_clusters
from ..core.fit import Fit, prepare_fit, shared_bandwidth
from ..core.inference.seeds import Seed
from .groups import Group
from .sources import Job


class FittedGroup(NamedTuple):
    """One group's fit, with what it shares with the rest of its panel."""

    job: Job
    fit: Fit
    bandwidth: float
    limits: tuple[float, float] | None

    @property
    def discrete(self) -> bool:
        return self.job.discrete

    def grid(self, other: FittedGroup | None = None) -> Floats:
        if self.limits is None:
            return self.fit.grid(other.fit if other else None)
        low, high = (limit - self.fit.problem.sample.origin for limit in self.limits)
        return np.linspace(low, high, self.job.settings.n)

    def curve(self, grid: Floats) -> Curve:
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
        rows = Sample(
            x,
            job.y_scale.outcome(y) if job.y_scale else y,
            read_columns(data, job.messages.warn),
            origin,
        )
        # A group with no events is known for 0/1 by the others.
        self.rows = replace(rows, either_or=job.either_or or rows.is_binary)

    def panel(
        self, groups: list[Group], limits: tuple[float, float] | None
    ) -> dict[Group, FittedGroup]:
        job = self.job
        samples = with_fewer_clusters([self.rows.take(group.rows) for group in groups])
        fits: dict[Group, Fit] = {}
        seeds: set[Seed] = set()
        for group, sample in zip(groups, samples, strict=True):
            with job.messages.skipping(group):
                fit = prepare_fit(
                    sample,
                    job.settings,
                    discrete=job.discrete,
                    root_seed=job.root_seed,
                    caller=job.caller,
                    warn=job.messages.about(group),
                    taken=seeds,
                )
                seeds.add(fit.seed)
                fits[group] = job.cache.fit_like(fit)
        if not fits:
            return {}
        bandwidth = shared_bandwidth(list(fits.values()))
        return {group: FittedGroup(job, fit, bandwidth, limits) for group, fit in fits.items()}
