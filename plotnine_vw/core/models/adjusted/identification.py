"""What the data can tell apart: the curve, each control, and the absorbed effects."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats, Mask
from ...options.errors import DataError
from ..bases.basis import Basis
from .design import Partialled

# A column of which less than this share of the squares is left is explained in full.
_EXPLAINED = 1e-10
# With fewer spare rows than this, the whole basis would explain any control. Empirical.
_SPARE_ROWS = 5


def usable_controls(design: Partialled, basis: Basis, absorbs: bool) -> Mask:
    """Which controls add anything to x, the effects and the controls before them."""
    size, columns = design.size, len(design.gram)
    free = _unpenalised(design, basis)
    left = np.linalg.eigvalsh(free.T @ design.regular_gram[:size, :size] @ free)
    if left[0] < _EXPLAINED:
        raise DataError(
            "the effects in absorb explain x itself, or a trend in it, so no variation is left to "
            "draw a curve from; absorb less. An event study needs units that are never treated, "
            "or its first levels merged"
            if absorbs
            else "the rows cannot determine the curve; use a simpler one"
        )
    spare = len(design.weight) - design.effects.count - columns
    if spare >= _SPARE_ROWS:
        free = _whitening(design.raw_gram[:size, :size])
    own = _whitening(free.T @ design.regular_gram[:size, :size] @ free, _EXPLAINED)
    along = (free @ own).T @ design.regular_gram[:size, size:]
    rest = design.gram[size:, size:] - along.T @ along
    usable = np.zeros(columns - size, bool)
    for j, squares in enumerate(np.diag(design.raw_gram)[size:]):
        usable[j] = rest[j, j] > _EXPLAINED * squares and np.ptp(design.rows.controls[:, j]) > 0
        if usable[j]:
            rest = rest - np.outer(rest[j], rest[j]) / rest[j, j]
    if len(design.weight) - design.effects.count - len(left) - usable.sum() < 0:
        raise DataError("there are no rows to spare once all is held fixed; hold less fixed")
    return usable


def _unpenalised(design: Partialled, basis: Basis) -> Floats:
    """The curves that cost nothing, as coefficients whose columns are orthonormal on the rows."""
    raw = design.raw_gram[: design.size, : design.size]
    if basis.penalty is None:
        return _whitening(raw)
    scale = np.diag(basis.penalty) ** -0.5
    vectors = np.linalg.eigh(basis.penalty * np.outer(scale, scale))[1]
    null = vectors[:, : basis.null_space] * scale[:, None]
    return null @ _whitening(null.T @ raw @ null)


def _whitening(matrix: Floats, least: float | None = None) -> Floats:
    """T with TᵀMT = I, in the directions whose eigenvalue is above `least`, or above rounding."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > (1e-13 * values[-1] if least is None else least)
    return vectors[:, kept] / np.sqrt(values[kept])
