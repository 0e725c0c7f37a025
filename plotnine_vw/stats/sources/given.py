"""Curves from the user's own results."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats, Ints
from ...curves.record import Draws, Provenance, Record, Root
from ...curves.results import record_of_draws
from ...data.columns import ROW_COLUMNS, as_floats
from ...data.summary import Summary
from ...inference.multipliers import Seed, normal_quantile
from ...options.errors import ArgumentError, DataError, wrong
from ...options.limits import MAX_GRID, check_size
from ...options.settings import PARAMETERS
from .groups import Group
from .job import Job, on_grid

# Draws on differing grids meet on all their x values, or on this many even ones. Empirical.
_RAGGED_GRID = 500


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
        unused = [name for name in PARAMETERS if name not in (*usable, "compare")]
        job.settings.refuse_unused(unused, reason)
        self.job = job
        self._numbers = count()
        self.x, self.y = as_floats("x", job.data["x"]), as_floats("y", job.data["y"])
        if job.question.is_ratio:
            self.y = job.y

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
                curve = self.job.comparable(curve) if self.job.question.is_ratio else curve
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


def curve_from_draws(x: Floats, y: Floats, draw: Ints, count: int, discrete: bool) -> Record:
    """The median of `count` curves, numbered from 0. Ragged ones are interpolated."""
    present = len(np.unique(draw))
    if present < 2:
        raise DataError(
            "draw has a single value, and uncertainty needs at least two curves; "
            "give more draws, and map no discrete aesthetic to the draw"
        )
    order = np.lexsort((x, draw))
    x, y, draw = x[order], y[order], draw[order]
    same_draw = np.diff(draw) == 0
    if (repeated := same_draw & (np.diff(x) == 0)).any():
        raise DataError(
            f"an x value is repeated within a draw ({repeated.sum()} times), but a draw is one "
            "curve; map what tells them apart (a chain, a group) to group= or into draw="
        )
    grid = np.unique(x)
    complete = len(x) == len(grid) * (len(x) - same_draw.sum())
    if not discrete and not same_draw.any():
        raise DataError("each draw has a single x value, and a curve needs at least two")
    if not (complete or discrete) and len(grid) > _RAGGED_GRID:
        grid = np.linspace(grid[0], grid[-1], _RAGGED_GRID)
    _check_points(len(grid), count)
    draws = np.full((count, len(grid)), np.nan)
    if complete or discrete:
        draws[draw, np.searchsorted(grid, x)] = y
    else:
        for rows in np.split(np.arange(len(x)), np.flatnonzero(~same_draw) + 1):
            draws[draw[rows[0]]] = np.interp(grid, x[rows], y[rows], left=np.nan, right=np.nan)
    curve = record_of_draws(grid, draws, discrete, present)
    bounds = float(y.min()), float(y.max())  # interpolation may have missed these
    return replace(curve, count=np.isfinite(draws).sum(axis=0, dtype=float), bounds=bounds)


def _check_points(points: int, draws: int) -> None:
    if points > MAX_GRID:
        raise DataError(f"there are {points:,} x values, and the limit is {MAX_GRID:,}; thin them")
    check_size(points, draws)


def curve_from_errors(
    x: Floats, y: Floats, se: Floats, n_draws: int, seed: Seed, discrete: bool
) -> Record:
    """One estimate and standard error per x. The errors are normal, of unknown correlation."""
    order = np.argsort(x)
    if not np.diff(x[order]).all():
        raise DataError(
            "an x value is repeated, but stderr takes one estimate per x; map what tells "
            "them apart to group=, or remove stderr= to fit a curve to the rows"
        )
    if len(x) < 2 and not discrete:
        raise DataError("a curve needs at least two distinct x values, and there is one")
    _check_points(len(x), n_draws)
    x, y, se = x[order], y[order], se[order]

    def draws() -> Floats:
        # Levels move apart; a curve moves as one.
        scores = normal_quantile((np.arange(n_draws) + 0.5) / n_draws)[:, None]
        scores = np.tile(scores, len(x) if discrete else 1)
        return y + se * seed.generator().permuted(scores, axis=0)

    provenance = Provenance(False, False, (Summary(""),), discrete)
    rows, root = np.full(len(x), np.nan), Root(Draws(np.diag(se) if discrete else se[None]))
    return Record(x, y, rows, Draws(draws), provenance=provenance, roots={seed: root})
