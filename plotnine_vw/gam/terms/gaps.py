"""
What a spline says between neighbouring values of x, where no row holds it.

A cubic carries the slope with which it enters a gap, and so can swing far past the values at both
ends. Its draws swing likewise, yet know of no bend but the cubic's. None of the remedies here
changes the fit at any row.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Ints
from ...data.bins import Bins, close_gaps
from .term import Basis

# Less than this share of the range of x, or of the curve, cannot be seen.
_UNSEEN = 0.005
# The greatest SD of a bend, as a share of the curve's range, which its band then spans. A gap may
# have more as far as it is open. Empirical.
_WIDEST_BEND = 0.25
# A slope is taken over this share of a gap.
_STEP = 1e-4
# So many gaps in a row hide their bends independently.
_INDEPENDENT = 4


class Gaps:
    """The stretches between the rows' values of x, for one fit. All is on the link's scale."""

    def __init__(
        self, bins: Bins, basis: Basis, at_bins: Floats, coefficients: Floats, covariance: Floats
    ) -> None:
        """The basis has these columns `at_bins`, and its coefficients this posterior covariance."""
        self._at_bins, self._covariance = at_bins, covariance
        # Rounding can make two bins meet.
        x, self._bin, place = np.unique(bins.x, return_index=True, return_inverse=True)
        openness = _openness(x, np.bincount(place, bins.mass))
        self._edges, self._widths = x, np.diff(x)
        values = (at_bins @ coefficients)[self._bin]
        chords = np.diff(values) / self._widths

        self._is_seen = self._widths > _UNSEEN * np.ptp(x)
        seen = np.flatnonzero(self._is_seen)
        ends = np.array([seen, seen + 1])
        to_ends, to_excess = _at_ends(basis, x[seen], x[seen + 1])
        slopes = chords[seen] + to_excess @ coefficients
        least, most = calm_slopes(values, self._widths)
        calmed = np.clip(slopes, least[ends], most[ends])
        self._slope_change = np.zeros(len(x))
        self._slope_change[ends] = calmed - slopes

        # A flat curve has no range to go by, so its own error is added.
        error = np.sqrt(self._variance(to_ends).max(initial=0))
        self._widest = np.hypot(_WIDEST_BEND * np.ptp(values), error) / (1 - openness)
        squared_excess = (calmed - chords[seen]) ** 2 + self._variance(to_excess)
        bends = hidden_bend(squared_excess, (self._widths * openness)[seen])
        self._hidden = np.zeros(len(chords))
        self._hidden[seen] = np.minimum(bends, self._widest[seen])
        self.n_bends = _INDEPENDENT if self._hidden.any() else 0

    def hyman_correction(self, x: Floats) -> Floats:
        """What to add to the curve: the cubic Hermite one that is 0 at each row."""
        gap, t = self._locate(x)
        before, after = self._slope_change[gap], self._slope_change[gap + 1]
        return self._widths[gap] * t * (1 - t) * (before * (1 - t) - after * t)

    def steadied(self, x: Floats, columns: Floats) -> Floats:
        """The basis's `columns` at x, changed in place to rein in a draw's bend within a gap."""
        gap, t = self._locate(x)
        inside = self._is_seen[gap] & (t > 0) & (t < 1) & (self._widest[gap] > 0)
        if inside.any():
            gap, t = gap[inside], t[inside, None]
            start, end = self._at_bins[self._bin[[gap, gap + 1]]]
            bend = columns[inside] - (1 - t) * start - t * end
            kept = reined_in(self._variance(bend), self._widest[gap])
            columns[inside] -= (1 - kept[:, None]) * bend
        return columns

    def bends(self, x: Floats) -> Floats:
        """(n_bends, points): the bends that wide gaps may hide, each of one SD."""
        gap, t = self._locate(x)
        terms = np.arange(self.n_bends)[:, None]
        parabola = 4 * t * (1 - t)
        arch = 1.1 * parabola**2 / (parabola + 0.1)  # with rounded feet, so that no draw has a kink
        return self._hidden[gap] * arch * (gap % _INDEPENDENT == terms)

    def _locate(self, x: Floats) -> tuple[Ints, Floats]:
        """Each point's gap, and how far through it the point is. Outside any, that is 0 or 1."""
        gap = self._edges[1:-1].searchsorted(x)
        return gap, ((x - self._edges[gap]) / self._widths[gap]).clip(0, 1)

    def _variance(self, columns: Floats) -> Floats:
        return np.maximum(((columns @ self._covariance) * columns).sum(axis=-1), 0)


def calm_slopes(values: Floats, widths: Floats) -> tuple[Floats, Floats]:
    """
    The least and greatest slope at each edge that keep the curve between neighbouring `values`.

    A cubic is monotone if its slopes at both ends are from 0 to 3 times its chord's (Fritsch and
    Carlson 1980), so clipping them ends a swing (Hyman 1983). Two swings are let through: one too
    small to see, which a slope of s makes 4/27·s·width, and a turn that both sides show.
    """
    chords = np.diff(values) / widths
    unseen = 27 / 4 * _UNSEEN * np.ptp(values) / widths
    slack = unseen + _turn(values, chords, widths)
    least, most = np.minimum(3 * chords, 0) - slack, np.maximum(3 * chords, 0) + slack
    return (
        np.maximum(np.append(-np.inf, least), np.append(least, -np.inf)),
        np.minimum(np.append(np.inf, most), np.append(most, np.inf)),
    )


def _turn(values: Floats, chords: Floats, widths: Floats) -> Floats:
    """
    The slope of a turn in each gap, or 0 unless the chords on either side slope opposite ways.

    It is 1.5 times the lesser of those, and no more than takes a parabola as far as the curve
    comes on the lesser side. Rows that are nearly tied have a slope, but show no turn. Empirical.
    """
    before, after = np.append(0, chords[:-1]), np.append(chords[1:], 0)
    slope = 1.5 * np.minimum(np.abs(before), np.abs(after)) * (np.sign(before) != np.sign(after))
    depth = np.where(before < 0, _lesser_climb(values), _lesser_climb(-values))
    return np.minimum(slope, 4 * depth / widths)


def _lesser_climb(values: Floats) -> Floats:
    """Per gap, how far the values rise above its ends, on the side where that is less."""
    to_left = np.maximum.accumulate(values) - values
    to_right = np.maximum.accumulate(values[::-1])[::-1] - values
    return np.minimum(to_left[:-1], to_right[1:])


def reined_in(variance: Floats, widest: Floats) -> Floats:
    """The share of a bend to keep, so that its SD nears `widest` and never passes it."""
    return (1 + variance / widest**2) ** -0.5


def hidden_bend(squared_excess: Floats, open_width: Floats) -> Floats:
    """
    The SD, in mid-gap, of a bend that no row shows. Empirical.

    The curve leaves the rows at slopes that exceed the chord's by some amount, whose expected
    square is given for both ends. It may hold the greater for half of the gap's `open_width`.
    """
    return np.sqrt(squared_excess.max(axis=0, initial=0)) * open_width / 2


def _openness(x: Floats, mass: Floats) -> Floats:
    """
    The share of each gap by which it is wider than usual, if rows go on beyond it. Empirical.

    They must go on for half its width to count in full. The step to a last dose is thus not
    open: the fit is free at that end, and its draws cover.
    """
    widths = np.diff(x)
    share = 1 - np.diff(close_gaps(x, mass)) / widths
    beyond = np.minimum(x[:-1] - x[0], x[-1] - x[1:])
    return share * (share > 1e-3) * np.minimum(2 * beyond / widths, 1)


def _at_ends(basis: Basis, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """(2, gaps, size) each: the columns at both ends, and their slopes less their chords'."""
    step = _STEP * np.array([ends - starts, starts - ends])  # inward
    points = np.array([starts, ends]) + np.multiply.outer(np.arange(3), step)
    at, near, far = basis.columns(points.ravel()).reshape(3, 2, len(starts), basis.size)
    chords = (at[1] - at[0]) / (ends - starts)[:, None]
    # Of second order, as a swing may be millions of times the curve's range.
    return at, (4 * near - 3 * at - far) / (2 * step[..., None]) - chords
