"""A regression fitted anew to each resample's weights, many resamples at a time."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, chunks
from ..inference.observations import Units, times_sparse
from .fit import Fit

# Values in the largest array of the resamples that are solved at once.
_MOST_VALUES = 1 << 22


def refitter(fit: Fit, units: Units) -> Callable[[Floats], Floats]:
    """From the units' multipliers to the change in the coefficients, which is NaN if it fails."""
    entries = fit.observations.entries(units, fit.mean, fit.design.size)
    used, place = np.unique(np.arange(len(fit.mean))[entries.observation], return_inverse=True)
    weight, residual = (
        sparse.csr_array((values, (entries.unit.of_row, place)), (entries.unit.size, len(used)))
        for values in (entries.weight, entries.residual)
    )
    columns = fit.design.take(used) @ fit.directions
    # Segments that share no control are fitted, and fail, apart.
    segment = fit.observations.from_segments(np.arange(len(fit.problem.segments)))[used]
    segment = segment * (not fit.design.n_held)

    def refit(multipliers: Floats) -> Floats:
        change = np.zeros((len(multipliers), fit.design.size))
        for draws in chunks(len(multipliers), _MOST_VALUES // len(used)):
            weights = times_sparse(multipliers[draws] + 1, weight)
            residuals = times_sparse(multipliers[draws], residual)
            for own in (segment == one for one in np.unique(segment)):
                kept = np.flatnonzero(columns[own].any(axis=0))
                found = _fisher_scoring(
                    fit, used[own], columns[own][:, kept], kept, weights[:, own], residuals[:, own]
                )
                change[draws, kept] = found @ fit.directions[np.ix_(kept, kept)].T
        return change

    return refit


def _fisher_scoring(
    fit: Fit, chosen: Ints, columns: Floats, kept: Ints, weight: Floats, residual: Floats
) -> Floats:
    """From the estimate, for each row of `weight` and of changes in Σwr. One step may be exact."""
    eta, stiffness = fit.eta[chosen], fit.stiffness[kept]
    precision = fit.observations.from_bins(fit.linear.precision)[chosen]
    change, active = np.zeros((len(weight), len(kept))), np.arange(len(weight))
    for _ in range(16):
        work = fit.likelihood.working(eta + change[active] @ columns.T, precision)
        left = residual[active] - weight[active] * (work.mean - fit.mean[chosen])
        score = (left * work.score_weight) @ columns - change[active] * stiffness
        step = _solve(columns, weight[active] * work.information, stiffness, score)
        change[active] += step
        active = active[np.abs(step @ columns.T).max(axis=1) > 1e-3 * np.abs(eta).max()]
        if fit.likelihood.is_linear or not len(active):
            return change
    change[active] = np.nan
    return change


def _solve(columns: Floats, weight: Floats, stiffness: Floats, score: Floats) -> Floats:
    """(XᵀWX + penalty)⁻¹·score, for each row of `weight`. A singular system gives NaN."""
    step = np.full(score.shape, np.nan)
    for part in chunks(len(weight), _MOST_VALUES // max(columns.size, len(stiffness) ** 2)):
        matrix = (columns.T * weight[part, None, :]) @ columns + np.diag(stiffness)
        scale = np.einsum("bii->bi", matrix) ** -0.5
        matrix *= scale[:, :, None] * scale[:, None, :]
        good = np.isfinite(matrix).all(axis=(1, 2))
        good[good] = np.linalg.eigvalsh(matrix[good])[:, 0] > 1e-13
        right = (score[part] * scale)[good, :, None]
        step[part][good] = np.linalg.solve(matrix[good], right)[:, :, 0] * scale[good]
    return step
