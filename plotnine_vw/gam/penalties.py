"""Each term's penalty, chosen with the controls and the other terms partialled out."""

from __future__ import annotations

import numpy as np

from ..inference.multipliers import resampler_of
from ..inference.variance import flat_stretch_adjust, trust_in_unevenness
from .design import Design
from .fit import Fit, Penalty
from .likelihoods.family import GAUSSIAN
from .reml import NormalEquations, choose_lambda, choose_shape, edf_of_series, plain_system
from .scale import PartialResiduals, Scales, is_counted, scale_with_ties, working_squares

# A jump needs less smoothing than a curve does, so this multiplies `adjust`. Empirical.
NEAR_CUTOFF = 0.6


def first_penalties(design: Design) -> list[Penalty]:
    """Any that make the equations regular."""
    found = []
    for columns, basis in zip(design.terms.slices, design.terms.bases, strict=True):
        none = np.zeros(basis.size)
        equations = NormalEquations(design.gram[columns, columns], none, 0, 0, none)
        found.append(Penalty(plain_system(equations, basis), 1.0))
    return found


def chosen_penalties(fit: Fit, scales: Scales, shape: bool = False) -> list[Penalty]:
    """λ for each term, and if asked the `shape` of its penalty too."""
    problem, found = fit.problem, []
    rss = fit.observations.segment_sums(working_squares(fit))
    rows = problem.segment_sums(problem.bins.rows) * (1 - fit.design.n_held / problem.bins.n)
    terms = fit.design.terms
    for term, (basis, side) in enumerate(zip(terms.bases, terms.sides, strict=True)):
        scale = scales[term]
        # What rows share by their x cancels in a treatment's effect.
        if term == side and not (resampler_of(problem.settings).serial or is_counted(fit)):
            scale = scale_with_ties(fit, term, rows[side], scale)
        equations = _equations(fit, term, rows[side], rss[side])
        system = fit.penalties[term].system.with_equations(equations)
        if shape:
            bins = problem.bins[problem.segments[side]]
            trust = trust_in_unevenness(bins) if fit.family is GAUSSIAN else 1
            system = choose_shape(system, basis, scale, trust)
        lam, low_ratio, _ = choose_lambda(system, scale)
        found.append(Penalty(system, lam, scale, low_ratio))
    return found


def _equations(fit: Fit, term: int, rows: float, rss: float) -> NormalEquations:
    """
    The term's own, t, with all the others, o, solved for under their penalties.

    That is the Schur complement: G_tt − G_to·A_oo⁻¹·G_ot, and likewise the right side.
    """
    own = fit.design.terms.slices[term]
    gram, right_side = fit.design.gram[own, own], fit.linear.right_side[own]
    others = np.delete(np.arange(fit.design.size), own)
    crossed = fit.design.gram[own] @ fit.directions[:, others]
    if crossed.any():
        theirs = fit.information[np.ix_(others, others)] + np.diag(fit.stiffness[others])
        through = np.linalg.solve(theirs, crossed.T).T
        gram = gram - through @ crossed.T
        right_side = right_side - through @ (fit.linear.right_side @ fit.directions[:, others])
    return NormalEquations(gram, right_side, rows, rss, right_side - gram @ fit.coefficients[own])


def series_penalties(fit: Fit) -> list[Penalty]:
    """Those with which a time series starts: no more supple than `edf_of_series` allows."""
    found = list(fit.penalties)
    for term, penalty in enumerate(found[: fit.design.terms.n_sides]):
        edf = edf_of_series(*PartialResiduals.of(fit, term)[:3], fit.design.terms.bases[term])
        found[term] = penalty._replace(lam=max(penalty.system.lambda_for(edf), penalty.lam))
    return found


def adjusted_penalties(fit: Fit, adjust: float, allow_for_flats: bool) -> list[Penalty]:
    """λ times adjust⁴, as a spline's equivalent bandwidth is λ's fourth root (Silverman 1984)."""
    problem, found = fit.problem, []
    for side, penalty in zip(fit.design.terms.sides, fit.penalties, strict=True):
        part = problem.segments[side]
        factor = adjust * (NEAR_CUTOFF if problem.cutoffs else 1)
        factor *= flat_stretch_adjust(problem.bins[part]) if allow_for_flats else 1
        usage = penalty.system.usage(penalty.lam * min(factor, 1) ** 4)
        found.append(penalty._replace(lam=min(penalty.lam * factor**4, 1e12), usage=usage))
    return found
