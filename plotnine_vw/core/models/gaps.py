"""
What a spline says between neighbouring values of x, where no row holds it.

A cubic carries the slope with which it enters a gap, and so can swing far past the values at both
ends. Its draws swing likewise, yet know of no bend but the cubic's. None of the remedies here
changes the fit at any row.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..data.bins import Bins
from ..data.problem import Problem
from .bases.basis import Basis

# Less than this share of the range of x, or of the curve, cannot be seen.
_UNSEEN = 0.005
# The greatest SD of a bend, as a share of the curve's range, which its band then spans. Empirical.
_WIDEST_BEND = 0.25
# A slope is taken over this share of a gap.
_STEP = 1e-4
# So many gaps in a row hide their bends independently.
_INDEPENDENT = 4


class Gaps:
    """The stretches between the rows' values of x, for one fit. All is on the link's scale."""

    def __init__(
        self, problem: Problem, basis: Basis, coefficients: Floats, covariance: Floats
    ) -> None:
        """`covariance` is the posterior one of the basis's `coefficients`."""
        self._basis, self._covariance = basis, covariance
        self._period, self._start = problem.period, problem.bins.x[0]
        x, openness = _edges(problem)
        self._edges, self._widths = x, np.diff(x)
        # Each side of a cutoff goes straight on toward it, so the stretch there is no gap.
        self._is_gap = np.diff(np.searchsorted(problem.cutoffs, x, side="right")) == 0
        values = basis.design(x) @ coefficients
        chords, extent = self._is_gap * np.diff(values) / self._widths, np.ptp(values)

        self._is_seen = self._is_gap & (self._widths > _UNSEEN * np.ptp(x))
        seen = np.flatnonzero(self._is_seen)
        ends = np.array([seen, seen + 1])
        to_ends, to_excess = _at_ends(basis, x[seen], x[seen + 1])
        slopes = chords[seen] + to_excess @ coefficients
        least, most = calm_slopes(chords, self._widths, _UNSEEN * extent, self._is_gap)
        calmed = np.clip(slopes, least[ends], most[ends])
        self._slope_change = np.zeros(len(x))
        self._slope_change[ends] = calmed - slopes

        # A flat curve has no range to go by, so its own error is added.
        self._widest = np.sqrt(
            (_WIDEST_BEND * extent) ** 2 + self._variance(to_ends).max(initial=0)
        )
        squared_excess = (calmed - chords[seen]) ** 2 + self._variance(to_excess)
        bends = hidden_bend(squared_excess, (self._widths * openness)[seen])
        self._hidden = np.zeros(len(chords))
        self._hidden[seen] = np.minimum(bends, self._widest)

    def calming(self, x: Floats) -> Floats:
        """What to add to the curve: the cubic Hermite one that is 0 at each row."""
        gap, t = self._locate(x)
        before, after = self._slope_change[gap], self._slope_change[gap + 1]
        return self._widths[gap] * t * (1 - t) * (before * (1 - t) - after * t)

    def design(self, x: Floats) -> Floats:
        """The columns through which to read a draw, with their bend within a gap reined in."""
        columns, (gap, t) = self._basis.design(x), self._locate(x)
        inside = self._is_seen[gap] & (t > 0) & (t < 1)
        if self._widest > 0 and inside.any():
            gap, t = gap[inside], t[inside, None]
            start, end = np.split(self._basis.design(self._edges[np.append(gap, gap + 1)]), 2)
            bend = columns[inside] - (1 - t) * start - t * end
            kept = reined_in(self._variance(bend), self._widest)
            columns[inside] -= (1 - kept[:, None]) * bend
        return columns

    def bias(self, x: Floats) -> Floats:
        """(terms, points): the bends that wide gaps may hide, each of one SD."""
        gap, t = self._locate(x)
        terms = np.arange(_INDEPENDENT if self._hidden.any() else 0)[:, None]
        return self._hidden[gap] * (4 * t * (1 - t)) ** 1.5 * (gap % _INDEPENDENT == terms)

    def _locate(self, x: Floats) -> tuple[Ints, Floats]:
        """Each point's gap, and how far through it the point is. Outside any, that is 0 or 1."""
        if self._period:
            x = self._start + (x - self._start) % self._period
        gap = np.clip(np.searchsorted(self._edges, x) - 1, 0, len(self._widths) - 1)
        through = np.clip((x - self._edges[gap]) / self._widths[gap], 0, 1)
        return gap, through * self._is_gap[gap]

    def _variance(self, columns: Floats) -> Floats:
        return np.maximum(((columns @ self._covariance) * columns).sum(axis=-1), 0)


def calm_slopes(
    chords: Floats, widths: Floats, unseen: float, is_gap: Mask
) -> tuple[Floats, Floats]:
    """
    The least and greatest slope at each edge that keep the curve between neighbouring values.

    A cubic is monotone if its slopes at both ends are from 0 to 3 times its chord's (Fritsch and
    Carlson 1980), so clipping them ends a swing (Hyman 1983). A true turn must not be cut off:
    where the chords on either side of a gap slope opposite ways, 1.5 times the lesser is allowed
    too. So is an `unseen` swing, which a slope of s makes 4/27·s·width.
    """
    before, after = np.append(0, chords[:-1]), np.append(chords[1:], 0)
    turn = np.minimum(np.abs(before), np.abs(after)) * (np.sign(before) != np.sign(after))
    slack = np.where(is_gap, 1.5 * turn + 27 / 4 * unseen / widths, np.inf)
    least, most = np.minimum(3 * chords, 0) - slack, np.maximum(3 * chords, 0) + slack
    return (
        np.maximum(np.append(-np.inf, least), np.append(least, -np.inf)),
        np.minimum(np.append(np.inf, most), np.append(most, np.inf)),
    )


def reined_in(variance: Floats, widest: float) -> Floats:
    """The share of a bend to keep, so that its SD nears `widest` and never passes it."""
    return (1 + variance / widest**2) ** -0.5


def hidden_bend(squared_excess: Floats, open_width: Floats) -> Floats:
    """
    The SD, in mid-gap, of a bend that no row shows. Empirical.

    The curve leaves the rows at slopes that exceed the chord's by some amount, whose expected
    square is given for both ends. It may hold that course for half of the gap's `open_width`.
    """
    return np.sqrt(squared_excess.mean(axis=0)) * open_width / 2


def _edges(problem: Problem) -> tuple[Floats, Floats]:
    """The rows' values of x, and the `_openness` of each gap."""
    sides = [side.bins for side in problem.sides] if problem.cutoffs else [problem.bins]
    x = np.concatenate([bins.x for bins in sides])
    openness = np.concatenate([np.append(_openness(bins), 0) for bins in sides])
    if not problem.period:
        return x, openness[:-1]
    # Once round, with neighbours at either end.
    x = np.concatenate([x[-2:] - problem.period, x, x[:3] + problem.period])
    openness[-1] = max(1 - np.diff(sides[0].gapless_x).max() / (x[2] - x[1]), 0)
    return x, np.pad(openness, 2, "wrap")


def _openness(bins: Bins) -> Floats:
    """
    The share of each gap by which it is wider than usual, times 1 − 1/m. Empirical.

    m is the number of x on its lesser side. The step to a last dose is thus not counted: the
    fit is free at that end, and its draws cover.
    """
    share = 1 - np.diff(bins.gapless_x) / np.diff(bins.x)
    before = np.arange(1, len(bins))
    return share * (share > 1e-3) * (1 - 1 / np.minimum(before, before[::-1]))


def _at_ends(basis: Basis, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """(2, gaps, size) each: the columns at both ends, and their slopes less their chords'."""
    step = _STEP * (ends - starts)
    points = np.concatenate([starts, starts + step, ends - step, ends])
    columns = basis.design(points).reshape(4, len(starts), basis.size)
    chords = (columns[3] - columns[0]) / (ends - starts)[:, None]
    return columns[::3], (columns[1::2] - columns[::2]) / step[:, None] - chords
