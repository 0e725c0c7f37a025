"""All the draws of a built-in estimator, as a few matrix products per batch."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Floats, chunks
from ..data.problem import SURVEY_POINTS, Problem
from . import corrections, counts, cr2
from .batches import run_batches
from .cells import Perturbation, make_cells
from .cluster_scores import cluster_sums
from .refittable import Refittable
from .row_sums import RowSums
from .seeds import Seed, Stream, scramble
from .unit_sums import UnitSums
from .units import Blocks

# Values in the largest array of one batch.
BATCH_VALUES = 1 << 20


class _Scheme(NamedTuple):
    """One way to resample, with its corrections worked out."""

    size: int  # values per draw
    df: Floats | float  # for the whole curve, or for each point
    changes: Callable[[Seed, slice], Floats]  # in the fit, for a batch: (draws, points)


def bootstrap(
    model: Refittable, x: Floats, seed: Seed, finish: Callable[[Floats], Floats]
) -> Floats:
    """The draws, (n_boot, points). `finish` turns changes in the fit into curves."""
    problem, correct = model.problem, model.problem.settings.correct
    bias = model.smoothing_bias(x) if correct else None
    if model.block_length is not None:
        scheme = _by_blocks(model, x, Blocks(problem, model.block_length))
    elif problem.sample.cluster is None:
        scheme = _by_rows(model, x)
    else:
        scheme = _by_clusters(model, x, bias)

    def work(draws: slice) -> Floats:
        own = seed.child(draws.start)
        with np.errstate(all="ignore"):
            change = scheme.changes(own, draws)
            if bias is not None:
                change += bias_multipliers(problem, own, draws, len(bias)) @ bias
            if correct:
                change *= corrections.student_stretch(problem, own, draws, scheme.df)
            return finish(change)

    # Each batch has its own stream, so its size must not depend on the grid.
    size = max(BATCH_VALUES // max(scheme.size, model.values_per_draw, SURVEY_POINTS), 8)
    batches = list(chunks(problem.settings.n_boot, size))
    return run_batches(work, batches, problem.settings, in_threads=True)


def _by_rows(model: Refittable, x: Floats) -> _Scheme:
    problem, fit = model.problem, model.bin_fit
    sums = RowSums(problem, fit.fitted, model.resolution)
    correct = problem.settings.correct
    sd = corrections.row_leverage_noise(problem.bins, fit, sums)
    sd = sd if correct else np.zeros(len(sd))
    refit, counted = model.refitter(sums.cells, x), fit.stated is not None

    def changes(seed: Seed, draws: slice) -> Floats:
        rng, count = seed.generator(), draws.stop - draws.start
        perturbation = sums.perturb(rng, count, sd)
        # A table of counts has too few rows to leave any out.
        change = refit(perturbation._replace(weight=None) if counted else perturbation)
        if correct:
            change += refit(sums.single_noise(rng, count, sd))
        return change

    scheme = _Scheme(len(sd), corrections.row_df(problem, fit, sums), changes)
    if not counted:
        return scheme
    return _with_counts(scheme, model, x, counts.dispersion(problem, fit).value)


def _by_blocks(model: Refittable, x: Floats, blocks: Blocks) -> _Scheme:
    problem, fit = model.problem, model.bin_fit
    sums = UnitSums(problem, blocks, fit.fitted, model.resolution)
    sd = corrections.block_leverage_noise(problem.bins, fit, sums, blocks)
    refit = model.refitter(sums.cells, x)

    def changes(seed: Seed, draws: slice) -> Floats:
        change = refit(sums.perturb(seed, draws))
        if problem.settings.correct:
            normal = seed.generator().standard_normal((draws.stop - draws.start, len(sd)))
            change += refit(Perturbation(None, normal * sd))
        return change

    df = corrections.block_df(problem.bins, fit, blocks)
    scheme = _Scheme(max(blocks.count, len(sd)), df, changes)
    if fit.stated is None:
        return scheme
    long_run = corrections.long_run_ratio(problem.bins, fit, sums, blocks)
    return _with_counts(scheme, model, x, counts.dispersion(problem, fit).value * long_run)


def _by_clusters(model: Refittable, x: Floats, bias: Floats | None) -> _Scheme:
    """Each cluster's CR2 score gets one multiplier. The plain bootstrap refits instead."""
    problem, fit = model.problem, model.bin_fit
    ways = cluster_sums(problem, fit.fitted, model.resolution)
    cells, size = ways[0].cells, max(sums.units.count for sums in ways[:2])
    if not problem.settings.correct and len(ways) == 1 and fit.stated is None:
        refit = model.refitter(cells, x)
        return _Scheme(max(size, len(cells.x)), np.inf, lambda *b: refit(ways[0].perturb(*b)))

    one_way = model.cluster_influence(ways, x)
    influence = one_way.without_double_counting()
    sampling = influence.variances.sum(axis=0)
    response = np.nan_to_num(model.response(cells, x))
    df = np.array([corrections.cluster_df(fit, sums, response) for sums in ways[:2]])
    df = df[0] if len(ways) == 1 else cr2.two_way_df(df, one_way.variances, sampling)
    total = sampling if bias is None else sampling + (bias**2).sum(axis=0)
    noise = None
    if fit.stated is not None:
        noise = _stated_noise(model, x)
        least = (noise**2).sum(axis=0)
        missing = np.maximum(least - sampling, 0)
        noise, total = noise * np.sqrt(missing / least), total + missing

    def changes(seed: Seed, draws: slice) -> Floats:
        pairs = zip(ways, influence.scores, strict=False)
        change = influence.read(np.sum([w.units.multipliers(seed, draws) @ s for w, s in pairs], 0))
        change *= corrections.random_signs(seed, draws)
        return change if noise is None else change + _normal(seed, draws, len(noise)) @ noise

    return _Scheme(max(size, len(cells.x)), corrections.total_df(df, sampling, total), changes)


def _with_counts(scheme: _Scheme, model: Refittable, x: Floats, dispersion: float) -> _Scheme:
    """The noise that the counts imply, and the resampling for what scatter there is beyond it."""
    noise, extra = _stated_noise(model, x), counts.extra_share(dispersion)

    def changes(seed: Seed, draws: slice) -> Floats:
        stated = _normal(seed, draws, len(noise)) @ noise
        return stated + np.sqrt(extra) * scheme.changes(seed, draws)

    df = corrections.total_df(scheme.df, np.array(extra), np.array(1.0))
    return _Scheme(max(scheme.size, len(noise)), df, changes)


def _stated_noise(model: Refittable, x: Floats) -> Floats:
    """(cells, points): the change in the fit from one binomial or Poisson SD in each cell."""
    fit = model.bin_fit
    cell, cells = make_cells(model.problem.bins, fit.fitted, model.resolution)
    return np.sqrt(np.bincount(cell, fit.stated))[:, None] * model.response(cells, x)


def _normal(seed: Seed, draws: slice, size: int) -> Floats:
    return seed.child(4).generator().standard_normal((draws.stop - draws.start, size))


def bias_multipliers(problem: Problem, seed: Seed, draws: slice, terms: int) -> Floats:
    """Normal numbers, which two samples have in common as far as they share their clusters."""
    if problem.sample.cluster is None:
        return seed.child(2).generator().standard_normal((draws.stop - draws.start, terms))
    # MinHash: two sets have the same least hash as often as their members are shared.
    salts = np.arange(terms, dtype=np.uint64)[:, None]
    keys = scramble(problem.clusterings[0].keys ^ salts).min(axis=1)
    return special.ndtri(seed.keyed_uniform(keys, draws, Stream.BIAS))
