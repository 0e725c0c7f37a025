"""Curves fitted to a layer's rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._plotnine import hidden
from ..._plotnine.transforms import is_falling
from ...arrays import Floats, Ints
from ...curves.arithmetic import rearranged
from ...curves.record import Record
from ...data.columns import UNITS, cluster_keys, from_origin, has_units, read_columns
from ...data.controls import Population
from ...data.hints import warn_of_units
from ...data.sample import Sample
from ...data.units import straying, with_units
from ...estimation import Estimation, prepare_fit, shared_bandwidth
from ...inference.clusters import with_fewer_clusters
from ...options.errors import ArgumentError, wrong
from ...options.settings import Settings
from ..positions import value_of
from .groups import Group
from .job import Job


class FittedGroup(NamedTuple):
    """One group's fit, with what it shares with the rest of its panel."""

    source: Fitted
    group: Group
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
        fits, job = self.quantiles or [self.fit], self.source.job
        question = job.question
        if question.effect_of is not None and self.fit.model.lacks_level and not question.along_x:
            remedy = (
                "the effects in absorb explain it in full, so only the changes of its effect along "
                "x are known, as in an event study; add relative_to, with the x to compare with"
            )
            raise wrong("effect_of", question.effect_of, remedy)
        curves = rearranged([job.cache.curve(fit, grid, self.bandwidth) for fit in fits])
        return job.comparable(curves[fits.index(self.fit)])


def _ids(data: pd.DataFrame) -> Ints:
    return np.asarray(data.get(hidden.ID, data.index))


class Fitted:
    """A fit to each group's rows."""

    observed = True
    draw_labels: pd.Index | None = None

    def __init__(self, job: Job) -> None:
        self.job, data = job, job.data
        x, origin = from_origin("x", data["x"])
        columns = read_columns(data, job.messages.warn)
        rows = Sample(x, job.y, columns, origin, has_dates=job.temporal, index=_ids(data))
        direction = -1 if not job.discrete and is_falling(job.x_scale) else 1
        rows = replace(rows, direction=direction, y_bounds=job.y_bounds)
        rows = job.adjustment.added_to(rows) if job.adjustment else rows
        rows = with_units(rows, self._everyone(rows), job.settings.leaves_dependence_open)
        self._named_units = [name for name in UNITS if name in data]
        self._check_groups(rows)
        # A group with no events is known for 0/1 by the others.
        self.rows = replace(rows, either_or=job.either_or or rows.is_binary)
        self.population = self._population()
        warn_of_units(self.rows, job.messages.warn)

    def _everyone(self, rows: Sample) -> Sample:
        """The units of all the layer's rows. One with no usable row is still part of a survey."""
        whole = self.job.whole
        if len(whole) == len(rows) or "strata" not in rows.columns:
            return rows
        whole = whole[has_units(whole)]
        labels = {name: cluster_keys(whole[name]) for name in UNITS if name in rows.columns}
        return Sample(np.zeros(len(whole)), np.zeros(len(whole)), labels, index=_ids(whole))

    def _check_groups(self, rows: Sample) -> None:
        """Refuse a curve for each cluster, as when a `group` for geom_line is inherited."""
        if not self._named_units or not np.ptp(group := self.job.data["group"].to_numpy()):
            return
        if not straying(group - group.min(), rows.columns["cluster"]).any():
            raise ArgumentError(
                f"each group is a single {self._named_units[0]}, so no curve can be drawn across "
                "them. Set group on this layer: aes(group=1) for one curve, or the column that "
                "tells the curves apart, as in aes(group='arm')."
            )

    def _population(self) -> Population | None:
        """The layer's rows, each once: facets may have repeated some."""
        adjustment, rows = self.job.adjustment, self.rows
        if adjustment is not None and (again := self.job.data[hidden.ROW].duplicated()).any():
            rows = rows.take(~again.to_numpy())
        return adjustment and adjustment.population(rows)

    def prepared(
        self,
        rows: Sample,
        group: Group,
        settings: Settings,
        discrete: bool,
        population: Population | None,
    ) -> Estimation:
        """Some of the layer's rows, ready to be fitted."""
        if not self._named_units and not np.ptp(rows.columns.get("cluster", 0)):
            rows = rows.with_column("cluster", None)  # one unit of a panel is a series
        return prepare_fit(
            rows,
            settings,
            discrete=discrete,
            root_seed=self.job.root_seed,
            warn=self.job.messages.about(group),
            cutoffs=() if discrete else self.job.cutoffs,
            population=population,
            shown_span=float(np.ptp(self.rows.span)),
            value_at=partial(value_of, job=self.job),
        )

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
                fit = self.prepared(sample, group, job.settings, discrete, self.population)
                each = fit.by_quantile().items()
                own = {group.of_quantile(q): job.cache.fit_like(one) for q, one in each}
                fits |= own
                if not fit.problem.treatment:  # the effects on quantiles may well cross
                    quantiles |= dict.fromkeys(own, list(own.values()))
        if not fits:
            return {}
        bandwidth = shared_bandwidth(list(fits.values()))
        return {
            group: FittedGroup(self, group, fit, bandwidth, limits, quantiles.get(group, ()))
            for group, fit in fits.items()
        }
