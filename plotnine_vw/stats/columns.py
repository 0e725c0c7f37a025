"""The columns that more than one stat makes of a curve."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._plotnine import hidden
from ..core.arrays import Floats
from ..core.curves.certainty import MEASURES, Uncertainty
from ..core.curves.exposure import column_weights
from ..core.curves.intervals import without_jitter

if TYPE_CHECKING:
    from .engine.display import Columns


def curve_columns(uncertainty: Uncertainty, interval: bool) -> Columns:
    """The columns that describe an estimate, and with `interval` its uncertainty."""
    curve = uncertainty.curve
    found = {"x": curve.x, "y": curve.estimate, "count": curve.count}
    found[hidden.WEIGHT] = weights(uncertainty)
    if interval:
        lower, upper = uncertainty.interval
        found |= {"se": curve.se, "ymin": lower, "ymax": upper}
    return found


def weights(uncertainty: Uncertainty) -> Floats:
    """The share of the curve's rows that each column stands for."""
    curve = uncertainty.curve
    return column_weights(np.asarray(curve.x, float), curve.count, uncertainty.discrete)


def smoothing_columns(uncertainty: Uncertainty, lower: Floats, upper: Floats) -> Columns:
    """What to add to the limits so that they are drawn smooth."""
    curve, limits = uncertainty.curve, np.array([lower, upper])
    smooth = limits
    if not uncertainty.discrete and not curve._is_normal:
        smooth = np.clip(without_jitter(curve._sorted, limits, uncertainty.level), *curve._bounds)
    names = map(hidden.smoothing, ("ymin", "ymax"))
    return dict(zip(names, np.nan_to_num(smooth - limits), strict=True))


def shading_columns(uncertainty: Uncertainty, width: Floats) -> Columns:
    """What a band or wash of this width needs besides its shape."""
    curve, ink = uncertainty.curve, uncertainty.narrowness(width)
    line = MEASURES["count"].compute(uncertainty) if curve._provenance.counted else ink
    low, high = np.subtract.outer(curve._bounds, curve.estimate)
    return {
        "ink": ink,
        hidden.LINE_INK: line,
        hidden.SHARE: uncertainty.share,
        hidden.FLAT: np.isinf(ink),
        hidden.BOUND_LOW: low,
        hidden.BOUND_HIGH: high,
    }
