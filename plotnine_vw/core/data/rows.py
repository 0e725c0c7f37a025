"""The columns that describe rows, read in one way for `fit_curve` and for the stats."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Mask
from ..options.errors import Warn


class RowColumn(NamedTuple):
    """An aesthetic of every stat, which `fit_curve` takes as an argument."""

    description: str
    reader: str  # the function in `columns` that converts it
    is_label: bool = False  # of any type, where others must be numbers


ROW_COLUMNS = {
    "weight": RowColumn(
        "Observation weights. Only their ratios matter, and 0 leaves a row out.", "as_weights"
    ),
    "cluster": RowColumn(
        "Labels of units to resample whole. Equal labels are resampled jointly.",
        "as_clusters",
        is_label=True,
    ),
    "cluster2": RowColumn(
        "A second clustering that crosses the first, such as years beside firms.",
        "as_clusters",
        is_label=True,
    ),
    "trials": RowColumn(
        "Says that y is a share of this many trials. It implies the binomial family.", "as_weights"
    ),
    "exposure": RowColumn(
        "Says that y is a count divided by this. It implies the Poisson family.", "as_weights"
    ),
    "event": RowColumn(
        "Says that y is a time of follow-up, which ended in the event (1) or was censored (0). "
        "The curve is then a Cox model's hazard ratio.",
        "as_events",
    ),
}
# The stats' `draw` holds labels too, but it says that nothing is to be fitted.
LABELS = ("draw", *(name for name, column in ROW_COLUMNS.items() if column.is_label))


def read_columns(
    given: Mapping[str, pd.Series] | pd.DataFrame, warn: Warn
) -> dict[str, NDArray[Any]]:
    """The row columns among those given, as a `Sample` holds them."""
    from . import columns

    readers = {name: getattr(columns, column.reader) for name, column in ROW_COLUMNS.items()}
    return {name: read(name, given[name], warn) for name, read in readers.items() if name in given}


def complete_rows(given: Mapping[str, Any]) -> Mask:
    """Which rows have a label, or else a finite number, in every one of these columns."""
    from .columns import as_floats

    complete = np.ones(len(given["x"]), bool)
    for name, values in given.items():
        if name in LABELS or name == "event":  # whose own reader says what is wrong with it
            complete &= np.asarray(values.notna())
            continue
        numbers = as_floats(name, values)
        with np.errstate(all="ignore"):
            if not np.isfinite(numbers @ numbers):  # which is the quickest way to find none
                complete &= np.isfinite(numbers)
    return complete
