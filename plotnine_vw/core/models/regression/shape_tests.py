"""
Tests that a curve is flat, or straight, from the scores of the fit that says so.

A band allows for smoothing bias, and so has little power. These need no smoothing: like Neyman's
(1937) smooth tests, they ask whether the null fit's residuals follow any of a few smooth shapes.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...inference.cr2 import MOST_LEVERAGE
from ...inference.draws import student_stretch
from ...inference.resamplers import RESAMPLERS
from ...inference.seeds import Seed, Stream
from ...inference.units import Blocks, Rows, Units
from ...options.errors import ArgumentError
from ..algebra import matrix_root, whitening
from ..smoothing.reml import plain_system
from ..smoothing.spectrum import NormalEquations
from .columns.effects import Factor
from .fit import Fit
from .fitting.irls import restricted
from .fitting.scale import is_counted
from .uncertainty.dispersion import dispersion

_DRAWS = 3999
# How many of the smoothest shapes are tried together, and the factor on each such p. Empirical.
_LADDER = {1: 1, 2: 1.5, 3: 2, 5: 2, 8: 3, 12: 4, 17: 4}
# With fewer units, coin flips make too few distinct draws.
_FEW_UNITS = 12
# A shape of which less than this share of the squares is left is explained in full.
_EXPLAINED = 1e-9


def p_value(fit: Fit, units: Sequence[Units], shape: str, seed: Seed) -> float:
    """Of the curve, or with a treatment of its effect."""
    if len(units) > 1:
        raise ArgumentError(
            "the tests of shape take one clustering, and this fit has two. Fit it with the coarser "
            "alone; or fit a model with both in pyfixest, and test its model_curve."
        )
    free, candidates = _shapes(fit, shape)
    null = restricted(fit, np.linalg.solve(fit.directions, free))
    raw = np.einsum("pq,pq->q", free, null.design.raw_gram @ free)
    free = free / np.sqrt(np.where(raw > 0, raw, 1))
    free = free @ whitening(free.T @ null.design.gram @ free, _EXPLAINED)
    shapes = _orthonormal(null, free, candidates, max(_LADDER) if fit.penalties else np.inf)
    if not shapes.size:
        raise ArgumentError(
            f"the fit could be nothing but {shape}, so there is nothing to test. Use the default "
            "spline, or a formula that can bend, on three or more values of x."
        )
    seed = seed.child(Stream.TEST)
    if is_counted(fit) and isinstance(units[0], Rows):
        statistics = _counted_scores(fit, null, shapes, seed)
    else:
        statistics = _wild_scores(null, units[0], free, shapes, seed)
    return _least_p(statistics, _LADDER if fit.penalties else {shapes.shape[1]: 1})


def _shapes(fit: Fit, shape: str) -> tuple[Floats, Floats]:
    """As columns of coefficients: those that the null allows, and the rest, smoothest first."""
    design, bins = fit.design, fit.problem.bins
    own, basis = design.terms.slices[-1], design.terms.bases[-1]
    columns = basis.columns(bins.x)
    plain = np.column_stack([np.ones(len(bins)), (bins.x - bins.x.mean()) / np.ptp(bins.x)])
    plain = plain[:, : 1 + (shape == "linear")]
    allowed = np.linalg.lstsq(columns, plain, None)[0]
    if np.abs(columns @ allowed - plain).max() > 1e-6:
        lacks = "x itself" if shape == "linear" else "an intercept"
        raise ArgumentError(f"the formula cannot be {shape}. Add {lacks}, or use the spline.")
    others = np.eye(basis.size)
    if basis.penalty is not None:
        equations = NormalEquations.of(columns, bins.weight, 0 * bins.x)
        others = plain_system(equations, basis).directions
    placed = np.eye(design.size)[:, own]
    unseen = np.pad(design.open, ((0, design.size - design.terms.size), (0, 0)))
    held = np.delete(fit.directions, own, axis=1)
    return np.hstack([held, unseen, placed @ allowed]), placed @ others


def _orthonormal(null: Fit, free: Floats, candidates: Floats, most: float) -> Floats:
    """What each candidate adds to the `free` columns and to those before it, by Gram-Schmidt."""
    gram, found = null.design.gram, free
    for shape in candidates.T:
        size = shape @ null.design.raw_gram @ shape
        for _ in range(2):  # the second time, for rounding
            shape = shape - found @ (gram @ shape @ found)
        if (left := shape @ gram @ shape) > 1e-7 * size and found.shape[1] - free.shape[1] < most:
            found = np.column_stack([found, shape / np.sqrt(left)])
    return found[:, free.shape[1] :]


def _counted_scores(fit: Fit, null: Fit, shapes: Floats, seed: Seed) -> Floats:
    """
    (1 + draws, shapes): Rao's scores and normal draws of them, where the family gives the noise.

    Residuals could not: where events are rare they all have one sign, and seem to agree.
    """
    rows, work = null.observations, null.linear.work
    variance = rows.counted_variance * null.family.variance(null.mean) * work.score_weight**2
    covariance = shapes.T @ null.design.cross(variance) @ shapes
    if rows.problem.sample.weight is None and rows.problem.sample.counts is None:
        covariance = np.eye(len(covariance))
    scores = (null.linear.right_side - null.design.gram @ null.coefficients) @ shapes
    draws = seed.generator().standard_normal((_DRAWS, len(scores))) @ matrix_root(covariance)
    if fit.problem.sample.counts is not None:
        value, df = (float(part.mean()) for part in dispersion(fit))
        draws *= np.sqrt(value) * student_stretch(seed, _DRAWS, df) if value > 1 else 1
    return np.vstack([scores, draws]) / np.sqrt(np.diag(covariance))


def _wild_scores(null: Fit, units: Units, free: Floats, shapes: Floats, seed: Seed) -> Floats:
    """
    (1 + draws, shapes): each score over its robust error, by the restricted wild bootstrap.

    A draw gives each unit's residuals a sign, fits the null to them, and takes the error anew.
    With s a unit's score, C its cross-products with the `free` columns and b that fit, the unit's
    new score is sign·s − C·b.
    """
    design, rows, work = null.design, null.observations, null.linear.work
    unit, chosen, weight, residual = rows.entries(units, null.mean, design.size)
    if isinstance(units, Blocks):
        length = max(min(BLOCKS * units.overlap, units.count // FEWEST), 1)
        unit = Factor(unit.of_row // length, (unit.size - 1) // length + 1)

    def unit_scores(factor: Floats | float) -> Floats:
        times = (factor * work.score_weight)[chosen]
        return design.scores(unit, residual * times, weight * times, chosen)

    def inflation(leverage: Floats | float) -> Floats | float:
        if not isinstance(units, Rows):
            return 1.0
        return (1 - np.minimum(leverage * rows.squared_weight / rows.weight, MOST_LEVERAGE)) ** -0.5

    plain, observed = unit_scores(1.0), unit_scores(inflation(null.effect_leverage)) @ shapes
    inflated = unit_scores(inflation(null.effect_leverage + null.column_leverage))
    signs = RESAMPLERS["wild"].multiplier(seed.generator().random((_DRAWS, unit.size)))
    signs = signs if unit.size < _FEW_UNITS else np.sign(signs)
    refits, left = signs @ (inflated @ free), plain.sum(axis=0) @ free
    found = np.empty((1 + _DRAWS, shapes.shape[1]))
    for j, shape in enumerate(shapes.T):
        along = weight * (work.information * design.partialled(shape))[chosen]
        crossed, own = design.sums(unit, along, chosen) @ free, inflated @ shape
        variance = signs**2 @ own**2 if unit.size < _FEW_UNITS else own @ own
        variance = variance - 2 * (signs @ (own[:, None] * crossed) * refits).sum(axis=1)
        variance += (refits @ (crossed.T @ crossed) * refits).sum(axis=1)
        found[0, j] = (plain @ shape).sum() / np.linalg.norm(observed[:, j] - crossed @ left)
        found[1:, j] = signs @ own / np.sqrt(variance)
    return np.nan_to_num(found)


BLOCKS, FEWEST = 1, 8


def _least_p(statistics: Floats, ladder: dict[int, float]) -> float:
    """The first row's least p over the `ladder`, set against that of each of the other rows."""
    sums = np.cumsum(statistics**2, axis=1)
    rungs = {min(count, sums.shape[1]) - 1: factor for count, factor in reversed(ladder.items())}
    at_least = (np.searchsorted(np.sort(-sums[:, j]), -sums[:, j], "right") for j in rungs)
    least = np.min([count * rungs[j] for count, j in zip(at_least, rungs, strict=True)], axis=0)
    return float(np.mean(least <= least[0]))
