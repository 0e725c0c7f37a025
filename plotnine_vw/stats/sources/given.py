"""Curves from the user's own results."""

from __future__ import annotations

from abc import ABC, abstractmethod
from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...core.curves.record import Record
from ...core.curves.results import curve_from_draws, curve_from_errors
from ...core.data.columns import as_floats
from ...core.data.rows import ROW_COLUMNS
from ...core.inference.seeds import Seed
from ...core.options.errors import ArgumentError, wrong
from ...core.options.settings import PARAMETERS
from .groups import Group
from .protocols import Job, on_grid


class GivenGroup(NamedTuple):
    """One group's curve, on the x values that it came with."""

    given: Record
    discrete: bool

    def grid(self, other: GivenGroup | None = None) -> Floats:
        x, others = self.given.x, (other or self).given.x
        return x[np.isin(x, others) if self.discrete else (x >= others[0]) & (x <= others[-1])]

    def curve(self, grid: Floats) -> Record:
        return on_grid(self.given, grid)


class Given(ABC):
    """Rows that are results already. Nothing is fitted."""

    observed = False
    draw_labels: pd.Index | None = None

    def __init__(self, job: Job, aesthetic: str | None, usable: tuple[str, ...] = ()) -> None:
        given = "a Curve as data" if aesthetic is None else f"the {aesthetic} aesthetic"
        reason = f"with {given} nothing is fitted"
        for other in (*GIVEN_BY, *ROW_COLUMNS):
            if other != aesthetic and other in job.data:
                raise ArgumentError(
                    f"{reason}, so the {other} aesthetic cannot be used. Remove one."
                )
        unused = [name for name in PARAMETERS if name not in usable]
        job.settings.refuse_unused(unused, reason, job.messages.warn)
        self.job = job
        self._numbers = count()
        self.x, self.y = as_floats("x", job.data["x"]), as_floats("y", job.data["y"])

    @abstractmethod
    def read(self, rows: Ints, number: int) -> Record:
        """The curve of some rows, which is the layer's `number`-th."""

    def panel(
        self, groups: list[Group], limits: tuple[float, float] | None
    ) -> dict[Group, GivenGroup]:
        if limits is not None:
            raise wrong("fullrange", True, "given results cannot be extended; remove it")
        found: dict[Group, GivenGroup] = {}
        for group in groups:
            with self.job.messages.skipping(group):
                curve = self.read(group.rows, next(self._numbers))
                found[group] = GivenGroup(curve, self.job.discrete)
        return found


class GivenDraws(Given):
    """Rows that are curves already, such as a posterior's."""

    def __init__(self, job: Job) -> None:
        super().__init__(job, "draw")
        self.draw, self.draw_labels = pd.factorize(job.data["draw"], sort=True)
        self.count = int(self.draw.max()) + 1

    def read(self, rows: Ints, number: int) -> Record:
        x, y, draw = self.x[rows], self.y[rows], self.draw[rows]
        return curve_from_draws(x, y, draw, self.count, self.job.discrete)


class GivenErrors(Given):
    """Rows that are estimates with standard errors."""

    def __init__(self, job: Job) -> None:
        super().__init__(job, "stderr", usable=("n_boot", "random_state"))
        self.se = as_floats("stderr", job.data["stderr"])
        if (self.se < 0).any():
            raise ArgumentError(
                f"stderr has negative values, such as {self.se.min():g}. Use values of 0 or more."
            )

    def read(self, rows: Ints, number: int) -> Record:
        job, x, y, se = self.job, self.x[rows], self.y[rows], self.se[rows]
        seed = Seed(job.root_seed, (number,))
        return curve_from_errors(x, y, se, job.settings.n_boot, seed, job.discrete)


# The aesthetics that say that the rows are results.
GIVEN_BY: dict[str, type[GivenDraws | GivenErrors]] = {"draw": GivenDraws, "stderr": GivenErrors}
