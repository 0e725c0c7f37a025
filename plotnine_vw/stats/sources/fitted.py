"""Curves fitted to a layer's rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._plotnine import hidden
from ...arrays import Floats
from ...curves.arithmetic import rearranged
from ...curves.record import Record
from ...data.columns import from_origin, read_columns
from ...data.controls import Population
from ...data.hints import warn_of_rates
from ...data.sample import Sample
from ...estimation import Estimation, prepare_fit, shared_bandwidth
from ...inference.clusters import with_fewer_clusters
from ...options.errors import wrong
from .groups import Group
from .job import Job


class FittedGroup(NamedTuple):
    """One group's fit, with what it shares with the rest of its panel."""

    job: Job
    fit: Estimation
    bandwidth: float
    limits: tuple[float, float] | None
    quantiles: Sequence[Estimation] = ()  # all that it is one of, which it must not cross

    @property
    def discrete(self) -> bool:
        return self.fit.problem.discrete

    def grid(self, other: FittedGroup | None = None) -> Floats:
        if self.limits is None:
            return self.fit.grid(other.fit if other else None)
        low, high = (limit - self.fit.problem.sample.origin for limit in self.limits)
        return self.fit.even_grid(low, high)

    def curve(self, grid: Floats) -> Record:
        fits, question = self.quantiles or [self.fit], self.job.question
        if question.effect_of is not None and self.fit.model.lacks_level and not question.along_x:
            remedy = (
                "the effects in absorb explain it in full, so only the changes of its effect along "
                "x are known, as in an event study; add relative_to, with the x to compare with"
            )
            raise wrong("effect_of", question.effect_of, remedy)
        curves = rearranged([self.job.cache.curve(fit, grid, self.bandwidth) for fit in fits])
        return self.job.comparable(curves[fits.index(self.fit)])


class Fitted:
    """A fit to each group's rows."""

    observed = True
    draw_labels: pd.Index | None = None

    def __init__(self, job: Job) -> None:
        self.job, data = job, job.data
        x, origin = from_origin("x", data["x"])
        ids = data[hidden.ID].to_numpy() if hidden.ID in data else np.arange(len(data))
        rows = Sample(
            x,
            job.y,
            read_columns(data, job.messages.warn),
            origin,
            has_dates=job.temporal,
            index=ids,
        )
        rows = job.adjustment.added_to(rows) if job.adjustment else rows
        # A group with no events is known for 0/1 by the others.
        self.rows = replace(rows, either_or=job.either_or or rows.is_binary)
        self.population = self._population()
        warn_of_rates(self.rows, job.messages.warn)

    def _population(self) -> Population | None:
        """The layer's rows, each once: facets may have repeated some."""
        adjustment, rows = self.job.adjustment, self.rows
        if adjustment is not None and (again := self.job.data[hidden.ROW].duplicated()).any():
            rows = rows.take(~again.to_numpy())
        return adjustment and adjustment.population(rows)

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
        quantiles: dict[Group, list[Estimation]] = {}
        for group, sample in zip(samples, with_fewer_clusters([*samples.values()]), strict=True):
            with job.messages.skipping(group):
                fit = prepare_fit(
                    sample,
                    job.settings,
                    discrete=discrete,
                    root_seed=job.root_seed,
                    warn=job.messages.about(group),
                    cutoffs=() if discrete else job.cutoffs,
                    population=self.population,
                    shown_span=float(np.ptp(self.rows.span)),
                )
                each = fit.by_quantile().items()
                own = {group.of_quantile(q): job.cache.fit_like(one) for q, one in each}
                fits |= own
                if not fit.problem.treatment:  # the effects on quantiles may well cross
                    quantiles |= dict.fromkeys(own, list(own.values()))
        if not fits:
            return {}
        bandwidth = shared_bandwidth(list(fits.values()))
        return {
            group: FittedGroup(job, fit, bandwidth, limits, quantiles.get(group, ()))
            for group, fit in fits.items()
        }
