"""The result of every regression, and the one step that makes it: penalised least squares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..data.bins import Bins
from ..data.problem import Problem
from ..inference.corrections import Residuals
from ..inference.variance import has_pattern, variance_function
from .algebra import matrix_root, symmetric_inverse
from .design import Design
from .likelihoods.family import GAUSSIAN, Family, Working
from .observations import Observations
from .reml import DemmlerReinsch

# Beyond this many rows, what is held fixed is taken to add to the leverage in proportion.
_MANY_ROWS = 50_000


class Penalty(NamedTuple):
    """How one term is smoothed: by λ times the `system`'s penalty."""

    system: DemmlerReinsch  # the term's equations, with all else partialled out
    lam: float
    scale: float | None = None  # φ, by which λ was chosen; None if REML estimated it
    low_ratio: float = 1.0  # a plausibly low λ, as a share of `lam`
    usage: float = 0.0  # of the basis where it is busiest


class Linearised(NamedTuple):
    """The weighted least squares that stand in for the likelihood near one linear predictor."""

    family: Family
    offset: float  # taken off that predictor, so that a large mean costs no digits
    precision: Floats  # per bin: weights that depend on x alone
    eta: Floats
    work: Working
    design: Design  # under the working weights
    response: Floats  # η − offset + (y − μ)/slope, less what the effects explain
    absorbed: Floats | float  # what they explain
    right_side: Floats
    baseline: Floats | float  # of a Cox model: the log of each row's cumulative hazard


def linearise(
    design: Design, family: Family, offset: float, precision: Floats, y: Floats, eta: Floats
) -> Linearised:
    """At the linear predictor `eta`."""
    observations, (design, baseline) = design.observations, design.at(eta)
    work = family.working(_plus(eta, baseline), observations.from_bins(precision))
    if not np.array_equal(weight := observations.weight * work.information, design.weight):
        design = design.weighted(weight)
    response = eta - offset + (y - work.mean) / work.slope
    absorbed = design.absorbed(response)
    response -= absorbed
    solved = response, absorbed, design.right_side(response, eta), baseline
    return Linearised(family, offset, precision, eta, work, design, *solved)


def _plus(eta: Floats, baseline: Floats | float) -> Floats:
    """With no copy for a baseline of 0, as each fit would keep two."""
    return eta + baseline if np.ndim(baseline) or baseline else eta


@dataclass(eq=False)
class Fit:
    """
    The solution of those least squares under each term's penalty, and what its residuals say.

    With G = X̃ᵀWX̃ and the penalty P, let A = G + P. It is inverted along directions in which P is
    diagonal, so that no λ, however large, costs any digits.
    """

    linear: Linearised
    penalties: Sequence[Penalty] = ()
    # For a fit that is not least squares, but acts as this one: its own, and its noise per bin.
    given_coefficients: Floats | None = None
    given_variance: Floats | None = None
    separated: bool = False  # the likelihood has no maximum, so the outcome was shrunk
    within: Floats | None = None  # for a null fit, the combinations of `directions` that it may use
    design: Design = field(init=False)
    observations: Observations = field(init=False)
    problem: Problem = field(init=False)
    family: Family = field(init=False)

    def __post_init__(self) -> None:
        self.design, self.observations = self.linear.design, self.linear.design.observations
        self.problem, self.family = self.observations.problem, self.linear.family

    # The solution

    @cached_property
    def directions(self) -> Floats:
        """T, whose columns are each term's own directions, and then the controls."""
        found = np.eye(self.design.size)
        for columns, penalty in zip(self.design.terms.slices, self.penalties, strict=False):
            found[columns, columns] = penalty.system.directions
        return found

    @cached_property
    def stiffness(self) -> Floats:
        """The diagonal of TᵀPT."""
        found = np.zeros(self.design.size)
        for columns, penalty in zip(self.design.terms.slices, self.penalties, strict=False):
            found[columns] = penalty.system.stiffness(penalty.lam)
        return found

    @cached_property
    def information(self) -> Floats:
        """TᵀGT."""
        return self.directions.T @ self.design.gram @ self.directions

    @cached_property
    def inverse(self) -> Floats:
        """(TᵀAT)⁻¹."""
        matrix, within = self.information + np.diag(self.stiffness), self.within
        if within is None:
            return symmetric_inverse(matrix)
        return within @ symmetric_inverse(within.T @ matrix @ within) @ within.T

    @cached_property
    def root(self) -> Floats:
        """R with RᵀR = A⁻¹, which whitens the scores."""
        return matrix_root(self.inverse) @ self.directions.T

    @cached_property
    def coefficients(self) -> Floats:
        """β: the terms', and then the controls'."""
        if self.given_coefficients is not None:
            return self.given_coefficients
        return self.directions @ (self.inverse @ (self.linear.right_side @ self.directions))

    @cached_property
    def _product(self) -> Floats:
        return self.design.times(self.coefficients)

    @cached_property
    def eta(self) -> Floats:
        """The linear predictor of each observation."""
        return self.linear.offset + self.linear.absorbed + self._product

    @cached_property
    def mean(self) -> Floats:
        """The fitted value of each observation."""
        return self.family.mean(_plus(self.eta, self.linear.baseline))

    @cached_property
    def working_residual(self) -> Floats:
        """On the link's scale."""
        return self.linear.response - self._product

    @cached_property
    def edf(self) -> Floats:
        """The effective degrees of freedom of each column. The effects have theirs besides."""
        return (self.inverse * self.information).sum(axis=1)

    @property
    def curve_edf(self) -> float:
        """Those of the terms."""
        return float(self.edf[: self.design.terms.size].sum())

    # The residuals. A leverage or a variance is that of a row of weight 1.

    @cached_property
    def column_leverage(self) -> Floats:
        """Per observation, that of the terms and the controls."""
        design, information = self.design, self.linear.work.information
        if self.problem.doses or (self.problem.is_adjusted and len(information) <= _MANY_ROWS):
            white = (design.take(part) @ self.root.T for part in design.parts(len(information)))
            return information * np.concatenate([(one**2).sum(axis=1) for one in white])
        of_cell = design.curve.squared_norms(self.root.T)
        leverage = information * of_cell.take(self.observations.cells.of_row)
        leverage *= self.edf.sum() / np.einsum("i,i", leverage, self.observations.weight)
        return leverage

    @cached_property
    def effect_leverage(self) -> Floats | float:
        """Per observation, that of the effects."""
        effects, total = self.design.effects, self.design.weight.sum()
        if not effects.factors:
            return 0.0
        per_level = [1 / own - 1 / total for own in effects.totals]
        return self.linear.work.information * effects.at_rows(per_level)

    @cached_property
    def bin_leverage(self) -> Floats:
        """Per bin, that of everything."""
        leverage = self.column_leverage + self.effect_leverage
        leverage *= self.observations.weight
        return (
            self.observations.bin_sums(leverage.clip(None, 1, leverage)) / self.problem.bins.weight
        )

    @cached_property
    def residual_df(self) -> Floats:
        """Per segment, its rows less their leverage, and at least 1."""
        bins = self.problem.bins
        return np.maximum(self.problem.segment_sums(bins.rows - self.bin_leverage * bins.weight), 1)

    @cached_property
    def pearson(self) -> Floats:
        """Per segment, the dispersion Σwr²/V(μ) / (n − edf). A lone row gets that of all."""
        squares = self.rss * self.linear.work.pearson_weight
        own, df = self.observations.segment_sums(squares), self.residual_df
        return np.where(df > 1, own / df, own.sum() / df.sum())

    @cached_property
    def rss(self) -> Floats:
        """Per observation, Σw(y − mean)²."""
        return self.observations.rss(self.mean)

    @cached_property
    def residual_bins(self) -> tuple[Bins, Floats]:
        """The bins as if they had only the residuals, about these fitted values."""
        return self._as_bins(self.observations.y - self.mean, self.rss)

    def _as_bins(self, residual: Floats, squares: Floats) -> tuple[Bins, Floats]:
        observations, bins = self.observations, self.problem.bins
        mean = observations.bin_sums(observations.weight * residual) / bins.weight
        within = observations.bin_sums(squares) - bins.weight * mean**2
        return replace(bins, within_ss=within.clip(0) * (bins.rows > 1)), bins.y - mean

    @cached_property
    def residuals(self) -> Residuals:
        """Per bin, with the variance function of each segment that has rows to spare."""
        (bins, fitted), leverage = self.residual_bins, self.bin_leverage
        if self.given_variance is not None:
            variance = self.given_variance
        elif self.family.name != "Gaussian":
            weighted = self.observations.weight * self.variance
            variance = self.observations.bin_sums(weighted) / bins.weight
        else:
            variance = np.full(len(bins), np.nan)
            for part in self.problem.segments:
                if (bins.rows[part] - leverage[part] * bins.weight[part]).sum() >= 0.5:
                    variance[part] = variance_function(bins[part], fitted[part], leverage[part])
            if (missing := np.isnan(variance)).any():
                variance[missing] = variance_function(bins, fitted, leverage)[missing]
        own = self.curve_edf / (self.curve_edf + self.design.n_held)
        return Residuals(bins, fitted, leverage, variance, own)

    @cached_property
    def variance(self) -> Floats:
        """Per observation, that of y."""
        if self.family.name == "Gaussian":
            return self.observations.from_bins(self.residuals.variance)
        variance = self.family.variance(self.mean)
        if self.problem.sample.is_binary:
            return variance
        return variance * self.observations.from_segments(self.pearson)

    @cached_property
    def leaves_pattern(self) -> bool:
        """Whether scores that neighbour in x are alike. A link that is wrong leaves those none."""
        rows = self.observations
        if self.family is GAUSSIAN:
            bins, fitted = self.residual_bins
        else:
            factor = self.linear.work.score_weight / rows.from_bins(self.linear.precision)
            factor /= factor.mean()
            bins, fitted = self._as_bins(factor * (rows.y - self.mean), factor**2 * self.rss)
        parts = [] if self.separated else self.problem.segments
        return any(has_pattern(bins[part], fitted[part], not self.penalties) for part in parts)
