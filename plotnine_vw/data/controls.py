"""What bears on y besides x: the controls, the effects to absorb, and a treatment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats, Keys, Mask
from ..options.errors import ArgumentError, DataError, Warn, listing
from ..options.limits import MAX_CONTROL_VALUES, MAX_CONTROLS
from .columns import as_floats, as_outcome, check_control, combined_keys, levels_of
from .hints import is_missing_word, never_treated, text_advice, warn_of_labels
from .sample import Sample
from .summary import Treatment


def read_treatment(name: str, column: pd.Series, warn: Warn) -> tuple[Treatment, Floats]:
    """Its words, and a number for each row: 0 and 1 if it has two levels."""
    if column.dtype.kind in "mM":
        return Treatment(name, None), as_outcome(column, None)
    if column.dtype.kind in "iuf":
        return Treatment(name, None), as_floats("effect_of", column)
    warn_of_labels("effect_of", column, warn)
    levels = levels_of(column)
    if len(levels) != 2:
        remedy, blank = "Give a column that varies.", [*filter(is_missing_word, levels)]
        if blank and len(levels) > 2:
            remedy = f"The level {blank[0]!r} may be missing values; if so, replace it with None."
        elif len(levels) > 2:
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


class TreatmentValues(NamedTuple):
    """The treatment with mean 0 and SD 1, so that its coding has no say in the smoothing."""

    of_row: Floats
    compared: tuple[float, float]  # its two levels, or half a unit on each side of its mean
    has_arms: bool  # it has just two values

    @classmethod
    def of(cls, values: Floats, weight: Floats) -> TreatmentValues:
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


class Population(NamedTuple):
    """The rows whose controls a curve is averaged over: those of the whole layer."""

    names: Sequence[str]  # of the controls' columns
    rows: Sample
    words: tuple[tuple[str, ...], tuple[str, ...]]  # the controls and the effects, for captions
    treatment: Treatment | None = None

    @property
    def weight(self) -> Floats:
        """Each row's weight, times any trials or exposure."""
        rows = self.rows
        return rows.weights if rows.counts is None else rows.weights * rows.counts

    def redundant(self, usable: Mask) -> str:
        """The warning for the columns that are not usable."""
        names = list(dict.fromkeys(compress(self.names, ~usable)))
        more = f" and {len(names) - 6} more" * (len(names) > 6)
        return (
            f"the control {listing(names[:6])}{more} is dropped, as it is constant, or x, the "
            "absorbed effects or the other controls explain it in full"
        )

    def same_as(self, other: Population) -> bool:
        """Whether both hold the same rows."""
        pairs: Any = (self.rows.controls, other.rows.controls), (self.weight, other.weight)
        words = [(one.names, one.words, one.treatment) for one in (self, other)]
        return words[0] == words[1] and all(np.array_equal(*pair) for pair in pairs)


class Adjustment(NamedTuple):
    """The controls, effects and treatment of some rows."""

    names: Sequence[str]  # of the controls' columns
    controls: Floats  # (rows, columns)
    absorbed: Sequence[Keys]
    complete: Mask  # which rows lack nothing
    # As a caption should call them.
    control_names: Sequence[str]
    absorbed_names: Sequence[str]
    treatment: Treatment | None = None
    values: Floats | None = None  # its value in each row

    @classmethod
    def of(
        cls,
        names: Sequence[str],
        controls: Floats,
        words: Sequence[str],
        effects: Mapping[str, Sequence[pd.Series]],
        treatments: Mapping[str, pd.Series],
        x: pd.Series | None,
        warn: Warn,
    ) -> Adjustment:
        """From the controls' columns, `words` for their terms, and the other columns by name."""
        if len(treatments) > 1:
            raise ArgumentError(
                "effect_of has several columns. Give one, and the others as controls."
            )
        complete: Any = np.isfinite(controls).all(axis=1)
        for name, columns in effects.items():
            for labels in columns:
                warn_of_labels(f"the effect {name!r}", labels, warn)
                complete &= labels.notna().to_numpy()
        keys = [combined_keys(columns) for columns in effects.values()]
        treatment = values = None
        if treatments:
            treatment, values = read_treatment(*next(iter(treatments.items())), warn)
            complete &= np.isfinite(values)
        elif x is not None and (doubt := next(never_treated(x, effects, keys, complete), None)):
            warn(doubt)
        return cls(names, controls, keys, complete, words, list(effects), treatment, values)

    def take(self, rows: Any) -> Adjustment:
        """Some of the rows."""
        return self._replace(
            controls=self.controls[rows],
            absorbed=[keys[rows] for keys in self.absorbed],
            complete=self.complete[rows],
            values=None if self.values is None else self.values[rows],
        )

    def added_to(self, rows: Sample) -> Sample:
        """The same rows, with these columns."""
        held: Any = {"controls": self.controls, "treatment": self.values}
        return replace(rows, **held, absorbed=tuple(self.absorbed))

    def population(self, rows: Sample) -> Population:
        """The rows that these columns were added to, for a curve to be averaged over."""
        words = tuple(self.control_names), tuple(self.absorbed_names)
        return Population(self.names, rows, words, self.treatment)


def check_controls_size(rows: int, columns: int, culprit: str = "") -> None:
    """Refuse too many controls, before they are made."""
    if columns > MAX_CONTROLS or rows * columns > MAX_CONTROL_VALUES:
        raise ArgumentError(
            f"controls makes at least {columns:,} columns of {rows:,} rows, and the limits are "
            f"{MAX_CONTROLS:,} columns and {MAX_CONTROL_VALUES:,} values. Give a factor with many "
            f"levels{culprit and f', such as {culprit!r},'} as absorb, which takes any number."
        )


def control_matrix(
    columns: Mapping[str, pd.Series], rows: int, warn: Warn
) -> tuple[list[str], Floats]:
    """The names and values. Text and categories get a dummy for each level but the first."""
    for name, values in columns.items():
        check_control(name, values, warn)
    levels = {
        name: pd.factorize(values, sort=True)
        for name, values in columns.items()
        if values.dtype.kind not in "biufmM"
    }
    widest = max(levels, key=lambda name: len(levels[name][1]), default="")
    check_controls_size(
        rows, len(columns) + sum(len(found[1]) - 2 for found in levels.values()), widest
    )
    names, parts = [], []
    for name, values in columns.items():
        if name not in levels:
            names.append(name)
            parts.append(
                as_outcome(values, None) if values.dtype.kind in "mM" else as_floats(name, values)
            )
            continue
        codes, labels = levels[name]
        for code in range(min(1, len(labels) - 1), len(labels)):
            names.append(f"{name}[{labels[max(code, 0)]}]" if len(labels) else name)
            parts.append(np.where(codes < 0, np.nan, codes == code))
    return names, np.array(parts).reshape(len(parts), rows).T
