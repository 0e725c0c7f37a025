"""Signs that a fit is wrong for its data, each worded with its remedy."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, Mask
from ..data.problem import Problem
from ..gam.likelihoods.check_loss import has_few_beyond
from ..options.settings import Settings
from ..series.steps import time_of
from .bounds import bounds_of
from .methods import method_name, method_of
from .model import FittedModel
from .specification import family_name, is_series

_MORE_SUPPLE = {
    "spline": 'a larger method_args={"k": ...} or a smaller adjust',
    "quantile": 'a larger method_args={"k": ...} or a smaller adjust',
    "loess": "a smaller span",
    "nw": "a smaller bw",
    "locpoly": "a smaller bw",
}
# As shares of y's range, and empirical: how far beyond it a curve is absurd, how far past 0 is
# plain to see, and how far is more than rounding.
_FAR, _PLAIN, _SLIGHT = 1.0, 0.05, 1e-6
# These are empirical too: the fewest rows that are judged; how many times the others' range an
# outlier lies beyond them; the net share of steps that go one way in data sorted by y, perhaps
# within groups; and the correlation of neighbouring rows that is plain.
_FEWEST_ROWS, _OUTLYING, _SORTED, _PLAINLY_ALIKE = 20, 5, 0.95, 0.5


def dependence_warning(model: FittedModel, settings: Settings, order: Ints) -> str | None:
    """
    The likeliest reason why the residuals are not the noise that they are taken to be.

    `order` has the places in the sample of the user's first rows.
    """
    return (
        _outlier_warning(model.problem, settings)
        or _order_warning(model, settings, order)
        or _pattern_warning(model, settings)
    )


def _outlier_warning(problem: Problem, settings: Settings) -> str | None:
    """For one row that has most of y's variance, and lies far beyond all the others."""
    sample, bins = problem.sample, problem.bins
    if settings.method == "quantile" or sample.counts is not None or len(sample) < _FEWEST_ROWS:
        return None
    far = max(sample.y_range, key=lambda end: abs(end - bins.mean))
    if (far - bins.mean) ** 2 <= bins.rss(bins.mean).sum() / 2:
        return None
    others = np.delete(sample.y, row := int(np.argmax(sample.y == far)))
    if not 0 < _OUTLYING * np.ptp(others) < np.abs(others - far).min():
        return None
    x = sample.whole_x[row] + sample.origin
    place = pd.Timestamp(x, unit="D").round("s") if sample.has_dates else f"{x:g}"
    return (
        f"the row with x = {str(place).removesuffix(' 00:00:00')} has y = {far:,.6g}, while the "
        f"others run from {others.min():,.6g} to {others.max():,.6g}, so the mean hangs on it. "
        'Check that row, or draw the median with method="quantile"'
    )


def _order_warning(model: FittedModel, settings: Settings, order: Ints) -> str | None:
    """For residuals that are alike in the user's own order, unless a column explains that order."""
    sample = model.problem.sample
    is_told = "cluster" in sample.columns or settings.correlation == "none"
    if is_told or sample.follow_up is not None or len(order) < _FEWEST_ROWS:
        return None
    # A panel may list each unit in turn, or each time in turn with the units in one order.
    time = time_of(sample)[order]
    units = np.unique(time, return_counts=True)[1]
    is_even = np.mean(units == np.median(units)) > 0.5 and np.median(units) > 2
    is_panel = is_even and len(units) > 2 and not sample.is_ordered_by_y
    if correlation := _correlation_along(model, order):
        where = "from each row of the data to the next"
    elif is_panel and (correlation := _correlation_along(model, order[_by_unit(time)])):
        where = "in the rows that have the same place at each x"
    else:
        return None
    timed = "If the rows are in order of time, give that as time. "
    return (
        f"residuals are alike {where} ({correlation:.2f}), so the band may be far too narrow. "
        f"{timed * ('time' not in sample.columns and not is_panel)}If units are measured "
        f'repeatedly, give them as {_units(model, settings)}; otherwise set correlation="none"'
    )


def _by_unit(time: Floats) -> Ints:
    """The order that has the first row of each time, then the second of each, and so on."""
    return np.lexsort([time, pd.Series(time).groupby(time).cumcount()])


def _units(model: FittedModel, settings: Settings) -> str:
    """The aesthetics that this fit could take its units as."""
    sample = model.problem.sample
    is_mean = method_of(settings).is_regression and settings.method != "quantile"
    is_gaussian = family_name(settings, sample.columns, sample.is_binary) == "gaussian"
    can_mix = is_mean and is_gaussian and not sample.absorbed and sample.follow_up is None
    return "subject or as cluster" if can_mix else "cluster"


def _correlation_along(model: FittedModel, order: Ints) -> float | None:
    """That of neighbouring residuals in this order, if it is plain and no column explains it."""
    sample = model.problem.sample
    steps = np.sign(np.diff([sample.y[order], sample.whole_x[order], time_of(sample)[order]]))
    # The net share of steps that go one way. In a panel, y may rise only because x does.
    by_y, by_x, by_time = np.abs(steps.sum(axis=1)) / np.abs(steps).sum(axis=1).clip(1)
    if by_y > min(_SORTED, by_x + 0.3) or max(by_x, by_time) == 1 or not steps[2].any():
        return None
    if by_time > _SORTED and pd.Index(time_of(sample)[order]).is_unique:  # one series, in pieces
        return None
    residual = np.nan_to_num(model.residuals(order))
    if np.ptp(residual) < _SLIGHT * np.ptp(sample.y_range):
        return None
    limit = 2 * np.abs(residual).mean()
    residual = residual.clip(-limit, limit)  # so that no few rows decide
    residual -= residual.mean()
    # Rows of one step, or that repeat each other, are alike for reasons of their own.
    alike = (residual[1:] * residual[:-1])[steps[2] != 0]
    correlation = alike.mean() / (residual.var() or 1)
    return correlation if correlation >= max(_PLAINLY_ALIKE, 4 / np.sqrt(len(alike))) else None


def _pattern_warning(model: FittedModel, settings: Settings) -> str | None:
    """For residuals that are alike along x."""
    if model.problem.discrete or not model.dependence.is_independent or not model.leaves_pattern:
        return None
    if (q := model.summary.quantile) and has_few_beyond(q, len(model.problem.sample)):
        return None  # nearly all the rows lie on one side of it, and so are alike
    supple = "a more flexible method"
    if isinstance(settings.method, str):
        rigid = 'a richer formula, or method="spline"'
        supple = rigid if settings.formula else _MORE_SUPPLE.get(method_name(settings), rigid)
    is_tried = settings.correlation != "none" and is_series(model.problem, settings)
    serial = 'For a time series use correlation="ar1", with df if that hides real swings. '
    return (
        "residuals that neighbour in x are alike, so the curve may be wrong and its band too "
        f"narrow. {serial * (not is_tried)}If rows share a unit, give it as "
        f"{_units(model, settings)}; if the curve is too stiff, try {supple}"
    )


def range_warning(
    problem: Problem, settings: Settings, x: Floats, estimate: Floats, draws: Floats | None
) -> str | None:
    """The warning for a curve, or with `draws` a band, that lies where y never does."""
    sample = problem.sample
    inside = (x >= sample.span[0]) & (x <= sample.span[1]) & np.isfinite(estimate)
    low, high = sample.y_range
    extent, estimate = high - low, estimate[inside]
    if problem.discrete or problem.is_contrast or not extent or not inside.any():
        return None
    far = (estimate < low - _FAR * extent) | (estimate > high + _FAR * extent)
    has_floor = bounds_of(sample)[0] == 0  # which a transformed y lacks, whatever its values
    negative = has_floor and estimate.min() < -_PLAIN * extent
    stray = _stray_x(problem)
    if draws is not None and (has_floor or stray is not None):
        draws = draws[:200, inside]
        negative |= has_floor and _nearly_all(draws < -_SLIGHT * extent, np.isfinite(draws))
        if stray is not None:
            far |= np.mean(np.abs(draws - estimate) > 10 * _FAR * extent, axis=0) > 0.05
    if stray is not None and (far.any() or negative):
        return (
            f"x = {stray + sample.origin:g} lies far from the other rows, and in the gap the curve "
            "or its band runs far outside y's range. Check that value, or use a log scale for x"
        )
    is_mixed = "subject" in sample.columns  # which carries on the paths of those who left
    if negative and settings.method != "quantile":
        family = "binomial" if high <= 1 else "poisson"
        held = ", and controls in place of absorb" * bool(high <= 1 and problem.absorbed)
        return (
            "the curve or its whole band falls below 0, where y never is. For counts, amounts or "
            f'shares, use the spline or method="glm" with method_args={{"family": "{family}"}}'
            + held
            + ", and cluster in place of subject" * is_mixed
        )
    if far.any():
        is_gaussian = family_name(settings, sample.columns, sample.is_binary) == "gaussian"
        other = "a stiffer fit" if is_gaussian else "another family or link"
        other = "cluster in place of subject" if is_mixed else other
        return f"the curve runs far outside y's range; try {other}"
    return None


def _nearly_all(below: Mask, defined: Mask) -> bool:
    return bool((below.sum(axis=0) > 0.975 * defined.sum(axis=0)).any())


def _stray_x(problem: Problem) -> float | None:
    """The x beyond a gap of over half its range, if under 5% of the rows are there. Empirical."""
    bins = problem.bins
    gap = int(np.argmax(np.diff(bins.x)))
    before = bins.rows[: gap + 1].sum() / bins.n
    if bins.x[gap + 1] - bins.x[gap] < np.ptp(bins.x) / 2 or 0.05 < before < 0.95:
        return None
    return float(bins.x[gap + (before > 0.5)])
