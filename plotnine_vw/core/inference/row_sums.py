"""Independent rows, resampled one by one or, on larger data, cell by cell."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, chunks
from ..data.problem import Problem
from .cells import Cells, Perturbation, Resolution, is_exact, make_cells
from .resamplers import normal_quantile, resampler_of, tabulated

# A normal distribution cannot stand in for the rows of a cell with fewer than this, nor for
# a row that holds this share of all the variance. Such rows stay single. Both are empirical.
_FEW_ROWS = 8
_EXTREME = 1 / 400


class _Moments(NamedTuple):
    """Per cell, sums over the rows that are pooled. w is a weight, and r a residual."""

    rows: Floats
    w: Floats
    ww: Floats
    wwr: Floats
    wwrr: Floats


class RowSums:
    """Single rows, and pooled cells whose sums are drawn from their means and variances."""

    def __init__(self, problem: Problem, fitted: Floats, resolution: Resolution) -> None:
        sample, bins = problem.sample, problem.bins
        self.resampler = resampler_of(problem.settings)
        self.exact = is_exact(bins)
        cell, merged = make_cells(bins, fitted, resolution)
        if self.exact:
            single, sums = np.arange(bins.n), np.zeros((5, len(bins)))
        else:
            single, sums = _pool_rows(problem, fitted, cell)
        used = sums[0] > 0
        pooled = _Moments(*sums[:, used])

        x = np.concatenate([sample.x[single], merged.x[used]])
        order = np.argsort(x, kind="stable")

        def in_order(of_single: Floats, of_pooled: Floats) -> Floats:
            return np.concatenate([of_single, of_pooled])[order]

        weight, row_fitted = sample.weights[single], fitted[bins.bin_of(single)]
        self.cells = Cells(
            x[order], in_order(weight, pooled.w), in_order(row_fitted, merged.fitted[used])
        )
        # Which of the cells are single rows, and which are pooled.
        self.single, self.pooled = np.split(np.argsort(order), [len(single)])
        self.squared_weight = in_order(weight**2, pooled.ww)
        # The residual that moves with a cell's weight, and a pooled sum's SD about that.
        self.residual = in_order(sample.y[single] - row_fitted, pooled.wwr / pooled.ww)
        variance = pooled.wwrr
        if self.resampler.reweights:
            variance = np.maximum(variance - pooled.wwr**2 / pooled.ww, 0)
        self.pooled_sd = np.sqrt(variance)
        self.pooled_rows = pooled.w**2 / pooled.ww  # Kish's effective number

    def perturb(self, rng: np.random.Generator, draws: int, noise: Floats) -> Perturbation:
        """A batch of resamples. Pooled sums are normal anyway, so they take in their `noise`."""
        reweights = self.resampler.reweights
        if self.exact:
            weight = self.resampler.for_rows(rng, draws, len(self.single)) * self.cells.weight
            return Perturbation(weight if reweights else None, weight * self.residual)
        # Cells come first here, which makes picking them quick.
        weight = np.zeros((len(self.cells.x), draws))
        weight[self.single] = tabulated(self.resampler.multiplier, rng, len(self.single), draws)
        if reweights:
            normal = tabulated(normal_quantile, rng, len(self.pooled), draws)
            weight[self.pooled] = _centred_gamma(normal, self.pooled_rows)
        weight *= self.cells.weight[:, None]
        residual = weight * self.residual[:, None]
        scatter = tabulated(normal_quantile, rng, len(self.pooled), draws)
        scatter *= np.hypot(self.pooled_sd, noise[self.pooled])[:, None]
        residual[self.pooled] += scatter
        return Perturbation(weight.T if reweights else None, residual.T)

    def single_noise(self, rng: np.random.Generator, draws: int, noise: Floats) -> Perturbation:
        """What `perturb` leaves out of normal `noise` with this SD per cell."""
        normal = tabulated(normal_quantile, rng, len(self.single), draws)
        normal *= noise[self.single, None]
        if self.exact:
            return Perturbation(None, normal.T)
        residual = np.zeros((len(noise), draws))
        residual[self.single] = normal
        return Perturbation(None, residual.T)


def _centred_gamma(normal: Floats, shape: Floats) -> Floats:
    """Gamma variables of mean 1, less 1, as Wilson and Hilferty's normal cubed. In place."""
    variance = 1 / (9 * shape[:, None])
    normal *= np.sqrt(variance)
    normal += 1 - variance
    root = np.maximum(normal, 0, out=normal)
    root *= root * root
    root -= 1
    return root


def _pool_rows(problem: Problem, fitted: Floats, cell: Ints) -> tuple[Ints, Floats]:
    """The rows to keep single, and the `_Moments` of the others as a (5, cells) array."""
    sample, bins = problem.sample, problem.bins
    size = cell[-1] + 1
    mean = bins.y - fitted
    moments = np.array([bins.weight, bins.weight * mean, bins.rss(fitted)])
    largest = np.sqrt(bins.within_ss) + np.abs(mean)  # that a row's wr can be
    if sample.weight is not None:
        moments = problem.squared_weight_sums(fitted)
        largest = np.sqrt(moments[2])
    extreme = np.sqrt(_EXTREME * bins.rss(fitted).sum() * moments[0].sum() / bins.n)
    limits = np.where(np.bincount(cell, bins.rows)[cell] < _FEW_ROWS, -1, extreme)
    # Most bins cannot hold a row past the limit, and their sums are known.
    known = largest < limits
    sums = np.array([np.bincount(cell, known * v) for v in (bins.rows, bins.weight, *moments)])
    unknown_slot = ~known[bins.bin_of_slot]
    found = []
    for part in chunks(bins.n):
        rows = part.start + np.flatnonzero(unknown_slot.take(bins.slot_of_row[part]))
        index = bins.bin_of(rows)
        w = sample.weights[rows]
        wr = w * (sample.y[rows] - fitted[index])
        is_single = np.abs(wr) > limits[index]
        found.append(rows[is_single])
        index = np.where(is_single, size, cell[index])
        for total, values in zip(sums[1:], (w, w * w, w * wr, wr**2), strict=True):
            total += np.bincount(index, values, size + 1)[:size]
    single = np.concatenate(found)
    single = single[np.lexsort((sample.weights[single], sample.y[single], sample.x[single]))]
    sums[0] = np.bincount(cell, bins.rows) - np.bincount(cell[bins.bin_of(single)], minlength=size)
    return single, sums
