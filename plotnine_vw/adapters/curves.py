"""The steps from a user's model to its curves."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.curves.curve import Curve, curve_of
from ..core.curves.reader import COARSE_STEP, FINE_STEP, Read, Reader
from ..core.curves.record import Draws, Provenance, Record
from ..core.models.families.links import IDENTITY
from ..core.options import errors
from ..core.options.errors import ArgumentError, Warn
from ..core.options.limits import MAX_DRAWS, check_size
from ..core.summary import Summary
from .arguments import Setting, read_at, read_by, read_grid
from .average import ModelAverage
from .counts import row_counts
from .design import FormulaError
from .moving import moving_columns
from .population import AveragedRows, given_population, own_population
from .uncertainty import CoefficientErrors, perturbed
from .user_model import UserModel
from .variables import Variable, settable


def curves_of(
    model: UserModel,
    name: Any,
    data: Any,
    at: Any,
    by: Any,
    grid: Any,
    n: Any,
    n_boot: Any,
    random_state: Any,
    warn: Warn,
) -> dict[Any, Curve]:
    """A curve for each value of `by`, or without it one curve, under the key None."""
    x = settable(model, "x", name, warn)
    fixed = read_at(model, at, name, warn)
    positions = read_grid(x, grid, n)
    errors.check_count("n_boot", n_boot, 2, MAX_DRAWS)
    check_size(len(positions), n_boot)
    taken = [name, *(at or {})]
    scenarios, members = {None: fixed}, [np.ones(len(model.rows), bool)]
    if by is not None:
        groups = read_by(model, by, taken, len(positions) * n_boot, warn)
        scenarios = {key: [*fixed, setting] for key, setting, _ in groups}
        members, taken = [rows for *_, rows in groups], [*taken, by]

    everyone = own_population(model) if data is None else given_population(model, data, taken, warn)
    uncertainty = CoefficientErrors(model, n_boot, random_state, warn)
    moving = moving_columns(model.design, x, model.coefficients, model.rows)
    counts = row_counts(x, model.frequency, members)
    curves: dict[Any, Curve] = {}
    for (key, settings), count in zip(scenarios.items(), counts, strict=True):
        population = everyone
        for setting in settings:
            population = population.with_value(*setting)
        try:
            average = ModelAverage(model, population, moving)
        except FormulaError as error:
            raise ArgumentError(
                f"The model's formula cannot be computed for the values in data or at: {error}. "
                "Keep them within the range of the model's rows."
            ) from None
        provenance = Provenance(
            summaries=(_summary(model, population, settings),),
            discrete=x.discrete,
            x_name=name,
            y_name=model.outcome,
            by_name=by,
        )
        curves[key] = _curve(average, x, positions, count, uncertainty, provenance, warn)
    return curves


def _curve(
    average: ModelAverage,
    x: Variable,
    positions: Floats,
    count: Read,
    uncertainty: CoefficientErrors,
    provenance: Provenance,
    warn: Warn,
) -> Curve:
    link, predict = average.link, _predictor(average, x)

    def estimate(at: Floats) -> Floats:
        return predict(at)[0].copy()

    def draws(at: Floats) -> Floats:
        centre, gradient = predict(at)
        return perturbed(link, centre, uncertainty.errors @ gradient.T)

    reader = None
    if not x.discrete:
        known = np.concatenate([x.observed, positions])
        span = float(known.min()), float(known.max())
        step = FINE_STEP if x.axis.epoch is None else _step_in_time(estimate, span)
        reader = Reader(estimate, draws, count, span, step)
    values = (
        x.axis.decode(positions),
        estimate(positions),
        count(positions),
        Draws(draws(positions)),
    )
    se = uncertainty.standard_error(predict(positions)[1], warn)
    return curve_of(Record(*values, link.bounds, provenance, reader, se, link is IDENTITY))


def _predictor(average: ModelAverage, x: Variable) -> Callable[[Floats], tuple[Floats, Floats]]:
    """The average and its gradient. The last are kept, as an estimate's draws are read next."""

    @lru_cache(maxsize=1)
    def predict(positions: bytes) -> tuple[Floats, Floats]:
        try:
            estimate, gradient = average(np.frombuffer(positions))
            if not (np.isfinite(estimate).all() and np.isfinite(gradient).all()):
                raise FormulaError("the prediction is missing or infinite there")
        except FormulaError as error:
            remedy = "Keep data and at within the range of the model's rows"
            if not x.discrete:
                low, high = (x.axis.value_at(end(x.observed)) for end in (np.min, np.max))
                remedy += f", and grid from {low} to {high}"
            raise ArgumentError(
                f"The model cannot predict at some values of {x.name!r}: {error}. {remedy}."
            ) from None
        return estimate, gradient

    return lambda positions: predict(np.asarray(positions, float).tobytes())


def _step_in_time(estimate: Read, span: tuple[float, float]) -> float:
    """A formula that counts whole days is flat up close, so its slope is taken over whole days."""
    days = span[1] - span[0]
    points = span[0] + days * np.array([0.21317, 0.53719, 0.79373])  # any that are not round
    if (estimate(points) != estimate(points + 1e-7 * days)).any():
        return FINE_STEP
    return max(round(COARSE_STEP * days), 1) / days


def _summary(model: UserModel, population: AveragedRows, settings: list[Setting]) -> Summary:
    rows = population.frequency.sum()
    what = "prediction for one row" if rows == 1 else f"average prediction, over {rows:,.0f} rows,"
    text = f"the {what} of {model.kind} ({model.formula})"
    if model.offsets:
        text += ", each row with its own offset or exposure"
    if settings:
        text += ", with " + " and ".join(_worded(*setting) for setting in settings)
    kind = f" ({model.covariance_kind})" if model.covariance_kind else ""
    source = f"the model's own{kind} covariance"
    if model.absorbed:
        source += (
            ", which leaves out the absorbed fixed effects, so the curve's overall height is "
            "taken as known"
        )
    return Summary(text, draws_from=source)


def _worded(variable: Variable, position: float) -> str:
    value = variable.values(np.array([position]))[0]
    return f"{variable.name} = {format(value, '.10g') if isinstance(value, float) else value}"
