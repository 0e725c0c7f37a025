"""A curve that may jump at its cutoffs: each side is fitted to its own rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..data.problem import Problem
from ..inference.seeds import Seed
from ..options.errors import Warn
from .fitted import FittedModel
from .methods import method_name

# A jump needs less smoothing than a curve does, so this multiplies a spline's `adjust`. Empirical.
NEAR_CUTOFF = 0.6


@dataclass(frozen=True, eq=False, kw_only=True)
class Sides(FittedModel):
    """The sides move together only through clusters that they share."""

    models: Sequence[FittedModel]

    def _read(
        self, x: Floats, rows: tuple[int, ...], read: Callable[[int, Floats], Floats]
    ) -> Floats:
        side, found = (
            np.searchsorted(self.problem.cutoffs, x, side="right"),
            np.empty((*rows, len(x))),
        )
        for i in np.unique(side):
            found[..., side == i] = read(int(i), x[side == i])
        return found

    def predict(self, x: Floats) -> Floats:
        return self._read(x, (), lambda i, at: self.models[i].predict(at))

    def draws(self, x: Floats, seed: Seed) -> Floats:
        rows = (self.problem.settings.n_boot,)
        return self._read(x, rows, lambda i, at: self.models[i].draws(at, seed.child(i)))

    def check_grid(self, x: Floats, warn: Warn) -> None:
        side = np.searchsorted(self.problem.cutoffs, x, side="right")
        for i in np.unique(side):
            self.models[i].check_grid(x[side == i], warn)

    @property
    def is_smooth(self) -> bool:
        return all(model.is_smooth for model in self.models)

    @cached_property
    def block_length(self) -> int | None:
        return max((model.block_length or 0 for model in self.models), default=0) or None

    @cached_property
    def leaves_pattern(self) -> bool:
        return any(model.leaves_pattern for model in self.models)


def fit_sides(problem: Problem, fit: Callable[[Problem], FittedModel]) -> Sides:
    """`fit` on each side."""
    settings = problem.settings
    builtin = isinstance(settings.method, str)
    if builtin and method_name(settings) in ("spline", "quantile") and settings.formula is None:
        settings = settings.replace(adjust=settings.adjust * NEAR_CUTOFF)
    models = [fit(replace(side, settings=settings)) for side in problem.sides]
    facts = [model.fit_summary for model in models]
    edfs = [one.edf for one in facts if one.edf is not None]
    summary = facts[0]._replace(
        estimator=" or ".join(dict.fromkeys(one.estimator for one in facts)),
        edf=sum(edfs) if edfs else None,
        other_bandwidths=tuple(one.bandwidth for one in facts[1:] if one.bandwidth is not None),
        warnings=tuple(dict.fromkeys(text for model in models for text in model.summary.warnings)),
    )
    bounds = min(model.bounds[0] for model in models), max(model.bounds[1] for model in models)
    return Sides(problem=problem, fit_summary=summary, bounds=bounds, models=models)
