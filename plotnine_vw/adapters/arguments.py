"""The arguments of `model_curve`, checked against the model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Mask
from ..data.dtypes import as_series
from ..options import errors
from ..options.errors import Warn, quietly, wrong, wrong_type
from ..options.limits import MAX_GRID, MAX_LEVELS, MAX_VALUES, check_points
from .from_lifelines import read_lifelines
from .from_pyfixest import read_pyfixest
from .from_statsmodels import read_statsmodels
from .user_model import UserModel, no_covariance, unsupported
from .variables import Variable, settable

# A variable, and the position that it is set to in every row.
Setting = tuple[Variable, float]

_DEFAULT_POINTS = 200
_MANY_CURVES = 20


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
        read.design.check_overflow(read.rows)
    if not (np.isfinite(read.coefficients + read.covariance).all() and read.df > 0):
        raise no_covariance()
    return read


def read_at(model: UserModel, at: Any, x: str) -> list[Setting]:
    """The columns to hold fixed."""
    errors.check_keys("at", at, None, "model_curve")
    settings = []
    for name, value in (at or {}).items():
        if name == x:
            raise wrong("at", at, f"{x!r} is x, which varies. Choose its values with grid=")
        variable = settable(model, "at", name)
        if pd.api.types.is_list_like(value):
            raise wrong_type(f"at[{name!r}]", value, "use one value, with a call for each, or by=")
        settings.append((variable, float(variable.positions(f"at[{name!r}]", [value])[0])))
    return settings


def read_by(
    model: UserModel, by: Any, taken: list[str], values_per_curve: int, warn: Warn
) -> list[tuple[Any, Setting, Mask]]:
    """Each value of a column, its setting, and the model's rows that have it."""
    if isinstance(by, str) and by in taken:
        raise wrong("by", by, "x or at sets that column already; use another")
    variable = settable(model, "by", by)
    positions, first = np.unique(variable.observed, return_index=True)
    if len(positions) > min(MAX_LEVELS, MAX_VALUES // values_per_curve):
        remedy = (
            f"its {len(positions):,} values are too many curves to hold. Choose a few with "
            f"at={{{by!r}: value}}, or lower n or n_boot"
        )
        raise wrong("by", by, remedy)
    if not variable.discrete and len(positions) > _MANY_CURVES:
        warn(
            f"by={by!r} is continuous, and gives a curve for each of its {len(positions):,} "
            f"values; choose a few with at={{{by!r}: value}}"
        )
    if variable.is_absorbed:
        warn(
            f"the fixed effects absorb the effect of {by!r} itself, so the gaps between its curves "
            "depend on how the model is coded; compare only their changes, with relative_to"
        )
    keys = variable.labels(first)
    return [
        (key, (variable, position), variable.observed == position)
        for key, position in zip(keys, positions, strict=True)
    ]


def read_grid(x: Variable, grid: Any, n: Any) -> Floats:
    """The positions at which to give the curve."""
    errors.check_count("n", n, 2, MAX_GRID)
    low, high = x.observed.min(), x.observed.max()
    if low == high:
        raise wrong("x", x.name, "it has one value in the model's rows; use a column that varies")
    if x.is_absorbed:
        remedy = (
            "it is constant within the levels of a fixed effect, which absorbs its own effect. "
            "Use what it is interacted with as x, with by= and relative_to"
        )
        raise wrong("x", x.name, remedy)
    if grid is None and x.discrete:
        if high > MAX_LEVELS:
            remedy = (
                f"it has {high:,.0f} levels, and the limit is {MAX_LEVELS:,}. Pass some as grid"
            )
            raise wrong("x", x.name, remedy)
        return np.arange(1, high + 1)
    if grid is None:
        return np.linspace(low, high, n)
    if n != _DEFAULT_POINTS:
        raise wrong("n", n, "grid already sets the points; remove one of the two")
    series = as_series("grid", grid)
    check_points("grid", len(series))
    return x.positions("grid", series)
