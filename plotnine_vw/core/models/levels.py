"""Discrete x: a mean or a quantile for each level."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..data.problem import Problem
from ..inference.seeds import Seed
from ..summary import Summary
from .bases.parametric import Constant
from .families import GAUSSIAN, family_of
from .fitted import FittedModel
from .no_events import fit_no_events
from .parametric import fit_unpenalised
from .quantile import fit_unpenalised_quantile
from .regression import Regression


@dataclass(frozen=True, eq=False, kw_only=True)
class LevelModels(FittedModel):
    """Each level on its own. Levels move together only through clusters that they share."""

    models: Mapping[float, FittedModel]  # by the level's position on x
    counts: Mapping[float, float]

    def predict(self, x: Floats) -> Floats:
        estimate = np.full(len(x), np.nan)
        for i, level in enumerate(x):
            if level in self.models:
                estimate[i] = self.models[level].predict(x[i : i + 1])[0]
        return estimate

    def draws(self, x: Floats, seed: Seed) -> Floats:
        draws = np.full((self.problem.settings.n_boot, len(x)), np.nan)
        for i, level in enumerate(x):
            if level in self.models and _can_resample(self.models[level].problem):
                draws[:, i] = self.models[level].draws(x[i : i + 1], seed.child(int(level)))[:, 0]
        return draws

    def count(self, x: Floats, bandwidth: float) -> Floats:
        return np.array([self.counts.get(level, 0.0) for level in x])


def fit_levels(problem: Problem) -> LevelModels:
    """The mean or quantile of each level's rows."""
    sample, settings = problem.sample, problem.settings
    is_quantile = settings.method == "quantile"
    what = f"{settings.argument('q', 0.5):g} quantile" if is_quantile else "mean"
    name = f"the {what} at each level"
    bounds = (0.0, 1.0) if sample.is_binary else family_of(problem).bounds
    models, counts = {}, {}
    for level, rows in pd.Series(sample.x).groupby(sample.x).indices.items():
        part = problem.take(rows)
        if is_quantile:
            model: FittedModel = fit_unpenalised_quantile(part, Constant(part), name)
        else:
            model = fit_no_events(part) or _fit_mean(part, name)
        models[level], counts[level] = replace(model, bounds=bounds), sample.weights[rows].sum()

    summary = Summary(name)
    if single := sum(not _can_resample(model.problem) for model in models.values()):
        unit = "row" if sample.cluster is None else "cluster"
        warning = f"{single} level(s) of x have a single {unit}, so they have no draws"
        if "cluster2" in sample.columns:
            warning += "; a clustering that is x itself must be left out"
        summary = Summary(name, draw_warnings=(warning,))
    return LevelModels(
        problem=problem, fit_summary=summary, bounds=bounds, models=models, counts=counts
    )


def _fit_mean(level: Problem, name: str) -> Regression:
    if level.sample.is_binary:
        model = fit_unpenalised(level, Constant(level), GAUSSIAN, name)
        return replace(model, variance=binary_level_variance())
    return fit_unpenalised(level, Constant(level), family_of(level), name)


def binary_level_variance() -> Floats | None:
    """
    1, as the variance in the leverage noise of a 0/1 level. Empirical.

    A level with one or two events then has an upper limit nearer the exact one.
    """
    return np.ones(1)


def _can_resample(level: Problem) -> bool:
    if level.n_clusters is not None:
        return level.n_clusters > 1
    return len(level.sample) > 1 or level.sample.counts is not None
