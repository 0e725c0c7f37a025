"""Curves from the user's own results."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..core import columns
from ..core.arrays import Floats
from ..core.curve import Curve
from ..core.errors import ArgumentError, wrong
from ..core.given import curve_from_draws, curve_from_errors, regrid
from ..core.seeds import Seed
from ..core.settings import DEFAULTS
from .groups import Group
from .sources import Job, Record, overlap


def _refuse_fitting(job: Job) -> None:
    kind, *others = (name for name in ("draw", "stderr", "weight", "cluster") if name in job.data)
    reason = f"with the {kind} aesthetic nothing is fitted"
    if others:
        raise ArgumentError(f"{reason}, so the {others[0]} aesthetic cannot be used. Remove one.")
    usable = ("n_boot", "random_state") if kind == "stderr" else ()
    for name in job.settings.changed(*(name for name in DEFAULTS if name not in usable)):
        raise wrong(name, getattr(job.settings, name), f"{reason}; remove it")


class Given:
    """Curves from rows that are already draws, or estimates with standard errors."""

    def __init__(self, job: Job) -> None:
        _refuse_fitting(job)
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
        return overlap(x[within])

    def curve(self, group: Group, grid: Floats) -> Curve:
        return regrid(self.curves[group], grid)
