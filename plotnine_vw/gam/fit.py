"""The result of every regression, and the one step that makes it: penalised least squares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, matrix_root, symmetric_inverse
from ..data.bins import Bins
from ..data.problem import Problem
from ..inference.dependence import Residuals
from ..inference.observations import Observations
from ..inference.variance import has_pattern, variance_function
from .design import Design
from .likelihoods.likelihood import Likelihood, Working
from .reml import DemmlerReinsch

# Beyond this many rows, what is held fixed is taken to add to the leverage in proportion.
_MANY_ROWS = 50_000
# The most that shrinking y may add to a working residual. Empirical.
_LARGEST_RESIDUAL = 100


class Penalty(NamedTuple):
    """How one term is smoothed: by λ times the `system`'s penalty."""

    system: DemmlerReinsch  # the term's equations, with all else partialled out
    lam: float
    scale: float | None = None  # φ, by which λ was chosen; None if REML estimated it
    low_ratio: float = 1.0  # a plausibly low λ, as a share of `lam`
    usage: float = 0.0  # of the basis where it is busiest
    shared: float = 0.0  # the part of the scale that is noise which rows with the same x share


class Linearised(NamedTuple):
    """The weighted least squares that stand in for the likelihood near one linear predictor."""

    likelihood: Likelihood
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
    design: Design, likelihood: Likelihood, offset: float, precision: Floats, y: Floats, eta: Floats
) -> Linearised:
    """The least squares at the linear predictor `eta`."""
    observations, (design, baseline) = design.observations, design.at(eta)
    work = likelihood.working(_plus(eta, baseline), observations.from_bins(precision))
    if likelihood.is_unitless:
        work = work.with_least_slope(np.abs(y - observations.y) / _LARGEST_RESIDUAL)
    if not np.array_equal(weight := observations.weight * work.information, design.weight):
        design = design.weighted(weight)
    response = eta - offset + (y - work.mean) / work.slope
    absorbed = design.absorbed(response)
    response -= absorbed
    solved = response, absorbed, design.right_side(response, eta), baseline
    return Linearised(likelihood, offset, precision, eta, work, design, *solved)


def _plus(eta: Floats, baseline: Floats | float) -> Floats:
    """Their sum, with no copy for a baseline of 0, as each fit would keep two."""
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
    likelihood: Likelihood = field(init=False)

    def __post_init__(self) -> None:
        self.design, self.observations = self.linear.design, self.linear.design.observations
        self.problem, self.likelihood = self.observations.problem, self.linear.likelihood

    # The solution

    @cached_property
    def directions(self) -> Floats:
        """T, whose columns are each smooth's own directions, or else a column of the design."""
        found = np.eye(self.design.size)
        for (columns, *_), penalty in zip(self.design.terms.smooths, self.penalties, strict=True):
            found[columns, columns] = penalty.system.directions
        return found

    @cached_property
    def stiffness(self) -> Floats:
        """The diagonal of TᵀPT."""
        found = np.zeros(self.design.size)
        for (columns, *_), penalty in zip(self.design.terms.smooths, self.penalties, strict=True):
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
        """β, in the order of the terms."""
        if self.given_coefficients is not None:
            return self.given_coefficients
        return self.directions @ (self.inverse @ (self.linear.right_side @ self.directions))

    @cached_property
    def _product(self) -> Floats:
        return self.design.times(self.coefficients)

    @property
    def is_smoothed(self) -> bool:
        """Whether a penalty shapes its curve, as that of an event study hardly does."""
        return bool(self.penalties) and not self.problem.is_event_study

    @cached_property
    def eta(self) -> Floats:
        """The linear predictor of each observation."""
        return self.linear.offset + self.linear.absorbed + self._product

    @cached_property
    def mean(self) -> Floats:
        """The fitted value of each observation."""
        return self.likelihood.mean(_plus(self.eta, self.linear.baseline))

    @cached_property
    def working_residual(self) -> Floats:
        """The residual of each observation, on the link's scale."""
        return self.linear.response - self._product

    @cached_property
    def edf(self) -> Floats:
        """The effective degrees of freedom of each column. The effects have theirs besides."""
        return (self.inverse * self.information).sum(axis=1)

    @property
    def curve_edf(self) -> float:
        """The effective degrees of freedom of the curve and any effect."""
        return float(self.edf[: self.design.terms.n_along_x].sum())

    def per_smooth(self, per_segment: Floats) -> list[Any]:
        """Each smooth's value: that of its own segment, or the mean if it spans them all."""
        sides = (smooth.segment for smooth in self.design.terms.smooths)
        return [per_segment.mean() if side is None else per_segment[side] for side in sides]

    @cached_property
    def scales(self) -> list[float]:
        """Each smooth's φ: that by which its λ was chosen, or else Pearson's."""
        pairs = zip(self.penalties, self.per_smooth(self.pearson), strict=True)
        return [pearson if one.scale is None else one.scale for one, pearson in pairs]

    @property
    def knows_variance(self) -> bool:
        """Whether the likelihood gives the variance of independent rows outright."""
        return self.likelihood.knows_variance(self.problem.sample)

    # The residuals. A leverage or a variance is that of a row of weight 1.

    @cached_property
    def column_leverage(self) -> Floats:
        """The leverage of the columns, per observation."""
        design, information = self.design, self.linear.work.information
        if self.problem.treatment or (design.terms.is_adjusted and len(information) <= _MANY_ROWS):
            white = (design.take(part) @ self.root.T for part in design.parts(len(information)))
            return information * np.concatenate([(one**2).sum(axis=1) for one in white])
        leverage = information * design.curve.leverage(self.root)
        leverage *= self.edf.sum() / np.einsum("i,i", leverage, self.observations.weight)
        return leverage

    @cached_property
    def effect_leverage(self) -> Floats | float:
        """The leverage of the absorbed effects, per observation."""
        if not self.design.factors:
            return 0.0
        effects, total = self.design.effects, self.design.weight.sum()
        per_level = [1 / own - 1 / total for own in effects.totals]
        return self.linear.work.information * effects.at_rows(per_level)

    @cached_property
    def bin_leverage(self) -> Floats:
        """The whole leverage, per bin."""
        leverage = self.column_leverage + self.effect_leverage
        leverage *= self.observations.weight
        return (
            self.observations.bin_sums(leverage.clip(None, 1, leverage)) / self.problem.bins.weight
        )

    @cached_property
    def residual_df(self) -> Floats:
        """The degrees of freedom of each segment: its rows less their leverage, and at least 1."""
        bins = self.problem.bins
        return np.maximum(self.problem.segment_sums(bins.rows - self.bin_leverage * bins.weight), 1)

    @cached_property
    def pearson(self) -> Floats:
        """The dispersion Σwr²/V(μ) / (n − edf), per segment. A lone row gets that of all."""
        squares = self.rss * self.linear.work.pearson_weight
        own, df = self.observations.segment_sums(squares), self.residual_df
        return np.where(df > 1, own / df, own.sum() / df.sum())

    @cached_property
    def rss(self) -> Floats:
        """Σw(y − mean)², per observation."""
        return self.observations.rss(self.mean)

    @cached_property
    def residual_bins(self) -> tuple[Bins, Floats]:
        """The bins as if they had only the residuals, about these fitted values."""
        return self._as_bins(self.observations.y - self.mean, self.rss)

    @property
    def pearson_bins(self) -> tuple[Bins, Floats]:
        """The same in units of the family's SD. Rows of 0 and 1 count by their share at each x."""
        if self.likelihood.has_free_variance:
            return self.residual_bins
        variance = self.likelihood.variance(self.mean)
        bins, fitted = self._as_bins(
            (self.observations.y - self.mean) / np.sqrt(variance), self.rss / variance
        )
        if self.problem.sample.is_binary:
            bins = replace(bins, rows=np.ones(len(bins)), within_ss=0 * fitted, trials=bins.rows)
        return bins, fitted

    def _as_bins(self, residual: Floats, squares: Floats) -> tuple[Bins, Floats]:
        observations, bins = self.observations, self.problem.bins
        mean = observations.bin_sums(observations.weight * residual) / bins.weight
        within = observations.bin_sums(squares) - bins.weight * mean**2
        return replace(bins, within_ss=within.clip(0) * (bins.rows > 1)), bins.y - mean

    @cached_property
    def residuals(self) -> Residuals:
        """The fit per bin, with the variance function of each segment that has rows to spare."""
        (bins, fitted), leverage = self.residual_bins, self.bin_leverage
        if self.given_variance is not None:
            variance = self.given_variance
        elif not self.likelihood.has_free_variance:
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
        """The variance of y, per observation."""
        if self.likelihood.has_free_variance:
            return self.observations.from_bins(self.residuals.variance)
        variance = self.likelihood.variance(self.mean)
        if self.problem.sample.is_binary:
            return variance
        return variance * self.observations.from_segments(self.pearson)

    @cached_property
    def leaves_pattern(self) -> bool:
        """Whether scores that neighbour in x are alike. A link that is wrong leaves those none."""
        rows = self.observations
        if self.likelihood.is_linear:
            bins, fitted = self.residual_bins
        else:
            factor = self.linear.work.score_weight / rows.from_bins(self.linear.precision)
            factor /= factor.mean()
            bins, fitted = self._as_bins(factor * (rows.y - self.mean), factor**2 * self.rss)
        parts = [] if self.separated else self.problem.segments
        return any(has_pattern(bins[part], fitted[part], not self.penalties) for part in parts)
