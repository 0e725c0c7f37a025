"""All that is known of a curve, in one frozen record. `Curve` is its public face."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import UNBOUNDED, Floats, Ints
from ..data.axis import Axis
from ..data.dtypes import as_series
from ..data.sample import Sample
from ..data.summary import Summary
from ..options.errors import NOT_OF_NEW_ROWS, ArgumentError
from .intervals import Normal, SortedDraws, widen_to_whole_curve
from .reader import Read, Reader, between, interpolating

_NOT_STORED = ("summaries", "rounding", "rows", "supports", "given", "seeds")


class FittedRows(NamedTuple):
    """The rows behind a curve."""

    stream: Hashable  # the same for fits whose draws are joint
    sample: Sample
    predict: Read


class Support(NamedTuple):
    """Some values of x, and how many rows each stands for."""

    x: Floats
    rows: Floats


class GivenOrder(NamedTuple):
    """The order that sorted a user's points, and their x and estimate as sorted."""

    order: Ints
    x: Any
    estimate: Floats


class Provenance(NamedTuple):
    """The plain values among these are stored with a curve."""

    joint: bool = True  # its draws say how points move together; standard errors do not
    counted: bool = True  # its `count` is of observations
    summaries: tuple[Summary, ...] = ()
    discrete: bool = False  # x stands for levels
    cutoffs: tuple[float, ...] = ()  # the positions at which it may jump, in rising order
    period: float | None = None  # after which it repeats
    derived: bool = False  # it is a function of what the summaries describe
    # The names of its variables, for titles, and of the one that tells it from its siblings.
    x_name: str = "x"
    y_name: str = "y"
    by_name: str | None = None
    kind: str = "mean"  # what it is, or is a ratio of: such as "risk", "rate", "odds" or "hazard"
    is_ratio: bool = False
    is_prediction: bool = False  # its draws are new rows
    rounding: float = 1e-13  # of its values, as a share of them
    rows: tuple[FittedRows, ...] = ()
    supports: tuple[Support, ...] = ()  # of each fit that it was made from
    # Each user's model, with its draws' seed and its rows' fingerprint.
    seeds: frozenset[tuple[Hashable, int, Hashable]] = frozenset()
    given: GivenOrder | None = None  # if its points were given in another order

    def combined(self, other: Provenance) -> Provenance:
        """That of a curve made from two."""
        return self._replace(
            joint=self.joint and other.joint,
            counted=self.counted and other.counted,
            summaries=self.summaries + other.summaries,
            kind=self.kind if self.kind == other.kind else "mean",
            rounding=max(self.rounding, other.rounding),
            rows=self.rows + other.rows,
            supports=self.supports + other.supports if self.supports and other.supports else (),
            seeds=self.seeds | other.seeds,
            given=self.given or other.given,
            period=self.period if self.period == other.period else None,
            cutoffs=tuple(sorted({*self.cutoffs, *other.cutoffs})),
        )

    def stored(self) -> dict[str, Any]:
        """The fields to pickle."""
        return {name: value for name, value in self._asdict().items() if name not in _NOT_STORED}


class Draws:
    """(draws, points), which may wait to be made until they are read."""

    def __init__(self, source: Floats | Callable[[], Floats]) -> None:
        self._source = source

    @property
    def are_made(self) -> bool:
        """Whether reading them costs nothing."""
        return not callable(self._source)

    def __call__(self) -> Floats:
        if callable(self._source):
            self._source = self._source()
        return self._source

    @cached_property
    def sorted(self) -> SortedDraws:
        """For quick quantiles."""
        return SortedDraws(self())


class Root(NamedTuple):
    """The errors that one fit gives a normal curve, as `Normal` has them."""

    values: Draws  # (rank, points)
    df: float = np.inf
    read: Read | None = None  # at any x, if the curve has a reader


@dataclass(frozen=True, eq=False)
class Record:
    """An estimate and its draws on a grid. To change it, `replace` its fields."""

    x: Any
    estimate: Floats
    count: Floats
    draws: Draws
    bounds: tuple[float, float] = UNBOUNDED
    provenance: Provenance = field(default_factory=Provenance)
    reader: Reader | None = None  # without one, it is interpolated
    known_se: Floats | None = None  # where it is known better than the draws would give it
    # If it is normal, its errors, by the independent fits that they come from.
    roots: Mapping[Hashable, Root] = field(default_factory=dict)
    is_symmetric: bool = False  # it has no roots, but its limits follow from `known_se`
    # The same curve on the "log" or "logit" scale, or `as_read` for some questions,
    # where that is more than a function of its draws.
    views: Mapping[str, Callable[[], Record]] = field(default_factory=dict)
    test: Callable[[str], float] | None = None  # the p of its being "flat" or "linear"

    @classmethod
    def point(cls, estimate: Any, draws: Floats) -> Record:
        """A curve of one point, from a number and its (draws,)."""
        return cls(np.zeros(1), np.array([estimate], float), np.ones(1), Draws(draws[:, None]))

    def made(self) -> Record:
        """With its draws made now, so that any trouble shows at the call."""
        self.draws()
        return self

    def marked(self, **facts: Any) -> Record:
        """With other facts in its provenance."""
        return replace(self, provenance=self.provenance._replace(**facts))

    def as_read(self, name: str) -> Record:
        """The curve as it is read for its changes "along x", or for its "slopes"."""
        if name not in self.views:
            return self
        view = self.views[name]()
        return replace(view, count=self.count, provenance=self.provenance, test=self.test)

    def require_curves(self, what: str) -> None:
        """Refuse a question about the curve, if the draws are new rows."""
        if self.provenance.is_prediction:
            raise ArgumentError(NOT_OF_NEW_ROWS.format(what))

    @property
    def n_failed(self) -> int:
        """How many draws are NaN throughout."""
        draws = self.draws()
        return int(np.isnan(draws[np.isnan(draws[:, 0])]).all(axis=1).sum())

    @property
    def se(self) -> Floats:
        """The draws' standard deviation, wherever no better one is known."""
        known = self.normal.se if self.normal else self.known_se
        if known is None and self.reader is not None and self.reader.se is not None:
            known = self.reader.se(self.positions)
        if known is not None and np.isfinite(known).all():
            return known
        deviation = self.draws.sorted.deviation()
        return deviation if known is None else np.where(np.isfinite(known), known, deviation)

    def interval(self, level: float, simultaneous: bool = False) -> tuple[Floats, Floats]:
        """The lower and upper limits, within the bounds."""
        if simultaneous:
            self.require_curves("a simultaneous band")
        if self.provenance.is_ratio and "log" in self.views:
            lower, upper = map(exponential, self.views["log"]().interval(level, simultaneous))
        elif self.normal or self.is_symmetric:
            half = self._critical(level, simultaneous) * self.se
            lower, upper = self.estimate - half, self.estimate + half
        else:
            tail = (1 - level) / 2
            lower, middle, upper = self.draws.sorted.quantiles([tail, 0.5, 1 - tail])
            if simultaneous:
                lower, upper = widen_to_whole_curve(self.draws(), middle, lower, upper, level)
        return np.clip(lower, *self.bounds), np.clip(upper, *self.bounds)

    def _critical(self, level: float, simultaneous: bool) -> float:
        normal = self.normal or Normal(self.se[None], np.inf)
        if simultaneous and not self.provenance.joint:
            # Šidák's bound holds whatever the correlation is.
            return normal.critical(level ** (1 / len(self.x)), False)
        critical = normal.critical(level, simultaneous)
        if simultaneous and not self.roots:
            errors = (self.draws() - self.estimate) / np.where(self.se > 0, self.se, np.inf)
            return max(critical, np.quantile(np.abs(errors).max(axis=1), level, method="higher"))
        return critical

    @property
    def no_effect(self) -> int:
        """The value that means no difference."""
        return 1 if self.provenance.is_ratio else 0

    def share_below(self, value: float | Floats) -> Floats:
        """At each point, the share of the draws that lie below `value`."""
        defined = self.draws.sorted.defined
        return (self.draws() < value).sum(axis=0) / np.where(defined > 0, defined, np.nan)

    # Normal errors

    @cached_property
    def normal(self) -> Normal | None:
        """Of several fits, it takes the fewest degrees of freedom."""
        if not self.roots:
            return None
        roots = self.roots.values()
        stacked = np.vstack([root.values() for root in roots])
        stacked[:, np.isnan(self.estimate)] = np.nan
        return Normal(stacked, min(root.df for root in roots))

    def of_root(self, key: Hashable) -> Record:
        """The curve with a root's rows for its draws. What is linear in one is so in the other."""
        root = self.roots[key]
        reader = self.reader and root.read and replace(self.reader, draws=root.read, se=None)
        return replace(self, draws=root.values, reader=reader, known_se=None, roots={}, views={})

    def as_root(self, df: float) -> Root:
        """The reverse of `of_root`."""
        return Root(self.draws, df, self.reader.draws if self.reader else None)

    def linear(self, question: Callable[[Record], Record]) -> Record:
        """The answer to a question that is linear in the curve. That of a normal one is normal."""
        found = question(replace(self, roots={}) if self.roots else self)
        roots = {k: question(self.of_root(k)).as_root(root.df) for k, root in self.roots.items()}
        return replace(found, roots=roots) if roots else found

    # Reading at other points

    @cached_property
    def axis(self) -> Axis:
        """How x maps to doubles."""
        if self.provenance.discrete:
            return Axis(levels=pd.Index(self.x).unique())
        return Axis.of(as_series("x", self.x))

    @property
    def positions(self) -> Floats:
        """x as doubles. Levels are numbered from 1."""
        return self.axis.positions("x", self.x)

    @property
    def any_reader(self) -> Reader:
        """Its own, or one that interpolates."""
        return self.reader or interpolating(self.positions, self.estimate, self.draws, self.count)

    def read_by(self, reader: Reader, positions: Floats) -> Record:
        """What a reader gives at these positions. The draws wait to be read."""
        same = np.array_equal(positions, self.positions)
        return Record(
            self.x if same else self.axis.decode(positions),
            reader.estimate(positions),
            self.count if same else reader.count(positions),
            Draws(lambda: reader.draws(positions)),
            self.bounds,
            self.provenance,
            reader,
        )

    def moved(self, move: Callable[[Record], Record]) -> Record:
        """With its points chosen or placed anew, which leaves it the same curve."""
        views = {name: cache(_then(view, move)) for name, view in self.views.items()}
        return replace(self.linear(move), views=views, test=self.test)

    def on(self, positions: Floats) -> Record:
        """The same curve at these positions."""
        if np.array_equal(positions, self.positions):
            return self
        return self.moved(lambda curve: curve._on(positions))

    def _on(self, positions: Floats) -> Record:
        own = self.positions
        on_grid, reader = np.isin(positions, own).all(), self.any_reader
        if on_grid and self.draws.are_made:
            reader = interpolating(own, self.estimate, self.draws, self.count)
        # Levels are numbered anew, so their reader is lost.
        moved = self.read_by(reader, positions)
        moved = replace(moved, reader=None if self.provenance.discrete else self.any_reader)
        if self.known_se is None or not on_grid:
            return moved
        se = between(own, self.known_se, positions)
        return replace(moved, known_se=se, is_symmetric=self.is_symmetric)


def _then(view: Callable[[], Record], move: Callable[[Record], Record]) -> Callable[[], Record]:
    return lambda: view().moved(move)


def logarithm(values: Floats) -> Floats:
    """A value of 0 or less is taken for a tiny one, so that its ratios are 0 or huge."""
    return np.log(np.maximum(values, 1e-200))


def exponential(values: Floats) -> Floats:
    """The reverse of `logarithm`."""
    return np.where(values < -345, 0, np.exp(np.minimum(values, 345)))
