"""A model's average prediction along x, left blank wherever the model cannot estimate it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..arrays import Floats, Ints, Mask, chunks
from ..gam.likelihoods.links import IDENTITY
from ..options.errors import ArgumentError, FitWarning, listing, quietly
from ..options.limits import MAX_LEVELS
from .design import MOST_VALUES, FormulaError, agree
from .population import AveragedRows
from .user_model import Notify, UserModel, changed
from .variables import Variable

# Splitting a column costs as much as building it at one x, so with more than this it gains little.
_MOST_SPLIT = 50
# Rows times points in one step: few enough to stay in the cache.
_CELLS = 1 << 18
# Columns that are mostly zeros, as dummies are, are kept sparse below this share of other values.
_SPARSE = 0.1


class MovingColumns:
    """
    The columns of a design that move with x.

    They depend on a row only through its pattern: its values of the other variables in their terms.
    In terms such as bs(x):z, each is a function of x times one of the pattern. With an anchor
    (x₀, z₀) at which it is not 0, f(x, z) = f(x, z₀) / f(x₀, z₀) · f(x₀, z). So if they are
    separable, none is built for each pattern at each point.
    """

    def __init__(self, model: UserModel, x: Variable) -> None:
        design = model.design.only(lambda term: x.name in term.variables)
        self.design, self.x, rows = design, x, model.rows[design.variables]
        self.partners = [name for name in design.variables if name != x.name]
        factors = (factor.variables for term in design.terms for factor in term.factors)
        is_mixed = any(x.name in names and len(names) > 1 for names in factors)
        # Each column's anchor is the model's row in which it is largest.
        anchor, self.height = np.zeros(design.width, int), np.zeros(design.width)
        if design.width <= _MOST_SPLIT and not is_mixed:
            for part in design.chunks(len(rows)):
                matrix = design.build(rows.iloc[part])
                best = np.abs(matrix).argmax(axis=0)
                height = matrix[best, np.arange(design.width)]
                better = np.abs(height) > np.abs(self.height)
                anchor[better], self.height[better] = part.start + best[better], height[better]
        self.anchors, self.are_separable = rows.take(anchor), self.height.all()

    def crossed(self, positions: Floats, patterns: pd.DataFrame) -> Floats:
        """f(x, z), of shape (points, patterns, columns)."""
        rows = patterns.take(np.tile(np.arange(len(patterns)), len(positions)))
        rows = rows.assign(**{self.x.name: self.x.values(positions).repeat(len(patterns))})
        return self.design.build(rows).reshape(len(positions), len(patterns), -1)

    def of_patterns(self, patterns: pd.DataFrame) -> Floats:
        """f(x₀, z), of shape (patterns, columns)."""
        factors = np.empty((len(patterns), self.design.width))
        which, values = pd.factorize(self.anchors[self.x.name])
        for i in range(len(values)):
            rows = patterns.assign(**{self.x.name: values.array[[i]].repeat(len(patterns))})
            factors[:, which == i] = self.design.build(rows)[:, which == i]
        return factors

    def of_points(self, positions: Floats) -> Floats:
        """f(x, z₀) / f(x₀, z₀), of shape (points, columns)."""
        parts = chunks(len(positions), MOST_VALUES // self.design.width**2)
        crossed = (self.crossed(positions[part], self.anchors) for part in parts)
        return np.vstack([one.diagonal(axis1=1, axis2=2) / self.height for one in crossed])


class _Block(NamedTuple):
    """Some rows, in which those of one pattern lie together."""

    share: Floats  # (rows,): of the whole population
    predictor: Floats  # (rows,): the part of the linear predictor that does not move with x
    gradient: Any  # (rows, coefficients): that part's, dense or sparse
    sizes: Ints  # (patterns,): how many rows each has
    patterns: Any  # a row of each, or f(x₀, z) if the moving columns are separable


class Prediction:
    """The average over some rows. The last one is kept, as an estimate's draws are read next."""

    def __init__(self, model: UserModel, population: AveragedRows, moving: MovingColumns) -> None:
        self.model, self.population, self.moving = model, population, moving
        self._rows = model.rows[moving.design.variables].iloc[:: len(model.rows) // 100 + 1].copy()
        self._columns = moving.design.build(self._rows)
        self._last: tuple[bytes, Floats, Floats, Floats] | None = None
        pattern, partners = np.zeros(len(population.rows), int), moving.partners
        if partners:
            groups = population.rows.groupby(partners, observed=True, sort=False, dropna=False)
            pattern = groups.ngroup().to_numpy()
        order = np.argsort(pattern, kind="stable")
        order = order[population.weight[order] > 0]
        parts = (order[part] for part in model.design.chunks(len(order)))
        try:
            self._blocks = [self._block(rows, pattern[rows]) for rows in parts]
        except FormulaError as error:
            raise ArgumentError(
                f"The model's formula cannot be computed for the values in data or at: {error}. "
                "Keep them within the range of the model's rows."
            ) from None

    def _block(self, chosen: Ints, pattern: Ints) -> _Block:
        model, population, moving = self.model, self.population, self.moving
        rows = population.rows.take(chosen)
        share = population.weight[chosen] / population.weight.sum()
        still = model.design.only(lambda term: term not in moving.design.terms)
        gradient: Any = np.zeros((len(rows), model.design.width + 1))
        gradient[:, still.columns] = still.build(rows)
        predictor = gradient[:, :-1] @ model.coefficients + population.offset[chosen]
        gradient[:, -1] = 1
        if model.absorbed is not None and population.twin is not None:
            gradient[:, :-1] -= model.absorbed.explained[population.twin[chosen]]

        _, first, sizes = np.unique(pattern, return_index=True, return_counts=True)
        if model.link is IDENTITY:  # the rows of one pattern then act as their mean
            total = np.add.reduceat(share, first)
            predictor = np.add.reduceat(share * predictor, first) / total
            gradient = np.add.reduceat(share[:, None] * gradient, first) / total[:, None]
            share, sizes = total, np.ones_like(sizes)
        if np.count_nonzero(gradient) < _SPARSE * gradient.size:
            gradient = sparse.csr_array(gradient)
        own = rows[moving.partners].take(first)
        patterns = moving.of_patterns(own) if moving.are_separable else own
        return _Block(share, predictor, gradient, sizes, patterns)

    def estimate(self, positions: Floats) -> Floats:
        """The average at each point, or NaN where it is blank."""
        return self._at(positions)[0].copy()

    def gradient(self, positions: Floats) -> Floats:
        """(points, coefficients + 1). The last is for a shift of every row's linear predictor."""
        return self._at(positions)[1]

    def changes(self, positions: Floats) -> Floats:
        """(points, moves): how far each of the model's aliases shifts the average."""
        return self._at(positions)[2]

    def _at(self, positions: Floats) -> tuple[Floats, Floats, Floats]:
        positions, x, last = np.asarray(positions, float), self.moving.x, self._last
        if last is not None and last[0] == positions.tobytes():
            return last[1:]
        try:
            # The formula may name a variable of the user's, which can change at any time.
            if not agree(self.moving.design.build(self._rows), self._columns):
                raise changed()
            with quietly(), np.errstate(all="ignore"):
                estimate, gradient = self._average(positions)
        except FormulaError as error:
            remedy = "Keep data and at within the range of the model's rows"
            if not x.discrete:
                low, high = (x.axis.value_at(end(x.observed)) for end in (np.min, np.max))
                remedy += f", and grid from {low} to {high}"
            raise ArgumentError(
                f"The model cannot predict at some values of {x.name!r}: {error}. {remedy}."
            ) from None
        undefined = ~np.isfinite(estimate + gradient.sum(axis=1)) | self._is_never(positions)
        gradient[undefined] = 0
        changes = self.model.aliases.changes(gradient[:, :-1], gradient[:, -1])
        blank = undefined | changes.any(axis=1)
        estimate[blank], gradient[blank] = np.nan, np.nan
        self._last = positions.tobytes(), estimate, gradient, changes
        return estimate, gradient, changes

    def _is_never(self, positions: Floats) -> Mask:
        """Which points are an infinite level, the event time of units that are never treated."""
        return pd.Series(self.moving.x.values(positions)).isin([np.inf, -np.inf]).to_numpy()

    def _average(self, positions: Floats) -> tuple[Floats, Floats]:
        link, moving, places = self.model.link, self.moving, self.moving.design.columns
        average, coefficients = np.zeros(len(positions)), self.model.coefficients[places]
        gradient = np.zeros((len(positions), self.model.design.width + 1))
        of_x = moving.of_points(positions) if moving.are_separable else None
        for block in self._blocks:
            first, most = np.cumsum(block.sizes) - block.sizes, _CELLS // len(block.share)
            if of_x is None:
                most = min(most, MOST_VALUES // (len(first) * len(places)))
            for part in chunks(len(positions), most):
                if of_x is None:
                    columns = moving.crossed(positions[part], block.patterns)
                    predictor = columns @ coefficients
                else:
                    predictor = (of_x[part] * coefficients) @ block.patterns.T
                # These three have the shape (points, rows).
                predictor = predictor.repeat(block.sizes, axis=1) + block.predictor
                if link.has_pole:
                    predictor[predictor <= 0] = np.nan
                mean = link.mean(predictor)
                slope = link.slope(predictor, mean) * block.share
                average[part] += mean @ block.share
                gradient[part] += slope @ block.gradient
                by_pattern = np.add.reduceat(slope, first, axis=1)
                if of_x is None:
                    gradient[part, places] += (by_pattern[:, None] @ columns)[:, 0]
                else:
                    gradient[part, places] += of_x[part] * (by_pattern @ block.patterns)
        return np.clip(average, *link.bounds), gradient

    def why_blank(self, positions: Floats) -> str:
        """The reason that some of these points are blank, and what to do."""
        model, changes = self.model, self.changes(positions)
        if self._is_never(positions).any() and not changes.any():
            return "an infinite level stands for units that are never treated, which have no effect"
        if not changes.any():
            return "some rows have no finite mean there; refit with a log link, or narrow the grid"
        involved = model.aliases.involved(changes)
        names = [term.name for term in model.design.terms if involved[term.columns].any()]
        names = [name for name in names if name not in ("Intercept", "1")]
        effects, study = "", ""
        if model.absorbed is not None:
            effects = " with the absorbed effects"
            study = ". An event study needs units that are never treated, or two base periods"
        events = " or only one outcome" * (model.link.bounds[0] == 0)
        return (
            f"the columns of {listing(names[:6])} are collinear{effects}, or some combination has "
            f"no rows{events}. Refit with fewer terms, or keep at and data to the others{study}"
        )


def comparable_rows(
    model: UserModel, everyone: AveragedRows, moving: MovingColumns, warn: Notify
) -> AveragedRows:
    """
    The rows without those at levels of x that cannot be compared with the rest.

    Such is the event time of units that are never treated. Their effects include it, so nothing
    says what they would be at another.
    """
    x = moving.x
    if not x.discrete or not model.aliases.moves.size or x.observed.max() > MAX_LEVELS:
        return everyone
    levels, prediction = np.arange(1, x.observed.max() + 1), Prediction(model, everyone, moving)
    # The largest set of levels whose differences can be estimated.
    changes = prediction.changes(levels).round(5) + 0.0
    kind = np.unique(changes, axis=0, return_inverse=True)[1].ravel()
    comparable = kind == np.bincount(kind).argmax()
    weight = everyone.weight * comparable[x.observed.astype(int) - 1]
    if comparable.sum() < 2 or not weight.any():
        return everyone
    fewer = everyone._replace(weight=weight)
    before, after = (
        np.isfinite(one.estimate(levels[comparable])).all()
        for one in (prediction, Prediction(model, fewer, moving))
    )
    if before or not after:
        return everyone
    apart = listing(x.axis.decode(levels[~comparable])[:6].tolist())
    warn(
        f"rows with {x.name} = {apart} cannot be set to its other values, so are not averaged",
        FitWarning,
    )
    return fewer
