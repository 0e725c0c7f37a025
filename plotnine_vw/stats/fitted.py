"""Curves fitted to a layer's rows."""

from __future__ import annotations

from collections import Counter
from functools import partial

import numpy as np

from ..core import columns
from ..core.arrays import Floats
from ..core.curve import Curve
from ..core.fitting import check_problem, shared_width, solve
from ..core.problem import Problem
from ..core.sample import has_many_units, make_sample, merge_units
from ..core.seeds import Seed, fingerprint
from .groups import Group
from .sources import Job, Record, overlap

# Values of draws that one build keeps for its other layers.
_CACHE_VALUES = 30_000_000


class Fitted:
    """Curves fitted to each group's rows."""

    def __init__(self, job: Job) -> None:
        self.job, data = job, job.data
        self.x, self.origin = columns.from_origin("x", data["x"])
        # A quantile or a family is of y as the user knows it, whichever way the axis runs.
        self.y = columns.as_floats("y", data["y"])
        self.y = -self.y if job.sign < 0 else self.y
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
            return overlap(np.intersect1d(first.table.x.round(), second.table.x.round()))
        spans = np.array([first.sample.span, second.sample.span])
        low, high = spans[:, 0].max(), spans[:, 1].min()
        if self.limits is not None:
            low, high = (limit - self.origin for limit in self.limits)
        return overlap(np.linspace(low, high, self.job.settings.n if high > low else 0))

    def curve(self, group: Group, grid: Floats) -> Curve:
        job, shared = self.job, self.job.shared
        problem, seed = self.problems[group]
        if self.width is None and not job.discrete:
            self.width = shared_width([problem for problem, _ in self.problems.values()])
        earlier = shared.curves.setdefault((seed, self.width, grid.tobytes()), [])
        for twin, curve, record in earlier:
            if twin.settings.same_as(problem.settings) and twin.sample.same_as(problem.sample):
                job.records.append(record)
                return curve
        curve, phrase = solve(problem, grid, seed, self.width)
        curve = curve._mirrored() if job.sign < 0 else curve
        job.records.append(Record(phrase, problem.chosen))
        shared.values += len(grid) * job.settings.n_boot
        if shared.values <= _CACHE_VALUES or not any(shared.curves.values()):
            earlier.append((problem, curve, job.records[-1]))
        return curve
