"""Each unit's score in a regression, whitened by the fit's `root` and corrected for leverage."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ....arrays import Floats, chunks
from ....inference import cr2
from ....inference.units import Units
from ...algebra import matrix_root
from ..columns.effects import Factor
from ..fit import Fit

# At most this many clusters get their exact CR2 matrix. Empirical.
_MOST_LARGE = 400


class Scores:
    """The scores of one kind of unit."""

    def __init__(self, fit: Fit, units: Units, thin: bool = False) -> None:
        self.fit, self.units = fit, units
        self.entries = fit.observations.entries(units, fit.mean, fit.design.size, thin)

    def plain(self, factor: Floats | float = 1.0) -> Floats:
        """(units, columns), with each observation's residuals times a `factor`."""
        fit, (unit, chosen, weight, residual) = self.fit, self.entries
        times = (factor * fit.linear.work.score_weight)[chosen]
        return fit.design.scores(unit, residual * times, weight * times, chosen) @ fit.root.T

    def standardised(self) -> Floats:
        """Each unit's Σwr/σ."""
        unit, chosen, _, residual = self.entries
        variance = self.fit.variance[chosen]
        return unit.sums(residual / np.sqrt(np.where(variance > 0, variance, np.inf)))


class ClusterScores(Scores):
    """Those of clusters. The ones with much leverage are `large`, and are worked out exactly."""

    def __init__(self, fit: Fit, units: Units) -> None:
        super().__init__(fit, units)
        unit, chosen, weight, _ = self.entries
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
        self._large = np.sort(largest[size[largest] > cr2.SMALL_LEVERAGE])
        self._small = ~np.isin(np.arange(units.count), self._large)

    @cached_property
    def _roots(self) -> list[Floats]:
        """For each large cluster, R with RᵀR its leverage M, in no more rows than columns."""
        fit, (unit, chosen, weight, _) = self.fit, self.entries
        observation = np.arange(len(fit.mean))[chosen]
        root_weight = np.sqrt(weight * fit.linear.work.information[chosen])[:, None]
        members = np.flatnonzero(~self._small[unit.of_row])
        members = members[np.argsort(unit.of_row[members].astype(np.uint16), kind="stable")]
        roots = []
        for own in np.split(members, np.searchsorted(unit.of_row[members], self._large))[1:]:
            parts = (own[part] for part in fit.design.parts(len(own)))
            blocks = (fit.design.take(observation[part]) * root_weight[part] for part in parts)
            if len(own) <= fit.design.size:
                roots.append(np.vstack(list(blocks)) @ fit.root.T)
            else:
                roots.append(matrix_root(fit.root @ sum(b.T @ b for b in blocks) @ fit.root.T))
        return roots

    def corrected(self, borrow: bool = True) -> Floats:
        """The CR2 scores. A cluster that stands alone may `borrow` the others' scatter."""
        fit, scores = self.fit, self.plain()
        scores[self._small] /= np.sqrt(1 - np.minimum(self._eigenvalue[self._small], 0.5))[:, None]
        absorbed = fit.observations.effect_shares(self.units)
        for cluster, root in zip(self._large, self._roots, strict=True):
            # The effects' leverage adds to that of the columns.
            _, singular, rows = np.linalg.svd(self._inflated(root, absorbed[cluster]), False)
            typical = np.zeros(len(rows))
            if borrow and singular[0] ** 2 > cr2.MOST_LEVERAGE:
                shift, least = (values[cluster] for values in self._typical)
                typical = np.copysign(np.maximum(np.abs(rows @ shift), least), rows @ shift)
            scores[cluster] = cr2.corrected_scores(scores[cluster], singular**2, rows.T, typical)
        return self._inflated(scores, absorbed[:, None])

    def _inflated(self, white: Floats, absorbed: Floats) -> Floats:
        """Divided by √(1 − the effects' leverage), but for the intercept."""
        if not absorbed.any():
            return white
        shape = white - np.outer(white @ self._intercept, self._intercept)
        return white + shape * ((1 - absorbed) ** -0.5 - 1)

    @cached_property
    def _intercept(self) -> Floats:
        direction = self.fit.root @ self.fit.design.raw_total(self.fit.design.weight)
        return direction / np.linalg.norm(direction)

    @cached_property
    def _typical(self) -> tuple[Floats, Floats]:
        """Each cluster's score if its rows were off by a typical shift, and by their own noise."""
        fit, (unit, chosen, weight, _) = self.fit, self.entries
        work = fit.linear.work
        sd = (np.sqrt(fit.variance) * work.score_weight)[chosen]
        shifts = cr2.typical_shifts(self.standardised(), unit.sums(weight))[:, None]
        shifted = shifts * fit.design.sums(unit, weight * sd, chosen) @ fit.root.T
        noise = unit.sums(weight * sd**2) / unit.sums(weight * work.information[chosen])
        return shifted, np.sqrt(noise)

    def effective_count(self, reader: Floats) -> Floats:
        """For each column of a whitened (columns, points) `reader`. Small clusters count alike."""
        fit = self.fit
        total = ((fit.root @ fit.design.gram @ fit.root.T @ reader) * reader).sum(axis=0)
        roots = np.vstack([np.zeros((0, len(reader))), *self._roots])
        starts = np.cumsum([0, *map(len, self._roots)])[:-1].astype(int)
        small = cr2.effective_count(self._trace[self._small])
        squares = np.empty(len(total))
        for part in chunks(len(total), 1 + 2_000_000 // (len(roots) + 1)):
            large = np.add.reduceat((roots @ reader[:, part]) ** 2, starts)
            rest = np.maximum(total[part] - large.sum(axis=0), 0)
            squares[part] = (large**2).sum(axis=0) + rest**2 / small
        return np.divide(total**2, squares, out=np.full(len(total), np.inf), where=squares > 0)
