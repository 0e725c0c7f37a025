"""
Each term's penalty, chosen by REML with the other terms partialled out.

The scale φ that it is chosen by is the scores' variance per unit of information. For independent
rows of equal weight that is σ², which REML estimates by itself, and the scale is then None.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Floats, Ints, whitening
from ..inference.dependence import Dependence
from ..inference.variance import flat_stretch_adjust, trust_in_unevenness
from .design import Design
from .equations import FitEquations, dispersion
from .fit import Fit, Penalty
from .reml import (
    STIFFEST,
    DemmlerReinsch,
    NormalEquations,
    choose_lambda,
    choose_shape,
    plain_system,
)
from .terms.term import Smooth

# A jump needs less smoothing than a curve does, so this multiplies `adjust`. Empirical.
_NEAR_CUTOFF = 0.6
# Fewer means than this cannot tell noise that they share from a curve. Empirical.
_FEWEST_TIES = 10
# Nor can fewer than this with their counts to help. Empirical.
_FEWEST_SCATTERED = 8
# A table's variance over that of its counts. Beforehand, each is half as likely as the last.
_DISPERSIONS = 2.0 ** np.arange(6)

Scales = list[float | None]


def first_penalties(design: Design) -> list[Penalty]:
    """Any penalties that make the equations regular."""
    found = []
    for columns, basis, _ in design.terms.smooths:
        none = np.zeros(basis.size)
        equations = NormalEquations(design.gram[columns, columns], none, 0, 0, none)
        found.append(Penalty(plain_system(equations, basis), 1.0))
    return found


def chosen_penalties(
    fit: Fit, dependence: Dependence, scales: Scales, shape: bool = False
) -> list[Penalty]:
    """λ for each smooth, and if asked the `shape` of its penalty too."""
    problem, terms, found = fit.problem, fit.design.terms, []
    rss = fit.observations.segment_sums(working_squares(fit))
    rows = problem.segment_sums(problem.bins.rows) * (1 - fit.design.n_held / problem.bins.n)
    if working := dependence.working:
        of_fit = FitEquations(fit)
        root = working.root(of_fit.information(working.units), of_fit.column_sums(working.units))
    for smooth, penalty, scale in zip(terms.smooths, fit.penalties, scales, strict=True):
        own = slice(None) if smooth.segment is None else smooth.segment
        equations, partial = _partialled(fit, smooth.columns, rows[own].sum(), rss[own].sum())
        system = judged = penalty.system.with_equations(equations)
        if smooth in terms.curve_smooths and problem.is_event_study:  # only rounding is left of it
            found.append(Penalty(system, STIFFEST))
            continue
        working = dependence.working
        if working and np.ndim(working.units.direction) and smooth in terms.curve_smooths:
            working = None  # it is that of a treatment's contrast
        if working is not None:
            white = whitened(equations, root @ partial)
            judged, scale = DemmlerReinsch(white, system.penalty, system.null_space), 1.0
        scale, shared = scale_with_ties(fit, dependence, smooth, rows[own].sum(), scale)
        if smooth.basis.df is not None:
            found.append(Penalty(system, system.lambda_for(smooth.basis.df), None))
            continue
        if shape and smooth.segment is not None:
            bins = problem.bins[problem.segments[smooth.segment]]
            trust = trust_in_unevenness(bins) if fit.likelihood.is_linear else 1
            judged = choose_shape(judged, smooth.basis, scale, trust)
        lam, low_ratio, _ = choose_lambda(judged, scale)
        if working is not None:  # the same shape and degrees of freedom, unwhitened
            least_edf = working.least_edf / len(problem.sides)
            if smooth.segment is not None and least_edf > judged.shrinkage(lam).sum():
                lam = judged.lambda_for(least_edf)
            system = DemmlerReinsch(equations, judged.penalty, system.null_space)
            white_lam, lam = lam, system.lambda_for(judged.shrinkage(lam).sum())
            judged, scale = system, lam * system.balance / white_lam
        found.append(Penalty(judged, lam, scale, low_ratio, shared=shared))
    return found


def whitened(equations: NormalEquations, root: Floats) -> NormalEquations:
    """
    The equations that say as much with a scale of 1, if their right side has the covariance RᵀR.

    With that covariance V, they are G·V⁻¹·G and G·V⁻¹·Xᵀy.
    """
    size = np.sqrt(np.maximum(np.square(root).sum(axis=0), 1e-300))
    inverse_root = whitening((root / size).T @ (root / size)) / size[:, None]
    columns, values = inverse_root.T @ equations.gram, equations.right_side @ inverse_root
    return NormalEquations.of(columns, np.ones(len(values)), values)


def _partialled(fit: Fit, own: slice, rows: float, rss: float) -> tuple[NormalEquations, Floats]:
    """
    The equations of some columns, t, with all the others, o, solved for under their penalties.

    That is the Schur complement: G_tt − G_to·A_oo⁻¹·G_ot, and likewise the right side. With them
    comes the (columns, t) matrix that takes any score to its part in that right side.
    """
    gram, right_side = fit.design.gram[own, own], fit.linear.right_side[own]
    others = np.delete(np.arange(fit.design.size), own)
    crossed = fit.design.gram[own] @ fit.directions[:, others]
    partial = np.eye(fit.design.size)[:, own]
    if crossed.any():
        theirs = fit.information[np.ix_(others, others)] + np.diag(fit.stiffness[others])
        through = np.linalg.solve(theirs, crossed.T).T
        gram = gram - through @ crossed.T
        partial = partial - fit.directions[:, others] @ through.T
        right_side = fit.linear.right_side @ partial
    gradient = right_side - gram @ fit.coefficients[own]
    return NormalEquations(gram, right_side, rows, rss, gradient), partial


def adjusted_penalties(fit: Fit, adjust: float) -> list[Penalty]:
    """λ times adjust⁴, as a spline's equivalent bandwidth is λ's fourth root (Silverman 1984)."""
    problem, found = fit.problem, []
    for (_, basis, side), penalty in zip(fit.design.terms.smooths, fit.penalties, strict=True):
        is_free = side is not None and basis.df is None
        factor = adjust * (_NEAR_CUTOFF if problem.cutoffs else 1) if is_free else 1
        if is_free and fit.likelihood.learns_precision:
            factor *= flat_stretch_adjust(problem.bins[problem.segments[side or 0]])
        usage = penalty.system.usage(penalty.lam * min(factor, 1) ** 4)
        found.append(penalty._replace(lam=min(penalty.lam * factor**4, 1e12), usage=usage))
    return found


def least_scales(fit: Fit) -> Scales:
    """
    The scale that each smooth must have if the rows are independent.

    While a table scatters by more than its counts say, that is left to REML. A curve that is
    smoothed for the counts alone can pass through every row, and so hide this from later steps.
    """
    has_rows = len(fit.problem.bins) >= _FEWEST_SCATTERED
    if fit.knows_variance and not (has_rows and np.max(extra_scatter(fit)) > 1):
        return fit.per_smooth(counted_scale(fit))
    return [None] * len(fit.penalties)


def scales_of(fit: Fit, dependence: Dependence, precision: Floats) -> Scales:
    """Each smooth's scale by this fit's residuals, if the next is to have this `precision`."""
    sample, has_scale = fit.problem.sample, fit.likelihood.has_scale
    if dependence.working is not None:  # which `chosen_penalties` goes by
        return [None] * len(fit.penalties)
    if not dependence.is_independent:
        found = dependent_scales(fit, dependence)
        if sample.counts is None or not fit.knows_variance:
            return found
        floors = fit.per_smooth(counted_scale(fit))
        return [max(one or 0, least) for one, least in zip(found, floors, strict=True)]
    if sample.is_weighted:
        return fit.per_smooth(weighted_scale(fit, precision))
    if has_scale and fit.knows_variance:
        counted, smooths = counted_scale(fit), fit.design.terms.smooths
        proven = fit.per_smooth(counted * extra_scatter(fit))
        each = zip(smooths, fit.per_smooth(counted), proven, strict=True)
        return [max(least, likeliest_scale(fit, smooth, own)) for smooth, own, least in each]
    return least_scales(fit)


def weighted_scale(fit: Fit, precision: Floats) -> Floats:
    """
    The rows' squared scores over their information, which holds whatever the weights mean.

    If the family gives the variance, only the weights' part in that is estimated: a design effect.
    """
    rows, work = fit.observations, fit.linear.work
    change = rows.from_bins(precision / fit.linear.precision)
    squares = rows.segment_sums(
        rows.squared_residuals(fit.mean) * (work.score_weight * change) ** 2
    )
    if fit.knows_variance:
        return squares / rows.segment_sums(fit.rss * work.score_weight**2).clip(1e-300)
    spare = fit.residual_df / fit.problem.segment_sums(fit.problem.bins.rows)
    return squares / rows.segment_sums(fit.design.weight * change) / spare


def counted_scale(fit: Fit) -> Floats:
    """The scale that the rows' trials or exposure imply. For rows of 0 and 1, it is 1."""
    observations, information = fit.observations, fit.linear.work.information
    information = information * observations.from_bins(fit.linear.precision)
    variance = observations.segment_sums(observations.counted_variance * information)
    return variance / observations.segment_sums(fit.design.weight)


def extra_scatter(fit: Fit) -> Floats | float:
    """
    The factor by which counted rows are proven to scatter more than their counts say.

    Rows of 0 and 1 are judged by their share at each x, just as their table would be.
    """
    return dispersion(fit).proven if _can_scatter(fit) else 1.0


def _can_scatter(fit: Fit) -> bool:
    sample, bins = fit.problem.sample, fit.problem.bins
    is_counted = fit.likelihood.has_scale and fit.knows_variance and not sample.is_weighted
    return is_counted and (sample.counts is not None or has_ties(len(bins), bins.n))


def likeliest_scale(fit: Fit, smooth: Smooth, counted: float) -> float:
    """
    The scale of a short table, weighed by REML together with λ. The counts alone give `counted`.

    Its residuals have too few degrees of freedom to prove any extra scatter.
    """
    bins = fit.problem.bins[fit.problem.segments[smooth.segment or 0]]
    is_short = _FEWEST_SCATTERED <= len(bins) < 3 * smooth.basis.size
    if not (is_short and _can_scatter(fit) and smooth in fit.design.terms.curve_smooths):
        return counted
    columns, weight, y, within = PartialResiduals.of(fit, smooth)
    system = plain_system(NormalEquations.of(columns, weight, y), smooth.basis)
    rows, squares = len(bins), system.unexplained
    if fit.problem.sample.counts is not None:
        rows, squares = bins.n, squares + within
    scales = counted * _DISPERSIONS
    shapes = system, choose_shape(system, smooth.basis, counted)
    evidence = np.max([[choose_lambda(one, s).log_evidence for s in scales] for one in shapes], 0)
    evidence -= (squares / scales + (rows - system.null_space) * np.log(scales)) / 2
    evidence -= np.log(_DISPERSIONS)
    return float(np.exp(special.softmax(evidence) @ np.log(scales)))


def dependent_scales(fit: Fit, dependence: Dependence) -> Scales:
    """The variance of the units' scores, in the directions that each λ is deciding on."""
    to_directions, contrasts = np.linalg.solve(fit.directions, fit.root.T).T, []
    for smooth, penalty in zip(fit.design.terms.smooths, fit.penalties, strict=True):
        system, (j, weights) = penalty.system, undecided(penalty)
        # From the change in a coefficient back to its score, per unit of information.
        undo = np.sqrt(weights * system.information[j]) / system.shrinkage(penalty.lam)[j]
        contrasts.append(to_directions[:, smooth.columns][:, j] * undo)
    variances = dependence.score_variances(FitEquations(fit), contrasts, fit.curve_edf)
    return [
        one if contrast.size else None for one, contrast in zip(variances, contrasts, strict=True)
    ]


def undecided(penalty: Penalty) -> tuple[Ints, Floats]:
    """
    The twelve directions with the largest k(1 − k), and that as their weights. Empirical.

    k is the share that the fit keeps. The intercept is not among them, so clusters that differ
    only in their level do not smooth the curve's shape away.
    """
    system = penalty.system
    kept = system.shrinkage(penalty.lam)
    open_share = kept * (1 - kept) + 1e-12
    j = system.penalised[np.argsort(-open_share[system.penalised])[:12]]
    return j, open_share[j] / open_share[j].sum()


class PartialResiduals(NamedTuple):
    """One term plus the working residuals, per bin: its own data, if all else were known."""

    columns: Floats
    weight: Floats
    y: Floats
    within_ss: float

    @classmethod
    def of(cls, fit: Fit, smooth: Smooth) -> PartialResiduals:
        """Those of the curve on one side."""
        observations, side = fit.observations, smooth.segment or 0
        part = fit.problem.segments[side]
        weight, residual = fit.design.weight, fit.working_residual
        total = observations.bin_sums(weight)[part]
        mean = observations.bin_sums(weight * residual)[part] / total
        squares = observations.bin_sums(working_squares(fit))[part].sum()
        within = squares - total @ mean**2
        columns = fit.design.terms.curve.bases[side].columns(fit.problem.bins.x[part])
        y = mean + columns @ fit.coefficients[smooth.columns]
        return cls(columns, total, y, within * (within > 1e-12 * squares))


def working_squares(fit: Fit) -> Floats:
    """Each observation's weighted sum of squared working residuals."""
    squares, within = fit.design.weight * fit.working_residual**2, fit.observations.within_ss
    return squares + within * fit.linear.work.pearson_weight if np.any(within) else squares


def has_ties(bins: int, rows: float) -> bool:
    """Whether rows mostly share their x. Over 800 bins are those of large data. Empirical."""
    return bins <= min(800, rows / 2)


def scale_with_ties(
    fit: Fit, dependence: Dependence, smooth: Smooth, rows: float, scale: float | None
) -> tuple[float | None, float]:
    """
    The scale, raised for any noise that rows with the same x share, and that noise's part in it.

    Cars with one engine do. It shows in a lack-of-fit test: the bins' means scatter about a curve
    that is smoothed for them alone by more than their rows explain. Left out, it would pass for
    signal. The scale is at least that mean square, less two SDs of chance. Empirical.
    """
    problem = fit.problem
    if smooth not in fit.design.terms.curve_smooths:  # it cancels in a treatment's effect
        return scale, 0
    if fit.knows_variance:  # it is in the scale already, and in the errors of any dependence
        has_tied_rows = problem.sample.counts is None and len(problem.bins) >= _FEWEST_TIES
        if has_tied_rows and dependence.is_independent:
            return scale, float(np.max(extra_scatter(fit)) - 1)
        return scale, 0
    bins, basis = len(problem.bins[problem.segments[smooth.segment or 0]]), smooth.basis
    if bins < _FEWEST_TIES or not has_ties(bins, rows) or dependence.knows_ties:
        return scale, 0
    columns, weight, y, within_ss = PartialResiduals.of(fit, smooth)
    within = within_ss / (rows - bins)

    def excess(system: DemmlerReinsch) -> float:
        lam = choose_lambda(system, None).lam
        df = max(bins - system.shrinkage(lam).sum(), 1)
        between = weight @ (y - columns @ system.coefficients(lam)) ** 2 / df
        return float(between - within * (1 + 2 * np.sqrt(2 / df)))

    plain = plain_system(NormalEquations.of(columns, weight, y), basis)
    # What an even penalty leaves may be its own misfit.
    if within and excess(plain) > 0 and (shared := excess(choose_shape(plain, basis, None))) > 0:
        raised = max(scale or 0, within + shared)
        return raised, raised - (scale or within)
    return scale, 0
