"""What the data can tell apart: the curve, each control, and the absorbed effects."""

from __future__ import annotations

import numpy as np
from scipy.linalg import block_diag

from ...arrays import Floats
from ...options.errors import DataError, wrong
from ..bases.basis import Basis
from .design import Design

# A column of which less than this share of the squares is left is explained in full.
_EXPLAINED = 1e-10
# With fewer spare rows than this, the whole basis would explain any control. Empirical.
_SPARE_ROWS = 5


def identified(design: Design) -> Design:
    """The design, less any control that adds nothing to x, the effects and those before it."""
    problem, size, gram = design.observations.problem, design.terms.size, design.gram
    if not problem.is_adjusted:
        return design
    if not all(basis.has_intercept for basis in design.terms.bases):
        remedy = "with controls or absorb, the model needs its intercept; put it back"
        raise wrong("formula", problem.settings.formula, remedy)
    free = _unpenalised(design)
    left = np.linalg.eigvalsh(free.T @ gram[:size, :size] @ free)
    if left[0] < _EXPLAINED:
        raise DataError(
            "the effects in absorb explain x itself, or a trend in it, so no variation is left to "
            "draw a curve from; absorb less. An event study needs units that are never treated, "
            "or its first levels merged"
            if problem.absorbed
            else "the rows cannot determine the curve; use a simpler one"
        )
    if len(design.weight) - design.n_held - size > _SPARE_ROWS:
        free = _whitening(design.raw_gram[:size, :size])
    own = _whitening(free.T @ gram[:size, :size] @ free, _EXPLAINED)
    along = (free @ own).T @ gram[:size, size:]
    rest = gram[size:, size:] - along.T @ along
    usable = np.zeros(design.size - size, bool)
    for j, squares in enumerate(np.diag(design.raw_gram)[size:]):
        usable[j] = rest[j, j] > _EXPLAINED * squares and np.ptp(design.controls[:, j]) > 0
        if usable[j]:
            rest = rest - np.outer(rest[j], rest[j]) / rest[j, j]
    design = design if usable.all() else design.with_controls(usable)
    if design.n_held and len(design.weight) - design.n_held - len(left) < 1:
        raise DataError("there are no rows to spare once all is held fixed; hold less fixed")
    return design


def _unpenalised(design: Design) -> Floats:
    """The curves that cost nothing, as coefficients whose columns are orthonormal on the rows."""
    raw = design.raw_gram[: design.terms.size, : design.terms.size]
    if not design.terms.is_penalised:
        return _whitening(raw)
    null = block_diag(*map(_null_space, design.terms.bases))
    return null @ _whitening(null.T @ raw @ null)


def _null_space(basis: Basis) -> Floats:
    assert basis.penalty is not None
    scale = np.diag(basis.penalty) ** -0.5
    vectors = np.linalg.eigh(basis.penalty * np.outer(scale, scale))[1]
    return vectors[:, : basis.null_space] * scale[:, None]


def _whitening(matrix: Floats, least: float | None = None) -> Floats:
    """T with TᵀMT = I, in the directions whose eigenvalue is above `least`, or above rounding."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > (1e-13 * values[-1] if least is None else least)
    return vectors[:, kept] / np.sqrt(values[kept])
