"""What a caption says of a model's curve."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.summary import Summary
from .arguments import Setting
from .population import AveragedRows
from .user_model import UserModel
from .variables import Variable


def summary_of(
    model: UserModel, population: AveragedRows, weights: Any, settings: list[Setting]
) -> Summary:
    """For one setting of `at` and `by`."""
    rows = population.frequency[population.weight > 0].sum()
    over = f"over {rows:,.0f} rows"
    if weights is not None:
        label = weights if isinstance(weights, str) else getattr(weights, "name", None)
        over += f" weighted by {label}" if label else " with the given weights"
    elif model.is_weighted:
        over += " that count equally whatever their weights"
    what = "prediction for one row" if rows == 1 else f"average prediction, {over},"
    text = f"the {what} of {model.kind} ({model.formula})"
    if model.events is not None:
        text = f"{model.kind} ({model.formula}) of {len(model.rows):,} rows"
    elif model.offsets:
        text += ", each row with its own offset or exposure"
    if settings:
        text += ", with " + " and ".join(_worded(*setting) for setting in settings)
    if any(variable.is_absorbed for variable, _ in settings):
        text += ", whose own effect is absorbed, so that only changes along the curve are known"
    kind = f" ({model.covariance_kind})" if model.covariance_kind else ""
    source = f"the model's own{kind} covariance"
    if model.absorbed:
        source += ", with the error of its absorbed effects"
    events = None if model.events is None else int(model.events.sum())
    return Summary(text, n_events=events, draws_from=source)


def _worded(variable: Variable, position: float) -> str:
    value = variable.values(np.array([position]))[0] if variable.discrete else None
    value = variable.axis.value_at(position) if value is None else value
    return f"{variable.name} = {format(value, '.10g') if isinstance(value, float) else value}"
