"""The transforms of an axis, which cannot take every value that a curve can."""

from __future__ import annotations

from typing import Any

import numpy as np
from plotnine import coord_trans

from ..arrays import Floats
from ..options.errors import quietly


def y_transform(coord: Any) -> Any:
    """The coord's transform of y, or None if it has none."""
    return coord.trans_y if isinstance(coord, coord_trans) else None


def quiet_transform(transform: Any, values: Floats) -> Floats:
    """Transformed values of any shape, with NaN and no warning where they are undefined."""
    with np.errstate(all="ignore"), quietly():
        result = np.asarray(transform(np.ravel(values)), float).reshape(np.shape(values))
    return np.where(np.isfinite(result), result, np.nan)


def within_domain(values: Floats, trans: Any) -> Floats:
    """The values, with those that `trans` cannot take moved to the nearest one that it can."""
    usable = values[np.isfinite(quiet_transform(trans.transform, values))]
    return np.clip(values, usable.min(), usable.max()) if len(usable) else values * np.nan


def is_log(scale: Any) -> bool:
    """Whether a position scale is logarithmic."""
    trans = getattr(scale, "trans", None)
    name = trans if isinstance(trans, str) else getattr(trans, "__name__", type(trans).__name__)
    return name.startswith("log") and not name.startswith(("log1p", "logit"))


def is_falling(scale: Any) -> bool:
    """Whether a position scale runs backward."""
    if not getattr(scale, "domain_is_numerical", False):
        return False
    low, high = scale.transform(np.array([0.25, 0.5]))
    return bool(low > high)


def has_limits(layout: Any, axis: str) -> bool:
    """Whether the user has said where the "x" or "y" axis ends, by its scale or by the coord."""
    scale, limits = (
        getattr(layout, f"panel_scales_{axis}")[0],
        getattr(layout.coord, "limits", None),
    )
    is_set = scale.limits is not None and hasattr(scale, "is_linear_scale")
    return is_set or bool(getattr(limits, axis, None))
