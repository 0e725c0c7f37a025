"""Rows that stand for many observations: shares of `trials`, and rates per `exposure`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..options.errors import ArgumentError
from .columns import LABELS
from .sample import Sample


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
    sample = sample.with_column("weight", sample.weights * counts)
    if "trials" not in sample.columns or not ((sample.y == 0) | (sample.y == 1)).all():
        return sample
    if (counts == 1).all():
        return replace(sample.with_column("trials", None), either_or=True)
    if sample.controls is not None:  # rows at one x differ in those
        return sample
    return _pooled(sample.take(sample.weights > 0))


def _pooled(table: Sample) -> Sample:
    """A frequency table, with its successes and failures in separate rows, as shares."""
    keys = {name: table.columns[name] for name in (*LABELS, "time") if name in table.columns}
    weight, trials = table.weights, table.columns["trials"]
    rows = {"x": table.x, **keys, "whole": table.whole_x}
    terms = {"w": weight, "wy": weight * table.y, "v": weight**2 / trials}
    sums = pd.DataFrame(rows | terms).groupby([*rows], as_index=False).sum()
    # Unequal weights leave Kish's effective number of trials.
    columns = {"weight": sums["w"], "trials": sums["w"] ** 2 / sums["v"]} | {
        k: sums[k] for k in keys
    }
    return replace(
        table,
        x=sums["x"].to_numpy(),
        y=(sums["wy"] / sums["w"]).to_numpy(),
        columns={name: values.to_numpy() for name, values in columns.items()},
        index=None,
        unfolded_x=None if table.unfolded_x is None else sums["whole"].to_numpy(),
    )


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
