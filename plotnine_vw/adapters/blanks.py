"""What is done about the points that a model cannot estimate."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..curves.record import Record
from ..options.errors import ArgumentError, Warn, listing
from ..options.limits import MAX_LEVELS
from .moving import Rebuilt
from .population import AveragedRows
from .prediction import Prediction
from .user_model import UserModel


def comparable_rows(
    model: UserModel, everyone: AveragedRows, moving: Rebuilt, warn: Warn
) -> AveragedRows:
    """
    Without the rows at levels of x that cannot be compared with the rest.

    Such is the event time of units that are never treated. Their effects include it, so nothing
    says what they would be at another.
    """
    x = moving.x
    if not x.discrete or not model.aliases.moves.size or x.observed.max() > MAX_LEVELS:
        return everyone
    levels, prediction = np.arange(1, x.observed.max() + 1), Prediction(model, everyone, moving)
    comparable = prediction.comparable(levels)
    weight = everyone.weight * comparable[x.observed.astype(int) - 1]
    if comparable.sum() < 2 or not weight.any():
        return everyone
    fewer = everyone._replace(weight=weight)
    before, after = (
        np.isfinite(one.estimate(levels[comparable])).all()
        for one in (prediction, Prediction(model, fewer, moving))
    )
    if before or not after:
        return everyone
    apart = listing(x.axis.decode(levels[~comparable])[:6].tolist())
    warn(f"rows with {x.name} = {apart} cannot be set to its other values, so are not averaged")
    return fewer


def report_blanks(curves: dict[Any, Record], name: str, by: Any, reason: str, warn: Warn) -> None:
    """Refuse curves of which at most a point is left, and warn of any other blanks."""
    blank = {key: np.isnan(curve.estimate) for key, curve in curves.items()}
    if all((~one).sum() < min(2, len(one)) for one in blank.values()):
        raise ArgumentError(
            f"The model cannot estimate how {name!r} changes the outcome: {reason}."
        )
    places = []
    for key, curve in curves.items():
        points = [str(value) for value in curve.x[blank[key]]]
        if points:
            where = ", ".join(points) if len(points) <= 6 else f"{points[0]} … {points[-1]}"
            places.append(f"{name} = {where}" + f" with {by} = {key}" * (by is not None))
    warn(f"the model cannot estimate {'; '.join(places[:6])}, which is left blank: {reason}")
