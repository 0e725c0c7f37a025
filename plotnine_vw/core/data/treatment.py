"""The column in `effect_of`, whose effect is drawn along x."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..options.errors import ArgumentError, DataError, Warn, listing
from ..summary import Treatment
from .advice import text_advice
from .columns import as_floats, as_outcome, levels_of
from .labels import check_labels


def read_treatment(name: str, column: pd.Series, warn: Warn) -> tuple[Treatment, Floats]:
    """Its words, and a number for each row: 0 and 1 if it has two levels."""
    if column.dtype.kind in "mM":
        return Treatment(name, None), as_outcome(column, None)
    if column.dtype.kind in "iuf":
        return Treatment(name, None), as_floats("effect_of", column)
    check_labels("effect_of", column, warn)
    levels = levels_of(column)
    if len(levels) != 2:
        remedy = "Give a column that varies."
        if len(levels) > 2:
            remedy = text_advice("effect_of", levels[:200]) or (
                f"Keep the rows of two, or add a column to the data of {name} == {levels[1]!r}. If "
                f"there is no event, you can also map it to color and set reference={levels[0]!r}."
            )
        raise ArgumentError(
            f"effect_of takes numbers or two levels, but {name!r} has {len(levels):,} "
            f"({listing(map(str, levels[:6]))}{', …' * (len(levels) > 6)}). {remedy}"
        )
    values = np.where(column.isna(), np.nan, column.isin(levels[1:]))
    return Treatment(name, (str(levels[0]), str(levels[1]))), values


class Doses(NamedTuple):
    """The treatment with mean 0 and SD 1, so that its coding has no say in the smoothing."""

    of_row: Floats
    compared: tuple[float, float]  # its two levels, or half a unit on each side of its mean
    has_arms: bool  # it has just two values

    @classmethod
    def of(cls, values: Floats, weight: Floats) -> Doses:
        """From one sample's rows."""
        low, high = values.min(), values.max()
        if low == high:
            raise DataError(
                "the column in effect_of does not vary in these rows; if it also makes the groups "
                "or panels, remove that mapping"
            )
        mean = np.average(values, weights=weight)
        sd = np.sqrt(np.average((values - mean) ** 2, weights=weight))
        start = low - mean if high - low == 1 else -0.5
        has_arms = bool(((values == low) | (values == high)).all())
        return cls((values - mean) / sd, (start / sd, (start + 1) / sd), has_arms)
