"""The quantiles of some values among the rows near each x, and how near those rows should be."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Floats, Ints, Mask
from ..curves.reader import between
from ..inference.multipliers import FIXED_SEED

SCORES = np.linspace(-4, 4, 81)  # normal scores, at which quantiles are kept
# All of these are empirical.
JUDGED = np.array([-2, -1.3, -0.5, 0.5, 1.3, 2])  # the scores at which two estimates are compared
_SURELY = 2  # the standard errors by which a rival must do better
_NARROWER, _FEWEST = np.array([3, 9, 27]), 8  # divisors of a window, and its least rows on a side


def even_rows(rows: int, count: int) -> Ints:
    """So many of the rows, evenly spaced from the first to the last."""
    return np.linspace(0, rows - 1, count).astype(int)


class Table(NamedTuple):
    """Quantiles along x."""

    places: Floats
    quantiles: Floats  # (places, SCORES)

    def at(self, x: Floats, scores: Floats) -> Floats:
        """(scores, points)."""
        return between(self.places, between(SCORES, self.quantiles, scores.clip(-4, 4)).T, x)


class Values(NamedTuple):
    """Rows in order of x. A `window` is the number of them on each side of a place."""

    x: Floats
    value: Floats
    weight: Floats

    def part(self, rows: Mask) -> Values:
        """Some of them."""
        return Values(self.x[rows], self.value[rows], self.weight[rows])

    def _ranks(self, x: Floats) -> Floats:
        return (np.searchsorted(self.x, x) + np.searchsorted(self.x, x, "right")) / 2

    def pooled(self, places: Floats, window: float, borrowed: float) -> Table:
        """At each place, all the rows together count for so many `borrowed` ones besides."""
        order = np.argsort(self.value)
        distance = (self._ranks(self.x)[order] - self._ranks(places)[:, None]) / window
        weight = self.weight[order] * (np.maximum(1 - distance**2, 0) + borrowed / len(order))
        return Table(places, _quantiles(np.broadcast_to(self.value[order], weight.shape), weight))

    def local(self, window: float) -> Table:
        """Of the rows in the window alone, at two places for each window."""
        places = np.unique(self.x[even_rows(len(self.x), round(2 * len(self.x) / window))])
        rank, centre = self._ranks(self.x), self._ranks(places)
        start, end = np.searchsorted(rank, [centre - window, centre + window])
        rows = start[:, None] + np.arange((end - start).max())
        inside, rows = rows < end[:, None], rows.clip(0, len(rank) - 1)
        weight = inside * self.weight[rows] * (1 - ((rank[rows] - centre[:, None]) / window) ** 2)
        order = np.argsort(value := self.value[rows])
        return Table(
            places, _quantiles(*(np.take_along_axis(v, order, 1) for v in (value, weight)))
        )

    def sharpened(self, table: Table, window: float, size: Floats) -> tuple[Table, Floats]:
        """
        The table, mixed with those of narrower windows as far as they predict better.

        Each half of the rows is predicted from the other. An error counts by its row's `size`.
        With the result comes the weight that the table keeps, at each of the `JUDGED`.
        """
        is_first = np.empty(len(self.x), bool)
        halves = np.random.default_rng(FIXED_SEED).permutation(len(self.x)) % 2
        is_first[np.lexsort([self.value, self.x])] = halves  # whatever the order of tied rows
        judged, best = self._replace(weight=self.weight * size), table.at(self.x, JUDGED)
        kept = np.ones(len(JUDGED))
        for narrow in window / _NARROWER[window >= _FEWEST * _NARROWER]:
            rival = np.empty(best.shape)
            for half in (is_first, ~is_first):
                rival[:, ~half] = self.part(half).local(narrow / 2).at(self.x[~half], JUDGED)
            if (share := judged.share_of(rival, best)).any():
                best, kept = best + share[:, None] * (rival - best), kept * (1 - share)
                places = np.union1d((local := self.local(narrow)).places, table.places)
                wide, own = (one.at(places, SCORES).T for one in (table, local))
                table = Table(places, wide + np.interp(SCORES, JUDGED, share) * (own - wide))
        return table, kept

    def share_of(self, rival: Floats, best: Floats) -> Floats:
        """At each of the `JUDGED`, the weight of a rival's (scores, rows), by its pinball loss."""
        mixes = np.linspace(0, 1, 5)
        error = self.value - best - np.multiply.outer(mixes, rival - best)
        loss = error * (special.ndtr(JUDGED)[:, None] - (error < 0)) * self.weight
        gain = loss[0] - loss
        return mixes[(gain.sum(axis=2) - _SURELY * np.linalg.norm(gain, axis=2)).argmax(axis=0)]


def _quantiles(values: Floats, weight: Floats) -> Floats:
    """
    (places, SCORES), from (places, rows) of values in rising order.

    A new value is as likely to fall in any of the n + 1 gaps. Past the ends, the tails are normal.
    """
    share = weight / weight.sum(axis=1, keepdims=True)
    gap, counts = (share**2).sum(axis=1, keepdims=True), weight > 0
    scores = special.ndtri((np.cumsum(share, axis=1) - share / 2 + gap / 2) / (1 + gap))
    first = scores.min(axis=1, keepdims=True, where=counts, initial=np.inf)
    last = scores.max(axis=1, keepdims=True, where=counts, initial=-np.inf)
    # Each place is lifted above the one before, so that one pass serves them all.
    lift, inside = 20 * np.arange(len(share))[:, None], SCORES.clip(first, last)
    found = np.interp(inside + lift, (scores + lift)[counts], values[counts])
    low, middle, high = found[:, np.searchsorted(SCORES, [-1.01, -0.01, 0.99]), None].swapaxes(0, 1)
    return found + (SCORES - inside) * np.where(inside > SCORES, middle - low, high - middle)
