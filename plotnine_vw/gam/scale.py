"""
The scale φ by which each term's smoothing is chosen: the score's variance per unit of information.

For independent rows of equal weight it is σ², which REML estimates by itself. These are the
other cases.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..inference.units import Blocks, Units, is_dependent
from .dispersion import dispersion
from .fit import Fit, Penalty
from .likelihoods.family import GAUSSIAN
from .reml import DemmlerReinsch, NormalEquations, choose_lambda, choose_shape, plain_system
from .sandwich import ClusterScores, Scores

# Fewer means than this cannot tell noise that they share from a curve. Empirical.
_FEWEST_TIES = 10

Scales = list[float | None]


def is_counted(fit: Fit) -> bool:
    """Whether the noise of independent rows is known from their family."""
    sample = fit.problem.sample
    known = sample.counts is not None or sample.is_binary or not fit.family.has_scale
    return known and fit.family is not GAUSSIAN


def least_scales(fit: Fit) -> Scales:
    """No more than independent rows must have."""
    return _per_term(fit, counted_scale(fit)) if is_counted(fit) else [None] * len(fit.penalties)


def _per_term(fit: Fit, per_side: Floats) -> list[Any]:
    return list(per_side[fit.design.terms.sides])


def scales_of(fit: Fit, units: Sequence[Units], precision: Floats) -> Scales:
    """For each term, as this fit's residuals show it, if the next is to have this `precision`."""
    sample = fit.problem.sample
    if is_dependent(fit.problem):
        found = dependent_scales(fit, units)
        if sample.counts is None or not is_counted(fit):
            return found
        floors = _per_term(fit, counted_scale(fit))
        return [max(one or 0, least) for one, least in zip(found, floors, strict=True)]
    if fit.family.has_scale and sample.weight is not None and sample.counts is None:
        return _per_term(fit, weighted_scale(fit, precision))
    if fit.family.has_scale and is_counted(fit):
        return _per_term(fit, counted_scale(fit) * extra_scatter(fit))
    return least_scales(fit)


def weighted_scale(fit: Fit, precision: Floats) -> Floats:
    """Σw²r²/V(μ) / (n − edf): Pearson's statistic with squared weights, as in a sandwich."""
    observations = fit.observations
    squares = observations.squared_residuals(fit.mean) / fit.family.variance(fit.mean)
    return fit.problem.segment_sums(observations.bin_sums(squares) * precision) / fit.residual_df


def counted_scale(fit: Fit) -> Floats:
    """The scale that the rows' trials or exposure imply. For rows of 0 and 1, it is 1."""
    observations, information = fit.observations, fit.linear.work.information
    variance = observations.segment_sums(observations.counted_variance * information)
    return variance / observations.segment_sums(fit.design.weight)


def extra_scatter(fit: Fit) -> Floats | float:
    """
    The factor by which counted rows are proven to scatter more than their counts say.

    Rows of 0 and 1 are judged by their share at each x, just as their table would be.
    """
    bins = fit.problem.bins
    if fit.problem.sample.counts is None and not has_ties(len(bins), bins.n):
        return 1.0
    return dispersion(fit).proven


def dependent_scales(fit: Fit, units: Sequence[Units]) -> Scales:
    """The variance of the clusters' or blocks' scores, in the directions that λ is deciding on."""
    if isinstance(blocks := units[0], Blocks):
        share = residual_share(fit.curve_edf, blocks.independent)
        scores = [Scores(fit, blocks).plain() / np.sqrt(share)]
    else:
        scores = [ClusterScores(fit, one).corrected(borrow=False) for one in units]
    to_directions, found = np.linalg.solve(fit.directions, fit.root.T).T, []
    for columns, penalty in zip(fit.design.terms.slices, fit.penalties, strict=True):
        system, (j, weights) = penalty.system, undecided(penalty)
        # From the change in a coefficient back to its score, per unit of information.
        undo = np.sqrt(system.information[j]) / system.shrinkage(penalty.lam)[j]
        reader = to_directions[:, columns][:, j] * undo
        pairs = zip(units, scores, strict=True)
        scales = [float(one.variance_of_sum(s @ reader) @ weights) for one, s in pairs]
        found.append(joint_scale(scales) if len(j) else None)
    return found


def joint_scale(scales: Sequence[float]) -> float:
    """That of one clustering; or of two, V₁ + V₂ − V₁₂ and at least the larger of them."""
    return scales[0] if len(scales) == 1 else max(*scales[:2], scales[0] + scales[1] - scales[2])


def undecided(penalty: Penalty) -> tuple[Ints, Floats]:
    """
    The twelve directions with the largest k(1 − k), and that as their weights. Empirical.

    k is the share that the fit keeps. The intercept is not among them, so clusters that differ
    only in their level do not smooth the curve's shape away.
    """
    system = penalty.system
    kept = system.shrinkage(penalty.lam)
    doubt = kept * (1 - kept) + 1e-12
    j = system.penalised[np.argsort(-doubt[system.penalised])[:12]]
    return j, doubt[j] / doubt[j].sum()


def residual_share(edf: float, units: float) -> float:
    """1 − edf/units, as n − p is to n. The floor of a quarter is empirical."""
    return max(1 - edf / units, 0.25)


class PartialResiduals(NamedTuple):
    """One term plus the working residuals, per bin: its own data, if all else were known."""

    columns: Floats
    weight: Floats
    y: Floats
    within_ss: float

    @classmethod
    def of(cls, fit: Fit, term: int) -> PartialResiduals:
        """Of the term with this number."""
        observations, terms, part = fit.observations, fit.design.terms, fit.problem.segments[term]
        weight, residual = fit.design.weight, fit.working_residual
        total = observations.bin_sums(weight)[part]
        mean = observations.bin_sums(weight * residual)[part] / total
        squares = observations.bin_sums(working_squares(fit))[part].sum()
        within = squares - total @ mean**2
        columns = terms.bases[term].columns(fit.problem.bins.x[part])
        y = mean + columns @ fit.coefficients[terms.slices[term]]
        return cls(columns, total, y, within * (within > 1e-12 * squares))


def working_squares(fit: Fit) -> Floats:
    """Each observation's weighted sum of squared working residuals."""
    squares, within = fit.design.weight * fit.working_residual**2, fit.observations.within_ss
    return squares + within * fit.linear.work.pearson_weight if np.any(within) else squares


def has_ties(bins: int, rows: float) -> bool:
    """Whether rows mostly share their x. Over 800 bins are those of large data. Empirical."""
    return bins <= min(800, rows / 2)


def scale_with_ties(fit: Fit, term: int, rows: float, scale: float | None) -> float | None:
    """
    The scale, raised for any noise that rows with the same x share, such as cars with one engine.

    It shows in a lack-of-fit test: the bins' means scatter about a curve that is smoothed for them
    alone by more than their rows explain. Left out, it would pass for signal. The scale is at least
    that mean square, less two SDs of chance. Empirical.
    """
    bins, basis = len(fit.problem.bins[fit.problem.segments[term]]), fit.design.terms.bases[term]
    if bins < _FEWEST_TIES or not has_ties(bins, rows):
        return scale
    columns, weight, y, within_ss = PartialResiduals.of(fit, term)
    within = within_ss / (rows - bins)

    def excess(system: DemmlerReinsch) -> float:
        lam = choose_lambda(system, None).lam
        df = max(bins - system.shrinkage(lam).sum(), 1)
        between = weight @ (y - columns @ system.coefficients(lam)) ** 2 / df
        return float(between - within * (1 + 2 * np.sqrt(2 / df)))

    plain = plain_system(NormalEquations.of(columns, weight, y), basis)
    # What an even penalty leaves may be its own misfit.
    if within and excess(plain) > 0 and (shared := excess(choose_shape(plain, basis, None))) > 0:
        return max(scale or 0, within + shared)
    return scale
