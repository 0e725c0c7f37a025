"""
Exposure: from ink on any scale to opacity, so that the typical column can be read.

The darkest column is often one where y cannot vary, such as the first day of a growth study.
If it alone set the scale, the rest would be blank. So it may be overexposed, and rolls off
toward opaque as film does. The curve is Reinhard and others' (2002), with a white point.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, members
from .certainty import LEAST_PEAK

# Both are empirical. Nothing rolls off until the darkest column has this many times the ink of
# the median row's.
_LATITUDE = 3.5
# Up to this opacity, ink is always in proportion. The median row's column never passes it.
_SHOULDER = 0.6
# A centre line's least opacity: anywhere, and until only this share of the rows lies further out.
_FAINTEST, _LEGIBLE, _FEW_ROWS = 0.14, 0.42, 0.004


class Tone(NamedTuple):
    """What turns ink into opacity. Its fields are numbers, or have a value per column."""

    gain: Any
    top: Any  # the darkest column's ink times the gain, which is 1 if nothing rolls off

    def of_column(self, column: int) -> Tone:
        """One column's tone, which is that of its whole curve."""
        return Tone(float(self.gain[column]), float(self.top[column]))

    def __call__(self, ink: Floats) -> Floats:
        """Opacity from 0 to 1, which never falls as ink rises."""
        with np.errstate(invalid="ignore"):
            linear = np.minimum(np.nan_to_num(ink * self.gain), self.top)
        over = np.maximum(linear - _SHOULDER, 0) / (1 - _SHOULDER)
        most = (self.top - _SHOULDER) / (1 - _SHOULDER)
        return np.minimum(linear, _SHOULDER) + (1 - _SHOULDER) * over / (1 + over * (1 - 1 / most))


def tones(ink: Floats, weight: Floats, panel: Any, group: Any, scope: str) -> Tone:
    """
    The tone of each column of a layer. `weight` is the rows that a column stands for.

    Each curve has an equal say. Infinite ink, where the spread is 0, sets no scale. The columns
    near such a point are narrow by construction too, so on that curve a column counts by its width.
    """
    panel, curve = _numbered(panel, group)
    usable = np.isfinite(ink) & (ink > 0)
    pinched = np.bincount(curve, np.isinf(ink))[curve] > 0
    ink, weight = np.where(usable, ink, 0), np.where(usable, weight + 1e-12, 0)
    weight = weight / np.where(usable & pinched, ink, 1)
    weight = weight / np.maximum(np.bincount(curve, weight), 1e-300)[curve]

    full, top = np.zeros(len(ink)), np.ones(len(ink))
    unit = {"all": np.zeros_like(panel), "panels": panel, "groups": curve}[scope]
    for rows in members(unit):
        if len(lit := rows[usable[rows]]):
            peak, typical = ink[lit].max(), _weighted_median(ink[lit], weight[lit])
            latitude = 1 / _SHOULDER if pinched[rows].any() else _LATITUDE
            top[rows] = 1 + _SHOULDER * max(peak / typical - latitude, 0)
            full[rows] = peak / top[rows]
    own_peak = np.zeros(curve.max() + 1)
    np.maximum.at(own_peak, curve, ink)
    with np.errstate(divide="ignore"):  # a curve with no spread anywhere is solid
        return Tone(1 / np.minimum(full, own_peak[curve] / LEAST_PEAK), top)


def centre_line_ink(ink: Floats, weight: Floats, panel: Any, group: Any, scope: str) -> Floats:
    """
    A centre line's opacity. It is about half as wide as a plain line, so it gets two coats.

    It stays legible as far as all but a few of its curve's rows reach. Beyond those it is faint,
    but can still be followed.
    """
    coats = 1 - (1 - tones(ink, weight, panel, group, scope)(ink)) ** 2
    curve, before = _numbered(panel, group)[1], np.empty(len(ink))
    for rows in members(curve):
        before[rows] = np.cumsum(weight[rows])
    total = np.bincount(curve, weight)[curve]
    tail = np.minimum(before, total - before + weight) / np.where(total > 0, total, 1)
    least = np.interp(tail, [0, _FEW_ROWS], [_FAINTEST, _LEGIBLE])
    return np.maximum(coats, least)


def _numbered(panel: Any, group: Any) -> tuple[Ints, Ints]:
    """Each column's panel and curve, from 0."""
    panel, group = (pd.factorize(np.asarray(key))[0] for key in (panel, group))
    return panel, pd.factorize(panel * len(group) + group)[0]


def _weighted_median(values: Floats, weight: Floats) -> float:
    order = np.argsort(values, kind="stable")
    below = np.cumsum(weight[order]) - weight[order] / 2
    return float(np.interp(weight.sum() / 2, below, values[order]))


def column_weights(x: Floats, count: Floats, discrete: bool) -> Floats:
    """In proportion to the rows that each column stands for. With no count, to its width."""
    rows = np.where(np.isfinite(count), count, 1.0)
    return rows if discrete or len(x) < 2 else rows * np.abs(np.gradient(x))
