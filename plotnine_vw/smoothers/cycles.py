"""A curve that repeats: it is fitted to x's place within the cycle, and read anywhere."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..data.problem import Problem
from ..data.sample import canonical
from ..inference.variance import has_pattern
from ..options.errors import DataError
from .model import FittedModel
from .segments import Segments


@dataclass(frozen=True, eq=False, kw_only=True)
class Repeating(Segments):
    """Its one model is of the folded rows, and its basis repeats by itself."""

    period: float

    def count(self, x: Floats, bandwidth: float) -> Floats:
        """Of the rows at this time of the cycle, on either side of its ends."""
        low, bandwidth = self.problem.sample.span[0], min(bandwidth, self.period / 4)
        turns = (low + (x - low) % self.period + turn * self.period for turn in (-1, 0, 1))
        return np.sum([self.models[0].count(at, bandwidth) for at in turns], axis=0)

    def log_odds(self) -> FittedModel | None:
        odds = self.models[0].log_odds()
        return odds and replace(self, models=[odds], bounds=odds.bounds)

    @cached_property
    def leaves_pattern(self) -> bool:
        """In the cycle; or along x, as a trend would."""
        is_mean = not self.problem.is_adjusted and self.problem.settings.method != "quantile"
        return (
            super().leaves_pattern or is_mean and has_pattern(self.problem.bins, self.fitted, False)
        )


def fit_repeating(
    problem: Problem, period: float, fit: Callable[[Problem], FittedModel]
) -> Repeating:
    """`fit` on the rows folded onto one period."""
    sample = problem.sample.with_column("whole x", problem.sample.x)
    # Rounded, so that one time of day is one x on every day.
    phase = np.round((sample.x - sample.span[0]) / period % 1, 9) % 1
    folded = replace(problem, sample=canonical(replace(sample, x=sample.span[0] + period * phase)))
    if len(folded.bins) < 3:
        raise DataError(
            f"x has {len(folded.bins)} distinct value(s) within the period of {period:g}, and a "
            "cycle needs three; give the period in x's own units"
        )
    model = fit(folded)
    return Repeating(
        problem=problem,
        fit_summary=model.fit_summary,
        bounds=model.bounds,
        models=[model],
        period=period,
    )
