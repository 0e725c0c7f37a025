"""
Measures of certainty, their scaling into ink from 0 to 1, and its exposure into opacity.

The darkest column is often one where y cannot vary, such as the first day of a growth study.
If it alone set the scale, the rest would be blank. So it may be overexposed, and rolls off
toward opaque as film does. The curve is Reinhard and others' (2002), with a white point.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, members
from ..options.errors import check_choice, wrong

if TYPE_CHECKING:
    from ..curves.record import Record

SCOPES = ("all", "panels", "groups")
# No group's darkest point is fainter than this. It and the next two are empirical.
LEAST_PEAK = 0.35
# As shares of the y axis: a spread that counts as none, and one too thin to tell apart.
FLAT = 1e-9
_THIN = 1e-4
# Beyond the rows, ink falls by e within this share of their range. Empirical.
_BEYOND = 0.015
_CARRIED = 0.3  # of their ink, bands and washes keep this much there
ANY_INK = ("Certainty", "More", "Less")
PRECISION = ("The estimate is", "Precise", "Imprecise")
NEW_ROWS = ("Prediction interval", "Narrow", "Wide")


class Shown(NamedTuple):
    """A curve, with what is needed to judge its spread."""

    curve: Record
    level: float
    simultaneous: bool
    axis_span: float  # the y axis's, which makes panels with free scales comparable
    discrete: bool = False
    extent: tuple[float, float] | None = None  # of the rows' x, if the curve may run past it

    @property
    def beyond(self) -> Floats:
        """How far each point is extrapolated, as a share of the rows' range."""
        if self.extent is None:
            return np.zeros(len(self.curve.x))
        (low, high), x = self.extent, self.curve.x
        return np.maximum(np.maximum(low - x, x - high), 0) / (high - low)

    @property
    def nearness(self) -> Floats:
        """1 among the rows, and soon 0 beyond them."""
        return np.exp(-self.beyond / _BEYOND)

    @property
    def interval(self) -> tuple[Floats, Floats]:
        """The curve's limits at this level."""
        return self.curve.interval(self.level, self.simultaneous)

    @property
    def share(self) -> Floats:
        """
        Of full ink: that of the fitted draws that are defined at each point.

        Beyond the rows it is far less, as no interval allows for the curve's changing its ways.
        """
        defined = self.curve.draws.sorted.defined / (len(self.curve.draws()) - self.curve.n_failed)
        return defined * np.maximum(self.nearness, _CARRIED)

    def narrowness(self, spread: Floats) -> Floats:
        """One over a spread of the draws, less where few of them are defined."""
        return self.share * narrowness(spread, self.axis_span)


def narrowness(spread: Floats, span: Floats | float) -> Floats:
    """One over a spread. It is infinite if there is none, and then sets no peak."""
    relative = np.abs(spread) / span
    ink = 1 / np.maximum(relative, _THIN)
    return np.where(relative <= FLAT, np.inf, ink) if (relative > _THIN).any() else ink


def _count(shown: Shown) -> Floats:
    """A kernel reaches past the last row, but the curve is then only carried on."""
    return np.sqrt(shown.curve.count) * shown.nearness


def _interval(shown: Shown) -> Floats:
    return shown.narrowness(np.subtract(*shown.interval))


def _standard_error(shown: Shown) -> Floats:
    return shown.narrowness(shown.curve.se)


def _quartiles(shown: Shown) -> Floats:
    return shown.narrowness(np.subtract(*shown.curve.interval(0.5)))


def _solid(shown: Shown) -> Floats:
    return np.ones(len(shown.curve.x))


def _significance(shown: Shown) -> Floats:
    curve, none = shown.curve, shown.curve.no_effect
    below, above = curve.share_below(none), 1 - curve.share_below(np.nextafter(none, 2))
    return np.abs(above - below)


class Measure(NamedTuple):
    """One value of `certainty`."""

    compute: Callable[[Shown], Floats]
    phrase: str  # completes "the line fades where ..."
    words: tuple[str, ...] = ANY_INK  # for a key: its title, and what much and little ink mean
    absolute: bool = False  # already from 0 to 1, so not to be scaled up
    needs_draws: bool = True
    of_spread: bool = False  # one over a spread, which may need exposing for the typical column


MEASURES: dict[str | None, Measure] = {
    "count": Measure(
        _count, "{rows} are few", ("Data nearby", "Much", "Little"), needs_draws=False
    ),
    "ci": Measure(_interval, "the {interval} is wide", PRECISION, of_spread=True),
    "se": Measure(_standard_error, "the standard error is large", PRECISION, of_spread=True),
    "iqr": Measure(_quartiles, "the interquartile range is wide", PRECISION, of_spread=True),
    "significance": Measure(
        _significance,
        "the p-value against {none} is large",
        ("Sign of a difference", "Clear", "Unclear"),
        absolute=True,
    ),
    None: Measure(_solid, "", (), needs_draws=False),
}


def measure_of(certainty: Any) -> Measure:
    """The measure that `certainty` names, or one made from the user's function."""
    if not callable(certainty):
        check_choice("certainty", certainty, MEASURES, ", or a function of the Curve")
        return MEASURES[certainty]
    name = getattr(certainty, "__name__", type(certainty).__name__)

    def compute(shown: Shown) -> Floats:
        from ..curves.curve import curve_of

        with np.errstate(all="ignore"):
            values = np.asarray(certainty(curve_of(shown.curve)))
        points = len(shown.curve.x)
        if values.dtype.kind not in "biuf" or values.shape != (points,) or (values < 0).any():
            remedy = f"it must return {points} numbers of 0 or more, one for each of curve.x"
            raise wrong("certainty", name, remedy)
        return values.astype(float)

    return Measure(compute, "a custom measure of certainty is low")


def to_ink(raw: Floats, panel: Any, group: Any, scope: str, absolute: bool = False) -> Floats:
    """Ink from 0 to 1: a ratio to the peak of each `scope`, never stretched up from the minimum."""
    panel, group = (np.unique(np.asarray(key), return_inverse=True)[1] for key in (panel, group))
    peaks = np.zeros((panel.max() + 1, group.max() + 1))
    np.maximum.at(peaks, (panel, group), np.where(np.isfinite(raw), raw, 0))
    own = peaks[panel, group]
    if absolute or scope == "all":
        full = 1.0 if absolute else own.max()
    else:
        full = own if scope == "groups" else peaks.max(axis=1)[panel]
    gain = 1 / np.where(own > 0, np.minimum(full, own / LEAST_PEAK), 1)
    return np.clip(np.nan_to_num(raw * gain), 0, 1)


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
