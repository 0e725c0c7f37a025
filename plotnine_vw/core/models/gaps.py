"""
What a spline says between neighbouring values of x, where no row holds it.

A cubic carries the slope with which it enters a gap, and so can swing far past the values at both
ends. Its band there also knows of no bend but its own. Neither remedy changes the fit at any row.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Ints
from ..data.problem import Problem
from .bases.basis import Basis

# A swing of this share of the curve's range cannot be seen, and is left alone.
_UNSEEN = 0.005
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
        self._period, self._start = problem.period, problem.bins.x[0]
        x, openness = _edges(problem)
        self._edges, self._widths = x, np.diff(x)
        # Each side of a cutoff goes straight on toward it, so the stretch there is no gap.
        self._is_gap = np.diff(np.searchsorted(problem.cutoffs, x, side="right")) == 0

        values = basis.design(x) @ coefficients
        chords = self._is_gap * np.diff(values) / self._widths
        # Only a gap that is wide enough to see can need anything.
        seen = np.flatnonzero(self._is_gap & (self._widths > _UNSEEN * np.ptp(x)))
        to_excess = _excess_slopes(basis, x[seen], x[seen + 1])
        slopes = chords[seen] + to_excess @ coefficients

        least, most = calm_slopes(chords, self._widths, _UNSEEN * np.ptp(values), self._is_gap)
        ends = np.array([seen, seen + 1])
        self._slope_change = np.zeros(len(x))
        self._slope_change[ends] = np.clip(slopes, least[ends], most[ends]) - slopes

        excess = slopes + self._slope_change[ends] - chords[seen]
        variance = ((to_excess @ covariance) * to_excess).sum(axis=-1)
        self._hidden = np.zeros(len(chords))
        self._hidden[seen] = hidden_bend(
            excess**2 + variance, self._widths[seen] * openness[seen], np.ptp(values)
        )

    def _locate(self, x: Floats) -> tuple[Ints, Floats]:
        """Each point's gap, and how far through it the point is. Outside any, that is 0 or 1."""
        if self._period:
            x = self._start + (x - self._start) % self._period
        gap = np.clip(np.searchsorted(self._edges, x) - 1, 0, len(self._widths) - 1)
        through = np.clip((x - self._edges[gap]) / self._widths[gap], 0, 1)
        return gap, through * self._is_gap[gap]

    def calming(self, x: Floats) -> Floats:
        """What to add to the curve: the cubic Hermite one that is 0 at each row."""
        gap, t = self._locate(x)
        before, after = self._slope_change[gap], self._slope_change[gap + 1]
        return self._widths[gap] * t * (1 - t) * (before * (1 - t) - after * t)

    def bias(self, x: Floats) -> Floats:
        """(terms, points): the bends that wide gaps may hide, each of one SD."""
        gap, t = self._locate(x)
        terms = np.arange(_INDEPENDENT if self._hidden.any() else 0)[:, None]
        return self._hidden[gap] * (4 * t * (1 - t)) ** 1.5 * (gap % _INDEPENDENT == terms)


def calm_slopes(
    chords: Floats, widths: Floats, unseen: float, is_gap: Floats
) -> tuple[Floats, Floats]:
    """
    The least and greatest slope at each edge that keep the curve between neighbouring values.

    A cubic is monotone if its slopes at both ends are from 0 to 3 times its chord's (Fritsch and
    Carlson 1980), so clipping them ends a swing (Hyman 1983). A true turn must not be cut off:
    where the chords on either side of a gap slope opposite ways, 1.5 times the lesser is allowed
    too, after Dougherty, Edelman and Hyman (1989). A slope of s swings a cubic by 4/27·s·width.
    """
    before, after = np.append(0, chords[:-1]), np.append(chords[1:], 0)
    turn = np.minimum(np.abs(before), np.abs(after)) * (np.sign(before) != np.sign(after))
    slack = np.where(is_gap, 1.5 * turn + 27 / 4 * unseen / widths, np.inf)
    least = np.pad(np.minimum(3 * chords, 0) - slack, 1, "edge")
    most = np.pad(np.maximum(3 * chords, 0) + slack, 1, "edge")
    return np.maximum(least[:-1], least[1:]), np.minimum(most[:-1], most[1:])


def hidden_bend(squared_excess: Floats, open_width: Floats, extent: float) -> Floats:
    """
    The SD, in mid-gap, of a bend that no row shows. Empirical.

    The curve leaves the rows at slopes that exceed the chord's by some amount, whose expected
    square is given for both ends. It may hold that course for half of the gap's `open_width`.
    The SD is at most a quarter of the curve's `extent`, which the band then spans.
    """
    return np.minimum(np.sqrt(np.abs(squared_excess).mean(axis=0)) * open_width / 2, extent / 4)


def _edges(problem: Problem) -> tuple[Floats, Floats]:
    """The rows' values of x, and the share of each gap by which it is wider than is usual."""
    x, usual = problem.bins.x, np.diff(problem.bins.gapless_x)
    if problem.cutoffs:
        x = np.concatenate([side.bins.x for side in problem.sides])
        usual = np.concatenate([[*np.diff(side.bins.gapless_x), 0] for side in problem.sides])[:-1]
    if problem.period:  # once round, with neighbours at either end
        x = np.concatenate([x[-2:] - problem.period, x, x[:3] + problem.period])
        usual = np.pad(np.append(usual, usual.max()), 2, "wrap")
    openness = 1 - usual / np.diff(x)
    return x, openness * (openness > 1e-3)


def _excess_slopes(basis: Basis, starts: Floats, ends: Floats) -> Floats:
    """(2, gaps, size): the columns' slopes just inside each gap, less their chords'."""
    step = _STEP * (ends - starts)
    points = np.concatenate([starts, starts + step, ends - step, ends])
    columns = basis.design(points).reshape(4, len(starts), basis.size)
    chords = (columns[3] - columns[0]) / (ends - starts)[:, None]
    return (columns[1::2] - columns[::2]) / step[:, None] - chords
