"""Where curves are highest."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from .reader import Read


def highest(x: Floats, values: Floats, cutoffs: Sequence[float]) -> Floats:
    """
    For each row of (curves, points) on rising x, where it is highest. NaN if it is undefined.

    That is the vertex of the parabola through the highest point and its neighbours.
    """
    best = np.where(np.isnan(values), -np.inf, values).argmax(axis=1)
    found = np.where(np.isnan(values).all(axis=1), np.nan, x[best])
    if len(x) < 3:
        return found
    near = np.clip(best, 1, len(x) - 2)[:, None] + np.arange(-1, 2)
    slopes = np.diff(np.take_along_axis(values, near, axis=1)) / np.diff(x[near])
    middles = (x[near][:, 1:] + x[near][:, :-1]) / 2
    with np.errstate(all="ignore"):
        vertex = middles[:, 0] - slopes[:, 0] * np.diff(middles)[:, 0] / np.diff(slopes)[:, 0]
    unbroken = np.ptp(np.searchsorted(cutoffs, x[near], side="right"), axis=1) == 0
    return np.where((near[:, 1] == best) & unbroken & np.isfinite(vertex), vertex, found)


def refined(read: Read, x: Floats, cutoffs: Sequence[float]) -> float:
    """Where a function is highest within a rising grid, by searching ever more closely."""
    for _ in range(2):
        values = read(x)
        if np.isnan(values).all():
            return np.nan
        best = int(np.nanargmax(values))
        x = np.unique(
            [x[best], *np.linspace(x[max(best - 1, 0)], x[min(best + 1, len(x) - 1)], 20)]
        )
    return float(highest(x, read(x)[None], cutoffs)[0])
