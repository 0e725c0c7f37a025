"""The rows over which predictions are averaged: the model's own, or a user's."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, Mask
from ..data.columns import as_floats, as_weights, combined_keys
from ..data.dtypes import as_series
from ..options.errors import ArgumentError, DataWarning, listing, suggestion, wrong
from .user_model import Notify, Offset, UserModel, as_frame
from .variables import Variable


class AveragedRows(NamedTuple):
    """Each array has a value per row."""

    rows: pd.DataFrame
    frequency: Floats  # how many observations it stands for
    weight: Floats
    offset: Floats  # with any absorbed effects
    twin: Ints | None  # a row of the model's that has the same absorbed effects

    def with_value(self, variable: Variable, position: float) -> AveragedRows:
        """The same rows, with a column set to one value throughout."""
        rows = self.rows.copy(deep=False)
        rows[variable.name] = variable.values(np.array([position])).repeat(len(rows))
        return self._replace(rows=rows)


def own_population(model: UserModel, weights: Any, warn: Notify) -> AveragedRows:
    """The rows that the model was fitted to."""
    rows, frequency = model.rows[model.design.variables], model.frequency
    weight = frequency if weights is None else _weights(weights, model.rows, model.used, warn)
    offset = sum((offset.values for offset in model.offsets), np.zeros(len(rows)))
    if model.absorbed is None:
        return AveragedRows(rows, frequency, weight, offset, None)
    offset += model.absorbed.effect
    return AveragedRows(rows, frequency, weight, offset, np.arange(len(rows)))


def given_population(
    model: UserModel, data: Any, weights: Any, set_: Collection[str], warn: Notify
) -> AveragedRows:
    """A user's rows, which need not have the columns that will be set."""
    frame = as_frame("data", data)
    free = [name for name in model.design.variables if name not in set_]
    needed = free + (model.absorbed.variables if model.absorbed else [])
    if lacking := [name for name in needed if name not in frame]:
        raise ArgumentError(f"data lacks {listing(lacking)}. Add every column that the model uses.")
    offset = sum((_offset_in(frame, offset) for offset in model.offsets), np.zeros(len(frame)))
    complete = frame[needed].notna().all(axis=1).to_numpy(bool) & np.isfinite(offset)
    if not complete.any():
        raise ArgumentError("data has no complete rows. Give at least one, with no missing value.")
    if not complete.all():
        warn(f"Removed {(~complete).sum()} rows of data containing missing values", DataWarning)
    frame, offset = frame[complete].reset_index(drop=True), offset[complete]

    rows, once = pd.DataFrame(index=frame.index), np.ones(len(frame))
    weight = once if weights is None else _weights(weights, frame, complete, warn)
    for name in free:
        variable = Variable(model, name)
        rows[name] = variable.values(variable.positions(f"data[{name!r}]", frame[name]))
    if model.absorbed is None:
        return AveragedRows(rows, once, weight, offset, None)
    twin = _twins(model.rows[model.absorbed.variables], frame)
    return AveragedRows(rows, once, weight, offset + model.absorbed.effect[twin], twin)


def _weights(given: Any, rows: pd.DataFrame, used: Mask, warn: Notify) -> Floats:
    """The weights of these rows, the `used` ones of a table. They may be given for either."""
    if isinstance(given, str):
        if given not in rows:
            hint = suggestion(given, rows)
            raise wrong("weights", given, f"{hint}the rows to average over have no such column")
        given = rows[given]
    weight = as_weights("weights", as_series("weights", given))
    if len(weight) not in (len(rows), len(used)):
        raise ArgumentError(
            f"weights has {len(weight):,} values, but there are {len(rows):,} rows to average "
            "over. Give one for each, or the name of a column."
        )
    values, weight = weight, weight if len(weight) == len(rows) else weight[used]
    if (name := str(getattr(given, "name", ""))) in rows and rows[name].dtype.kind in "iuf":
        own = as_floats(name, rows[name])
        if (np.abs(own - weight) > 0).any() and np.isin(own[np.isfinite(own)], values).all():
            warn(
                f"weights holds the column {name!r} in another order, but rows are matched by "
                f"position; pass weights={name!r}",
                DataWarning,
            )
    if missing := int((~np.isfinite(weight)).sum()):
        warn(f"Removed {missing} rows with non-finite weights from the average", DataWarning)
    weight = np.where(np.isfinite(weight), weight, 0)
    if not weight.any():
        raise ArgumentError("weights has no value above 0. Give some rows a weight.")
    return weight / weight.max()


def _offset_in(frame: pd.DataFrame, offset: Offset) -> Floats:
    """New rows' offsets, from the columns that equal the offset in the model's own rows."""
    if not offset.sources:
        raise ArgumentError(
            "The model's offset or exposure is not a column of its data, or the log of one, so "
            "it is unknown for the rows of data=. Leave data out, or refit with such a column."
        )
    names = listing(name for name, _ in offset.sources)
    found = []
    for name, logged in offset.sources:
        if name in frame:
            values = as_floats(f"data[{name!r}]", frame[name])
            with np.errstate(all="ignore"):
                found.append(np.log(values) if logged else values)
    if not found:
        raise ArgumentError(f"data lacks the model's offset or exposure. Add {names}.")
    if not all(np.allclose(other, found[0], equal_nan=True) for other in found):
        raise ArgumentError(
            f"The model's offset or exposure may be any of {names}, which disagree in data. "
            "Keep only one of them there."
        )
    return found[0]


def _twins(own: pd.DataFrame, frame: pd.DataFrame) -> Ints:
    known, wanted = (combined_keys([rows[name] for name in own]) for rows in (own, frame))
    known, first = np.unique(known, return_index=True)
    place = pd.Index(known).get_indexer(wanted)
    if (place < 0).any():
        raise ArgumentError(
            f"data has {(place < 0).sum():,} row(s) whose {listing(own.columns)} match none of the "
            "model's rows, so their fixed effects are unknown. Leave them out."
        )
    return first[place]
