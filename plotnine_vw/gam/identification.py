"""A design with only what its rows can determine."""

from __future__ import annotations

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Floats
from ..options.errors import DataError, wrong
from .algebra import whitening
from .design import Design
from .observations import Observations
from .risk_design import RiskDesign
from .terms.basis import Basis
from .terms.term import Terms

# A column of which less than this share of the squares is left is explained in full.
_EXPLAINED = 1e-10
# With fewer spare rows than this, the whole basis would explain any control. Empirical.
_SPARE_ROWS = 5


def design_of(observations: Observations, terms: Terms) -> Design:
    """The design, less any control that adds nothing to x, the effects and those before it."""
    problem = observations.problem
    design = (Design if problem.sample.time is None else RiskDesign)(observations, terms)
    if not problem.is_adjusted:
        return design
    if not all(basis.has_intercept for basis in design.terms.bases):
        remedy = (
            "with controls, absorb, effect_of or event, the model needs its intercept; put it back"
        )
        raise wrong("formula", problem.settings.formula, remedy)
    design = _with_pins(design) if problem.doses else design
    free, size, gram = _unpenalised(design), terms.size, design.gram
    left = np.linalg.eigvalsh(free.T @ gram[:size, :size] @ free)
    if left[0] < _EXPLAINED:
        raise DataError(
            "the effects in absorb explain x itself, or a trend in it, so no variation is left to "
            "draw a curve from; absorb less. An event study needs units that are never treated, "
            "with the base period as their x, or else its first levels merged"
            if problem.absorbed
            else "the rows cannot determine the curve; use a simpler one"
        )
    if len(design.weight) - design.n_held - size > _SPARE_ROWS:
        free = whitening(design.raw_gram[:size, :size])
    own = whitening(free.T @ gram[:size, :size] @ free, _EXPLAINED)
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


def _with_pins(design: Design) -> Design:
    """
    Beside a treatment, what the effects absorb of x or of it is held still, and is no error.

    So is a level of x that has one arm only. Whoever reads the fit must see what is then known.
    """
    size, null = design.terms.size, block_diag(*map(_null_space, design.terms.bases))
    squares = np.diag(design.raw_gram)[:size]
    squares = np.where(squares > 0, squares, squares.max())
    null = null @ whitening(null.T @ (null * squares[:, None]))
    values, vectors = np.linalg.eigh(null.T @ design.gram[:size, :size] @ null)
    unseen = null @ vectors[:, values < _EXPLAINED]
    return design.pinned(unseen, unseen * squares[:, None]) if unseen.size else design


def _unpenalised(design: Design) -> Floats:
    """The curves that cost nothing, as coefficients whose columns are orthonormal on the rows."""
    raw = design.raw_gram[: design.terms.size, : design.terms.size]
    null = block_diag(*map(_null_space, design.terms.bases))
    return null @ whitening(null.T @ raw @ null)


def _null_space(basis: Basis) -> Floats:
    if basis.penalty is None:
        return np.eye(basis.size)
    scale = np.where(np.diag(basis.penalty) > 0, np.diag(basis.penalty), 1) ** -0.5
    vectors = np.linalg.eigh(basis.penalty * np.outer(scale, scale))[1]
    return vectors[:, : basis.null_space] * scale[:, None]
