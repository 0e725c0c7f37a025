"""Each unit's score in a regression, whitened by the fit's `root` and corrected for leverage."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, chunks
from ..inference import cr2
from ..inference.units import Units
from .algebra import matrix_root
from .effects import Factor
from .fit import Fit

# At most this many clusters get their exact CR2 matrix. Empirical.
_MOST_LARGE = 400


class Scores:
    """The scores of one kind of unit."""

    def __init__(self, fit: Fit, units: Units, thin: bool = False) -> None:
        self.fit, self.units = fit, units
        self.entries = fit.observations.entries(units, fit.mean, fit.design.size, thin)

    def plain(self, factor: Floats | None = None) -> Floats:
        """(units, columns), with each observation's residuals times any `factor`."""
        fit, times = self.fit, self.fit.linear.work.score_weight
        times = times if factor is None else factor * times
        return fit.design.scores(self.entries, times) @ fit.root.T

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

    def corrected(self, borrow: bool = True) -> Floats:
        """The CR2 scores. A cluster that stands alone may `borrow` the others' scatter."""
        fit, scores = self.fit, self.plain()
        scores[self._small] /= np.sqrt(1 - np.minimum(self._eigenvalue[self._small], 0.5))[:, None]
        absorbed = fit.observations.effect_shares(self.units)[:, None]
        for own, roots in self._roots:
            # The effects' leverage adds to that of the columns.
            _, singular, rows = np.linalg.svd(self._inflated(roots, absorbed[own, None]), False)
            typical = np.zeros(singular.shape)
            if borrow and singular.max() ** 2 > cr2.MOST_LEVERAGE:
                shift, least = (values[own, ..., None] for values in self._typical)
                along = (rows @ shift)[..., 0]
                typical = np.copysign(np.maximum(np.abs(along), least), along)
            vectors = rows.swapaxes(1, 2)
            scores[own] = cr2.corrected_scores(scores[own], singular**2, vectors, typical)
        return self._inflated(scores, absorbed)

    def _inflated(self, white: Floats, absorbed: Floats) -> Floats:
        """Divided by √(1 − the effects' leverage), but for the intercept."""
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
        large, squares = np.zeros((2, len(total)))
        for _, roots in self._roots:
            for part in chunks(len(total), 1 + 2_000_000 // roots[..., 0].size):
                own = ((roots @ reader[:, part]) ** 2).sum(axis=1)
                large[part] += own.sum(axis=0)
                squares[part] += (own**2).sum(axis=0)
        rest = np.maximum(total - large, 0)
        squares += rest**2 / cr2.effective_count(self._trace[self._small])
        return np.divide(total**2, squares, out=np.full(len(total), np.inf), where=squares > 0)
