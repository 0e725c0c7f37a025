"""
How rows depend on one another, and what that makes of any estimator's errors.

An estimator states its `Equations`: each unit's score, which is its part in the estimate's error.
A `Dependence` names the units, and makes a `Sandwich` of those scores. Each of the corrections that
`correct=True` adds is one function, which tests/benchmarks/ablation.py switches off in turn.
Throughout, h is a row's leverage, σ its noise, and edf the effective degrees of freedom.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..data.bins import Bins
from ..data.problem import Problem
from ..options.errors import Warn
from .multipliers import Bootstrap, Seed
from .observations import Observations, Units

# With fewer degrees of freedom, the draws would have no variance.
LEAST_DF = 3
# A unit with more leverage than this is taken to decide the fit alone. Empirical.
MOST_LEVERAGE = 0.95


class Residuals(NamedTuple):
    """A fit at each bin. The leverage and the variance are those of a row of weight 1."""

    bins: Bins
    fitted: Floats
    leverage: Floats
    variance: Floats
    own: float = 1.0  # the share of the leverage that is the curve's, and not of what is held fixed

    def part(self, bins: slice) -> Residuals:
        """At some of the bins."""
        fitted, leverage, variance = (values[bins] for values in self[1:4])
        return Residuals(self.bins[bins], fitted, leverage, variance, self.own)

    @property
    def edf(self) -> float:
        """Of the curve and all that is held fixed."""
        return float(np.minimum(self.leverage * self.bins.weight, self.bins.rows).sum())

    @property
    def inverse_sd(self) -> Floats:
        """1/σ, or 0 where there is no noise."""
        return np.where(self.variance > 0, self.variance, np.inf) ** -0.5


class Equations(ABC):
    """
    An estimator's scores, times its inverse Hessian.

    Those of one regression are (units, numbers). A local fit is a stack of regressions with one
    number each, (points, units, 1). A (numbers, points) `contrast` turns numbers into points.
    """

    observations: Observations
    least_df = 2  # however few clusters decide a point

    @property
    @abstractmethod
    def residuals(self) -> Residuals:
        """The fit at each bin."""

    @property
    @abstractmethod
    def leverage(self) -> tuple[Floats, Floats | float]:
        """Per observation and unit of weight: that of the columns, and of any absorbed effects."""

    @abstractmethod
    def scores(self, units: Units, factor: Floats, thin: bool = False) -> Floats:
        """Each unit's scores, with each variance times `factor`. Many rows may be `thin`."""

    @abstractmethod
    def meat(self, factor: Floats) -> Floats:
        """The cross-products of the single rows' scores, likewise."""

    @abstractmethod
    def cluster_scores(self, units: Units, cr2: bool, borrow: bool = True) -> Floats:
        """Each unit's scores, with or without `cr2`. A lone one may `borrow` others' scatter."""

    @abstractmethod
    def cluster_df(self, units: Units, contrast: Floats) -> Floats:
        """The degrees of freedom of each point's variance among these units."""

    @abstractmethod
    def shifts(self, units: Units) -> tuple[Floats, Floats, Floats]:
        """Each unit's scores if its working residuals were all 1, their mean, and its weight."""

    def unexplained(self) -> Floats:
        """The share of each segment's variance that no counts account for."""
        return np.ones(len(self.observations.problem.segments))


class Sandwich(NamedTuple):
    """A robust covariance, in the form that draws are made from."""

    scores: list[Floats]  # of each kind of unit that gets multipliers
    # Student's df at some points, from their segments, their contrast and any known variance.
    df: Callable[[Ints, Floats, Floats], Floats]
    leverage_noise: Floats | None = None  # the variance of each observation's Σwr to add, over σ²
    is_whole: bool = False  # the scores carry all the variance, so any counts only set a floor
    # For units that stand in for others: what their scores were multiplied by, and the covariance
    # that they still lack.
    rescaling: Floats | None = None
    shortfall: Floats | float = 0.0


class Working(NamedTuple):
    """A working covariance of the units' mean residuals, on the link's scale."""

    units: Units
    # From each unit's information in a fit, and (units, columns) of weights, to R, where RᵀR is the
    # covariance of the weighted sums.
    root: Callable[[Floats, Floats], Floats]
    precision: Floats | None  # per bin, if it is uneven along x
    df: float  # of its size
    least_edf: float  # of the curve


class Dependence(ABC):
    """The dependence among one problem's rows. A subclass gives its `units` and its `sandwich`."""

    is_independent = False  # each row is a unit, so the likelihood and REML hold as they are
    working: Working | None = None  # if it has one, smoothing and tests go by that
    assumed: Dependence | None = None  # what the estimate goes by, if only its draws go by this
    prior_share = 0.5  # of the prior's smoothing bias that the draws allow for. Empirical
    analytic_below_df = (
        0  # with fewer degrees of freedom, a standard error is not taken from the draws
    )
    lone_reason = "have a single row, so they have no draws"

    def __init__(self, problem: Problem, bootstrap: Bootstrap) -> None:
        self.problem, self.bootstrap = problem, bootstrap

    @property
    @abstractmethod
    def units(self) -> Sequence[Units]:
        """One kind; or two that cross, and then their intersection, which gets no multipliers."""

    @abstractmethod
    def sandwich(self, fit: Equations) -> Sandwich:
        """The covariance of the fit's numbers."""

    @abstractmethod
    def stream(self, seed: Seed, estimator: Hashable) -> Hashable:
        """What two fits must share for their draws to be joint."""

    def score_variances(
        self, fit: Equations, contrasts: Sequence[Floats], edf: float
    ) -> list[float]:
        """The scores' total variance along each contrast, by which a fit of `edf` is smoothed."""
        scores = self.sandwich(fit).scores
        return [
            float(sum(variance_at(one, contrast).sum() for one in scores)) for contrast in contrasts
        ]

    @property
    def knows_ties(self) -> bool:
        """Whether it settles what rows at one x share: as its own noise, or as the curve."""
        return False

    def makes_pattern(self, side: Problem) -> bool:
        """Whether it would itself make residuals that neighbour in x alike, on this side."""
        return False

    @property
    def whole_units(self) -> tuple[Units, float]:
        """The units of a resample that is made row by row, and the factor on its variance."""
        return self.units[0], 1

    @property
    def can_refit(self) -> bool:
        """Whether a fit to the units under a resample's weights is a valid draw."""
        return self.bootstrap.resampler.reweights

    @property
    def most_trials(self) -> float:
        """The most independent trials that the rows are worth, if all came out the same way."""
        return np.inf

    def lone_levels(self) -> Mask:
        """Which levels of a discrete x rest on one unit."""
        return (self.problem.bins.rows < 2) & (self.problem.sample.counts is None)

    def check(self) -> None:  # noqa: B027 - most have no objection
        """Refuse rows that cannot be resampled."""

    def check_testable(self) -> None:  # noqa: B027
        """Refuse a test of shape."""

    def check_points(self, fit: Equations, contrast: Callable[[], Floats], warn: Warn) -> None:  # noqa: B027
        """Warn of points of an unpenalised curve that rest on too few units."""

    @property
    def facts(self) -> dict[str, Any]:
        """Its fields of a `Summary`, which may include `warnings`."""
        return {}


def variance_at(scores: Floats, contrast: Floats) -> Floats:
    """The variance of Σ multiplier · score at each point, for independent multipliers."""
    return quadratic(scores.swapaxes(-1, -2) @ scores, contrast).ravel()


def quadratic(matrix: Floats, contrast: Floats) -> Floats:
    """rᵀ·matrix·r for each column r."""
    return np.maximum((matrix @ contrast * contrast).sum(axis=-2), 0)


def recolouring(own: Floats, wanted: Floats) -> Floats:
    """own^−½·wanted^½, which takes scores from their `own` cross-products to the `wanted` ones."""
    values, vectors = np.linalg.eigh(own)
    usable = values > 1e-12 * values[..., -1:]
    whiten = from_eigen(usable / np.sqrt(np.where(usable, values, 1)), vectors)
    values, vectors = np.linalg.eigh(wanted)
    return whiten @ from_eigen(np.sqrt(np.maximum(values, 0)), vectors)


def from_eigen(values: Floats, vectors: Floats) -> Floats:
    """The symmetric matrix that has these eigenvalues, and eigenvectors as columns."""
    return (vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2)


def total_df(df: Floats | float, estimated: Floats, total: Floats) -> Floats:
    """df·(total / estimated)²: Satterthwaite's rule for a variance of which part is known."""
    share = np.divide(estimated, total, out=np.ones_like(total), where=total > 0)
    return df / np.maximum(share, 1e-6) ** 2


def noise_windows(fit: Residuals) -> float:
    """The curve's edf / 2, at least 1: the stretches of x that judge their own noise. Empirical."""
    return max(fit.own * fit.edf / 2, 1)


def floored_weights(weight: Floats | float, change: Floats) -> Floats:
    """
    A resample's weights for its normal equations, in which an omitted row keeps 3%.

    A small sample's resamples can then all be solved. Empirical.
    """
    return weight + (1 - 0.03) * change
