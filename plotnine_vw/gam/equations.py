"""A regression's scores, whitened by its fit's `root`, as any dependence asks for them."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, chunks, matrix_root
from ..inference import clusters
from ..inference.dependence import Equations, Residuals
from ..inference.observations import Entries, Factor, Units
from .effects import absorbed_leverage
from .fit import Fit

# At most this many clusters get their exact CR2 matrix. Empirical.
_MOST_LARGE = 400


class FitEquations(Equations):
    """Its numbers are the whitened coefficients."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.observations = fit, fit.observations
        self.least_df = 2 if fit.is_smoothed else 1
        self._entries: dict[tuple[Units, bool], Entries] = {}
        self._clusters: dict[Units, ClusterLeverage] = {}

    @property
    def residuals(self) -> Residuals:
        return self.fit.residuals

    @property
    def leverage(self) -> tuple[Floats, Floats | float]:
        return self.fit.column_leverage, self.fit.effect_leverage

    def entries(self, units: Units, thin: bool = False) -> Entries:
        """The residuals that each unit has of each observation."""
        if (units, thin) not in self._entries:
            found = self.observations.entries(units, self.fit.mean, self.fit.design.size, thin)
            self._entries[units, thin] = found
        return self._entries[units, thin]

    def scores(self, units: Units, factor: Floats | None = None, thin: bool = False) -> Floats:
        return self.raw_scores(units, factor, thin) @ self.fit.root.T

    def raw_scores(self, units: Units, factor: Floats | None = None, thin: bool = False) -> Floats:
        """The same, before they are whitened."""
        times = self.fit.linear.work.score_weight
        times = times if factor is None else np.sqrt(factor) * times
        return self.fit.design.scores(self.entries(units, thin), times)

    def meat(self, factor: Floats) -> Floats:
        fit = self.fit
        squares = self.observations.squared_residuals(fit.mean) * fit.linear.work.score_weight**2
        return fit.root @ fit.design.meat(factor * squares) @ fit.root.T

    def covariance(self, variance: Floats) -> Floats:
        """The scores' covariance, if each observation's Σwr has this variance."""
        fit = self.fit
        return fit.root @ fit.design.cross(variance * fit.linear.work.score_weight**2) @ fit.root.T

    @cached_property
    def model_covariance(self) -> Floats | None:
        """The likelihood's own, if counts give it or the residuals, being separated, give none."""
        fit = self.fit
        if not (fit.separated or (fit.problem.sample.counts is not None and fit.knows_variance)):
            return None
        return self.covariance(
            fit.observations.counted_variance * fit.likelihood.variance(fit.mean)
        )

    def unexplained(self) -> Floats:
        if self.model_covariance is None:
            return super().unexplained()
        return extra_share(dispersion(self.fit).value)

    def shifts(self, units: Units) -> tuple[Floats, Floats, Floats]:
        (unit, chosen, _, residual), work = self.entries(units), self.fit.linear.work
        total = self.information(units)
        mean = unit.sums(residual * work.score_weight[chosen] * units.direction) / total
        return self.column_sums(units) @ self.fit.root.T, mean, total

    def information(self, units: Units) -> Floats:
        """Each unit's working weight, along its direction."""
        (unit, chosen, weight, _), work = self.entries(units), self.fit.linear.work
        return unit.sums(weight * work.information[chosen] * units.direction**2).clip(1e-300)

    def column_sums(self, units: Units) -> Floats:
        """Each unit's Σw·x̃ along its direction, under the working weights."""
        unit, chosen, weight, _ = self.entries(units)
        weight = weight * self.fit.linear.work.information[chosen] * units.direction
        return self.fit.design.sums(unit, weight, chosen)

    def cluster_scores(self, units: Units, cr2: bool, borrow: bool = True) -> Floats:
        scores = self.scores(units)
        return self._leverage_of(units).corrected(scores, borrow) if cr2 else scores

    def cluster_df(self, units: Units, contrast: Floats) -> Floats:
        return self._leverage_of(units).df(contrast)

    def _leverage_of(self, units: Units) -> ClusterLeverage:
        if units not in self._clusters:
            self._clusters[units] = ClusterLeverage(self.fit, units, self.entries(units))
        return self._clusters[units]


class ClusterLeverage:
    """Each cluster's leverage M. That of the large ones is worked out exactly."""

    def __init__(self, fit: Fit, units: Units, entries: Entries) -> None:
        self.fit, self.units, self.entries = fit, units, entries
        unit, chosen, weight, _ = entries
        # x is cut into stretches of one degree of freedom, each of which acts as one direction.
        # That gives a typical eigenvalue of each cluster's M, for the small ones. Empirical.
        observations, edf = fit.observations, fit.edf.sum()
        per_bin = observations.bin_sums(observations.weight * fit.column_leverage)
        stretch = observations.from_bins((np.cumsum(per_bin) - per_bin / 2).astype(np.intp))
        stretches = Factor(stretch[chosen], int(edf) + 1)
        leverage = sparse.csr_array(unit.crossed(stretches, weight * fit.column_leverage[chosen]))
        self._trace = leverage.sum(axis=1)
        self._eigenvalue = (leverage * leverage).sum(axis=1) / np.maximum(self._trace, 1e-300)
        size = np.minimum(self._trace, 5 * self._eigenvalue)
        largest = np.argsort(-size, kind="stable")[:_MOST_LARGE]
        self._large = np.sort(largest[size[largest] > clusters.SMALL_LEVERAGE])
        self._small = ~np.isin(np.arange(units.count), self._large)

    @cached_property
    def _roots(self) -> list[tuple[Ints, Floats]]:
        """
        Large clusters, and for each R with RᵀR its leverage M, in no more rows than columns.

        Those whose R have one shape are stacked.
        """
        fit, (unit, chosen, weight, _) = self.fit, self.entries
        design, observation = fit.design, np.arange(len(fit.mean))[chosen]
        entries = np.flatnonzero(~self._small[unit.of_row])
        entries = entries[np.argsort(unit.of_row[entries].astype(np.uint16), kind="stable")]
        starts = np.searchsorted(unit.of_row[entries], self._large)
        sizes = np.diff(starts, append=len(entries))

        def rows(own: Ints) -> Floats:
            information = weight[own] * fit.linear.work.information[observation[own]]
            return design.take(observation[own]) * np.sqrt(information)[:, None]

        def reduced(own: Ints) -> Floats:
            blocks = (rows(own[part]) for part in design.parts(len(own)))
            return matrix_root(fit.root @ sum(b.T @ b for b in blocks) @ fit.root.T)

        found = []
        for size in np.unique(capped := np.minimum(sizes, design.size + 1)):
            alike = np.flatnonzero(capped == size)
            for some in (alike[part] for part in chunks(len(alike), 200_000 // design.size**2)):
                if size > design.size:
                    roots = np.array([reduced(entries[starts[i] :][: sizes[i]]) for i in some])
                else:
                    own = entries[np.add.outer(starts[some], np.arange(size)).ravel()]
                    roots = (rows(own) @ fit.root.T).reshape(len(some), size, -1)
                found.append((self._large[some], roots))
        return found

    def corrected(self, scores: Floats, borrow: bool) -> Floats:
        """The CR2 scores, made in place. A lone cluster may `borrow` the others' scatter."""
        scores[self._small] /= np.sqrt(1 - np.minimum(self._eigenvalue[self._small], 0.5))[:, None]
        absorbed = self._of_effects()[:, None]
        for own, roots in self._roots:
            # The effects' leverage adds to that of the columns.
            _, singular, rows = np.linalg.svd(self._inflated(roots, absorbed[own, None]), False)
            typical = np.zeros(singular.shape)
            if borrow and singular.max() ** 2 > clusters.DECIDING_LEVERAGE:
                shift, least = (values[own, ..., None] for values in self._typical)
                along = (rows @ shift)[..., 0]
                typical = np.copysign(np.maximum(np.abs(along), least), along)
            leverage = singular**2, rows.swapaxes(1, 2), typical
            scores[own] = clusters.corrected_scores(scores[own], *leverage)
            if self.fit.is_smoothed:  # any other fit keeps to CR2, as tables give it
                scores[own] = clusters.unpinched(scores[own], *leverage)
        return self._inflated(scores, absorbed)

    def _of_effects(self) -> Floats:
        fit, units, cache = self.fit, self.units, self.fit.observations.cache
        if not fit.design.factors:
            return np.zeros(units.count)
        if units not in cache:
            factor = Factor(units.of_row, units.count)
            cache[units] = absorbed_leverage(fit.design.factors, fit.observations.weight, factor)
        return cache[units]

    def _inflated(self, white: Floats, absorbed: Floats) -> Floats:
        """Whitened values divided by √(1 − the effects' leverage), but for the intercept."""
        if not absorbed.any():
            return white
        shape = white - (white @ self._intercept)[..., None] * self._intercept
        return white + shape * ((1 - absorbed) ** -0.5 - 1)

    @cached_property
    def _intercept(self) -> Floats:
        direction = self.fit.root @ self.fit.design.raw_total(self.fit.design.weight)
        return direction / np.linalg.norm(direction)

    @cached_property
    def _typical(self) -> tuple[Floats, Floats]:
        """Each cluster's score if its rows were off by a typical shift, and by their own noise."""
        fit, (unit, chosen, weight, residual) = self.fit, self.entries
        standardised = unit.sums(
            residual / np.sqrt(np.where(fit.variance > 0, fit.variance, np.inf))[chosen]
        )
        work = fit.linear.work
        sd = (np.sqrt(fit.variance) * work.score_weight)[chosen]
        shifts = clusters.typical_shifts(standardised, unit.sums(weight))[:, None]
        shifted = shifts * fit.design.sums(unit, weight * sd, chosen) @ fit.root.T
        noise = unit.sums(weight * sd**2) / unit.sums(weight * work.information[chosen])
        return shifted, np.sqrt(noise)

    def df(self, contrast: Floats) -> Floats:
        """The degrees of freedom at each point. Small clusters count alike."""
        fit = self.fit
        total = ((fit.root @ fit.design.gram @ fit.root.T @ contrast) * contrast).sum(axis=0)
        large = np.zeros((len(self._large), len(total)))
        for own, roots in self._roots:
            for part in chunks(len(total), 1 + 2_000_000 // roots[..., 0].size):
                variances = np.square(roots @ contrast[:, part]).sum(axis=1)
                large[self._large.searchsorted(own), part] = variances
        rest = np.maximum(total - large.sum(axis=0), 0)
        count = clusters.effective_count(self._trace[self._small])
        return clusters.bell_mccaffrey_df(np.vstack([large, rest / count]), count)


class Dispersion(NamedTuple):
    """Per segment, the variance of the rows as a multiple of the binomial or Poisson one."""

    value: Floats
    df: Floats

    @property
    def proven(self) -> Floats:
        """What is left of it beyond two SDs of chance, and at least 1. Empirical."""
        return np.maximum(self.value - 2 * np.sqrt(2 / self.df), 1)


def dispersion(fit: Fit) -> Dispersion:
    """
    Pearson's statistic over its expectation, with each row weighted by its information.

    The weights keep one event in a row that expected none from deciding it. Rows of 0 and 1
    cannot scatter too much, so theirs is that of the share at each x.
    """
    observations, problem, bins = fit.observations, fit.problem, fit.problem.bins
    if problem.sample.counts is None:
        rows = np.ones(len(bins))
        squares = observations.bin_sums(observations.weight * (observations.y - fit.mean)) ** 2
    else:
        rows, squares = bins.rows, observations.bin_sums(observations.squared_residuals(fit.mean))
    residual_df = np.maximum(rows - fit.bin_leverage * bins.weight, 0)
    variance = observations.counted_variance * fit.likelihood.variance(fit.mean)
    expected = observations.bin_sums(variance) * residual_df / rows * fit.linear.precision**2
    total = problem.segment_sums(expected)
    known = (problem.segment_sums(residual_df) >= 0.5) & (total > 0)
    df = total**2 / problem.segment_sums(expected**2 / np.maximum(residual_df, 1e-12))
    value = problem.segment_sums(squares * fit.linear.precision**2) / total
    return Dispersion(np.where(known, value, 1), np.where(known, df, 1))


def extra_share(dispersion: Floats) -> Floats:
    """1 − 1/φ: the share of the rows' variance that their counts do not explain."""
    return 1 - 1 / np.maximum(dispersion, 1)
