"""`fit_curve`: numbers without a plot."""

from __future__ import annotations

import inspect
import warnings
from collections import ChainMap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._plotnine.docs import documented
from .core.arrays import Floats
from .core.curves.curve import Curve
from .core.data.columns import as_outcome, as_series
from .core.data.rows import complete_rows, read_columns
from .core.inference.seeds import root_seed
from .core.options.errors import ArgumentError, DataError, Warn, suggestion, unused, wrong
from .core.options.limits import MAX_GRID
from .core.options.parameters import spelled_out
from .core.options.settings import PARAMETERS, FitParameters, Settings
from .core.validation import checked_settings, for_data

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .core.data.axis import Axis
    from .core.data.sample import Sample


@documented
@spelled_out(FitParameters, open_ended=False)
def fit_curve(
    x: Any,
    y: Any,
    weight: Any = None,
    cluster: Any = None,
    grid: Any = None,
    **parameters: Unpack[FitParameters],
) -> Curve:
    """
    Fit a curve and draw from its sampling distribution.

    The numbers are those of an ungrouped layer with the same parameters. Rows with a
    missing or infinite value are dropped with a warning.

    `help()` describes each parameter.

    Returns
    -------
    Curve
        The estimate, its draws and its intervals.

    Examples
    --------
    >>> from plotnine.data import mpg
    >>> curve = fit_curve(mpg["displ"], mpg["hwy"])
    >>> curve.draws.shape
    (1000, 200)
    """
    for name in parameters.keys() - PARAMETERS.keys():
        hint = suggestion(name, inspect.signature(fit_curve).parameters).capitalize()
        raise TypeError(f"fit_curve() got an unexpected keyword argument {name!r}. {hint}".strip())
    settings = checked_settings(FitParameters(**parameters))
    frame = inspect.currentframe()
    caller = frame.f_back if frame and settings.formula else None
    namespace = ChainMap(dict(caller.f_locals), caller.f_globals) if caller else {}
    columns = {"weight": weight, "cluster": cluster}
    given = {name: values for name, values in columns.items() if values is not None}

    messages: list[str] = []
    try:
        curve = _fit(as_series("x", x), y, given, grid, settings, namespace, messages.append)
    except DataError as error:
        raise DataError(f"Cannot fit a curve: {error}.") from error.__cause__
    for message in messages:
        warnings.warn(f"fit_curve: {message}.", stacklevel=2)
    return curve


def _fit(
    x: pd.Series,
    y: Any,
    columns: Mapping[str, Any],
    grid: Any,
    settings: Settings,
    namespace: Mapping[str, Any],
    warn: Warn,
) -> Curve:
    from .core.data.axis import Axis
    from .core.fit import prepare_fit, shared_bandwidth

    axis = Axis.of(x)
    discrete, temporal = axis.levels is not None, axis.epoch is not None
    settings = for_data(
        settings, warn, temporal=temporal, discrete=discrete, clustered="cluster" in columns
    )
    rows = _read_rows(axis, x, y, columns, warn)
    seed = root_seed(settings.random_state)
    fit = prepare_fit(
        rows, settings, discrete=discrete, root_seed=seed, namespace=namespace, warn=warn
    )
    if grid is None:
        points, origin = fit.grid(), rows.origin
    else:
        points, origin = _read_grid(axis, grid, settings, warn)
    curve = fit.curve(points + (origin - rows.origin), shared_bandwidth([fit]))
    # The draws are made now, so that any trouble shows at the call.
    return curve._with(x=axis.decode(points + origin), draws=curve.draws)


def _read_rows(axis: Axis, x: pd.Series, y: Any, columns: Mapping[str, Any], warn: Warn) -> Sample:
    from .core.data.sample import Sample

    positions, origin = axis.encode("x", x)
    given: dict[str, Any] = {"x": positions, "y": as_outcome(y)}
    given |= {name: as_series(name, values) for name, values in columns.items()}
    for name, values in given.items():
        if len(values) != len(x):
            raise ArgumentError(
                f"x has {len(x)} values but {name} has {len(values)}. Give both the same length."
            )
    rows, complete = (
        Sample(positions, given["y"], read_columns(given), origin),
        complete_rows(given),
    )
    if complete.all():
        return rows
    warn(f"Removed {len(complete) - complete.sum()} rows containing non-finite values")
    return rows.take(complete)


def _read_grid(axis: Axis, grid: Any, settings: Settings, warn: Warn) -> tuple[Floats, float]:
    """The user's points as doubles, and the origin that they are measured from."""
    if settings.changed("n"):
        raise wrong("n", settings.n, "grid already sets the points; remove one of the two")
    if "n" in settings.given:
        warn(unused("n", settings.n, "grid already sets the points"))
    series = as_series("grid", grid)
    if not 1 <= len(series) <= MAX_GRID:
        raise ArgumentError(f"grid has {len(series):,} points. Use 1 to the limit of {MAX_GRID:,}.")
    points, origin = axis.encode("grid", series)
    if not np.isfinite(points).all():
        raise ArgumentError("grid has values that are missing, infinite or not levels of x.")
    return points, origin
