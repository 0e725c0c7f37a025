"""What a caption says of a model's curve."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..data.summary import Summary
from .arguments import Setting
from .population import AveragedRows
from .user_model import UserModel
from .variables import Variable


def summary_of(
    model: UserModel, population: AveragedRows, weights: Any, settings: list[Setting]
) -> Summary:
    """For one setting of `at` and `by`."""
    rows, setting = population.frequency[population.weight > 0].sum(), []
    if model.events is None and rows > 1:
        over = f"averaged over {rows:,.0f} rows"
        if weights is not None:
            label = weights if isinstance(weights, str) else getattr(weights, "name", None)
            over += f" weighted by {label}" if label else " with the given weights"
        elif model.is_weighted:
            over += " that count equally whatever their weights"
        setting.append(over + " with their own offsets" * bool(model.offsets))
    setting += [f"with {_worded(*one)}" for one in settings]
    if any(variable.is_absorbed for variable, _ in settings):
        setting.append("of which only changes along the curve are known")
    kind = f" {model.covariance_kind}" if model.covariance_kind else ""
    source = f"the model's own{kind} covariance" + " and its absorbed effects" * bool(
        model.absorbed
    )
    is_cox = model.events is not None
    return Summary(
        model.kind,
        n_rows=len(model.rows) if is_cox else None,
        n_events=None if model.events is None else int(model.events.sum()),
        formula=model.formula,
        setting=tuple(setting),
        draws_from=source,
    )


def _worded(variable: Variable, position: float) -> str:
    value = variable.values(np.array([position]))[0] if variable.discrete else None
    value = variable.axis.value_at(position) if value is None else value
    return f"{variable.name} = {format(value, '.10g') if isinstance(value, float) else value}"
