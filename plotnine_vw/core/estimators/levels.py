"""Discrete x: a mean or a quantile for each level."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import UNBOUNDED, Floats
from ..problem import Fit, Problem
from ..seeds import Seed
from .families import GAUSSIAN
from .parametric import regress
from .quantile import regress_quantile


def _constant(x: Floats) -> Floats:
    return np.ones((len(x), 1))


def fit_levels(problem: Problem, grid: Floats) -> Fit:
    """Each level on its own. Levels move together only through clusters that they share."""
    sample, settings = problem.sample, problem.settings
    rows_at = pd.Series(sample.x).groupby(sample.x).indices
    quantile = settings.method == "quantile"
    bounds = (0.0, 1.0) if sample.is_binary else UNBOUNDED
    estimate, count = np.full(len(grid), np.nan), np.zeros(len(grid))
    fits: dict[int, Fit] = {}
    lonely = 0
    for i, level in enumerate(grid):
        if level not in rows_at:
            continue
        part = replace(problem, sample=sample.subset(rows_at[level]))
        if quantile:
            regression = regress_quantile(part, _constant)
        else:
            regression = regress(part, _constant, GAUSSIAN)
            if sample.is_binary:
                # A level with no events still gets about the "rule of three".
                regression = replace(regression, variance=np.ones(1))
        fit = regression.fit(grid[i : i + 1], "", bounds)
        estimate[i], count[i] = fit.estimate[0], sample.weights[rows_at[level]].sum()
        if (len(part.sample) if sample.cluster is None else len(part.clusters[1])) > 1:
            fits[i] = fit
        else:
            lonely += 1

    def draws(seed: Seed) -> Floats:
        if lonely:
            unit = "row" if sample.cluster is None else "cluster"
            problem.warn(f"{lonely} level(s) of x have a single {unit}, so they have no draws")
        values = np.full((settings.n_boot, len(grid)), np.nan)
        for i, fit in fits.items():
            values[:, i] = fit.draws(seed.child(int(grid[i])))[:, 0]
        return values

    what = f"{settings.argument('q', 0.5):g} quantile" if quantile else "mean"
    return Fit(estimate, draws, f"the {what} at each level", bounds, count=count)
