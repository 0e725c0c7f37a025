"""The columns that `x`, `at` and `by` set, and the values that they may be set to."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..data.axis import Axis
from ..data.columns import levels_of
from ..data.dtypes import as_series
from ..options import errors
from ..options.errors import (
    ArgumentError,
    DataWarning,
    FitWarning,
    listing,
    suggestion,
    wrong,
    wrong_type,
)
from ..options.limits import MAX_GRID, MAX_LEVELS, MAX_VALUES, check_points
from .user_model import Notify, UserModel


class Variable:
    """A predictor, whose values have positions as x's do: levels are numbered from 1."""

    def __init__(self, model: UserModel, name: str) -> None:
        self.name, self.column = name, model.rows[name]
        self.plain = plain = as_series(name, self.column)
        self.discrete = plain.dtype.kind not in "iufmM" or model.design.takes_as_levels(name)
        self.axis = Axis(levels=pd.Index(levels_of(plain))) if self.discrete else Axis.of(plain)
        # Then only its interactions are known, and those from wherever they were coded as 0.
        self.is_absorbed = model.absorbed is not None and model.absorbed.includes(self.column)
        self.observed = self.axis.positions(name, plain)
        if self.discrete:  # a row of each level, in which it has the type that the formula knows
            self.column = self.column.iloc[np.unique(self.observed, return_index=True)[1]]

    def positions(self, argument: str, given: Any) -> Floats:
        """The positions of a user's values, which must be ones that the model can take."""
        positions = self.axis.positions(argument, given)
        if not np.isfinite(positions).all():
            value = pd.Series(given).iloc[int(np.argmin(np.isfinite(positions)))]
            if self.axis.levels is None:
                raise wrong(argument, value, "use values that are neither missing nor infinite")
            raise wrong(argument, value, f"the model's levels are {listing(self.axis.levels[:20])}")
        return positions

    def values(self, positions: Floats) -> Any:
        """An array to put in the column."""
        if self.discrete:
            return self.column.array.take(positions.astype(int) - 1)
        if self.column.dtype.kind == "f" and self.column.dtype.itemsize < 8:
            return self._as_rounded(positions)
        return pd.Series(self.axis.decode(positions)).array

    def _as_rounded(self, values: Floats) -> Floats:
        """Values that the column has, as it has them. Rounding takes no other beyond its range."""
        column = self.column.to_numpy(f"f{self.column.dtype.itemsize}")
        rounded, low, high = values.astype(column.dtype), column.min(), column.max()
        if np.isin(rounded, column).all():
            return rounded
        inside = (rounded >= low) & (rounded <= high)
        return np.where(inside, np.clip(values, float(low), float(high)), values)


def settable(model: UserModel, argument: str, name: Any) -> Variable:
    """The variable that an argument names, if the model says what setting it would do."""
    predictors = model.design.variables
    if not isinstance(name, str):
        raise wrong_type(argument, name, f"name a column: one of {listing(predictors[:20])}")
    if model.absorbed and name in model.absorbed.variables:
        remedy = (
            "the model absorbs it as a fixed effect, which has no covariance. Refit with "
            f"C({name}) before the bar, or pass an event study's coefficients to "
            "Curve.from_covariance"
        )
        raise wrong(argument, name, remedy)
    if _sets_offset(model, name):
        remedy = (
            "it also sets the model's offset or exposure, which would not follow it. To predict "
            "at another exposure, pass data= with that column changed. To vary it, refit with "
            "it in the formula alone"
        )
        raise wrong(argument, name, remedy)
    if name not in predictors:
        hint = "" if name in model.rows else suggestion(name, predictors)
        remedy = f"{hint}{'The' if hint else 'the'} formula's predictors are"
        raise wrong(argument, name, f"{remedy} {listing(predictors[:20]) or 'none'}")

    terms = [term for term in model.design.terms if name in term.variables]
    estimated = (model.coefficients != 0) | (np.diag(model.covariance) != 0)
    dropped = [term.name for term in terms if not estimated[term.columns].any()]
    if len(dropped) == len(terms):
        raise ArgumentError(
            f"The model dropped {name!r}, so its effect is unknown. Refit without the terms or "
            "fixed effects that it is collinear with."
        )
    return Variable(model, name)


def _sets_offset(model: UserModel, name: str) -> bool:
    """Whether an offset is the column or its log, in any units."""
    if not model.offsets or name not in model.rows or model.rows[name].dtype.kind not in "iuf":
        return False
    column = model.rows[name].to_numpy(float, na_value=np.nan)
    with np.errstate(all="ignore"):
        return any(
            np.ptp(offset.values) > 0 and abs(np.corrcoef(form, offset.values)[0, 1]) > 1 - 1e-10
            for offset in model.offsets
            for form in (column, np.log(column))
        )


# A variable, and the position that it is set to in every row.
Setting = tuple[Variable, float]

_DEFAULT_POINTS = 200
_MANY_CURVES = 20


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
    model: UserModel, by: Any, taken: list[str], values_per_curve: int, warn: Notify
) -> dict[Any, Setting]:
    """The setting of a column to each of its values, by the value as the user would write it."""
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
            f"values; choose a few with at={{{by!r}: value}}",
            DataWarning,
        )
    if variable.is_absorbed:
        warn(
            f"the fixed effects absorb the effect of {by!r} itself, so the gaps between its curves "
            "depend on how the model is coded; compare only their changes, with relative_to",
            FitWarning,
        )
    keys = variable.plain.iloc[first].tolist()
    return {key: (variable, position) for key, position in zip(keys, positions, strict=True)}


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


# A column is another's function if that leaves this share of its spread, as rounding may.
_ROUNDING = 1e-4
_FEWEST_ROWS, _MOST_ROWS = 20, 2000
_FUNCTIONS = (np.log, np.log1p, np.sqrt, np.reciprocal)


def companion_warning(model: UserModel, name: str, others: Collection[str]) -> str | None:
    """The warning for a column that is set, if one not among the set `others` is made from it."""
    rows = model.rows.iloc[:: len(model.rows) // _MOST_ROWS + 1]
    numbers = {
        one: rows[one].to_numpy(float, na_value=np.nan)
        for one in model.design.variables
        if rows[one].dtype.kind in "biuf" and rows[one].nunique() > 1
    }
    if name not in numbers or len(rows) < _FEWEST_ROWS:
        return None
    x = numbers.pop(name)
    with np.errstate(all="ignore"):
        for other in (one for one in numbers if one not in others):
            partners = (values for one, values in numbers.items() if one != other)
            if _is_made_from(x, numbers[other], partners):
                return (
                    f"{other!r} and {name!r} are made one from the other, but {other!r} keeps its "
                    f"values as {name!r} is set, so the curve leaves its part out. Refit with it "
                    f"written in the formula, as in I({name}**2), I({name} >= 0) or {name}:z"
                )
    return None


def _is_made_from(x: Floats, z: Floats, partners: Iterator[Floats]) -> bool:
    if _is_function(x, z) or _is_function(z, x):
        return True
    is_one = z == z[0]
    if len(np.unique(z)) == 2 < len(np.unique(x)) and min(is_one.sum(), (~is_one).sum()) >= 5:
        return bool(x[is_one].max() < x[~is_one].min() or x[is_one].min() > x[~is_one].max())
    return any(_explains(np.array([x * w, w]), z) and not _explains(w[None], z) for w in partners)


def _is_function(x: Floats, z: Floats) -> bool:
    """A polynomial, or one of the usual transforms. Few distinct x would fit anything."""
    degree = min(4, len(np.unique(x)) - 3)
    if degree < 1:
        return False
    powers = ((x - x.mean()) / x.std()) ** np.arange(1, degree + 1)[:, None]
    if _explains(powers[:1], z):  # the test of aliasing deals with a line
        return False
    return _explains(powers, z) or any(_explains(one(x)[None], z) for one in _FUNCTIONS)


def _explains(columns: Floats, z: Floats) -> bool:
    if not (np.isfinite(columns).all() and np.isfinite(z).all()):
        return False
    columns = columns - columns.mean(axis=1, keepdims=True)
    columns, z = columns.T / np.maximum(columns.std(axis=1), 1e-300), z - z.mean()
    rest = z - columns @ np.linalg.lstsq(columns, z, rcond=None)[0]
    return bool(rest.std() < _ROUNDING * z.std())
