"""Position scales for columns that plotnine would take for levels: periods, and either-or y."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import plotnine as p9
from plotnine import scale_y_continuous

from ..data.dtypes import plain


class _Converts:
    """It converts the column of every layer, so that points and curve share an axis."""

    def transform(self, x: Any) -> Any:
        x = plain("a position", x) if isinstance(x, pd.Series) else x
        return super().transform(x)  # type: ignore[misc]


class _scale_x_numbers(_Converts, p9.scale_x_continuous): ...


class _scale_y_numbers(_Converts, p9.scale_y_continuous): ...


class _scale_x_times(_Converts, p9.scale_x_datetime): ...


class _scale_y_times(_Converts, p9.scale_y_datetime): ...


class _scale_x_spans(_Converts, p9.scale_x_timedelta): ...


class _scale_y_spans(_Converts, p9.scale_y_timedelta): ...


# By the kind of the converted column's dtype, and then by the aesthetic.
SCALES = dict.fromkeys("iuf", {"x": _scale_x_numbers, "y": _scale_y_numbers}) | {
    "M": {"x": _scale_x_times, "y": _scale_y_times},
    "m": {"x": _scale_x_spans, "y": _scale_y_spans},
}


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
