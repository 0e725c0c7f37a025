"""Rows that stand for many observations: shares of `trials`, and rates per `exposure`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..options.errors import ArgumentError
from .sample import Sample
from .units import with_units

# A frequency table is fitted as its single rows, up to so many. Four controls count as a row.
_MOST_ROWS = 4_000_000


def check_outcome(sample: Sample) -> None:
    """Refuse a y that cannot be a share of its trials, or a rate."""
    name, y = sample.counted_by, sample.y
    if name is None or not len(y):
        return
    if y.min() < 0:
        raise ArgumentError(
            f"with {name}, y is a count divided by {name}, but it goes down to {y.min():g}. "
            "Remove those rows, or map weight instead."
        )
    if name == "trials" and y.max() > 1:
        raise ArgumentError(
            f"with trials, y is a share from 0 to 1, but it goes up to {y.max():g}. Divide it, "
            'as in aes(y="successes / total", trials="total"), or by 100 if it is a percentage.'
        )


def weighted_by_counts(sample: Sample) -> Sample:
    """The rows with their counts multiplied into their weights, as the likelihood has it."""
    if (counts := sample.counts) is None:
        return sample
    is_table = "trials" in sample.columns and ((sample.y == 0) | (sample.y == 1)).all()
    width = 1 + (0 if sample.controls is None else sample.controls.shape[1] / 4)
    if is_table and not (counts % 1).any() and counts.sum() * width <= max(_MOST_ROWS, len(sample)):
        return _single_rows(sample, counts.astype(int))
    sample = sample.with_column("weight", sample.weights * counts)
    return _pooled(sample.take(sample.weights > 0)) if is_table else sample


def _single_rows(table: Sample, counts: Ints) -> Sample:
    """The rows that a frequency table stands for."""
    rows = replace(table.with_column("trials", None), either_or=True)
    if (counts == 1).all():
        return rows
    rows = replace(rows.take(np.repeat(np.arange(len(table)), counts)), index=None)
    if rows.survey is None or rows.survey.has_clusters:
        return rows
    rows = rows.with_column("cluster", None)
    return with_units(rows, rows, may_guess=False)


def _pooled(table: Sample) -> Sample:
    """A frequency table too large for that, with the rows that differ only in y as one share."""
    others = (v for name, v in table.columns.items() if name not in ("weight", "trials"))
    controls = () if table.controls is None else table.controls.T
    keys = table.x, table.whole_x, table.treatment, *controls, *table.absorbed, *others
    frame = pd.DataFrame(dict(enumerate(key for key in keys if key is not None)))
    cell = frame.groupby([*frame], sort=False).ngroup().to_numpy()
    weight, trials = table.weights, table.columns["trials"]
    total, events, squares = (
        np.bincount(cell, v) for v in (weight, weight * table.y, weight**2 / trials)
    )
    shares = replace(table.take(np.unique(cell, return_index=True)[1]), y=events / total)
    # Unequal weights leave Kish's effective number of trials.
    return shares.with_column("weight", total).with_column("trials", total**2 / squares)


def totals_as_counts(sample: Sample, name: str) -> Sample:
    """
    The rows with their weights as the counts `name`, if that is plainly what they are.

    It is so if y is no whole number, but y times its weight always is. R takes totals that way.
    A power of ten that all share is taken out, as when y is a rate per 100,000.
    """
    weight = sample.weight
    if weight is None or sample.counts is not None or (sample.y % 1 == 0).all():
        return sample
    events = sample.y * weight
    unit = _common_factor(np.concatenate([events, weight]) if name == "trials" else events)
    return sample.with_column("weight", None).with_column(name, weight / unit) if unit else sample


def _common_factor(values: Floats) -> int:
    """The greatest power of ten that divides all these numbers, or 0 if they are not all whole."""
    nearest = np.rint(values)
    if not (np.abs(values - nearest) <= 1e-6 * np.minimum(np.abs(nearest), 1e3)).all():
        return 0
    digits = str(np.gcd.reduce(nearest.astype(np.int64)))
    return 10 ** (len(digits) - len(digits.rstrip("0")))
