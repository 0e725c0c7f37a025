"""All the draws of a built-in estimator, as a few matrix products per batch."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from .arrays import Floats, chunks
from .batches import run_batches
from .noise import tail_weight
from .pool import Cells, Change, Grain, RowPool
from .problem import SURVEY_POINTS, Problem
from .seeds import Seed, scramble
from .units import UnitPool, spread_over

# Values in the largest array of one batch.
BATCH_VALUES = 1 << 20
# With `correct`, a row that a resample omits keeps this much of its weight in the
# normal equations, so that a small sample's resamples can all be solved.
GHOST_WEIGHT = 0.03

Refit = Callable[[Change], Floats]
Batch = Callable[[Seed, slice], tuple[Change, Floats | None]]


@dataclass(frozen=True)
class Model:
    """What the bootstrap needs to know of a fit. Arrays are per cell of the table."""

    problem: Problem
    fitted: Floats
    leverage: Floats  # of a row of weight 1
    variance: Floats  # of a row of weight 1
    # Given cells and points, a function from changes in the cells' sums to changes there.
    refit: Callable[[Cells, Floats], Refit]
    grid: Floats
    # Changes on the grid to curves.
    finish: Callable[[Floats], Floats]
    width: int  # values per draw that `refit` holds at once, on any grid
    grain: Grain
    # Rows of changes on the grid that the smoothing may have hidden: one SD each.
    bias: Floats | None = None

    @property
    def df(self) -> float:
        """The degrees of freedom that the fit uses."""
        return float(np.minimum(self.leverage * self.problem.table.weight, 1).sum())

    @property
    def windows(self) -> float:
        """Into how many parts the rows divide, each judging its own noise. A line has one."""
        return max(self.df / 2, 1)

    def at(self, cells: Cells, values: Floats) -> Floats:
        """Values on the table's cells, read at other cells."""
        return np.interp(cells.x, self.problem.table.x, values)


def bootstrap(model: Model, seed: Seed) -> Floats:
    """The draws: (n_boot, grid)."""
    problem = model.problem
    settings = problem.settings
    refit, batch, width, df = (_of_units if problem.dependent else _of_rows)(model)

    def work(draws: slice) -> Floats:
        own = seed.child(draws.start)
        with np.errstate(all="ignore"):
            change, noise = batch(own, draws)
            shift = refit(change)
            if noise is not None:
                shift += refit(Change(None, noise))
                if model.bias is not None:
                    shift += _bias_scores(problem, own, draws, len(model.bias)) @ model.bias
                shift *= student_stretch(problem, own, draws, df)
            return model.finish(shift)

    size = max(BATCH_VALUES // max(width, model.width, SURVEY_POINTS), 8)
    return run_batches(work, list(chunks(settings.n_boot, size)), settings, "threads")


def student_stretch(problem: Problem, seed: Seed, draws: slice, df: float) -> Floats:
    """A factor per draw that turns normal errors into Student's, as the noise is estimated."""
    df = max(df, 3)
    if problem.sample.cluster is None:
        uniform = seed.child(3).generator().random((draws.stop - draws.start, 1))
    else:
        uniform = seed.keyed_uniform(np.zeros(1, np.uint64), draws, 2)
    return np.sqrt(df / 2 / special.gammaincinv(df / 2, uniform))


def _bias_scores(problem: Problem, seed: Seed, draws: slice, count: int) -> Floats:
    """Normal numbers, which two samples have in common as far as they share their clusters."""
    if problem.sample.cluster is None:
        return seed.child(2).generator().standard_normal((draws.stop - draws.start, count))
    salts = np.arange(count, dtype=np.uint64)[:, None]
    keys = scramble(problem.clusters[1] ^ salts).min(axis=1)
    return special.ndtri(seed.keyed_uniform(keys, draws, 3))


def _of_rows(model: Model) -> tuple[Refit, Batch, int, float]:
    """Each row gets noise of SD σ√h, which gives back the variance that the fit absorbed."""
    pool = RowPool(model.problem, model.fitted, model.grain)
    absorbed = model.at(pool.cells, model.variance * model.leverage) * pool.squared_weight
    correct = model.problem.settings.correct

    def batch(seed: Seed, draws: slice) -> tuple[Change, Floats | None]:
        rng = seed.generator()
        change = pool.change(rng, draws.stop - draws.start)
        if not correct:
            return change, None
        return change, rng.standard_normal(change.residual.shape) * np.sqrt(absorbed)

    spare = pool.cells.weight.sum() ** 2 / pool.squared_weight.sum() - model.df
    if not model.problem.sample.is_binary:
        spare /= tail_weight(model.problem.table, model.fitted, model.variance)
    return model.refit(pool.cells, model.grid), batch, len(absorbed), spare / model.windows


def _of_units(model: Model) -> tuple[Refit, Batch, int, float]:
    """The same for whole units. A cluster's noise is shared by all samples it is in."""
    problem = model.problem
    pool = UnitPool(problem, model.fitted, model.grain)
    units, cells = pool.units, pool.cells
    refit = model.refit(cells, model.grid)
    sd = np.sqrt(pool.average(model.variance))
    leverage = pool.average(model.leverage)
    scale = np.divide(1, sd, out=np.zeros_like(sd), where=sd > 0)

    if units.resampler.serial:
        table = problem.table
        per_step = table.n / (units.independent * units.length)
        share = np.minimum(leverage * per_step * units.length, 1)
        inflation = pool.score_variance(model.fitted, scale[pool.cell, None])[0] / table.n
        inflation /= max(1 - np.average(share, weights=cells.weight), 0.25)
        spread = sd * np.sqrt(inflation * share * cells.weight)
        df = 1.5 * units.independent / model.windows

        def noise(seed: Seed, draws: slice) -> Floats:
            return seed.generator().standard_normal((draws.stop - draws.start, len(sd))) * spread

    else:
        size = pool.weight.sum(axis=1)
        share = np.minimum(pool.weight @ leverage, 1)
        between = np.sqrt(((pool.residual @ scale) ** 2 / size).sum() / size.sum())
        # Refits with new weights give back most of a small share by themselves.
        share = share**2 if units.resampler.reweights else share
        shifts = sparse.csr_array(pool.weight * (between * np.sqrt(share))[:, None] * sd)
        df = _clusters_that_count(pool, model.refit(cells, problem.survey)) - 1

        def noise(seed: Seed, draws: slice) -> Floats:
            return spread_over(special.ndtri(seed.keyed_uniform(units.keys, draws, 1)), shifts)

    def batch(seed: Seed, draws: slice) -> tuple[Change, Floats | None]:
        return pool.change(seed, draws), noise(seed, draws) if problem.settings.correct else None

    return refit, batch, max(units.count, len(sd)), df


def _clusters_that_count(pool: UnitPool, refit: Refit) -> float:
    """Satterthwaite's count of the clusters that move a typical point of the curve."""
    if pool.units.count > 500:
        return pool.units.count
    influence = np.nan_to_num(refit(Change(None, pool.weight.toarray()))) ** 2
    total = influence.sum(axis=0)
    shares = influence[:, total > 0] / total[total > 0]
    if not shares.size:
        return pool.units.count
    # Points count by their precision, so that an empty stretch of grid has no say.
    return float(np.average(1 / (shares**2).sum(axis=0), weights=1 / total[total > 0]))
