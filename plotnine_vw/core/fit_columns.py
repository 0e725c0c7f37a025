"""The work of `fit_curve`: users' arrays to a sample and a grid, and so to a curve."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from . import columns
from .arrays import Floats
from .axis import Axis
from .curve import Curve
from .errors import ArgumentError, DataError, wrong
from .fitting import check_problem, shared_width, solve
from .limits import MAX_GRID
from .problem import Problem
from .sample import Sample, make_sample
from .seeds import Seed, fingerprint, root_seed
from .settings import Settings
from .validation import for_data


def fit_columns(
    x: Any,
    y: Any,
    weight: Any,
    cluster: Any,
    grid: Any,
    settings: Settings,
    namespace: Mapping[str, Any],
) -> tuple[Curve, list[str]]:
    """The curve with its draws made, and what the user should be warned of."""
    x = columns.as_series("x", x)
    axis = Axis.of(x)
    discrete = axis.levels is not None
    settings = for_data(
        settings, temporal=axis.epoch is not None, discrete=discrete, clustered=cluster is not None
    )
    notes: list[str] = []
    try:
        problem = Problem(
            _sample(axis, x, y, weight, cluster, notes), settings, notes.append, namespace
        )
        check_problem(problem, discrete)
        points, labels = _grid(axis, problem.sample, grid, settings)
        seed = Seed(root_seed(settings.random_state), (fingerprint(problem.table), 0))
        curve, _ = solve(problem, points, seed, None if discrete else shared_width([problem]))
        curve.x = axis.decode(curve.x) if labels is None else labels
        curve.draws  # noqa: B018 - made now, so that trouble shows at the call
    except DataError as error:
        raise DataError(f"Cannot fit a curve: {error}.") from error.__cause__
    return curve, notes


def _sample(
    axis: Axis, x: pd.Series, y: Any, weight: Any, cluster: Any, notes: list[str]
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


def _grid(axis: Axis, sample: Sample, grid: Any, settings: Settings) -> tuple[Floats, Any]:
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
