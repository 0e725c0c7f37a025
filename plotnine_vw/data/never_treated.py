"""The units of an event study that have no event time, and so would not serve as its controls."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..arrays import Keys, Mask
from .controls import Adjustment
from .labels import combined_keys


def never_treated_warning(column: pd.Series, adjustment: Adjustment) -> str | None:
    """For whole levels of an effect whose x is missing, or is a value that only they have."""
    if adjustment.treatment or not adjustment.absorbed or column.dtype.kind in "bmMc":
        return None
    if discrete := column.dtype.kind not in "iuf":
        codes = pd.factorize(column, sort=True)[0]
        x = np.where(codes < 0, np.nan, codes)
    else:
        x = column.to_numpy(float, na_value=np.nan)
    known = np.isfinite(x)
    if (x[:1000][known[:1000]] % 1).any():
        return None
    values = np.sort(pd.unique(x[known]))
    gaps = np.diff(values)
    is_far = len(gaps) > 1 and max(gaps[0], gaps[-1]) > gaps.sum() / 2
    suspects = [~known] if not known.all() else []
    if (discrete and len(gaps) > 1) or is_far:
        suspects += [x == values[0], x == values[-1]]
    effects = zip(adjustment.absorbed_names, adjustment.absorbed, adjustment.labels, strict=True)
    for name, keys, columns in effects:
        for rows in suspects:
            lost = _whole_levels(keys, rows & adjustment.complete, rows)
            if len(lost) and (len(lost) == len(pd.unique(keys[rows])) or not known[rows].any()):
                return _worded(name, lost, list(columns), missing=not known[rows].any())
    return None


def _whole_levels(keys: Keys, rows: Mask, like: Mask) -> Keys:
    """The levels of two or more of these rows that have no row unlike them."""
    levels, sizes = np.unique(keys[rows], return_counts=True)
    return np.setdiff1d(levels[sizes > 1], pd.unique(keys[~like]))


def _worded(name: str, lost: Keys, columns: list[pd.Series], missing: bool) -> str:
    keys = combined_keys(columns)
    first = np.flatnonzero(np.isin(keys, lost) & ~pd.Series(keys).duplicated())
    labels = ["^".join(str(column.iloc[row]) for column in columns) for row in first[:5]]
    state = "is missing, so they are left out" if missing else "has a value that no others have"
    return (
        f"in every row of {len(lost):,} levels of {name!r} ({', '.join(labels)}"
        f"{', …' * (len(lost) > 5)}), x {state}. If they are an event study's units that are never "
        "treated, give them the base period as x, such as −1, so that they serve as controls"
    )
