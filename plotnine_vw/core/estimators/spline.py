"""The default smoother: a penalised cubic spline."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, chunks
from ..noise import noise_variance
from ..problem import Fit, Problem
from ..units import UnitPool
from .basis import SplineBasis
from .families import GAUSSIAN, Family, family_of
from .linear import Regression, Working, grain_for, softened
from .smoothing import Equations, Spectrum, Verdict, choose_penalty

_LARGEST_BASIS = 80
_ROWS_PER_FUNCTION = 15
# The basis is doubled when the fit uses more than this share of it.
_USED_UP = 0.8
_MOST_TURNS = 25
# More cells than this are bins of large data, and not ties.
_MOST_LUMPS = 800


@dataclass(frozen=True)
class Smooth:
    """A fitted spline."""

    regression: Regression
    df: float
    natural_df: float  # before `adjust`


def fit_spline(problem: Problem, grid: Floats) -> Fit:
    """The spline, for a mean on any family's link."""
    family = family_of(problem)
    smooth = with_enough_basis(
        problem, lambda basis: smooth_on(problem, basis, family, problem.settings.adjust)
    )
    problem.chosen["degrees of freedom"] = smooth.df
    kind = "" if family is GAUSSIAN else f"{family.name} "
    return smooth.regression.fit(grid, f"a penalised {kind}cubic spline")


def with_enough_basis(problem: Problem, fit: Callable[[SplineBasis], Smooth]) -> Smooth:
    """Fit on a basis of the user's size, or on ever larger ones until one is not used up."""
    table = problem.table
    if (size := problem.settings.argument("k")) is not None:
        return fit(SplineBasis(table, size))
    size = int(np.clip(len(table) // 3, 5, 20))
    largest = min(_LARGEST_BASIS, table.n // _ROWS_PER_FUNCTION, len(table) + 2)
    while True:
        smooth = fit(SplineBasis(table, size))
        if size >= 0.8 * largest or max(smooth.df, smooth.natural_df) < _USED_UP * size:
            return smooth
        size = min(2 * size, largest)


def smooth_on(
    problem: Problem,
    basis: SplineBasis,
    family: Family,
    adjust: float,
    fixed_precision: Floats | None = None,
) -> Smooth:
    """
    Fit by turns with what the fit depends on: the penalty, the link's working weights,
    the noise's scale and, unless `fixed_precision` is given, its size along x.
    """
    table, sample = problem.table, problem.sample
    design = basis(table.x)
    linear = family is GAUSSIAN
    learn_noise = linear and fixed_precision is None
    precision = np.ones(len(table)) if fixed_precision is None else fixed_precision
    y = table.y if linear else softened(problem)
    offset = float(family.link(np.array([table.mean]))[0])
    eta = np.full(len(table), offset)
    scale = 1.0 if sample.is_binary and not linear else None
    pool, judged = None, scale

    def linearise() -> tuple[Working, Equations]:
        work = Working.at(eta, family, precision)
        target = eta - offset + (y - work.mean) / work.slope
        scatter = float(table.scatter @ (work.gain / work.slope))
        return work, Equations(design, table.weight * work.information, target, scatter, table.n)

    for turn in range(1, _MOST_TURNS + 1):
        work, equations = linearise()
        if problem.dependent and turn == 1:
            # A fit that ignored the dependence would swallow the evidence for it.
            units = table.n / 10 if sample.cluster is None else len(problem.clusters[1])
            spectrum = Spectrum(equations, basis.penalty(0))
            verdict = Verdict(spectrum.with_df(np.clip(units / 4, 3, basis.size / 2)))
        else:
            lumps = 0 if problem.dependent else _lumpiness(equations, basis)
            judged = (
                (scale or equations.scatter / (table.n - len(table))) + lumps if lumps else scale
            )
            spectrum, verdict = choose_penalty(equations, basis, judged)
        strength = verdict.strength
        step = offset + design @ spectrum.coefficients(strength) - eta
        longest = 0 if linear else np.abs(step).max()
        eta = eta + step / max(1, longest / 3)
        fitted, kept = family.mean(eta), spectrum.shrinkage(strength)
        if turn == _MOST_TURNS or (turn >= (5 if problem.dependent else 3) and longest < 1e-3):
            break
        if learn_noise and turn <= 2:
            leverage = work.information * spectrum.spread(strength)
            variance = noise_variance(table, fitted, leverage)
            if variance.min() > 0:
                precision = np.average(variance, weights=table.rows) / variance
        if problem.dependent:
            pool = pool or UnitPool(problem, fitted, grain_for(basis.size))
            scale = _dependent_scale(pool, spectrum, work, fitted, kept)
        elif sample.weight is not None:
            scale = _weighted_scale(problem, Working.at(eta, family, precision), kept.sum())

    if judged is None:
        squares = float(table.squares(fitted) @ (work.gain / work.slope))
        judged = squares / max(table.n - kept.sum(), 1)
    # A spline's equivalent bandwidth is the fourth root of its penalty.
    strength = min(strength * adjust**4, 1e12)
    penalty = strength * spectrum.penalty
    for _ in range(0 if linear or adjust == 1 else 8):
        eta = offset + design @ spectrum.coefficients(strength)
        spectrum = Spectrum(linearise()[1], penalty)
        strength = 1 / spectrum.unit
    beta = spectrum.coefficients(strength)
    regression = Regression(
        problem, basis, beta, family, precision, offset, penalty, judged, verdict.slack
    )
    return Smooth(regression, float(spectrum.shrinkage(strength).sum()), float(kept.sum()))


def _lumpiness(equations: Equations, basis: SplineBasis) -> float:
    """
    The noise that rows with the same x plainly share, such as cars with the same engine.

    It shows as cell means that scatter about any curve by more than their rows explain.
    Left out, it would pass for signal and the curve would chase every lump.
    """
    cells = len(equations.y)
    spare = cells - basis.size
    if spare < 5 or cells > min(_MOST_LUMPS, equations.rows / 2):
        return 0.0
    within = equations.scatter / (equations.rows - cells)
    between = Spectrum(equations, basis.penalty(0)).misfit() / spare
    return max(0.0, between - within * (1 + 2 * np.sqrt(2 / spare))) if within > 0 else 0.0


def _weighted_scale(problem: Problem, work: Working, df: float) -> float:
    """The score's variance per unit of information, for weights of any meaning."""
    sample, table = problem.sample, problem.table
    total = 0.0
    for rows in chunks(table.n):
        cell = table.cell_of_row[rows]
        score = sample.weights[rows] * (sample.y[rows] - work.mean[cell]) * work.gain[cell]
        total += score @ (score / work.information[cell])
    return total / max(table.n - df, 1)


def _dependent_scale(
    pool: UnitPool, spectrum: Spectrum, work: Working, fitted: Floats, kept: Floats
) -> float | None:
    """The same from the units' sums, in the directions that the penalty is deciding on."""
    free = spectrum.free[np.argsort(-(kept * (1 - kept))[spectrum.free])[:12]]
    if not len(free):
        return None
    directions = spectrum.equations.basis @ (
        spectrum.vectors[:, free] / np.sqrt(spectrum.seen[free])
    )
    variance = pool.score_variance(fitted, directions * work.gain[:, None])
    average = np.average(variance, weights=(kept * (1 - kept))[free] + 1e-12)
    return float(average / max(1 - kept.sum() / pool.units.independent, 0.25))
