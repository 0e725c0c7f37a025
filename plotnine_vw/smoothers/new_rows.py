"""
Where a new row would fall: a draw of the mean, and the scatter of the rows near that x.

Each draw keeps one centile of that scatter all along x. So the draws are right at each x, and say
nothing of how two points move together.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import UNBOUNDED, Floats, Ints
from ..curves.reader import between
from ..data.bins import Bins
from ..data.problem import Problem
from ..inference.multipliers import FIXED_SEED, Seed, Stream
from ..inference.variance import smooth_ratio
from .bounds import bounds_of
from .model import Derived, FittedModel
from .nearby import JUDGED, Table, Values, even_rows

# All of these are empirical.
_MOST_ROWS, _MOST_EFFECT = 5000, 20  # whose scatter is studied, and the most factor for weights
_PLACES = 17  # along x, at which its size and shape are kept
_WINDOW = 2.0  # times n^(2/3): the rows on each side of a place
_POOLED = 20  # the shape of all the rows counts for so many at each place
_ENOUGH = 40  # rows in a window, for one of them to lie beyond each limit of a 95% band
_HEAP, _UNSEEN = 0.05, 0.02  # the shares of the rows at y's commonest value, and at lone ones
_FORGOTTEN = 0.02  # of x's range: beyond it, a new row's noise is apart from a series' own
_SIZES = 8  # of the trials or exposure of new rows
_COUNTS = 48  # at which a count's distribution is evaluated


class Rows(NamedTuple):
    """Some of the rows of a fit, in order of x."""

    x: Floats
    y: Floats
    fitted: Floats
    residual: Floats  # as a row that had no part in the fit would have it
    weight: Floats
    size: Floats  # trials or exposure

    def smooth(self, values: Floats, dispersion: float, discrete: bool) -> Floats:
        """At each distinct x, the smooth mean of positive values. A level borrows two rows."""
        x, of_row, rows = np.unique(self.x, return_inverse=True, return_counts=True)
        share = self.weight / self.weight.mean()
        totals, counts = np.bincount(of_row, share * values), np.bincount(of_row, share)
        if discrete:
            return (totals / counts * rows + 2 * totals.sum() / counts.sum()) / (rows + 2)
        bins = Bins(x, totals, 1.0 * rows, counts, 0 * x, of_row, np.arange(len(x)))
        return smooth_ratio(bins, totals, counts, dispersion)


def _studied(problem: Problem) -> Ints:
    """All the rows, or a fixed sample of many. That has as many of a rare level as it can."""
    n, bins, generator = len(problem.sample), problem.bins, np.random.default_rng(FIXED_SEED)
    # Uneven weights leave fewer rows that count, by Kish's design effect.
    most = round(_MOST_ROWS * min(problem.squared_weight_sums[0].sum() / n, _MOST_EFFECT))
    rows = np.arange(min(n, most))
    if n > most and problem.discrete:
        each = max(2 * most / len(bins), 2 * _POOLED)
        rows = np.flatnonzero(generator.random(n) * bins.rows[bins.bin_of_row] < each)
    elif n > most:
        rows = ((rows + generator.random(most)) * (n / most)).astype(int)
    return rows[np.argsort(problem.sample.x[rows], kind="stable")]


def rows_of(model: FittedModel) -> Rows:
    """Those that have a residual."""
    model = model.of_all_rows
    sample, rows = model.problem.sample, _studied(model.problem)
    y, size = sample.y[rows], np.ones(len(rows)) if sample.counts is None else sample.counts[rows]
    fitted, residual = model.scatter(rows)
    found = sample.x[rows], y, fitted, residual, sample.weights[rows], size
    return Rows(*(values[np.isfinite(fitted)] for values in found))


@dataclass(frozen=True, eq=False, kw_only=True)
class NewRows(Derived):
    """Its estimate is still the mean."""

    rows: Rows

    def predict(self, x: Floats) -> Floats:
        return self.model.predict(x)

    def draws(self, x: Floats, seed: Seed) -> Floats:
        means, estimate = self._means(x, seed), self.model.predict(x)
        order = seed.child(Stream.NEW_ROW, seed.outcome).generator().permutation(len(means))
        if self.summary.correlation and not self.problem.discrete:
            # Among its rows, a series' curve errs along with the noise, so residuals say it all.
            low, high = self.problem.sample.span
            beyond = np.maximum(low - x, x - high) / (_FORGOTTEN * (high - low))
            means = estimate + (means - estimate) * beyond.clip(0, 1)
        return self._about(self._folded(x), estimate, means, order).clip(*self.bounds)

    @property
    def _run(self) -> float:
        """The rows that tell as much of the spread as one would, if it were AR(1) along x."""
        if not self.summary.correlation:
            return 1
        signs = np.sign(self.rows.residual)  # so that uneven noise does not matter
        rho = np.sin(np.pi / 2 * np.mean(signs[1:] * signs[:-1]))
        return float((1 + rho**2) / max(1 - rho**2, 1e-3))

    def _folded(self, x: Floats) -> Floats:
        start, period = self.problem.sample.span[0], self.problem.period
        return (x - start) % period + start if period else x

    def _means(self, x: Floats, seed: Seed) -> Floats:
        return self.model.draws(x, seed)

    def _about(self, x: Floats, estimate: Floats, means: Floats, order: Ints) -> Floats:
        """A new row for each draw of the mean. `order` ranks their centiles."""
        raise NotImplementedError


def _scores(order: Ints) -> Floats:
    return special.ndtri((order + 0.5) / len(order))


@dataclass(frozen=True, eq=False, kw_only=True)
class Measured(NewRows):
    """The residuals' spread is smoothed along x, and their shape is that of the nearest rows."""

    is_whole: bool

    @cached_property
    def _is_relative(self) -> bool:
        """Whether y and its mean are inside bounds, so that a log or logit keeps them there."""
        values, (low, high) = np.array([self.rows.y, self.rows.fitted]), self.bounds
        return bool(low == 0 < values.min() and values.max() < high)

    @cached_property
    def _values(self) -> Floats:
        """Those that y can take, if its rows heap on a few, as on a scale. Otherwise none."""
        values, rows = np.unique(self.rows.y, return_counts=True)
        is_heaped = rows.max() > _HEAP * rows.sum() and (rows == 1).sum() < _UNSEEN * rows.sum()
        return values if is_heaped else values[:0]

    def _linked(self, y: Floats) -> Floats:
        return np.log(y / (1 - y / self.bounds[1])) if self._is_relative else y

    @cached_property
    def _residual(self) -> Floats:
        """On that scale. If the weights are more likely precisions than not, at their mean."""
        rows = self.rows
        residual, plain = rows.residual, rows.y - rows.fitted
        if self._is_relative:
            slope = (self._linked(rows.y) - self._linked(rows.fitted)) / plain
            residual = residual * np.where(plain == 0, 1 / rows.fitted, slope)
        relative = rows.weight / np.exp(np.log(rows.weight).mean())
        are_precisions = relative @ residual**2 < residual @ residual
        return residual * np.sqrt(rows.weight) if are_precisions else residual

    @cached_property
    def _places(self) -> Floats:
        """Every level, or some x that are evenly spaced among the rows."""
        x = self.rows.x
        return np.unique(x if self.problem.discrete else x[even_rows(len(x), _PLACES)])

    @cached_property
    def _spread(self) -> Floats:
        """The mean size of a residual at each place."""
        dispersion = (np.pi / 2 - 1) * self._run
        found = self.rows.smooth(np.abs(self._residual), dispersion, self.problem.discrete)
        return np.interp(self._places, np.unique(self.rows.x), found.clip(1e-300))

    @property
    def _window(self) -> float:
        return 0.5 if self.problem.discrete else _WINDOW * len(self.rows.x) ** (2 / 3)

    @property
    def _may_bend(self) -> bool:
        """Whether the band may take a shape of its own along x."""
        return not (self.problem.discrete or self.summary.monotone)

    @property
    def _shares_noise(self) -> bool:
        return bool(self.summary.correlation or "cluster" in self.problem.sample.columns)

    def _means(self, x: Floats, seed: Seed) -> Floats:
        """Less the part of their error that a window's rows share, as its residuals undo that."""
        if self._shares_noise or not self._may_bend or 2 * self._window < _ENOUGH:
            return self.model.draws(x, seed)
        rank = even_rows(len(self.rows.x), _PLACES)
        places = self.rows.x[rank]
        near = np.maximum(1 - (np.subtract.outer(rank, rank) / self._window) ** 2, 0)
        means, there = np.hsplit(self.model.draws(np.append(x, places), seed), [len(x)])
        share = between(places, near / near.sum(axis=0), self._folded(x))
        return means - np.nan_to_num(there - self.model.predict(places)) @ share

    @cached_property
    def _shapes(self) -> tuple[Table, Floats]:
        """The scaled residuals' quantiles, and the weight of the widest window in them."""
        rows, spread = self.rows, np.interp(self.rows.x, self._places, self._spread)
        scaled = Values(rows.x, self._residual / spread, rows.weight)
        table = scaled.pooled(self._places, self._window, _POOLED)
        if self._shares_noise or not self._may_bend:  # which narrow windows would follow
            return table, np.ones(len(JUDGED))
        return scaled.sharpened(table, self._window, spread * rows.fitted**self._is_relative)

    @cached_property
    def _own(self) -> tuple[Table, Floats] | None:
        """
        y's own quantiles, and their weight at each of the `JUDGED`, if they have any.

        The edges of a mixture, or of a y that is capped, need not move with its mean.
        """
        if self.problem.is_adjusted or not self._may_bend:
            return None
        rows = self.rows
        moved = self._moved(rows.x, rows.fitted, rows.fitted, JUDGED).clip(*self.bounds)
        values = Values(rows.x, rows.y, rows.weight)
        table = values.pooled(self._places, self._window, _POOLED)
        share = values.share_of(table.at(rows.x, JUDGED), moved)
        return (table, share) if share.any() else None

    def _about(self, x: Floats, estimate: Floats, means: Floats, order: Ints) -> Floats:
        found = self._moved(x, estimate, means, scores := _scores(order))
        if self._own:
            table, share = self._own
            found += np.interp(scores, JUDGED, share)[:, None] * (table.at(x, scores) - found)
        if len(self._values):
            nearest = np.searchsorted((self._values[1:] + self._values[:-1]) / 2, found)
            return self._values[nearest] + 0 * found
        return found.round() if self.is_whole else found

    def _moved(self, x: Floats, estimate: Floats, means: Floats, scores: Floats) -> Floats:
        """The means, plus the residuals that have these normal scores."""
        shapes, wide = self._shapes
        if (wide < 1).any():  # the residuals of a narrow window have all the mean's error in them
            means = estimate + (means - estimate) * np.interp(scores, JUDGED, wide)[:, None]
        found = shapes.at(x, scores) * np.interp(x, self._places, self._spread)
        if not self._is_relative:
            found += means
        else:
            high, fitted = self.bounds[1], self.rows.fitted
            centre = estimate.clip(fitted.min() / 100, (99 * high + fitted.max()) / 100)
            found += ((means - estimate) / (centre * (1 - centre / high))).clip(-1, 1)
            found = 1 / (np.exp(-found - self._linked(centre)) + 1 / high)
        return found


@dataclass(frozen=True, eq=False, kw_only=True)
class Counted(NewRows):
    """Binomial or negative binomial counts, with the rows' dispersion and the doubt of the mean."""

    def _variance(self, mean: Floats) -> Floats:
        return np.maximum(mean * (1 - mean / self.bounds[1]), 1e-12)

    @cached_property
    def _excess(self) -> tuple[Floats, Floats]:
        """The distinct x, and at each what a trial or unit of exposure adds to the dispersion."""
        rows, is_share = self.rows, self.bounds[1] == 1
        squares = rows.size * rows.residual**2 / self._variance(rows.fitted)
        even = rows._replace(weight=rows.weight / rows.size)
        excess = np.maximum(even.smooth(squares, 2 * self._run, self.problem.discrete) - 1, 0)
        return np.unique(rows.x), excess / max(rows.size.mean() - is_share, 1e-9)

    def _about(self, x: Floats, estimate: Floats, means: Floats, order: Ints) -> Floats:
        is_share, excess = self.bounds[1] == 1, np.interp(x, *self._excess)
        doubt = np.ma.masked_invalid(means).var(axis=0).filled(np.nan) / self._variance(estimate)
        sizes = np.quantile(self.rows.size, (np.arange(_SIZES) + 0.5) / _SIZES, method="nearest")
        sizes, scores, found = sizes[order % _SIZES], _scores(order), np.full(means.shape, np.nan)
        for size in np.unique(sizes):
            dispersion = 1 + (excess + doubt) * max(size - is_share, 0)
            counts, limits = self._distribution(estimate, size, dispersion)
            for i in np.flatnonzero(np.isfinite(dispersion)):
                drawn = np.interp(scores[sizes == size], limits[i], counts[i])
                found[sizes == size, i] = np.ceil(drawn) / size
        return found

    def _distribution(self, mean: Floats, size: float, dispersion: Floats) -> tuple[Floats, Floats]:
        """(points, counts): some counts, and the normal score of the chance of each or fewer."""
        mean, dispersion = mean[:, None].clip(1e-12, self.bounds[1] - 1e-12), dispersion[:, None]
        sd, most = (
            np.sqrt(size * dispersion * self._variance(mean)),
            np.round(size * self.bounds[1]),
        )
        first = np.floor(np.maximum(size * mean - 5 * sd, 0))
        step = np.arange(_COUNTS)
        counts = first + np.maximum(
            step, np.round((13 * sd + 5 * dispersion) * (step / _COUNTS) ** 2)
        )
        counts = np.minimum(counts, most)
        if self.bounds[1] == 1:  # a binomial of fewer trials has the extra scatter
            trials, events = size / dispersion, (counts + 0.5) / dispersion
            chance = special.betainc(trials - events + 0.5, events + 0.5, 1 - mean)
        else:
            extra = np.maximum(dispersion - 1, 1e-6)
            chance = special.betainc(size * mean / extra, counts + 1, 1 / (1 + extra))
        return counts, special.ndtri(np.where(counts < most, chance, 1).clip(1e-12, 1 - 1e-12))


def new_rows(model: FittedModel, kind: str) -> NewRows:
    """The model whose draws are new rows. `kind` is that of its mean, such as "risk" or "rate"."""
    rows, sample = rows_of(model), model.problem.sample
    is_whole = bool((rows.y == rows.y.round()).all())
    if sample.counts is not None or sample.is_binary or kind == "rate" and is_whole:
        is_share = sample.is_binary or sample.counted_by == "trials"
        counted = Counted.of(model, model.summary, rows=rows)
        return replace(counted, bounds=(0.0, 1.0 if is_share else np.inf))
    is_count = is_whole and sample.y_range[0] in (0, 1)
    measured = Measured.of(model, model.summary, rows=rows, is_whole=is_count)
    return replace(measured, bounds=_bounds(rows.y, model))


def _bounds(y: Floats, model: FittedModel) -> tuple[float, float]:
    """Those of the mean, or an end of y at which a twentieth of the rows lie, as on a scale."""
    sample = model.problem.sample
    usual = model.bounds if model.bounds != UNBOUNDED else bounds_of(sample)
    is_end = [(y == end).sum() > max(len(y) / 20, 4) for end in sample.y_range]
    low, high = np.where(is_end, sample.y_range, usual).tolist()
    return low, high
