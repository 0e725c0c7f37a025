"""Numbers without a plot."""

from __future__ import annotations

import inspect
import warnings
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from . import columns
from .arrays import Floats
from .curve import Curve
from .errors import ArgumentError, DataError, wrong
from .fitting import check_problem, shared_width, solve
from .limits import MAX_GRID
from .problem import Problem
from .sample import Sample, make_sample
from .seeds import Seed, fingerprint, root_seed
from .settings import DEFAULTS, Settings
from .validation import check_settings, for_data


def fit_curve(
    x: Any,
    y: Any,
    weight: Any = None,
    cluster: Any = None,
    grid: Any = None,
    *,
    method: Any = "auto",
    bw: Any = None,
    kernel: str | None = None,
    degree: int | None = None,
    span: float | None = None,
    formula: str | None = None,
    adjust: float = 1,
    method_args: Mapping[str, Any] | None = None,
    resample: str = "pairs",
    resample_args: Mapping[str, Any] | None = None,
    n_boot: int = 1000,
    correct: bool = True,
    random_state: int | np.random.Generator | None = 0,
    n: int = 200,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> Curve:
    """
    Fit a curve and draw from its sampling distribution.

    The numbers are those of an ungrouped layer with the same parameters. Rows with a
    missing or infinite value are dropped with a warning.

    {parameters}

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
    arguments = locals()
    settings = Settings(**{name: arguments[name] for name in DEFAULTS})
    check_settings(settings)
    x = columns.as_series("x", x)
    axis = columns.Axis.of(x)
    discrete = axis.levels is not None
    settings = for_data(
        settings, temporal=axis.epoch is not None, discrete=discrete, clustered=cluster is not None
    )
    frame = inspect.currentframe()
    caller = frame.f_back if frame and formula else None
    namespace = ChainMap(dict(caller.f_locals), caller.f_globals) if caller else {}

    notes: list[str] = []
    try:
        problem = Problem(
            _sample(axis, x, y, weight, cluster, notes), settings, notes.append, namespace
        )
        check_problem(problem, discrete)
        points, labels = _grid(axis, problem.sample, grid, settings)
        seed = Seed(root_seed(random_state), (fingerprint(problem.table), 0))
        curve, _ = solve(problem, points, seed, None if discrete else shared_width([problem]))
        curve.x = axis.decode(curve.x) if labels is None else labels
        curve.draws  # noqa: B018 - made now, so that trouble shows at the call
    except DataError as error:
        raise DataError(f"Cannot fit a curve: {error}.") from error.__cause__
    for note in notes:
        warnings.warn(f"fit_curve: {note}.", stacklevel=2)
    return curve


def _sample(
    axis: columns.Axis, x: pd.Series, y: Any, weight: Any, cluster: Any, notes: list[str]
) -> Sample:
    positions, origin = axis.encode("x", x)
    given: dict[str, Any] = {"x": positions, "y": columns.as_outcome(y)}
    if weight is not None:
        given["weight"] = columns.as_weights(weight)
    keep = np.ones(len(x), bool)
    if cluster is not None:
        cluster = columns.as_series("cluster", cluster)
        given["cluster"] = columns.cluster_keys(cluster)
    for name, values in given.items():
        if len(values) != len(x):
            raise ArgumentError(
                f"x has {len(x)} values but {name} has {len(values)}. Give both the same length."
            )
        keep &= cluster.notna().to_numpy() if name == "cluster" else np.isfinite(values)
    if not keep.all():
        notes.append(f"Removed {len(keep) - keep.sum()} rows containing non-finite values")
        given = {name: values[keep] for name, values in given.items()}
    return make_sample(**given, origin=origin)


def _grid(axis: columns.Axis, sample: Sample, grid: Any, settings: Settings) -> tuple[Floats, Any]:
    """The grid as the sample measures x, and as the user gave it."""
    if grid is None:
        discrete = axis.levels is not None
        return np.unique(sample.x) if discrete else np.linspace(*sample.span, settings.n), None
    if settings.changed("n"):
        raise wrong("n", settings.n, "grid already sets the points; remove one of the two")
    series = columns.as_series("grid", grid)
    if not 1 <= len(series) <= MAX_GRID:
        raise ArgumentError(f"grid has {len(series):,} points. Use 1 to the limit of {MAX_GRID:,}.")
    points, origin = axis.encode("grid", series)
    if not np.isfinite(points).all():
        raise ArgumentError("grid has values that are missing, infinite or not levels of x.")
    return points + (origin - sample.origin), axis.decode(points + origin)
