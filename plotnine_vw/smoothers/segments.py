"""A curve whose levels, or sides of a cutoff, do not all come from one model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Mask
from ..data.problem import Problem
from ..inference.multipliers import Seed
from ..options.errors import Warn
from .model import FittedModel


@dataclass(frozen=True, eq=False, kw_only=True)
class Segments(FittedModel):
    """Different models move together only through clusters that they share."""

    models: Sequence[FittedModel]  # of each segment. One may serve several

    @cached_property
    def whole(self) -> FittedModel | None:
        """The one that was fitted to all the rows, if any was."""
        rows = len(self.problem.sample)
        return next((model for model in self.models if len(model.problem.sample) == rows), None)

    def _owners(self, x: Floats) -> Iterator[tuple[int, FittedModel, Mask]]:
        """Each model that has any of the points, with its first segment and those points."""
        first = np.array([self.models.index(model) for model in self.models])
        owner = first[self.problem.segment_of(x)]
        return ((int(i), self.models[i], owner == i) for i in np.unique(owner))

    def _read(
        self, x: Floats, read: Callable[[int, FittedModel, Floats], Floats], *rows: int
    ) -> Floats:
        found = np.empty((*rows, len(x)))
        for i, model, own in self._owners(x):
            found[..., own] = read(i, model, x[own])
        if self.problem.discrete:
            found[..., self.count(x, 0) == 0] = np.nan
        return found

    def predict(self, x: Floats) -> Floats:
        return self._read(x, lambda _, model, at: model.predict(at))

    def draws(self, x: Floats, seed: Seed) -> Floats:
        def read(i: int, model: FittedModel, at: Floats) -> Floats:
            return model.draws(at, seed if model is self.whole else seed.child(i))

        draws = self._read(x, read, self.problem.settings.n_boot)
        return np.where(self.lone_levels[self.problem.segment_of(x)], np.nan, draws)

    def steady_se(self, x: Floats) -> Floats:
        return self._read(x, lambda _, model, at: model.steady_se(at))

    def log_odds(self) -> FittedModel | None:
        return self.whole and self.whole.log_odds()

    def p_value(self, shape: str, seed: Seed) -> float:
        return self.whole.p_value(shape, seed) if self.whole else super().p_value(shape, seed)

    @property
    def is_ratio(self) -> bool:
        return self.models[0].is_ratio

    @property
    def lacks_level(self) -> bool:
        return self.models[0].lacks_level

    def check_grid(self, x: Floats, warn: Warn) -> None:
        for _, model, own in self._owners(x):
            model.check_grid(x[own], warn)

    def check_draws(self, x: Floats, warn: Warn) -> None:
        if self.whole is None:
            return super().check_draws(x, warn)
        self.whole.check_draws(x, warn)

    @property
    def is_smooth(self) -> bool:
        return all(model.is_smooth for model in self.models)

    @cached_property
    def block_length(self) -> int | None:
        return max(model.block_length or 0 for model in self.models) or None

    @cached_property
    def leaves_pattern(self) -> bool:
        return any(model.leaves_pattern for model in self.models)


def joined(problem: Problem, models: Sequence[FittedModel]) -> FittedModel:
    """The model that reads each segment from its own."""
    distinct = list(dict.fromkeys(models))
    if len(models) == 1 or (len(distinct) == 1 and models[0].problem.segments == problem.segments):
        return models[0]
    facts = sorted((one.fit_summary for one in distinct), key=lambda one: one.has_flat_part)
    edfs = [one.edf for one in facts if one.edf is not None]
    summary = facts[0]._replace(
        has_flat_part=facts[-1].has_flat_part and not problem.discrete,
        edf=sum(edfs) if edfs else None,
        other_bandwidths=tuple(one.bandwidth for one in facts[1:] if one.bandwidth is not None),
        widened=any(one.widened for one in facts),
        linearised=any(one.linearised for one in facts),
        warnings=tuple(dict.fromkeys(text for one in facts for text in one.warnings)),
    )
    bounds = min(one.bounds[0] for one in distinct), max(one.bounds[1] for one in distinct)
    return Segments(problem=problem, fit_summary=summary, bounds=bounds, models=models)
