"""All the draws of a built-in estimator, as a few matrix products per batch."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from ..arrays import Floats, chunks
from ..data.problem import SURVEY_POINTS, Problem
from . import corrections
from .batches import run_batches
from .cells import Cells, Perturbation, Refit, Resolution
from .corrections import BinFit
from .resamplers import resampler_of
from .row_sums import RowSums
from .seeds import Seed, Stream, scramble
from .unit_sums import UnitSums, times_sparse
from .units import Blocks, Clusters

# Values in the largest array of one batch.
BATCH_VALUES = 1 << 20


class Refittable(Protocol):
    """What the bootstrap needs of a fitted model."""

    @property
    def problem(self) -> Problem:
        """The rows to resample."""

    @property
    def bin_fit(self) -> BinFit:
        """The fit at each bin."""

    @property
    def block_length(self) -> int | None:
        """Time steps per block, if blocks are resampled."""

    @property
    def resolution(self) -> Resolution:
        """How fine its cells must be."""

    @property
    def values_per_draw(self) -> int:
        """How many values a refit holds for each draw, whatever the grid."""

    @property
    def survey(self) -> Floats:
        """Points that stand for the whole curve."""

    def refitter(self, cells: Cells, x: Floats) -> Refit:
        """The function from perturbations of these cells to changes at `x`."""

    def smoothing_bias(self, x: Floats) -> Floats | None:
        """(terms, points): independent changes that smoothing may hide, each of one SD."""


class _Scheme(NamedTuple):
    """One way to resample, with its corrections worked out."""

    cells: Cells
    size: int  # values per draw
    df: float
    # A batch's perturbation, and with `correct` the noise to add to its cells' Σwr.
    batch: Callable[[Seed, slice], tuple[Perturbation, Floats | None]]


def bootstrap(
    model: Refittable, x: Floats, seed: Seed, finish: Callable[[Floats], Floats]
) -> Floats:
    """The draws, (n_boot, points). `finish` turns changes in the fit into curves."""
    problem = model.problem
    if model.block_length is not None:
        scheme = _by_blocks(model, Blocks(problem, model.block_length))
    else:
        scheme = _by_rows(model) if problem.sample.cluster is None else _by_clusters(model)
    refit, bias = model.refitter(scheme.cells, x), model.smoothing_bias(x)

    def work(draws: slice) -> Floats:
        own = seed.child(draws.start)
        with np.errstate(all="ignore"):
            perturbation, noise = scheme.batch(own, draws)
            change = refit(perturbation)
            if noise is not None:
                change += refit(Perturbation(None, noise))
                if bias is not None:
                    change += _bias_multipliers(problem, own, draws, len(bias)) @ bias
                change *= corrections.student_stretch(problem, own, draws, scheme.df)
            return finish(change)

    # Each batch has its own stream, so its size must not depend on the grid.
    size = max(BATCH_VALUES // max(scheme.size, model.values_per_draw, SURVEY_POINTS), 8)
    batches = list(chunks(problem.settings.n_boot, size))
    return run_batches(work, batches, problem.settings, "threads")


def _by_rows(model: Refittable) -> _Scheme:
    problem, fit = model.problem, model.bin_fit
    sums = RowSums(problem, fit.fitted, model.resolution)
    sd = corrections.row_leverage_noise(problem.bins, fit, sums)

    def batch(seed: Seed, draws: slice) -> tuple[Perturbation, Floats | None]:
        rng, count = seed.generator(), draws.stop - draws.start
        perturbation = sums.perturb(rng, count)
        if not problem.settings.correct:
            return perturbation, None
        return perturbation, rng.standard_normal((count, len(sd))) * sd

    return _Scheme(sums.cells, len(sd), corrections.row_df(problem, fit, sums), batch)


def _by_blocks(model: Refittable, blocks: Blocks) -> _Scheme:
    problem, fit = model.problem, model.bin_fit
    sums = UnitSums(problem, blocks, fit.fitted, model.resolution)
    sd = corrections.block_leverage_noise(problem.bins, fit, sums, blocks)

    def batch(seed: Seed, draws: slice) -> tuple[Perturbation, Floats | None]:
        if not problem.settings.correct:
            return sums.perturb(seed, draws), None
        normal = seed.generator().standard_normal((draws.stop - draws.start, len(sd)))
        return sums.perturb(seed, draws), normal * sd

    df = corrections.block_df(problem.bins, fit, blocks)
    return _Scheme(sums.cells, max(blocks.count, len(sd)), df, batch)


def _by_clusters(model: Refittable) -> _Scheme:
    problem, fit = model.problem, model.bin_fit
    clusters = Clusters(problem)
    sums = UnitSums(problem, clusters, fit.fitted, model.resolution)
    shifts = corrections.cluster_leverage_noise(fit, sums, resampler_of(problem.settings).reweights)

    def batch(seed: Seed, draws: slice) -> tuple[Perturbation, Floats | None]:
        if not problem.settings.correct:
            return sums.perturb(seed, draws), None
        normal = special.ndtri(seed.keyed_uniform(clusters.keys, draws, Stream.LEVERAGE))
        return sums.perturb(seed, draws), times_sparse(normal, shifts)

    df = corrections.cluster_df(sums, model.refitter(sums.cells, model.survey))
    return _Scheme(sums.cells, max(shifts.shape), df, batch)


def _bias_multipliers(problem: Problem, seed: Seed, draws: slice, terms: int) -> Floats:
    """Normal numbers, which two samples have in common as far as they share their clusters."""
    if problem.sample.cluster is None:
        return seed.child(2).generator().standard_normal((draws.stop - draws.start, terms))
    # MinHash: two sets have the same least hash as often as their members are shared.
    salts = np.arange(terms, dtype=np.uint64)[:, None]
    keys = scramble(problem.clusters[1] ^ salts).min(axis=1)
    return special.ndtri(seed.keyed_uniform(keys, draws, Stream.BIAS))
