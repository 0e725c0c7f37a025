"""The columns that a curve sets, and the values that they may be set to."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..data.axis import Axis
from ..data.columns import levels_of
from ..data.dtypes import as_series
from ..options.errors import ArgumentError, listing, suggestion, wrong, wrong_type
from .user_model import UserModel


class Variable:
    """A predictor, whose values have positions as x's do: levels are numbered from 1."""

    def __init__(self, model: UserModel, name: str) -> None:
        self.name, self.column = name, model.rows[name]
        self._plain = plain = as_series(name, self.column)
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

    def labels(self, rows: Ints) -> list[Any]:
        """Its values in some of the model's rows, as the user would write them."""
        return self._plain.iloc[rows].tolist()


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
