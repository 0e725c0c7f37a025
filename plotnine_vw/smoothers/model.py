"""What every estimator gives back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import UNBOUNDED, Floats, Ints, Mask
from ..data.kernels import DEFAULT_KERNEL, kernel_count
from ..data.problem import Problem
from ..data.summary import Summary
from ..inference.dependence import Dependence
from ..inference.multipliers import Seed
from ..inference.variance import has_pattern
from ..options.errors import ArgumentError, DataError, Warn


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedModel(ABC):
    """A fit that can be read at any x. x is measured from the sample's origin."""

    problem: Problem
    dependence: Dependence
    fit_summary: Summary  # what the estimator says of itself
    bounds: tuple[float, float] = UNBOUNDED  # of the curve, and of every draw

    @abstractmethod
    def predict(self, x: Floats) -> Floats:
        """The estimate, with NaN where it is undefined."""

    @abstractmethod
    def draws(self, x: Floats, seed: Seed) -> Floats:
        """(n_boot, points). A seed gives the same curves at whatever points they are read."""

    def count(self, x: Floats, bandwidth: float) -> Floats:
        """The kernel-weighted number of rows. A model with a kernel of its own uses that."""
        return self._near(self.problem.bins.weight, x, bandwidth)

    def _near(self, per_bin: Floats, x: Floats, bandwidth: float) -> Floats:
        bins = self.problem.bins
        if self.problem.discrete:
            return (x.round()[:, None] == bins.x.round()) @ per_bin
        return kernel_count(replace(bins, weight=per_bin), x, DEFAULT_KERNEL, bandwidth)

    def log_odds(self) -> FittedModel | None:
        """The same fit read on its link's scale, if that is the logit."""
        return None

    def along_x(self, for_slopes: bool) -> FittedModel | None:
        """The same fit as its changes along x, or its slopes, are to be read, if that differs."""
        return None

    def p_value(self, shape: str, seed: Seed) -> float:
        """For the hypothesis that the true curve is "flat" or "linear"."""
        raise ArgumentError(
            "this fit has no test of shape, which needs a model to refit under the hypothesis. Use "
            'the default spline, "lm", "glm" or "quantile" on an outcome that varies.'
        )

    @property
    def is_ratio(self) -> bool:
        """Whether `predict` and `draws` give the logarithm of a ratio."""
        return False

    @property
    def lacks_level(self) -> bool:
        """Whether only its changes along x are known."""
        return False

    def check_grid(self, x: Floats, warn: Warn) -> None:  # noqa: B027 - most have no objection
        """Warn of points that will be left blank, and refuse any that would be wrong."""

    def check_draws(self, x: Floats, warn: Warn) -> None:
        """Warn of points whose draws are doubtful, or missing."""
        if single := self.lone_levels.sum():
            text = f"{single} level(s) of x {self.dependence.lone_reason}"
            if self.lone_levels.all():
                raise DataError(f"no resample could be fitted; {text}")
            warn(text)

    def analytic_se(self, x: Floats) -> Floats:
        """The standard error where the draws' tails are too long to give it. NaN elsewhere."""
        return np.full(len(x), np.nan)

    @cached_property
    def lone_levels(self) -> Mask:
        """Which segments are levels that rest on one row or cluster alone, and so have no draws."""
        if self.problem.discrete and not self.problem.is_adjusted:
            return self.dependence.lone_levels()
        return np.zeros(len(self.problem.segments), bool)

    @property
    def is_smooth(self) -> bool:
        """Whether its slope can be taken over a tiny step, as that of a staircase cannot."""
        return False

    @cached_property
    def fitted(self) -> Floats:
        """The value from which each bin's residuals are taken."""
        return self.predict(self.problem.bins.x)

    def residuals(self, rows: Ints) -> Floats:
        """Of some of the sample's rows."""
        return self.problem.sample.y[rows] - self.fitted[self.problem.bins.of_rows(rows)]

    def scatter(self, rows: Ints) -> tuple[Floats, Floats]:
        """Some rows' fitted values, and the residuals that new rows like them would have."""
        residual = self.residuals(rows)
        return self.problem.sample.y[rows] - residual, residual

    @property
    def of_all_rows(self) -> FittedModel:
        """The model that knows the rows' residuals."""
        return self

    @cached_property
    def leaves_pattern(self) -> bool:
        """Whether residuals that neighbour in x are plainly alike."""
        facts = self.fit_summary
        smooths = (facts.edf, facts.bandwidth, facts.span) != (None, None, None)
        return has_pattern(self.problem.bins, self.fitted, shape_is_given=not smooths)

    @cached_property
    def summary(self) -> Summary:
        """What was fitted, and how it is resampled."""
        population, sample, facts = (
            self.problem.population,
            self.problem.sample,
            self.dependence.facts,
        )
        controls, absorbed = ((), ()) if population is None else population.words
        return self.fit_summary._replace(
            **facts | {"warnings": self.fit_summary.warnings + facts.get("warnings", ())},
            n_rows=len(sample),
            controls=controls,
            absorbed=absorbed,
            treatment=population and population.treatment,
            counted_by=sample.counted_by,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Derived(FittedModel):
    """One whose curves are made from another's, and that is otherwise the same fit."""

    model: FittedModel

    @classmethod
    def of(cls, model: FittedModel, summary: Summary, **own: Any) -> Any:
        """From that model, with the fields that are its own."""
        shared: Any = {name: getattr(model, name) for name in ("problem", "dependence", "bounds")}
        return cls(model=model, fit_summary=summary, **shared, **own)

    @cached_property
    def summary(self) -> Summary:
        return self.fit_summary

    def count(self, x: Floats, bandwidth: float) -> Floats:
        return self.model.count(x, bandwidth)

    def p_value(self, shape: str, seed: Seed) -> float:
        return self.model.p_value(shape, seed)

    @property
    def is_ratio(self) -> bool:
        return self.model.is_ratio

    @property
    def lacks_level(self) -> bool:
        return self.model.lacks_level

    def check_grid(self, x: Floats, warn: Warn) -> None:
        self.model.check_grid(x, warn)

    def check_draws(self, x: Floats, warn: Warn) -> None:
        self.model.check_draws(x, warn)

    @property
    def of_all_rows(self) -> FittedModel:
        return self.model.of_all_rows
