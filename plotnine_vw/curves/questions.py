"""What may be asked of a curve: its slopes, peaks, crossings, averages and tests."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from ..arrays import UNBOUNDED, Floats
from ..data.dtypes import slack
from ..options import errors
from ..options.errors import ArgumentError, wrong
from ..options.limits import MAX_VALUES
from ..options.settings import RATIOS
from .arithmetic import as_ratio, combine, comparison_for, logged
from .intervals import least_excluding
from .reader import Read, differentiated, grid_derivative, with_both_sides
from .record import Draws, Record

# The points at which a peak is sought. Empirical.
_SEARCH_POINTS = 400
# Of a slope, as a share of it, since it is taken over a tiny step.
_SLOPE_ROUNDING = 1e-8


def locate(curve: Record, name: str, x: Any) -> Floats:
    """The positions of some values of x, which must be where the curve can be read."""
    axis = curve.axis
    positions = axis.positions(name, x)
    if curve.provenance.discrete:
        if np.isnan(positions).any():
            raise errors.wrong(name, x, f"the levels are {errors.listing(curve.x[:20])}")
        return positions
    low, high = curve.any_reader.span
    margin = slack(low, high) + (axis.epoch is not None) * 1e-10  # times are rounded
    if not ((positions >= low - margin) & (positions <= high + margin)).all():
        remedy = (
            f"the curve is known from {axis.value_at(low)} to {axis.value_at(high)}. Stay "
            "within that, or to extrapolate, make the curve on a wider grid"
        )
        raise errors.wrong(name, x, remedy)
    for cutoff in curve.provenance.cutoffs:
        positions[np.abs(positions - cutoff) <= 4 * np.spacing(abs(cutoff))] = cutoff
    return np.clip(positions, low, high)


def derivative(curve: Record, order: int, per: float = 1) -> Record:
    """The slope or the curvature `per` a step in x, or for an order of 0 the curve itself."""
    if order == 0:
        return curve
    require_joint(curve, "a slope")
    _require_continuous(curve, "a slope", "compare the levels with relative_to")
    if curve.roots:
        return curve.linear(lambda one: derivative(one, order, per))
    curve, x, cutoffs = curve.as_read("slopes"), curve.positions, curve.provenance.cutoffs
    if curve.reader is not None and curve.reader.exact:
        found = curve.read_by(differentiated(curve.reader, order, cutoffs, x), x)
    elif len(np.unique(x)) <= order:
        raise ArgumentError(
            f"a derivative of order {order} needs more than {len(x)} point(s). Give more."
        )
    else:
        of = partial(grid_derivative, x, order=order, cutoffs=cutoffs)
        found = Record(curve.x, of(curve.estimate), curve.count, Draws(lambda: of(curve.draws())))
    if per != 1:
        found = combine(np.multiply, found, per**order)
    provenance = curve.provenance._replace(rounding=_SLOPE_ROUNDING)
    return replace(found, bounds=UNBOUNDED, provenance=provenance)


def relative(curve: Record, position: float) -> Record:
    """The curve less its own value at a position."""
    require_joint(curve, "a comparison along x")
    if curve.roots:
        return curve.linear(lambda one: relative(one, position))
    curve, own = curve.as_read("along x"), np.flatnonzero(curve.positions == position)[:1]
    reader, here = curve.any_reader, np.array([position])
    base = curve.estimate[own] if len(own) else reader.estimate(here)
    if np.isnan(base).any():
        raise errors.DataError("the curve is undefined at the x to compare with; use another")
    less = partial(_less, rounding=curve.provenance.rounding)
    bases = cache(lambda: curve.draws()[:, own] if len(own) else reader.draws(here))
    shifted = curve.reader and replace(
        reader,
        estimate=lambda x: less(reader.estimate(x), base),
        draws=lambda x: less(reader.draws(x), bases()),
        se=None,
    )
    draws = Draws(lambda: less(curve.draws(), bases()))
    estimate = less(curve.estimate, base)
    found = Record(curve.x, estimate, curve.count, draws, UNBOUNDED, curve.provenance, shifted)
    return replace(found, test=curve.test)


def compared(curve: Record, position: float, compare: str | None) -> Record:
    """The curve against its own value at a position, as a difference or a ratio."""
    if (compare := comparison_for(curve, compare)) not in RATIOS:
        return relative(curve, position)
    return as_ratio(relative(logged(curve, compare), position))


def _less(values: Floats, base: Floats, rounding: float) -> Floats:
    """The difference, which is 0 throughout if it is only `rounding`, as for a line's slope."""
    difference = values - base
    constant = not (np.abs(difference) > rounding * np.abs(base)).any()
    is_none = (np.abs(difference) <= 1e-15 * np.abs(base)) | (constant & np.isfinite(difference))
    return np.where(is_none, 0, difference)


def sides(curve: Record, cutoff: float) -> Record:
    """The curve just left and right of a cutoff: at the grid's own points, if it has them."""
    curve.require_curves("a jump")
    x = curve.positions
    left, right = x[x < cutoff].max(initial=-np.inf), x[x >= cutoff].min(initial=np.inf)
    if right - left <= 1e-6 * np.ptp(x):
        return curve.on(np.array([left, right]))
    if not curve.any_reader.exact:
        raise ArgumentError(
            "a stored curve has a jump only if its grid has a point on each side of the "
            "cutoff, as the default grid does. Fit it again."
        )
    return curve.on(np.array([cutoff - 16 * np.spacing(abs(cutoff)), cutoff]))


def extreme(curve: Record, sign: int) -> float:
    """The position at which the estimate times `sign` is highest."""
    x, cutoffs, read = _search_grid(curve), curve.provenance.cutoffs, curve.any_reader.estimate
    if curve.provenance.discrete:
        return float(x[np.nanargmax(sign * read(x))])
    if curve.any_reader.exact:
        return _refined(lambda at: sign * read(at), x, cutoffs)
    return float(_highest(x, sign * read(x)[None], cutoffs)[0])


def extreme_draws(curve: Record, name: str, sign: int) -> tuple[float, Floats, float]:
    """That position, each draw's, and the share of those that are at an end of the grid."""
    require_joint(curve, f"a {name}")
    _require_continuous(curve, f"a {name}", f'compare the levels with relative_to("{name}")')
    x, best = _search_grid(curve, len(curve.draws())), extreme(curve, sign)
    if curve.any_reader.exact and np.ptp(x) >= 0.999 * (curve.provenance.period or np.inf):
        x = x + (best - x.mean())  # a whole cycle has no ends
    places = _highest(x, sign * curve.any_reader.draws(x), curve.provenance.cutoffs)
    return best, places, float(np.isin(places[np.isfinite(places)], x[[0, -1]]).mean())


def crossings(curve: Record, height: float) -> tuple[float, Floats, float]:
    """
    Where the estimate first crosses a height, and where each draw first does so the same way.

    A draw that never does is put at the end beyond which it would. Their share comes last.
    """
    require_joint(curve, "a crossing")
    _require_continuous(curve, "a crossing", "read the levels with to_frame()")
    x, reader = _search_grid(curve, len(curve.draws())), curve.any_reader
    gap = reader.estimate(x) - height
    places = {sign: _first_rise(x, sign * gap[None])[0] for sign in (1, -1)}
    sign = min(places, key=lambda one: np.nan_to_num(places[one], nan=np.inf))
    if np.isnan(best := places[sign]):
        low, high = np.nanmin(gap) + height, np.nanmax(gap) + height
        remedy = f"the estimate runs from {low:.4g} to {high:.4g}; give a value between those"
        raise errors.wrong("y", height, remedy)
    if reader.exact:
        after = max(np.searchsorted(x, best), 1)
        near = np.linspace(x[after - 1], x[after], 200)
        (closer,) = _first_rise(near, sign * (reader.estimate(near) - height)[None])
        best = np.fmin(closer, near[-1])
    gaps = sign * (reader.draws(x) - height)
    found, defined = _first_rise(x, gaps), np.isfinite(gaps).any(axis=1)
    lacking = np.isnan(found) & defined
    first = gaps[np.arange(len(gaps)), np.isfinite(gaps).argmax(axis=1)]
    found[lacking] = np.where(first >= 0, x[0], x[-1])[lacking]
    return float(best), found, float(lacking.sum() / defined.sum())


def _first_rise(x: Floats, values: Floats) -> Floats:
    """For each row of (curves, points) on rising x, where it first comes up to 0, or NaN."""
    rises = (values[:, :-1] < 0) & (values[:, 1:] >= 0)
    step, row = rises.argmax(axis=1), np.arange(len(values))
    below, above = values[row, step], values[row, step + 1]
    with np.errstate(all="ignore"):
        found = x[step] + np.diff(x)[step] * below / (below - above)
    return np.where(rises.any(axis=1), found, np.nan)


def mean(curve: Record, low: float, high: float) -> Record:
    """A curve of one point: the average over a range, or over the levels within it."""
    require_joint(curve, "an average")
    x = np.unique(curve.positions)
    if curve.provenance.discrete or low == high:
        x = x[(x >= low) & (x <= high)] if low < high else np.array([low])
        share = np.full(len(x), 1 / len(x))
    else:
        if curve.any_reader.exact:
            x = np.linspace(low, high, min(_SEARCH_POINTS, MAX_VALUES // len(curve.draws())))
        x = with_both_sides(
            np.unique(np.clip([low, *x, high], low, high)), curve.provenance.cutoffs
        )
        share = np.convolve(np.diff(x), [0.5, 0.5]) / (high - low)  # the trapezoid rule
    if np.isnan((part := curve.on(x)).estimate).any():
        raise errors.DataError("The curve is undefined in part of this range. Narrow it.")
    return _weighted_sum(part, share)


def step(pair: Record, compare: str | None) -> Record:
    """A curve of one point: the second of two minus the first, or for ratios, over it."""
    if (compare := comparison_for(pair, compare)) not in RATIOS:
        return _weighted_sum(pair, np.array([-1.0, 1.0]))
    return as_ratio(step(logged(pair, compare), None))


def jump_comparison(curve: Record) -> str | None:
    """The ratio that a curve's jumps were asked to be, unless it has become something else."""
    facts = curve.provenance
    return facts.summaries[0].jump_as if facts.summaries and not facts.derived else None


def _weighted_sum(curve: Record, weights: Floats) -> Record:
    """The weighted sum of a curve's points, as a curve of one."""

    def summed(one: Record) -> Record:
        return replace(
            Record.point(one.estimate @ weights, one.draws() @ weights), provenance=facts
        )

    facts = curve.provenance._replace(discrete=False, is_ratio=False, given=None)
    return curve.linear(summed)


def _highest(x: Floats, values: Floats, cutoffs: Sequence[float]) -> Floats:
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


def _refined(read: Read, x: Floats, cutoffs: Sequence[float]) -> float:
    """Where a function is highest within a rising grid, by searching ever more closely."""
    for _ in range(2):
        values = read(x)
        if np.isnan(values).all():
            return np.nan
        best = int(np.nanargmax(values))
        x = np.unique(
            [x[best], *np.linspace(x[max(best - 1, 0)], x[min(best + 1, len(x) - 1)], 20)]
        )
    return float(_highest(x, read(x)[None], cutoffs)[0])


def _search_grid(curve: Record, draws: int = 1) -> Floats:
    x = np.unique(curve.positions)
    if not curve.any_reader.exact:
        return x
    last = min(x[-1], x[0] + (curve.provenance.period or np.inf))
    even = np.linspace(x[0], last, min(_SEARCH_POINTS, MAX_VALUES // draws))
    return with_both_sides(even, curve.provenance.cutoffs)


def require_joint(curve: Record, what: str) -> None:
    """Refuse a curve whose draws do not say how its points move together."""
    curve.require_curves(what)
    if not curve.provenance.joint:
        raise ArgumentError(
            f"{what} depends on how the points move together, which standard errors do not "
            "say. Make the curve with Curve.from_covariance, and give it as the layer's data."
        )


def _require_continuous(curve: Record, what: str, remedy: str) -> None:
    if curve.provenance.discrete:
        raise ArgumentError(f"{what} needs a continuous x. Make x numbers, or {remedy}.")


SHAPES = ("flat", "linear")


def p_value(curve: Record, null: Floats) -> float:
    """The least α at which the simultaneous band leaves `null` out somewhere."""
    if not np.isfinite(curve.estimate + curve.se).any():
        raise ArgumentError("the curve is undefined at every point, so there is nothing to test.")
    rounding = 1e-9 * np.nanmax(curve.se) + 1e-13 * np.abs(null)
    if curve.normal:
        gap = np.maximum(np.abs(curve.estimate - null) - rounding, 0)
        with np.errstate(all="ignore"):
            return curve.normal.beyond(np.nanmax(np.where(gap == 0, 0, gap / curve.se)))

    def excludes(alpha: float) -> bool:
        lower, upper = curve.interval(1 - alpha, simultaneous=True)
        return bool(((lower > null + rounding) | (upper < null - rounding)).any())

    return least_excluding(excludes, len(curve.draws()) - curve.n_failed)


def shape_p_value(curve: Record, shape: str) -> float:
    """By its own fit's test, or if its errors are normal, by Wald's."""
    facts = curve.provenance
    if shape == "linear" and (facts.discrete or facts.period):
        reason = "the curve is of levels or bins" if facts.discrete else "the curve repeats"
        raise wrong("null", shape, f'{reason}, so it cannot be a line; test "flat"')
    if facts.cutoffs and not any(summary.jumps for summary in facts.summaries):
        remedy = "the curve may jump; use jump(), or fit and test each side of the cutoff alone"
        raise wrong("null", shape, remedy)
    if curve.test is not None:
        return curve.test(shape)
    return wald_p_value(curve.views["log"]() if facts.is_ratio and curve.views else curve, shape)


def wald_p_value(curve: Record, shape: str) -> float:
    """That a normal curve's departures from the nearest constant or line are all chance."""
    if curve.normal is None:
        raise ArgumentError(
            f'p_value("{shape}") needs the fit behind the curve, or a covariance, which stored '
            "fits, given draws and most functions of curves lack. Test the curve as it was fitted; "
            "for a gap between groups, fit one with effect_of; or use Curve.from_covariance."
        )
    known = np.isfinite(curve.estimate)
    x, root = curve.positions[known], curve.normal.root[:, known]
    plain = np.linalg.qr(np.vander(x - x.mean(), 1 + (shape == "linear")))[0]
    rest, departure = (v - v @ plain @ plain.T for v in (root, curve.estimate[known]))
    _, sizes, directions = np.linalg.svd(rest, full_matrices=False)
    used = sizes > 1e-7 * np.linalg.norm(root)
    if not used.any():
        raise ArgumentError(
            f"the model could be nothing but {shape} here, so there is nothing to test. Give x a "
            "term that can bend, such as cr(x, df=4), and keep three or more points."
        )
    length = np.linalg.norm(directions[used] @ departure / sizes[used])
    return curve.normal.tail(int(used.sum()), np.array([length]))
