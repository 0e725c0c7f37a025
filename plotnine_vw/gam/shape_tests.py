"""
Tests that a curve is flat, or straight, from the scores of the fit that says so.

A band allows for smoothing bias, and so has little power. These need no smoothing: like Neyman's
(1937) smooth tests, they ask whether the null fit's residuals follow any of a few smooth shapes.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..arrays import Floats, matrix_root, whitening
from ..inference.clusters import clusters_by_x, effective_count
from ..inference.dependence import MOST_LEVERAGE, Dependence, Working
from ..inference.draws import student_stretch
from ..inference.multipliers import RESAMPLERS, Seed, Stream
from ..inference.observations import Units
from ..options.errors import ArgumentError
from .equations import FitEquations, dispersion, extra_share
from .fit import Fit
from .fit_gam import restricted
from .reml import NormalEquations, plain_system

_DRAWS = 1999
# How many of the smoothest shapes are tried together, and the factor on each such p. Empirical.
_LADDER = {1: 1, 2: 1.5, 3: 2, 5: 2, 8: 3, 12: 4, 17: 4}
# Runs of events that would fit so many times into a series may be chance. Empirical.
_RUNS = 30
# With fewer units, coin flips make too few distinct draws.
_FEW_UNITS = 12
# A shape of which less than this share of the squares is left is explained in full.
_EXPLAINED = 1e-9


def p_value(fit: Fit, dependence: Dependence, shape: str, seed: Seed) -> float:
    """The p of the hypothesis that the curve, or a treatment's effect, has this shape."""
    dependence.check_testable()
    free, candidates = _shapes(fit, shape)
    null = restricted(fit, free, dependence)
    raw = np.einsum("pq,pq->q", free, null.design.raw_gram @ free)
    free = free / np.sqrt(np.where(raw > 0, raw, 1))
    free = free @ whitening(free.T @ null.design.gram @ free, _EXPLAINED)
    shapes = _orthonormal(null, free, candidates, max(_LADDER) if fit.penalties else np.inf)
    if not shapes.size:
        raise ArgumentError(
            f"the fit could be nothing but {shape}, so there is nothing to test. Use the default "
            "spline, or a formula that can bend, on three or more values of x."
        )
    rounding = 1e-9 * np.ptp(null.eta) + 1e-15 * np.abs(null.eta).max()
    if np.abs(null.working_residual).max() <= rounding:  # which is smooth in x, as noise is not
        return 1.0
    seed = seed.child(Stream.TEST)
    # If rows with the same x share noise, each x is a cluster.
    are_rows = dependence.is_independent and not any(one.shared for one in fit.penalties)
    if dependence.working is not None:
        statistics = _working_scores(null, dependence.working, shapes, seed)
    elif dependence.units[0].is_stratified:
        statistics = _centred_scores(null, dependence.units[0], shapes, seed)
    elif fit.knows_variance and are_rows and not fit.problem.sample.is_weighted:
        statistics = _counted_scores(null, shapes, seed)
        if fit.problem.sample.counts is not None and (fit.penalties or fit.residual_df.max() > 1):
            statistics = _over_their_scatter(np.nan_to_num(statistics), null, seed)
    else:
        is_by_x = dependence.is_independent and not are_rows
        units = clusters_by_x(dependence) if is_by_x else dependence.units[0]
        statistics = _wild_scores(null, units, are_rows, free, shapes, seed)
    return _least_p(np.nan_to_num(statistics), _LADDER if fit.penalties else {shapes.shape[1]: 1})


def _shapes(fit: Fit, shape: str) -> tuple[Floats, Floats]:
    """As columns of coefficients: those that the null allows, and the rest, smoothest first."""
    design, bins = fit.design, fit.problem.bins
    basis, end = design.terms.curve.bases[-1], design.terms.n_along_x
    own = slice(end - basis.size, end)
    columns = basis.columns(bins.x)
    others = np.eye(basis.size)
    if basis.penalty is not None:
        equations = NormalEquations.of(columns, bins.weight, 0 * bins.x)
        system = plain_system(equations, basis)
        # A few values of x leave directions that no row informs. Their scores are only rounding,
        # and a line that used them would bend between the rows, and be penalised for it.
        others = system.directions[:, np.r_[: basis.null_space, system.penalised]]
    plain = np.column_stack([np.ones(len(bins)), (bins.x - bins.x.mean()) / np.ptp(bins.x)])
    plain = plain[:, : 1 + (shape == "linear")]
    allowed = others @ np.linalg.lstsq(columns @ others, plain, None)[0]
    if np.abs(columns @ allowed - plain).max() > 1e-6:
        lacks = "x itself" if shape == "linear" else "an intercept"
        raise ArgumentError(f"the formula cannot be {shape}. Add {lacks}, or use the spline.")
    placed = np.eye(design.size)[:, own]
    unseen = np.pad(design.null_directions, ((0, design.size - end), (0, 0)))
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


def _working_scores(null: Fit, working: Working, shapes: Floats, seed: Seed) -> Floats:
    """(1 + draws, shapes): the scores and draws of them, under a working covariance."""
    equations = FitEquations(null)
    sums, scores = (
        equations.column_sums(working.units) @ shapes,
        equations.raw_scores(working.units) @ shapes,
    )
    # What else varies within a unit is taken as independent from unit to unit.
    _, residual, information = equations.shifts(working.units)
    root = np.vstack([working.root(information, sums), scores - sums * residual[:, None]])
    if null.problem.sample.is_binary:
        # A trend takes whole runs of events out of the noise. So that is at least Newey and West's.
        lags, moves = -(-len(sums) // _RUNS), residual * information / information.mean()
        least = lags * uniform_filter1d(moves, lags, mode="wrap").var() * np.square(sums).sum(0)
        root *= np.sqrt(np.maximum(least / np.square(root).sum(axis=0), 1))
    covariance = root.T @ root
    draws = seed.generator().standard_normal((_DRAWS, len(covariance))) @ matrix_root(covariance)
    draws *= student_stretch(seed, _DRAWS, working.df)
    return np.vstack([scores.sum(axis=0), draws]) / np.sqrt(np.diag(covariance))


def _centred_scores(null: Fit, units: Units, shapes: Floats, seed: Seed) -> Floats:
    """(1 + draws, shapes): each score over its error within strata, and draws of such t's."""
    scores = FitEquations(null).raw_scores(units) @ shapes
    covariance = (centred := units.centred(scores)).T @ centred
    weight = units.sums(null.problem.sample.weights)
    df = np.maximum(effective_count(weight) * units.independent / np.count_nonzero(weight), 1)
    draws = seed.generator().standard_normal((_DRAWS, len(covariance))) @ matrix_root(covariance)
    draws *= np.hstack([student_stretch(seed.child(j), _DRAWS, df) for j in range(len(covariance))])
    return np.vstack([scores.sum(axis=0), draws]) / np.sqrt(np.diag(covariance))


def _counted_scores(null: Fit, shapes: Floats, seed: Seed) -> Floats:
    """
    (1 + draws, shapes): Rao's scores and normal draws of them, where the family gives the noise.

    Where events are rare, the residuals alone understate a score's variance if none happened, and
    the family alone if one did. So single rows get the mean of both (Bercu and Touati 2008).
    """
    rows, work = null.observations, null.linear.work
    variance = rows.counted_variance * null.likelihood.variance(null.mean) * work.score_weight**2
    covariance = shapes.T @ null.design.cross(variance) @ shapes
    if rows.problem.sample.counts is None:
        covariance = drawn = np.eye(len(covariance))
    else:
        drawn = shapes.T @ null.design.cross(variance * _heterogeneity(null)) @ shapes
    scores = (null.linear.right_side - null.design.gram @ null.coefficients) @ shapes
    draws = seed.generator().standard_normal((_DRAWS, len(scores))) @ matrix_root(drawn)
    if rows.problem.sample.counts is None:
        squares = rows.squared_residuals(null.mean) * work.score_weight**2
        seen = np.einsum("pj,pj->j", shapes, null.design.meat(squares) @ shapes)
        scores = scores / np.sqrt((1 + seen / np.diag(covariance)) / 2)
    return np.vstack([scores, draws]) / np.sqrt(np.diag(covariance))


def _heterogeneity(null: Fit) -> Floats:
    """
    How any extra scatter is shared among the observations, as a factor on each one's variance.

    It is in the rows' true means, so beside the counts' own it grows with those (Williams 1982).
    """
    rows, share = null.observations, extra_share(dispersion(null).value.mean())
    size = null.likelihood.variance(null.mean) * rows.squared_weight / rows.counted_variance
    return 1 - share + share * size / np.average(size, weights=rows.weight**2 / rows.squared_weight)


def _over_their_scatter(statistics: Floats, null: Fit, seed: Seed) -> Floats:
    """
    Counted scores and their draws, each over the root of its own Pearson's statistic.

    That makes an F test, which holds under any overdispersion. One more degree of freedom stands
    for the counts' own variance, as in a moderated t (Smyth 2004), so short tables keep power.
    Less than half the scatter that the counts imply is taken for chance.
    """
    rows, df, size = null.observations, null.residual_df.sum(), statistics.shape[1]
    pearson = null.rss * null.linear.work.pearson_weight @ (rows.weight / rows.counted_variance)
    drawn = min(df / size, 1) * np.square(statistics[1:]).sum(axis=1)
    drawn += seed.child(1).generator().chisquare(max(df - max(drawn.mean(), size), 0) + 1, _DRAWS)
    return statistics / np.sqrt(np.append(max(pearson, df / 2) + 1, drawn))[:, None]


def _wild_scores(
    null: Fit,
    units: Units,
    are_rows: bool,
    free: Floats,
    shapes: Floats,
    seed: Seed,
) -> Floats:
    """
    (1 + draws, shapes): each score over its robust error, by the restricted wild bootstrap.

    A draw gives each unit's residuals a sign, fits the null to them, and takes the error anew.
    With s a unit's score, C its cross-products with the `free` columns and b that fit, the unit's
    new score is sign·s − C·b.
    """
    design, rows, work = null.design, null.observations, null.linear.work
    unit, chosen, weight, _ = entries = rows.entries(units, null.mean, design.size)

    def unit_scores(leverage: Floats | float) -> Floats:
        """Those of single rows are corrected for this leverage, as by HC2."""
        leverage = leverage * rows.squared_weight / rows.weight if are_rows else 0
        times = work.score_weight / np.sqrt(1 - np.minimum(leverage, MOST_LEVERAGE))
        return design.scores(entries, times)

    total, observed = unit_scores(0).sum(axis=0), unit_scores(null.effect_leverage)
    drawn = unit_scores(null.effect_leverage + null.column_leverage)
    signs = RESAMPLERS["wild"].multiplier(seed.generator().random((_DRAWS, len(drawn))))
    signs = signs if len(drawn) < _FEW_UNITS else np.sign(signs)
    refits, squares = signs @ (drawn @ free), signs**2 @ (drawn @ shapes) ** 2
    found = np.vstack([total @ shapes, signs @ (drawn @ shapes)])
    for j, shape in enumerate(shapes.T):
        along = weight * (work.information * design.partialled(shape))[chosen]
        crossed, own = design.sums(unit, along, chosen) @ free, drawn @ shape
        variance = squares[:, j] - 2 * (signs @ (own[:, None] * crossed) * refits).sum(axis=1)
        variance += (refits @ (crossed.T @ crossed) * refits).sum(axis=1)
        found[0, j] /= np.linalg.norm(observed @ shape - crossed @ (total @ free))
        found[1:, j] /= np.sqrt(variance)
    return found


def _least_p(statistics: Floats, ladder: dict[int, float]) -> float:
    """The first row's least p over the `ladder`, set against that of each of the other rows."""
    sums = np.cumsum(statistics**2, axis=1)
    rungs = {min(count, sums.shape[1]) - 1: factor for count, factor in reversed(ladder.items())}
    least = np.min([factor * _at_least(sums[:, j]) for j, factor in rungs.items()], axis=0)
    return float(np.mean(least <= least[0]))


def _at_least(sums: Floats) -> Floats:
    """
    For each sum of squares, how many are as large.

    The largest counts for less than one, by its lead along a chi-squared's tail. Else it could
    never beat the largest of a rung with a smaller factor. Draws and data are treated alike.
    """
    falling = np.sort(-sums)
    lead = np.maximum(sums + falling[1], 0)
    return np.searchsorted(falling, -sums, "right") * np.exp(-lead / 2)
