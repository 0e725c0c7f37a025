"""The columns that more than one stat makes of a curve."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._plotnine import hidden
from ..arrays import Floats
from ..ink.certainty import MEASURES, Shown, column_weights
from ..ink.jitter import without_jitter

if TYPE_CHECKING:
    from .engine.display import Columns


def curve_columns(shown: Shown, interval: bool) -> Columns:
    """The columns that describe an estimate, and with `interval` its uncertainty."""
    curve = shown.curve
    found = {"x": curve.x, "y": curve.estimate, "count": curve.count}
    found[hidden.WEIGHT] = weights(shown)
    if interval:
        lower, upper = shown.interval
        found |= {"se": curve.se, "ymin": lower, "ymax": upper}
    return found


def weights(shown: Shown) -> Floats:
    """The share of the curve's rows that each column stands for."""
    curve = shown.curve
    count = np.where(shown.beyond > 0, 0, curve.count)
    return column_weights(np.asarray(curve.x, float), count, shown.discrete)


def smoothing_columns(shown: Shown, lower: Floats, upper: Floats) -> Columns:
    """What to add to the limits so that they are drawn smooth."""
    curve, limits = shown.curve, np.array([lower, upper])
    smooth = limits
    if not shown.discrete and not (curve.roots or curve.is_symmetric):
        smooth = without_jitter(curve.draws.sorted, limits, shown.level, shown.simultaneous)
        smooth = np.clip(smooth, *curve.bounds)
    names = map(hidden.smoothing, ("ymin", "ymax"))
    return dict(zip(names, np.nan_to_num(smooth - limits), strict=True))


def shading_columns(shown: Shown, width: Floats) -> Columns:
    """What a band or wash of this width needs besides its shape."""
    curve, ink = shown.curve, shown.narrowness(width)
    line = MEASURES["count"].compute(shown) if curve.provenance.counted else ink
    low, high = np.subtract.outer(curve.bounds, curve.estimate)
    return {
        "ink": ink,
        hidden.LINE_INK: line,
        hidden.SHARE: shown.share,
        hidden.FLAT: np.isinf(ink),
        hidden.BOUND_LOW: low,
        hidden.BOUND_HIGH: high,
    }
