"""Linear and generalised linear models in x."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..errors import DataError
from ..problem import Fit, Problem
from .families import GAUSSIAN, Family, family_of
from .formula import formula_design
from .linear import Design, Regression, Working, gram, softened


def fit_lm(problem: Problem, grid: Floats) -> Fit:
    """Weighted least squares."""
    regression = regress(problem, model_design(problem, grid), GAUSSIAN)
    return regression.fit(grid, f"a linear model ({formula_of(problem)})")


def fit_glm(problem: Problem, grid: Floats) -> Fit:
    """Maximum likelihood in an exponential family."""
    family = family_of(problem)
    regression = regress(problem, model_design(problem, grid), family)
    return regression.fit(grid, f"a {family.name} generalised linear model ({formula_of(problem)})")


def formula_of(problem: Problem) -> str:
    """The formula in force."""
    return problem.settings.formula or "y ~ x"


def model_design(problem: Problem, grid: Floats) -> Design:
    """The formula's columns (a straight line without one), made orthonormal on the data."""
    table = problem.table

    def line(x: Floats) -> Floats:
        return np.column_stack([np.ones(len(x)), x - table.x[len(table) // 2]])

    raw = line if problem.settings.formula is None else formula_design(problem)
    weighted = raw(table.x) * np.sqrt(table.weight)[:, None]
    norms = np.linalg.norm(weighted, axis=0)
    norms[norms == 0] = 1
    _, singular, directions = np.linalg.svd(weighted / norms, full_matrices=False)
    known = singular > 1e-12 * singular[0]
    directions, singular = directions[known], singular[known]

    on_grid = raw(grid) / norms
    if np.isnan(on_grid).any():
        problem.warn(
            f"the formula {formula_of(problem)!r} is undefined on part of the grid, which is "
            "left blank; cr(x, df=...) extends beyond the data where bs() does not"
        )
    on_grid = np.nan_to_num(on_grid)
    unknown = on_grid - on_grid @ directions.T @ directions
    if not known.any() or np.abs(unknown).max() > 1e-7 * np.abs(on_grid).max():
        raise DataError(
            f"{len(table)} distinct x values cannot determine the {len(norms)} coefficients "
            f"of {formula_of(problem)!r}; use a simpler formula"
        )
    rotation = directions.T / singular / norms[:, None]
    return lambda x: raw(x) @ rotation


def regress(problem: Problem, design: Design, family: Family) -> Regression:
    """Fit the cells' means, which carry all that the rows say about the coefficients."""
    table = problem.table
    basis = design(table.x)
    beta = _maximise(basis, table.y, table.weight, family)
    if beta is None:
        beta = _maximise(basis, softened(problem), table.weight, family)
        if beta is None:
            raise DataError(
                f"the {family.name} model does not converge; try another family, link or formula"
            )
        problem.warn(
            "x separates the outcomes perfectly, so the likelihood has no maximum; "
            "the curve is shrunk by half a row toward the mean"
        )
    return Regression(problem, design, beta, family, np.ones(len(table)))


def _maximise(basis: Floats, y: Floats, weight: Floats, family: Family) -> Floats | None:
    """The coefficients by Fisher scoring, or None if they do not settle."""
    if family is GAUSSIAN:
        return np.linalg.solve(gram(basis, weight), basis.T @ (weight * y))
    eta = family.link((y + np.average(y, weights=weight)) / 2)
    low, high = family.bounds
    for _ in range(50):
        work = Working.at(eta, family, 1.0)
        information = weight * work.information
        target = eta + (y - work.mean) / work.slope
        if not np.isfinite(information * target).all():
            return None
        beta = np.linalg.lstsq(gram(basis, information), basis.T @ (information * target), None)[0]
        step = basis @ beta - eta
        if np.abs(step).max() <= 1e-9 * np.abs(eta).max() + 1e-14:
            return beta
        # Some links can step outside the family's range.
        for _ in range(30):
            mean = family.mean(eta + step)
            if ((mean >= low) & (mean <= high)).all():
                break
            step = step / 2
        eta = eta + step
    return None
