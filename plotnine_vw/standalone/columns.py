"""Users' arrays and grid, passed through the pipeline that the stats use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..curves.arithmetic import contrast_title, rearranged
from ..curves.questions import compared
from ..curves.reader import through
from ..curves.record import Record
from ..data.axis import Axis
from ..data.columns import (
    LABELS,
    as_outcome,
    check_clocks,
    complete_rows,
    has_units,
    index_times,
    outcomes_of,
    read_columns,
    read_x,
)
from ..data.controls import Adjustment, check_controls_size, control_matrix
from ..data.dtypes import as_pandas, as_series
from ..data.hints import warn_of_order, warn_of_units
from ..data.sample import Sample, row_ids
from ..data.units import with_units
from ..estimation import Estimation, prepare_fit, shared_bandwidth
from ..inference.multipliers import root_seed
from ..options.errors import ArgumentError, ArgumentTypeError, Warn, wrong
from ..options.limits import check_points, check_size
from ..options.settings import OTHER_COLUMNS, Settings
from ..validation import for_data


def fit_columns(
    x: Any,
    y: Any,
    columns: Mapping[str, Any],
    grid: Any,
    settings: Settings,
    warn: Warn,
    warn_of_data: Warn,
) -> Record | dict[float, Record]:
    """The curve, or each quantile's, with its draws made and its x in the type that x came in."""
    is_compared = settings.changed("effect_of", "cutoff") or "event" in columns
    if settings.compare and not is_compared:
        remedy = (
            "without effect_of, nothing is compared yet; write "
            f"fit_curve(...).relative_to(x, compare={settings.compare!r})"
        )
        raise wrong("compare", settings.compare, remedy)
    held = {name: getattr(settings, name) for name in OTHER_COLUMNS}
    if isinstance(x, pd.Series):
        for name, values in {"y": y, **columns, **held}.items():
            warn_of_order(name, values, x.index, warn_of_data)
    x = read_x(x, [settings.cutoff])
    axis = Axis.of(x)
    discrete, temporal = axis.levels is not None, axis.epoch is not None
    has_effects = settings.absorb is not None
    if not temporal and (time := index_times(x.index, columns, has_effects)) is not None:
        columns = {**columns, "time": time}
    settings = for_data(settings, temporal=temporal, discrete=discrete, columns=columns)
    rows, adjustment = _read_rows(axis, x, y, columns, settings, warn_of_data)
    warn_of_units(rows, warn_of_data)
    cutoffs = [] if settings.cutoff is None else axis.positions("cutoff", settings.cutoff).tolist()
    fit = prepare_fit(
        rows,
        settings,
        discrete=discrete,
        root_seed=root_seed(settings.random_state),
        warn=warn,
        cutoffs=cutoffs,
        population=adjustment and adjustment.population(rows),
        value_at=axis.value_at,
    )
    if len(fit.problem.cutoffs) < len(set(cutoffs)):
        raise wrong("cutoff", settings.cutoff, "there must be rows on both sides of it")
    if grid is None:
        points, origin = next(iter(fit.by_quantile().values())).grid(), rows.origin
        if "event" in columns and not discrete:
            points = through(points, fit.anchor - origin, fit.problem.cutoffs)
    else:
        points, origin = _read_grid(axis, grid, settings)
    names: list[Any] = [x.name, getattr(y, "name", None)]
    is_named = all(isinstance(name, str) and name for name in names) and names[0] != names[1]

    def finished(curve: Record) -> Record:
        curve = curve.marked(x_name=names[0], y_name=names[1]) if is_named else curve
        if title := contrast_title(curve.provenance):
            curve = curve.marked(y_name=title)
        return curve.moved(lambda one: replace(one, x=axis.decode(points + origin))).made()

    at, bandwidth = points + (origin - rows.origin), shared_bandwidth([fit])
    fits = fit.by_quantile()
    curves = [_anchored(one, at, bandwidth, axis) for one in fits.values()]
    curves = curves if fit.problem.treatment else rearranged(curves)
    found = dict(zip(fits, map(finished, curves), strict=True))
    return found.get(None) or found


def _anchored(fit: Estimation, grid: Floats, bandwidth: float, axis: Axis) -> Record:
    """The curve, set against its own value at the default x if only its changes are known."""
    if not fit.model.lacks_level:
        return fit.curve(grid, bandwidth)
    if fit.problem.treatment:
        place = axis.decode(np.array([fit.anchor]))[0]
        fit.warn(
            "the effects in absorb explain the treatment itself, so only changes along x are "
            f"known. The curve is set against x = {place}; choose its base with relative_to()"
        )
    if not fit.problem.discrete:
        return compared(fit.curve(grid, bandwidth), fit.anchor, None)
    levels = fit.grid()
    found = compared(fit.curve(levels, bandwidth), 1.0 + (levels < fit.anchor).sum(), None)
    if not np.isin(grid, levels).all():
        raise ArgumentError("grid has levels of x that have no complete rows. Leave them out.")
    return found.on(np.searchsorted(levels, grid) + 1.0)


def _read_rows(
    axis: Axis, x: pd.Series, y: Any, columns: Mapping[str, Any], settings: Settings, warn: Warn
) -> tuple[Sample, Adjustment | None]:
    positions, origin = axis.encode("x", x)
    y = as_series("y", y)
    outcomes = None if "event" in columns else outcomes_of(y)
    given: dict[str, Any] = {"x": positions, "y": as_outcome(y, outcomes)}
    for name, values in columns.items():
        same_for_all = name in ("trials", "exposure") and isinstance(values, Real)
        given[name] = as_series(name, [values] * len(x) if same_for_all else values, name in LABELS)
    for name, values in given.items():
        if len(values) != len(x):
            raise ArgumentError(
                f"x has {len(x)} values but {name} has {len(values)}. Give both the same length."
            )
    check_clocks(y, given.get("entry"))
    described, complete, adjustment = read_columns(given, warn), complete_rows(given), None
    if settings.changed(*OTHER_COLUMNS):
        adjustment = read_adjustment(settings, x, warn)
        complete &= adjustment.complete
    ids = row_ids(x.index) if "strata" not in columns or x.index.is_unique else None
    ids = np.arange(len(x)) if ids is None and not complete.all() else ids
    rows = Sample(
        positions, given["y"], described, origin, outcomes is not None, axis.epoch is not None, ids
    )
    everyone = rows = adjustment.added_to(rows) if adjustment else rows
    if not complete.all():
        warn(f"Removed {len(complete) - complete.sum()} rows containing non-finite values")
        everyone = rows.take(has_units(given)) if "strata" in given else rows
        rows, adjustment = rows.take(complete), adjustment and adjustment.take(complete)
    return with_units(rows, everyone, settings.leaves_dependence_open), adjustment


def _read_grid(axis: Axis, grid: Any, settings: Settings) -> tuple[Floats, float]:
    """The user's points as doubles, and the origin that they are measured from."""
    settings.refuse_unused(["n"], "grid already sets the points")
    series = as_series("grid", grid)
    check_points("grid", len(series))
    check_size(len(series), settings.n_boot, len(settings.quantiles or [1]))
    points, origin = axis.encode("grid", series)
    if not np.isfinite(points).all():
        raise ArgumentError("grid has values that are missing, infinite or not levels of x.")
    return points, origin


def read_adjustment(settings: Settings, x: pd.Series, warn: Warn) -> Adjustment:
    """The controls, effects and treatment of each row of x."""
    given = _named_columns("controls", settings.controls, len(x), exact=False)
    absorbed = _named_columns("absorb", settings.absorb, len(x), exact=True)
    treated = _named_columns("effect_of", settings.effect_of, len(x), exact=False)
    effects = {name: [column] for name, column in absorbed.items()}
    treatments = {k.replace("effect_of 1", "the treatment"): v for k, v in treated.items()}
    names, matrix = control_matrix(given, len(x), warn)
    return Adjustment.of(names, matrix, list(given), effects, treatments, x, warn)


def _named_columns(name: str, given: Any, rows: int, exact: bool) -> dict[str, pd.Series]:
    if given is None:
        return {}
    several = isinstance(given, (list, tuple))
    if isinstance(given, str) or (
        several and len(given) != rows and all(isinstance(v, str) for v in given)
    ):
        raise ArgumentTypeError(
            f"{name}={given!r} names columns, but fit_curve has no data to find them in. Pass the "
            'columns themselves, as in df["a"] or df[["a", "b"]].'
        )
    given = as_pandas(given)
    if isinstance(given, (pd.DataFrame, Mapping)):
        found = [(str(label), values) for label, values in given.items()]
    else:
        if isinstance(given, np.ndarray) and given.ndim == 2:
            check_controls_size(0, given.shape[1] * (not exact))
            given = list(given.T)
        elif not (several and len(given) and pd.api.types.is_list_like(given[0])):
            given = [given]
        found = [(getattr(v, "name", None) or f"{name} {i}", v) for i, v in enumerate(given, 1)]
    columns: dict[str, pd.Series] = {}
    for label, values in found:
        series = as_series(name, values, exact)
        if len(series) != rows:
            raise ArgumentError(
                f"x has {rows} values but {name} has {len(series)}. Give both the same length."
            )
        columns[f"{label} (again)" if str(label) in columns else str(label)] = series
    return columns
