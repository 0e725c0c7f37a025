"""Values between the points of a mark."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .colors import Array


def along_ramp(positions: Array, values: Array) -> Callable[[Array], Array]:
    """Linear interpolation of the rows of `values`, for positions that rise or fall."""
    order = slice(None, None, 1 if positions[-1] >= positions[0] else -1)
    index = np.arange(len(positions))[order]
    return lambda at: lerp(values, np.interp(at, positions[order], index))


def lerp(values: Array, place: Array) -> Array:
    """The rows of `values` at fractional indices."""
    below, above = np.floor(place).astype(np.intp), np.ceil(place).astype(np.intp)
    start, end = values.take(below, axis=0), values.take(above, axis=0)
    fraction = (place - below).astype(np.result_type(values, np.float32), copy=False)
    return start + fraction.reshape(-1, *[1] * (values.ndim - 1)) * (end - start)
