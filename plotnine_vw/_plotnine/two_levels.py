"""The y scale of an either-or outcome."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from plotnine import scale_y_continuous


@dataclass(kw_only=True)
class _scale_y_two_levels(scale_y_continuous):
    """Puts an either-or outcome at 0 and 1, for every layer, so that a rate can be read."""

    outcomes: list[Any] = field(default_factory=list)

    def transform(self, x: Any) -> Any:
        return as_numbers(x, self.outcomes)


def as_numbers(values: Any, outcomes: list[Any]) -> Any:
    """A column of the two outcomes as 0 and 1. Numbers pass through."""
    if isinstance(values, pd.Series) and values.dtype.kind not in "iuf":
        numbers = {outcome: float(i) for i, outcome in enumerate(outcomes)}
        return values.astype(object).map(numbers).astype(float)
    return values


def _breaks(limits: tuple[float, float]) -> Any:
    """Round numbers that include 0 and 1 whenever they are in view."""
    from matplotlib.ticker import MaxNLocator

    return MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(*limits)


def _labels(breaks: Any) -> list[str]:
    return [f"{value:g}" for value in breaks]


def two_level_scale(outcomes: list[Any]) -> scale_y_continuous:
    """The scale for two outcomes."""
    return _scale_y_two_levels(outcomes=outcomes, breaks=_breaks, labels=_labels)
