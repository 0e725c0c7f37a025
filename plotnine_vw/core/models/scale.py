"""
The scale φ by which smoothing is chosen: the variance of the score per unit of information.

For independent rows of equal weight it is σ², which REML estimates by itself. These are the
other cases.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..data.problem import Problem
from ..inference import counts
from ..inference.cluster_scores import regression_scores
from ..inference.refittable import BinFit
from ..inference.unit_sums import UnitSums
from .bases.basis import Basis
from .families import Working
from .penalised_least_squares import DemmlerReinsch, NormalEquations
from .reml import choose_lambda, choose_shape, plain_system

# Fewer means than this cannot tell noise that they share from a curve. Empirical.
_FEWEST_TIES = 10


def weighted_scale(problem: Problem, work: Working, edf: float) -> float:
    """Σw²r²/V(μ) / (n − edf): Pearson's statistic with squared weights, as in a sandwich."""
    total = problem.squared_weight_sums(work.mean)[2] @ work.pearson_weight
    return float(total) / max(problem.bins.n - edf, 1)


def counted_scale(problem: Problem, work: Working) -> float:
    """The scale that the rows' trials or exposure imply. For rows of 0 and 1, it is 1."""
    if (stated := problem.stated_variance) is None:
        return 1.0
    return float(stated @ work.information / (problem.bins.weight @ work.information))


def extra_scatter(problem: Problem, work: Working, leverage: Floats) -> float:
    """
    The factor by which counted rows are proven to scatter more than their counts say.

    Rows of 0 and 1 are judged by their share at each x, just as their table would be.
    """
    bins, stated = problem.bins, problem.stated_variance
    if stated is None and not has_ties(len(bins), bins.n):
        return 1.0
    variance = 1 / work.pearson_weight
    fit = BinFit(
        work.mean, leverage, variance, variance * (bins.weight if stated is None else stated)
    )
    return counts.dispersion(problem, fit).proven


def cluster_scale(
    ways: Sequence[UnitSums], system: DemmlerReinsch, lam: float, work: Working, fitted: Floats
) -> float | None:
    """The variance of the clusters' CR2 scores, in the directions that λ is deciding on."""
    j, weights = undecided(system, lam)
    if not len(j):
        return None
    design = system.whitened_design(lam)
    scales = []
    for sums in ways:
        scores = regression_scores(sums, fitted, design, work.score_weight, work.information)
        scales.append(float((scores[:, j] ** 2).sum(axis=0) / system.shrinkage(lam)[j] @ weights))
    return joint_scale(scales)


def joint_scale(scales: Sequence[float]) -> float:
    """That of one clustering; or of two, V₁ + V₂ − V₁₂ and at least the larger of them."""
    return scales[0] if len(scales) == 1 else max(*scales[:2], scales[0] + scales[1] - scales[2])


def block_scale(
    sums: UnitSums, system: DemmlerReinsch, lam: float, work: Working, fitted: Floats
) -> float | None:
    """The long-run variance of the scores, in the directions that λ is deciding on."""
    j, weights = undecided(system, lam)
    if not len(j):
        return None
    columns = system.equations.design @ (system.directions[:, j] / np.sqrt(system.information[j]))
    scores = sums.scores(fitted, columns * work.score_weight[:, None])
    variance = sums.units.variance_of_sum(scores) @ weights
    return float(variance / residual_share(system.shrinkage(lam).sum(), sums.units.independent))


def undecided(system: DemmlerReinsch, lam: float) -> tuple[Ints, Floats]:
    """
    The twelve directions with the largest k(1 − k), and that as their weights. Empirical.

    k is the share that the fit keeps. The curve's overall height is not among them, so clusters
    that differ only in height do not smooth its shape away.
    """
    kept = system.shrinkage(lam)
    doubt = kept * (1 - kept) + 1e-12
    j = system.penalised[np.argsort(-doubt[system.penalised])[:12]]
    return j, doubt[j] / doubt[j].sum()


def residual_share(edf: float, units: float) -> float:
    """1 − edf/units, as n − p is to n. The floor of a quarter is empirical."""
    return max(1 - edf / units, 0.25)


def has_ties(bins: int, rows: int) -> bool:
    """Whether rows mostly share their x. Over 800 bins are those of large data. Empirical."""
    return bins <= min(800, rows / 2)


def scale_with_ties(equations: NormalEquations, basis: Basis, scale: float | None) -> float | None:
    """
    The scale, raised for any noise that rows with the same x share, such as cars with one engine.

    It shows in a lack-of-fit test: the bins' means scatter about a curve that is smoothed for them
    alone by more than their rows explain. Left out, it would pass for signal. The scale is at least
    that mean square, less two SDs of chance. Empirical.
    """
    bins = len(equations.y)
    if bins < _FEWEST_TIES or not has_ties(bins, equations.n) or not equations.within_ss > 0:
        return scale
    within = equations.within_ss / (equations.n - bins)
    means = NormalEquations(equations.design, equations.weight, equations.y, n=bins)

    def excess(system: DemmlerReinsch) -> float:
        lam = choose_lambda(system, None).lam
        df = max(bins - system.shrinkage(lam).sum(), 1)
        between = means.weight @ (means.y - means.design @ system.coefficients(lam)) ** 2 / df
        return float(between - within * (1 + 2 * np.sqrt(2 / df)))

    plain = plain_system(means, basis)
    # What an even penalty leaves may be its own misfit.
    if excess(plain) > 0 and (shared := excess(choose_shape(plain, basis, None))) > 0:
        return max(scale or 0, within + shared)
    return scale
