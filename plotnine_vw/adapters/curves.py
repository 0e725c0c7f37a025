"""The steps from a user's model to its curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Floats, Mask, median
from ..curves.arithmetic import as_ratio, titled
from ..curves.curve import Curve, curve_of
from ..curves.questions import relative
from ..curves.reader import Read, through
from ..curves.record import Provenance, Record, Support
from ..curves.support import counts_near
from ..data.bins import Binning, sum_in_bins
from ..data.sample import Sample
from ..data.summary import Summary
from ..options import errors
from ..options.errors import ArgumentError, DataWarning, FitWarning, quietly
from ..options.limits import MAX_DRAWS, check_size
from .from_lifelines import read_lifelines
from .from_pyfixest import read_pyfixest
from .from_statsmodels import read_statsmodels
from .population import AveragedRows, given_population, own_population
from .prediction import MovingColumns, Prediction, comparable_rows
from .uncertainty import ModelErrors, with_uncertainty
from .user_model import Notify, UserModel, no_covariance, unsupported
from .variables import Setting, Variable, companion_warning, read_at, read_by, read_grid, settable


def read_model(model: Any, data: Any, context: Mapping[str, Any]) -> UserModel:
    """A user's fit, from any library that we know."""
    readers = {
        "statsmodels": lambda: read_statsmodels(model, context),
        "pyfixest": lambda: read_pyfixest(model),
        "lifelines": lambda: read_lifelines(model, data, context),
    }
    if (library := type(model).__module__.partition(".")[0]) not in readers:
        raise unsupported(model)
    with quietly(), np.errstate(all="ignore"):
        read = readers[library]()
    if not (np.isfinite(read.coefficients + read.covariance).all() and read.df > 0):
        raise no_covariance()
    return read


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
    warn: Notify,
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
        scenarios = {key: [*fixed, setting] for key, setting in groups.items()}
        members, taken = [own.observed == value for own, value in groups.values()], [*taken, by]
    for doubt in filter(None, (companion_warning(model, one, taken) for one in taken)):
        warn(doubt, DataWarning)

    moving = MovingColumns(model, x)
    if data is None:
        everyone = comparable_rows(model, own_population(model, weights, warn), moving, warn)
    else:
        everyone = given_population(model, data, weights, taken, warn)
    uncertainty = ModelErrors(model, everyone, n_boot, random_state, warn)
    origin = uncertainty.coefficients.key, uncertainty.coefficients.seed.root, model.fingerprint
    counts = _row_counts(
        x, model.frequency * (1 if model.events is None else model.events), members
    )
    curves: dict[Any, Record] = {}
    reasons = []
    for (key, settings), (count, support) in zip(scenarios.items(), counts, strict=True):
        population = everyone
        for setting in settings:
            population = population.with_value(*setting)
        prediction = Prediction(model, population, moving)
        if np.isnan(prediction.estimate(positions)).any():
            reasons.append(prediction.why_blank(positions))
        provenance = Provenance(
            summaries=(_summary(model, population, weights, settings, taken),),
            discrete=x.discrete,
            kind=model.mean_is,
            x_name=name,
            y_name=model.outcome,
            by_name=by,
            supports=(support,),
            seeds=frozenset([origin]),
        )
        curves[key] = with_uncertainty(prediction, uncertainty, positions, count, provenance, warn)
    if reasons:
        _report_blanks(curves, name, by, reasons[0], warn)
    if model.events is not None:
        curves = {
            key: titled(as_ratio(relative(curve, anchor)).made()) for key, curve in curves.items()
        }
    return {key: curve_of(curve) for key, curve in curves.items()}


def _report_blanks(
    curves: dict[Any, Record], name: str, by: Any, reason: str, warn: Notify
) -> None:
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
    warn(
        f"the model cannot estimate {'; '.join(places[:6])}, which is left blank: {reason}",
        FitWarning,
    )


def _row_counts(
    x: Variable, frequency: Floats, groups: Sequence[Mask]
) -> list[tuple[Read, Support]]:
    """For each group of rows, its count as a function of x, and where it lies."""
    chosen = (group & (frequency > 0) for group in groups)
    supports = [_support(x.observed[rows], frequency[rows]) for rows in chosen]
    if not x.discrete:
        return list(zip(counts_near(supports), supports, strict=True))
    totals = (np.bincount(x.observed.astype(int), frequency * group) for group in groups)
    reads = (partial(lambda total, at: total[at.astype(int)], total) for total in totals)
    return list(zip(reads, supports, strict=True))


def _support(x: Floats, frequency: Floats) -> Support:
    if not len(x):
        return Support(x, frequency)
    order, origin = np.argsort(x), x.min()
    columns = dict.fromkeys(("weight", "trials"), frequency[order])
    bins = sum_in_bins(Sample(x[order] - origin, np.zeros(len(x)), columns), Binning(), ())
    return Support(bins.x + origin, bins.weight)


def _summary(
    model: UserModel, population: AveragedRows, weights: Any, settings: list[Setting], set_: Any
) -> Summary:
    """What a caption says of the curve for one setting of `at` and `by`. Those and x are `set_`."""
    rows, setting = population.frequency[population.weight > 0].sum(), []
    if model.events is None and rows > 1:
        over = f"averaged over {rows:,.0f} observations"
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
    times = np.ones(len(model.rows)) if (model.frequency % 1).any() else model.frequency
    return Summary(
        model.kind,
        n_rows=round(times.sum()) if is_cox else None,
        n_events=None if model.events is None else round(float(model.events @ times)),
        controls=tuple(name for name in model.design.variables if name not in set_),
        absorbed=tuple(model.absorbed.variables) if model.absorbed else (),
        setting=tuple(setting),
        draws_from=source,
    )


def _worded(variable: Variable, position: float) -> str:
    value = variable.values(np.array([position]))[0] if variable.discrete else None
    value = variable.axis.value_at(position) if value is None else value
    return f"{variable.name} set to {format(value, '.10g') if isinstance(value, float) else value}"
