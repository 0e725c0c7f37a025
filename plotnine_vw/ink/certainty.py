"""Measures of certainty, and their scaling into ink from 0 to 1."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Floats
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
_PRECISION = ("The estimate is", "Precise", "Imprecise")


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
    "ci": Measure(_interval, "the {interval} is wide", _PRECISION, of_spread=True),
    "se": Measure(_standard_error, "the standard error is large", _PRECISION, of_spread=True),
    "iqr": Measure(_quartiles, "the draws' quartiles lie far apart", _PRECISION, of_spread=True),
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


def _gains(peak: Floats, panel: Any, group: Any, scope: str, absolute: bool = False) -> Floats:
    """What to multiply each item by, so that ink is full once per `scope`."""
    peak = np.where(np.isfinite(peak), peak, 0)
    panel, group = (np.unique(np.asarray(key), return_inverse=True)[1] for key in (panel, group))
    peaks = np.zeros((panel.max() + 1, group.max() + 1))
    np.maximum.at(peaks, (panel, group), peak)
    own = peaks[panel, group]
    if absolute or scope == "all":
        full = 1.0 if absolute else own.max()
    else:
        full = own if scope == "groups" else peaks.max(axis=1)[panel]
    return 1 / np.where(own > 0, np.minimum(full, own / LEAST_PEAK), 1)


def to_ink(raw: Floats, panel: Any, group: Any, scope: str, absolute: bool = False) -> Floats:
    """Ink from 0 to 1: a ratio to the peak, never stretched up from the minimum."""
    return np.clip(np.nan_to_num(raw * _gains(raw, panel, group, scope, absolute)), 0, 1)
