"""
A curve that only rises, or only falls.

The estimate and each draw are projected onto such curves, by least squares at the rows. That takes
none of them further from a monotone truth (Chernozhukov, Fernández-Val and Galichon 2009).
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import isotonic_regression

from ..arrays import Floats
from ..curves.reader import between, with_both_sides
from ..inference.multipliers import Seed
from .model import Derived, FittedModel

SIGNS = {"increasing": 1, "decreasing": -1}
# The curve is projected at so many even points for each degree of freedom, within these limits,
# and at more wherever rows are crowded between two.
_PER_DF, _EVEN, _BY_RANK = 10, (120, 200), 40
# A turn of so many standard errors is plain, though it is the largest of many. Empirical.
_PLAIN = 3.5


@dataclass(frozen=True, eq=False, kw_only=True)
class Monotone(Derived):
    """It is straight between its nodes."""

    sign: int
    for_slopes: bool = False  # which would show the corners of fewer nodes

    @cached_property
    def _free(self) -> tuple[Floats, Floats]:
        """The nodes, and the free estimate at them."""
        problem, bins = self.problem, self.problem.bins
        nodes = bins.x
        if not problem.discrete:
            edf = not self.for_slopes and self.model.summary.edf
            count = np.clip(_PER_DF * (edf or np.inf), *_EVEN)
            even = np.linspace(*problem.sample.span, round(count))
            ranked = bins.x[np.searchsorted(bins.rank, np.linspace(0, bins.rank[-1], _BY_RANK))]
            crowded = ranked[1:][np.diff(ranked) < even[1] - even[0]]
            nodes = with_both_sides(np.union1d(even, crowded), problem.cutoffs)
        estimate = self.model.predict(nodes)
        return nodes[np.isfinite(estimate)], estimate[np.isfinite(estimate)]

    @cached_property
    def _weights(self) -> Floats:
        """The rows that are nearest each node. One with none has next to no say."""
        nodes, bins = self._free[0], self.problem.bins
        nearest = np.searchsorted((nodes[1:] + nodes[:-1]) / 2, bins.x)
        return np.bincount(nearest, bins.weight, len(nodes)) + 1e-3 * bins.n / len(nodes)

    def _projected(self, values: Floats) -> Floats:
        """(curves, nodes). What is undefined counts as the estimate, and stays undefined."""
        found = np.where(is_defined := np.isfinite(values), values, self._free[1])
        goes_back = np.less if self.sign > 0 else np.greater
        part = found[turning := goes_back(found[:, 1:], found[:, :-1]).any(axis=1)]
        # Each curve rises, and is lifted above the one before, so that one pass serves them all.
        first, height = part[:, :1], self.sign * np.ptp(part, axis=1, keepdims=True)
        lift = 3 * np.arange(len(part))[:, None]
        weights = np.tile(self._weights, len(part))
        pooled = isotonic_regression(((part - first) / height + lift).ravel(), weights=weights).x
        found[turning] = (pooled.reshape(part.shape) - lift) * height + first
        found[~is_defined] = np.nan
        return found

    def _read(self, x: Floats, free: Floats) -> Floats:
        """`free` is at `_needed(x)`. Beyond the rows, it is followed if it goes the right way."""
        nodes = self._free[0]
        inside = x.clip(nodes[0], nodes[-1])
        found = between(nodes, self._projected(free[:, : len(nodes)]), inside)
        way = self.sign * np.sign(x - inside)[x != inside]
        change = (
            free[:, len(nodes) :] - free[:, np.where(x > inside, len(nodes) - 1, 0)[x != inside]]
        )
        found[:, x != inside] += way * np.maximum(way * change, 0)
        return found.clip(*self.bounds)

    def _needed(self, x: Floats) -> Floats:
        nodes = self._free[0]
        return np.concatenate([nodes, x[(x < nodes[0]) | (x > nodes[-1])]])

    def predict(self, x: Floats) -> Floats:
        found = self._read(x, self.model.predict(self._needed(x))[None])[0]
        return np.where(np.isnan(self.model.predict(x)), np.nan, found)

    def draws(self, x: Floats, seed: Seed) -> Floats:
        found = self._read(x, self.model.draws(self._needed(x), seed))
        found[:, np.isnan(self.model.predict(x))] = np.nan
        return found

    @property
    def is_smooth(self) -> bool:
        return True

    def _around(self, model: FittedModel | None) -> Monotone | None:
        return None if model is None else replace(self, model=model, bounds=model.bounds)

    def log_odds(self) -> FittedModel | None:
        return self._around(self.model.log_odds())

    def along_x(self, for_slopes: bool) -> FittedModel | None:
        found = self._around(self.model.along_x(for_slopes))
        return replace(found or self, for_slopes=True) if for_slopes else found

    def plain_turn(self, seed: Seed) -> Floats | None:
        """The two x between which the free estimate goes furthest the wrong way, if plainly."""
        nodes, rising = self._free[0], self.sign * self._free[1]
        fall = np.maximum.accumulate(rising) - rising
        if not fall[end := fall.argmax()] > 1e-9 * np.abs(rising).max():
            return None
        ends = nodes[[rising[:end].argmax(), end]]
        error = np.ma.masked_invalid(np.diff(self.model.draws(ends, seed))).std()
        return ends if fall[end] > _PLAIN * error else None


def monotone(model: FittedModel, direction: str) -> Monotone:
    """The model, made "increasing" or "decreasing" along x in the data's units."""
    sign = SIGNS[direction] * model.problem.sample.direction
    return Monotone.of(model, model.summary._replace(monotone=direction), sign=sign)
