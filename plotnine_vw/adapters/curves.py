"""The steps from a user's model to its curves."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.curves.curve import Curve, curve_of
from ..core.curves.reader import COARSE_STEP, FINE_STEP, Read, Reader
from ..core.curves.record import Draws, Provenance, Record, Root
from ..core.models.families.links import IDENTITY
from ..core.options import errors
from ..core.options.errors import Warn
from ..core.options.limits import MAX_DRAWS, check_size
from .arguments import read_at, read_by, read_grid
from .blanks import comparable_rows, report_blanks
from .companions import companion_warning
from .counts import row_counts
from .moving import moving_columns
from .population import given_population, own_population
from .prediction import Prediction
from .uncertainty import ModelErrors, height_error, perturbed
from .user_model import UserModel
from .variables import settable
from .wording import summary_of


def curves_of(
    model: UserModel,
    name: Any,
    data: Any,
    weights: Any,
    at: Any,
    by: Any,
    grid: Any,
    n: Any,
    n_boot: Any,
    random_state: Any,
    warn: Warn,
) -> dict[Any, Curve]:
    """A curve for each value of `by`, or without it one curve, under the key None."""
    x = settable(model, "x", name)
    fixed = read_at(model, at, name)
    positions = read_grid(x, grid, n)
    errors.check_count("n_boot", n_boot, 2, MAX_DRAWS)
    check_size(len(positions), n_boot)
    taken = [name, *(at or {})]
    scenarios, members = {None: fixed}, [np.ones(len(model.rows), bool)]
    if by is not None:
        groups = read_by(model, by, taken, len(positions) * n_boot, warn)
        scenarios = {key: [*fixed, setting] for key, setting, _ in groups}
        members, taken = [rows for *_, rows in groups], [*taken, by]
    for doubt in filter(None, (companion_warning(model, one, taken) for one in taken)):
        warn(doubt)

    moving = moving_columns(model.design, x, model.coefficients, model.rows)
    if data is None:
        everyone = comparable_rows(model, own_population(model, weights, warn), moving, warn)
    else:
        everyone = given_population(model, data, weights, taken, warn)
    uncertainty = ModelErrors(model, everyone, n_boot, random_state, warn)
    counts = row_counts(x, model.frequency, members)
    curves: dict[Any, Record] = {}
    reasons = []
    for (key, settings), (count, support) in zip(scenarios.items(), counts, strict=True):
        population = everyone
        for setting in settings:
            population = population.with_value(*setting)
        prediction = Prediction(model, population, moving)
        if np.isnan(prediction.estimate(positions)).any():
            reasons.append(prediction.reason(positions))
        provenance = Provenance(
            summaries=(summary_of(model, population, weights, settings),),
            discrete=x.discrete,
            x_name=name,
            y_name=model.outcome,
            by_name=by,
            supports=(support,),
            seeds=frozenset([(uncertainty.coefficients.key, uncertainty.coefficients.seed.root)]),
        )
        height = height_error(model, population, x)
        curve = _curve(prediction, positions, count, uncertainty, height, warn)
        curves[key] = replace(curve, provenance=provenance)
    if reasons:
        report_blanks(curves, name, by, reasons[0], warn)
    return {key: curve_of(curve) for key, curve in curves.items()}


def _curve(
    prediction: Prediction,
    positions: Floats,
    count: Read,
    uncertainty: ModelErrors,
    height: float,
    warn: Warn,
) -> Record:
    link, x, estimate = prediction.average.link, prediction.x, prediction.estimate

    def draws(at: Floats) -> Floats:
        parts = uncertainty.parts(prediction.gradient(at), height)
        error = sum(found.draws @ gradient.T for found, gradient in parts)
        return perturbed(link, estimate(at), error * uncertainty.stretch)

    def root(part: int, at: Floats) -> Floats:
        found, gradient = uncertainty.parts(prediction.gradient(at), height)[part]
        return found.root @ gradient.T

    gradient = prediction.gradient(positions)
    values = x.axis.decode(positions), estimate(positions), count(positions)
    se = uncertainty.standard_error(gradient, height, warn)
    curve = Record(*values, Draws(draws(positions)), link.bounds, known_se=se)
    if link is IDENTITY:
        roots = {
            found.key: Root(Draws(root(i, positions)), uncertainty.df, partial(root, i))
            for i, (found, _) in enumerate(uncertainty.parts(gradient, height))
        }
        curve = replace(curve, known_se=None, roots=roots)
    if x.discrete:
        return curve
    known = np.concatenate([x.observed, positions])
    span = float(known.min()), float(known.max())
    step = FINE_STEP if x.axis.epoch is None else _step_in_time(estimate, span)
    return replace(curve, reader=Reader(estimate, draws, count, span, step))


def _step_in_time(estimate: Read, span: tuple[float, float]) -> float:
    """A formula that counts whole days is flat up close, so its slope is taken over whole days."""
    days = span[1] - span[0]
    points = span[0] + days * np.array([0.21317, 0.53719, 0.79373])  # any that are not round
    if (estimate(points) != estimate(points + 1e-7 * days)).any():
        return FINE_STEP
    return max(round(COARSE_STEP * days), 1) / days
