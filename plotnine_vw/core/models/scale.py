"""
The scale φ by which smoothing is chosen: the variance of the score per unit of information.

For independent rows of equal weight it is σ², which REML estimates by itself. These are the
other cases.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, chunks
from ..data.problem import Problem
from ..inference.unit_sums import UnitSums
from .bases.basis import Basis
from .families import Working
from .penalised_least_squares import DemmlerReinsch, NormalEquations
from .reml import plain_system


def weighted_scale(problem: Problem, work: Working, edf: float) -> float:
    """Σw²r²/V(μ) / (n − edf): Pearson's statistic with squared weights, as in a sandwich."""
    sample, bins = problem.sample, problem.bins
    total = 0.0
    for rows in chunks(bins.n):
        index = bins.bin_of_row[rows]
        residual = sample.y[rows] - work.mean[index]
        score = sample.weights[rows] * residual * work.score_weight[index]
        total += score @ (score / work.information[index])
    return total / max(bins.n - edf, 1)


def dependent_scale(
    sums: UnitSums, system: DemmlerReinsch, lam: float, work: Working, fitted: Floats
) -> float | None:
    """
    The variance of the units' scores in the directions that λ is deciding on. Empirical.

    Those are the twelve with the largest k(1 − k), where k is the share that the fit keeps.
    They are averaged with those weights.
    """
    kept = system.shrinkage(lam)
    undecided = kept * (1 - kept)
    j = system.penalised[np.argsort(-undecided[system.penalised])[:12]]
    if not len(j):
        return None
    columns = system.equations.design @ (system.directions[:, j] / np.sqrt(system.information[j]))
    scores = sums.scores(fitted, columns * work.score_weight[:, None])
    variance = np.average(sums.units.variance_of_sum(scores), weights=undecided[j] + 1e-12)
    return float(variance / residual_share(kept.sum(), sums.units.independent))


def residual_share(edf: float, units: float) -> float:
    """1 − edf/units, as n − p is to n. The floor of a quarter is empirical."""
    return max(1 - edf / units, 0.25)


def scale_with_ties(equations: NormalEquations, basis: Basis, scale: float | None) -> float | None:
    """
    The scale, plus any noise that rows with the same x share, such as cars with one engine.

    It shows in the lack-of-fit F test: bins' means scatter about any curve by more than their
    rows explain. Left out, it would pass for signal. We add the excess of that mean square
    beyond two SDs. This and the limits on when to look are empirical: over 800 bins are those
    of large data, and not ties.
    """
    bins = len(equations.y)
    df = bins - basis.size
    if df < 5 or bins > min(800, equations.n / 2):
        return scale
    within = equations.within_ss / (equations.n - bins)
    between = plain_system(equations, basis).lack_of_fit / df
    excess = between - within * (1 + 2 * np.sqrt(2 / df))
    return (scale or within) + excess if within > 0 and excess > 0 else scale
