"""The points of a curve that a caption quotes, and what can be said of its course between them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np
from scipy.signal import find_peaks

from ..arrays import Floats
from ..curves import questions
from ..curves.record import Record
from ..options.errors import ArgumentError, DataError
from ..stats.positions import level_of
from ..stats.report import Drawn
from .layer import Described, distinct
from .ticks import rounded
from .words import listed

# A curve is quoted where its count is plenty, or this share of its greatest; and where its interval
# is under that share of its whole range, if so many rows are near. Empirical.
_PLENTY, _SUPPORTED, _PRECISE, _FEWEST_NEAR = 100, 0.15, 1 / 3, 3
# The share of the draws that must agree on a change, and on a turn, which was searched for.
_CLEAR, _CLEAR_TURN = 0.975, 0.995
_FEWEST_SMOOTH, _MOST_LEVELS, _MOST_LEGS, _MOST_VISITS = 50, 5, 4, 15
# The share of the curve's range by which a lesser peak or low must stand out. Empirical.
_PROMINENT = 0.2
# A limit that is so many times both 1 and its estimate is that of a ratio whose base may be 0.
_ENDLESS = 1e30
# Limits whose distance from no effect is this share of the usual one are at it.
_NEGLIGIBLE = 2e-3


class Reading:
    """One curve in the data's units. Its `marks` index the points that are worth quoting."""

    def __init__(self, one: Described, drawn: Drawn, curve: Record) -> None:
        self.one, self.drawn, self.name = one, drawn, one.name_of(drawn)
        asked = list(self._asked(curve))
        places = asked or self._landmarks(curve)
        self.curve = curve.on(np.union1d(curve.positions, places)) if not self.discrete else curve
        nearest = (int(np.abs(self.curve.positions - place).argmin()) for place in places)
        self.marks = [i for i in dict.fromkeys(nearest) if np.isfinite(self.curve.estimate[i])]
        self.is_asked = bool(asked)
        # A user's smoother would refit every draw.
        self.has_limits = self.is_asked or isinstance(one.report.job.settings.method, str)

    @property
    def discrete(self) -> bool:
        """Whether x stands for levels."""
        return self.one.report.job.discrete

    def _asked(self, curve: Record) -> Iterator[float]:
        """The positions of those of the user's values that it has."""
        for i, value in enumerate(self.one.request.at):
            with suppress(ArgumentError):
                level = self.discrete and level_of(value, curve.x)
                yield level or float(questions.locate(curve, "at", value)[0])
                self.one.request.quoted.add(i)

    def _landmarks(self, curve: Record) -> Floats:
        """Its levels; or round numbers near the ends of its rows, and near its peaks and lows."""
        x, estimate, known = curve.positions, curve.estimate, np.isfinite(curve.estimate)
        if self.discrete:
            return x[known]
        dense = known & ~(curve.count < _SUPPORTED * np.fmax.reduce(curve.count))
        dense |= known & ((curve.count >= _PLENTY) | bool(self.one.report.facts("bins")))
        if isinstance(self.one.report.job.settings.method, str):
            width = np.ptp(curve.interval(self.one.levels[0]), axis=0)
            dense |= (width < _PRECISE * np.ptp(estimate[known])) & ~(curve.count < _FEWEST_NEAR)
        if self.drawn.extent:
            extent = self.drawn.own_positions(curve, self.drawn.extent)
            dense &= (x >= extent[0]) & (x <= extent[1])
        first, last = np.flatnonzero(dense if dense.sum() > 1 else known)[[0, -1]]
        inner = estimate[first : last + 1]
        chosen = [first, last, first + np.nanargmax(inner), first + np.nanargmin(inner)]
        swing = _PROMINENT * (np.nanmax(inner) - np.nanmin(inner))
        chosen += [first + i for y in (inner, -inner) for i in find_peaks(y, prominence=swing)[0]]
        ticks, places = self.one.x_ticks, x[chosen]
        seen = self._seen
        if len(named := [v for v in ticks.names if x[first] <= v <= x[last]]) > 1:
            places[:2] = min(named), max(named)
        elif 1 < len(seen) <= _MOST_VISITS:
            seen = self.drawn.own_positions(curve, seen)
            places = seen[np.abs(places[:, None] - seen).argmin(axis=1)]
        elif len(x) >= _FEWEST_SMOOTH and not self.drawn.job.temporal:
            # A tenth of the axis at most, and less where rows are crowded or the curve is steep.
            steepness = np.abs(np.gradient(estimate)[chosen] / np.ptp(estimate[known]))
            shares = np.fmax(curve.count[chosen] / np.nansum(curve.count), steepness / 2)
            points = np.fmin(len(x), 1 / shares)
            points[2:] /= 3
            steps = np.fmin(np.gradient(x)[chosen] * points / 10, np.ptp(x)) * ticks.factor
            step = 10 ** np.floor(np.log10(steps)) / ticks.factor
            if self._is_whole:
                step = np.fmax(step, 1)
            inside = np.ceil(x[0] / step - 1e-6), np.floor(x[-1] / step + 1e-6)
            places = np.round(places / step).clip(*inside) * step
        places = places.clip(x[0], x[-1])

        def refined(places: Floats, finer: Floats, slack: float) -> Floats:
            is_lost = np.abs(np.interp(places, x, estimate) - estimate[chosen]) > slack
            is_lost[:2] = False
            return np.where(is_lost, finer, places)

        # A sharp peak is quoted where it is, or if that will do at the nearest whole number.
        if not self._is_whole:
            return refined(places, x[chosen], swing / 5)
        whole = refined(places, x[chosen].round().clip(x[0], x[-1]), swing / 5)
        return refined(whole, x[chosen], swing)

    @cached_property
    def _seen(self) -> Floats:
        """The rows' values of x, after the scale."""
        given = [one.x for one in self.drawn.curve.provenance.supports]
        return self.one.fitted_x if self.one.report.fits else distinct(given)

    @property
    def _is_whole(self) -> bool:
        """Whether x is many whole numbers, as years are."""
        job, seen = self.drawn.job, self._seen
        is_plain = not (job.temporal or job.discrete) and job.x_scale.is_linear_scale
        return is_plain and len(seen) > _MOST_VISITS and not (seen % 1).any()

    @cached_property
    def limits(self) -> Floats:
        """(2, points): those of the widest interval that is drawn."""
        if not self.has_limits:
            return np.full((2, len(self.curve.x)), np.nan)
        return np.array(self.curve.interval(self.one.levels[0], self.one.params["simultaneous"]))

    def direction(self, start: int, stop: int, share: float = _CLEAR) -> int:
        """1 or −1 if the curve clearly rises or falls from one point to the other, or else 0."""
        if self.curve.provenance.joint:
            change = self.curve.draws()[:, stop] - self.curve.draws()[:, start]
            signs = np.sign(change[np.isfinite(change)] if np.isfinite(change).any() else [0])
            return int(np.mean(signs > 0) >= share) - int(np.mean(signs < 0) >= share)
        (low, high), ends = self.limits, (start, stop)
        return sum(s * int(low[b] > high[a]) for s, (a, b) in ((1, ends), (-1, ends[::-1])))

    @property
    def has_course(self) -> bool:
        """Whether it is told by its rises and falls, and not as a list of values."""
        is_curve = self.has_limits and not self.curve.provenance.is_prediction
        is_listed = self.is_asked or self.discrete or self._is_constant
        return is_curve and len(self.marks) > 1 and not is_listed

    @property
    def _is_constant(self) -> bool:
        return bool(np.ptp(self.curve.estimate) < 1e-7 * abs(self.curve.estimate[0]))

    @cached_property
    def legs(self) -> list[tuple[int, int, int]]:
        """Each stretch's first and last points and its direction, broken at any clear turn."""
        first, last, *extremes = self.marks
        is_plain = self.direction(first, last, _CLEAR_TURN)
        with suppress(ArgumentError, DataError):  # not every curve has a test
            if not is_plain and questions.shape_p_value(self.curve, "flat") > 0.05:
                return [(first, last, 0)]
        sides = {
            i: (self.direction(first, i, _CLEAR_TURN), self.direction(i, last, _CLEAR_TURN))
            for i in extremes
            if first < i < last and self.place(i) not in (self.place(first), self.place(last))
        }
        turns = self._clear_turns([first, *sorted(sides), last])
        if not (turns or self.direction(first, last)):  # an uncertain end may hide a clear change
            turns = [i for i, signs in sides.items() if any(signs)][:1]
            low, high = min(sides, default=first), max(sides, default=first)
            if not turns and (sign := self.direction(low, high, _CLEAR_TURN)):
                return [(low, high, sign)]
        return [(a, b, self.direction(a, b)) for a, b in pairwise([first, *sorted(turns), last])]

    def _clear_turns(self, points: list[int]) -> list[int]:
        """The inner points that stand out from their neighbours, once the slighter are gone."""
        every, estimate = np.array(points), self.curve.estimate
        while len(points) > 2:
            moves = np.abs(np.diff(estimate[points]))
            # A move over most of the curve's range took no search to find.
            shares = np.where(moves > np.ptp(estimate[every]) / 2, _CLEAR, _CLEAR_TURN)
            signs = np.array([*map(self.direction, points, points[1:], shares)])
            if (is_turn := signs[1:] * signs[:-1] < 0).all():
                break
            size = np.where(is_turn, np.inf, moves[1:] + moves[:-1])
            points = np.delete(points, 1 + size.argmin()).tolist()
        for i in range(1, len(points) - 1):  # a slight turn may have been the greatest of several
            between = every[(every > points[i - 1]) & (every < points[i + 1])]
            points[i] = int(between[(signs[i - 1] * estimate[between]).argmax()])
        return points[1:-1]

    def predicate(self) -> str:
        """Such as "falls from 31 (95% CI 30 to 32) at 2 to 17 (95% CI 16 to 18) at 6"."""
        marks, estimate = self.marks, self.curve.estimate
        if self._is_constant and not (self.is_asked or self.discrete):
            return f"is {self.value(marks[0])} throughout"
        has_cycle = any(one.has_drawn_cycle for one in self.curve.provenance.summaries)
        most_legs = _MOST_LEGS - (len(self.one.curves) > 1)
        if self.has_course and (has_cycle or len(self.legs) > most_legs):
            first, last = sorted(end(marks, key=estimate.__getitem__) for end in (min, max))
            verb = "swings in a regular cycle" if has_cycle else "rises and falls several times"
            if has_cycle and self.one.question.reference is not None:  # the cycles may cancel
                verb = "varies"
            return f"{verb}, between {self.quote(first, True)} and {self.quote(last)}"
        # Of a comparison, "no clear change" would be read as no effect.
        if self.has_course and (self.legs[0][2] or self.legs[1:] or not self.is_comparison):
            return self._course()
        if not self.is_asked:
            marks = marks if self.discrete else sorted({*marks[:2], *self._greatest_effect()})
            marks = [i for i in marks if not self._is_anchor(i)] or marks
        if len(marks) > _MOST_LEVELS and not self.is_asked:
            low, high = (end(marks, key=estimate.__getitem__) for end in (min, max))
            return f"ranges from {self.quote(low, True)} to {self.quote(high)}"
        return f"is {listed((self.quote(i, i == marks[0]) for i in marks), most=np.inf)}"

    def _greatest_effect(self) -> list[int]:
        """Where a comparison is farthest from none, if that is clear, and beyond both its ends."""
        none, (low, high), estimate = self.curve.no_effect, self.limits, self.curve.estimate
        size = np.abs(np.log(estimate) if none else estimate)
        clear = [i for i in self.marks if self.is_comparison and (low[i] > none or high[i] < none)]
        ends = max(size[self.marks[:2]]) + _PROMINENT * np.ptp(size[self.marks])
        return sorted((i for i in clear if size[i] > ends), key=size.__getitem__)[-1:]

    def _is_anchor(self, i: int) -> bool:
        """Whether it is the point that the others are set against, or a round number by it."""
        off = np.abs(self.limits - self.curve.no_effect).max(axis=0)
        return self.is_comparison and bool(off[i] <= _NEGLIGIBLE * np.median(np.nan_to_num(off)))

    def _course(self) -> str:
        parts: list[str] = []
        for (start, stop, sign), (*_, after) in zip_longest(
            self.legs, self.legs[1:], fillvalue=[0]
        ):
            verb = self._verb(start, stop, sign)
            origin = f"{',' * (not sign)} from {self.quote(start, True)}" * (not parts)
            turn = ("", "a peak of ", "a low of ")[sign * bool(after)]
            parts.append(f"{verb}{origin} to {turn}{self.quote(stop)}" if sign or origin else verb)
        return ", and then ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))

    def _verb(self, start: int, stop: int, sign: int) -> str:
        """That of a stretch, within which the curve may swing back without that being clear."""
        if sign and self.place(start) == self.place(stop):
            return "jumps" if sign > 0 else "drops"
        marks, estimate = sorted(self.marks), self.curve.estimate
        height = np.log(estimate) if self.drawn.job.logarithmic else estimate
        path = sign * height[[i for i in marks if start <= i <= stop]]
        swings = np.maximum.accumulate(path) - path > _PROMINENT * np.ptp(height[marks])
        return ("shows no clear change", "rises", "falls")[sign] + " overall" * bool(swings.any())

    @property
    def is_comparison(self) -> bool:
        """Whether its height is an effect, a slope or a ratio, which may be none."""
        is_effect = bool(self.one.report.facts("treatment"))
        return self.one.question.is_asked or self.curve.provenance.is_ratio or is_effect

    def place(self, i: int) -> str:
        """Such as "at 30 years". One that the user asked for is given exactly."""
        x = self.curve.x[i]
        is_year = i not in self.marks and self._is_whole and x >= 1000
        return self.one.x_ticks.place(round(x) if is_year else x, self.is_asked and i in self.marks)

    def value(self, i: int) -> str:
        """With its interval, which lay readers get only if it is the point."""
        is_told = self.is_asked or self.curve.provenance.is_prediction or not self.one.request.plain
        values = np.vstack([self.curve.estimate, self.limits])
        # On a log axis each value has its own digits, and on any other all have the same.
        alike = [i] if self.drawn.job.logarithmic else self.marks
        size = max(_size(*values[:, j]) for j in alike)
        size = _size(*values[:, i]) if np.ptp(values[1:, i]) < size / 100 else size
        if not is_told:  # a digit fewer, if the changes still show and it stays in its interval
            room = np.fmin(10 * np.ptp(values[0, alike]) or np.inf, 100 * np.ptp(values[1:, i]))
            size = np.clip(room, size, 10 * size)
        if values[1, i] * values[2, i] > 0:  # what is clearly not 0 keeps a digit or two
            size = min(size, (10 if is_told else 100) * abs(values[0, i]))
        if self._is_anchor(i):  # it is exact
            size, values[:, i] = 100, self.curve.no_effect
        is_change = self.is_comparison and not self.curve.no_effect
        return with_interval(self.one, values[:, i], is_told, "change" * is_change or "value", size)

    def quote(self, i: int, is_first: bool = False) -> str:
        """A value and its place."""
        if self.one.request.plain and is_first:
            about = "about " * (not self._is_anchor(i))
            return f"{about}{self.value(i)} {self.one.naming_x(self.place(i))}"
        return f"{self.value(i)} {self.place(i)}"


def _is_endless(limit: float, best: float) -> bool:
    return limit > _ENDLESS * max(abs(best), 1)


def _size(best: float, low: float, high: float) -> float:
    """That whose third digit is the last that an estimate and its limits bear."""
    near, far = sorted(np.abs([low, best if _is_endless(high, best) else high]))
    size = np.fmin(np.fmax(abs(best), min(far, 10 * near or far)), 10 * (high - low))
    return size if size > 1e-6 * abs(best) else abs(best)  # the fit may be exact


def with_interval(
    one: Described, values: Any, is_told: bool = True, kind: str = "value", size: float = 0
) -> str:
    """An estimate and its limits, of a "value" on the y axis, a "change" along it or a "ratio"."""
    ticks, (best, low, high) = one.y_ticks, values
    size = size or _size(*values) * (1 if is_told else 10)
    is_points = kind == "change" and ticks.is_percent

    def number(value: float, has_unit: bool = False) -> str:
        if _is_endless(value, best):
            return "infinity"
        if kind == "ratio":
            return rounded(value, size)
        text = ticks.number(value, size, has_unit)
        return text.replace("%", " percentage points" * has_unit) if is_points else text

    if not (is_told and np.isfinite(high - low)) or low == high == best and best in (0, 1):
        return number(best, True)
    return f"{number(best, True)} ({one.short_interval} {number(low)} to {number(high)})"
