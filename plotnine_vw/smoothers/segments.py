"""A curve that is read from other models: one for each segment, or one for every cycle."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import UNBOUNDED, Floats, Mask
from ..data.problem import Problem
from ..data.sample import canonical
from ..inference.multipliers import Seed
from ..options.errors import DataError, Warn
from ..options.settings import Settings
from .model import FittedModel
from .specification import plain_dependence


@dataclass(frozen=True, eq=False, kw_only=True)
class Segments(FittedModel):
    """Different models move together only through clusters that they share."""

    models: Sequence[FittedModel]  # of each segment. One may serve several
    fit_whole: Callable[[], FittedModel] | None = None  # for a test, if they were fitted apart

    @cached_property
    def whole(self) -> FittedModel | None:
        """The one that was fitted to all the rows, if any was."""
        rows = len(self.problem.sample)
        return next((model for model in self.models if len(model.problem.sample) == rows), None)

    @property
    def of_all_rows(self) -> FittedModel:
        return self.whole or self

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

        draws = self._read(x, read, self.dependence.bootstrap.n_boot)
        return np.where(self.lone_levels[self.problem.segment_of(x)], np.nan, draws)

    def analytic_se(self, x: Floats) -> Floats:
        return self._read(x, lambda _, model, at: model.analytic_se(at))

    def log_odds(self) -> FittedModel | None:
        return self.whole and self.whole.log_odds()

    def along_x(self, for_slopes: bool) -> FittedModel | None:
        found = {model: model.along_x(for_slopes) for model in self.models}
        models = [found[model] or model for model in self.models]
        return replace(self, models=models, bounds=UNBOUNDED) if any(found.values()) else None

    def p_value(self, shape: str, seed: Seed) -> float:
        whole = self.whole or (self.fit_whole and self.fit_whole())
        return whole.p_value(shape, seed) if whole else super().p_value(shape, seed)

    def count(self, x: Floats, bandwidth: float) -> Floats:
        found = super().count(x, bandwidth)
        for _, model, own in self._owners(x) if self.problem.is_contrast else ():
            found[own] = model.count(x[own], bandwidth)
        return found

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
    def leaves_pattern(self) -> bool:
        return any(model.leaves_pattern for model in self.models)


def joined(
    problem: Problem,
    settings: Settings,
    models: Sequence[FittedModel],
    fit_whole: Callable[[], FittedModel] | None = None,
) -> FittedModel:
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
        correlation=next(filter(None, (one.summary.correlation for one in distinct)), None),
        block_length=max(one.summary.block_length or 0 for one in distinct) or None,
        warnings=tuple(dict.fromkeys(text for one in facts for text in one.warnings)),
    )
    bounds = min(one.bounds[0] for one in distinct), max(one.bounds[1] for one in distinct)
    whole = (one.dependence for one in distinct if len(one.problem.sample) == len(problem.sample))
    dependence = next(whole, None) or plain_dependence(problem, settings)
    return Segments(
        problem=problem,
        dependence=dependence,
        fit_summary=summary,
        bounds=bounds,
        models=models,
        fit_whole=fit_whole,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Repeating(Segments):
    """Its one model is of the folded rows, and its basis repeats by itself."""

    period: float

    def count(self, x: Floats, bandwidth: float) -> Floats:
        """The count of the rows at this time of the cycle, on either side of its ends."""
        low, bandwidth = self.problem.sample.span[0], min(bandwidth, self.period / 4)
        turns = (low + (x - low) % self.period + turn * self.period for turn in (-1, 0, 1))
        return np.sum([self.models[0].count(at, bandwidth) for at in turns], axis=0)

    def log_odds(self) -> FittedModel | None:
        odds = self.models[0].log_odds()
        return odds and replace(self, models=[odds], bounds=odds.bounds)


def fit_repeating(
    problem: Problem, settings: Settings, fit: Callable[[Problem, Settings], FittedModel]
) -> Repeating:
    """The `fit` of the rows folded onto one period, which can be read at any x."""
    sample, period = replace(problem.sample, unfolded_x=problem.sample.x), problem.period or 1
    # Rounded, so that one time of day is one x on every day.
    phase = np.round((sample.x - sample.span[0]) / period % 1, 9) % 1
    sample, _ = canonical(replace(sample, x=sample.span[0] + period * phase))
    folded = replace(problem, sample=sample)
    if len(folded.bins) < 3:
        raise DataError(
            f"x has {len(folded.bins)} distinct value(s) within the period of {period:g}, and a "
            "cycle needs three; give the period in x's own units"
        )
    model = fit(folded, settings)
    return Repeating(
        problem=problem,
        dependence=model.dependence,
        fit_summary=model.fit_summary,
        bounds=model.bounds,
        models=[model],
        period=period,
    )
