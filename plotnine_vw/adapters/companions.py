"""Columns that were made from another before the fit, and so do not follow it when it is set."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from ..arrays import Floats
from .user_model import UserModel

# A column is another's function if that leaves this share of its spread, as rounding may.
_ROUNDING = 1e-4
_FEWEST_ROWS, _MOST_ROWS = 20, 2000
_FUNCTIONS = (np.log, np.log1p, np.sqrt, np.reciprocal)


def companion_warning(model: UserModel, name: str, others: Collection[str]) -> str | None:
    """For a column that is set, if one that keeps its values is made from it. `others` are set."""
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
