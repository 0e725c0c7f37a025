"""Where a layer's curves come from: fits to its rows, or the user's own results."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..core import columns
from ..core.arrays import Floats
from ..core.curve import Curve
from ..core.errors import ArgumentError, DataError, wrong
from ..core.fitting import check_problem, shared_width, solve
from ..core.given import curve_from_draws, curve_from_errors, regrid
from ..core.problem import Problem
from ..core.sample import has_many_units, make_sample, merge_units
from ..core.seeds import Seed, fingerprint
from ..core.settings import DEFAULTS, Settings
from .groups import Group

# Values of draws that one build keeps for its other layers.
_CACHE_VALUES = 30_000_000


@dataclass(frozen=True)
class Record:
    """What was done for one group, for a caption."""

    phrase: str
    chosen: Mapping[str, float] = field(default_factory=dict)


@dataclass
class Shared:
    """What the layers of one build have in common, so that draws are made once."""

    fresh_seed: int
    curves: dict[Any, list[tuple[Problem, Curve, Record]]] = field(default_factory=dict)
    values: int = 0


@dataclass(frozen=True)
class Job:
    """A layer's rows and parameters."""

    data: pd.DataFrame
    settings: Settings
    discrete: bool
    root_seed: int
    shared: Shared
    namespace: Mapping[str, Any]
    warn: Callable[[Group, str], None]
    records: list[Record]


class Source(Protocol):
    """Curves for one panel at a time. Any method may raise DataError for its group."""

    def start(self, groups: list[Group], limits: tuple[float, float] | None) -> None:
        """Begin a panel. Curves span `limits` if given, or else their own rows."""

    def add(self, group: Group) -> None:
        """Take in a group. All are added before any curve is asked for."""

    def grid(self, group: Group, other: Group | None = None) -> Floats:
        """Where the group's curve is defined, along with another's."""

    def curve(self, group: Group, grid: Floats) -> Curve:
        """The group's curve."""


def source_for(job: Job) -> Source:
    """The source that the layer's aesthetics ask for."""
    kinds = [name for name in ("draw", "stderr") if name in job.data]
    if not kinds:
        return Fitted(job)
    reason = f"with the {kinds[0]} aesthetic nothing is fitted"
    if extra := kinds[1:] + [name for name in ("weight", "cluster") if name in job.data]:
        raise ArgumentError(f"{reason}, so the {extra[0]} aesthetic cannot be used. Remove one.")
    usable = ("n_boot", "random_state") if kinds == ["stderr"] else ()
    for name in job.settings.changed(*(name for name in DEFAULTS if name not in usable)):
        raise wrong(name, getattr(job.settings, name), f"{reason}; remove it")
    return Given(job)


def _overlap(grid: Floats) -> Floats:
    if not len(grid):
        raise DataError("its x values do not overlap with the reference's")
    return grid


class Fitted:
    """Curves fitted to each group's rows."""

    def __init__(self, job: Job) -> None:
        self.job, data = job, job.data
        self.x, self.origin = columns.from_origin("x", data["x"])
        self.y = columns.as_floats("y", data["y"])
        self.weight = columns.as_weights(data["weight"]) if "weight" in data else None
        self.cluster = columns.cluster_keys(data["cluster"]) if "cluster" in data else None

    def start(self, groups: list[Group], limits: tuple[float, float] | None) -> None:
        self.limits = limits
        self.problems: dict[Group, tuple[Problem, Seed]] = {}
        self.seen: Counter[int] = Counter()
        self.width: float | None = None
        # Groups that share clusters must all merge them, or none.
        keys = self.cluster
        self.merge = keys is not None and any(has_many_units(keys[g.rows]) for g in groups)

    def add(self, group: Group) -> None:
        job, rows = self.job, group.rows
        weight = None if self.weight is None else self.weight[rows]
        cluster = None if self.cluster is None else self.cluster[rows]
        if cluster is not None and self.merge:
            cluster = merge_units(cluster)
        sample = make_sample(self.x[rows], self.y[rows], weight, cluster, self.origin)
        problem = Problem(sample, job.settings, partial(job.warn, group), job.namespace)
        check_problem(problem, job.discrete)
        # Copies of one sample have one fingerprint, yet their draws must be independent.
        key = fingerprint(problem.table)
        self.problems[group] = problem, Seed(job.root_seed, (key, self.seen[key]))
        self.seen[key] += 1

    def grid(self, group: Group, other: Group | None = None) -> Floats:
        first, second = (self.problems[g][0] for g in (group, other or group))
        if self.job.discrete:
            return _overlap(np.intersect1d(first.table.x.round(), second.table.x.round()))
        spans = np.array([first.sample.span, second.sample.span])
        low, high = spans[:, 0].max(), spans[:, 1].min()
        if self.limits is not None:
            low, high = (limit - self.origin for limit in self.limits)
        return _overlap(np.linspace(low, high, self.job.settings.n if high > low else 0))

    def curve(self, group: Group, grid: Floats) -> Curve:
        job, shared = self.job, self.job.shared
        problem, seed = self.problems[group]
        if self.width is None and not job.discrete:
            self.width = shared_width([problem for problem, _ in self.problems.values()])
        earlier = shared.curves.setdefault((seed, self.width, grid.tobytes()), [])
        for twin, curve, record in earlier:
            if twin.settings == problem.settings and twin.sample.same_as(problem.sample):
                job.records.append(record)
                return curve
        curve, phrase = solve(problem, grid, seed, self.width)
        job.records.append(Record(phrase, problem.chosen))
        shared.values += len(grid) * job.settings.n_boot
        if shared.values <= _CACHE_VALUES or not any(shared.curves.values()):
            earlier.append((problem, curve, job.records[-1]))
        return curve


class Given:
    """Curves from rows that are already draws, or estimates with standard errors."""

    def __init__(self, job: Job) -> None:
        self.job, data = job, job.data
        self.x, self.y = columns.as_floats("x", data["x"]), columns.as_floats("y", data["y"])
        if "draw" in data:
            self.draw, self.draw_labels = pd.factorize(data["draw"], sort=True)
            return
        self.se = columns.as_floats("stderr", data["stderr"])
        if (self.se < 0).any():
            raise ArgumentError(
                f"stderr has negative values, such as {self.se.min():g}. Use values of 0 or more."
            )

    def start(self, groups: list[Group], limits: tuple[float, float] | None) -> None:
        if limits is not None:
            raise wrong("fullrange", True, "given results cannot be extended; remove it")
        self.curves: dict[Group, Curve] = {}

    def add(self, group: Group) -> None:
        job, rows = self.job, group.rows
        x, y = self.x[rows], self.y[rows]
        if "draw" in job.data:
            curve = curve_from_draws(x, y, self.draw[rows], len(self.draw_labels), job.discrete)
            record = Record("the median of the given draws", {"draws": len(set(self.draw[rows]))})
        else:
            seed = Seed(job.root_seed, (len(self.curves),))
            curve = curve_from_errors(x, y, self.se[rows], job.settings.n_boot, seed, job.discrete)
            record = Record("plotted as given")
        self.curves[group] = curve
        job.records.append(record)

    def grid(self, group: Group, other: Group | None = None) -> Floats:
        x, others = self.curves[group].x, self.curves[other or group].x
        within = np.isin(x, others) if self.job.discrete else (x >= others[0]) & (x <= others[-1])
        return _overlap(x[within])

    def curve(self, group: Group, grid: Floats) -> Curve:
        return regrid(self.curves[group], grid)
