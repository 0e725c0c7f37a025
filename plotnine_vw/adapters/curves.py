"""The steps from a user's model to its curves."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import median
from ..curves.curve import Curve, curve_of
from ..curves.questions import relative
from ..curves.ratios import as_ratio, ratio_words
from ..curves.reader import through
from ..curves.record import Provenance, Record
from ..options import errors
from ..options.errors import Warn
from ..options.limits import MAX_DRAWS, check_size
from .arguments import read_at, read_by, read_grid
from .blanks import comparable_rows, report_blanks
from .companions import companion_warning
from .counts import row_counts
from .moving import moving_columns
from .population import given_population, own_population
from .prediction import Prediction
from .reading import Reading
from .uncertainty import ModelErrors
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
    anchor = 1.0 if x.discrete else median(x.observed, model.frequency)  # of a hazard ratio
    if model.events is not None and grid is None and not x.discrete:
        positions = through(positions, anchor)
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
    counts = row_counts(x, model.frequency * (1 if model.events is None else model.events), members)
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
            kind=model.mean_is,
            x_name=name,
            y_name=model.outcome,
            by_name=by,
            supports=(support,),
            seeds=frozenset([(uncertainty.coefficients.key, uncertainty.coefficients.seed.root)]),
        )
        reading = Reading(model, population, moving, positions, count, uncertainty, provenance)
        curves[key] = reading.curve(prediction, warn)
    if reasons:
        report_blanks(curves, name, by, reasons[0], warn)
    if model.events is not None:
        curves = {key: _hazard_ratio(curve, anchor) for key, curve in curves.items()}
    return {key: curve_of(curve) for key, curve in curves.items()}


def _hazard_ratio(predictor: Record, anchor: float) -> Record:
    ratio = as_ratio(relative(predictor, anchor)).made()
    return ratio.marked(y_name=ratio_words("hazard").capitalize())
