"""
What a model cannot estimate.

If some combination of its columns is 0 in every row, the coefficients could move that way and
fit as well. A prediction is estimable only if no such move would change it (Searle 1971).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Mask, chunks
from .design import MOST_VALUES

# With each column scaled to a root mean square of 1: the singular value that is only rounding,
# as a share of the largest, and the change in a prediction that is.
_SINGULAR, _NO_CHANGE = 1e-12, 1e-6


class Aliases(NamedTuple):
    """The moves of the coefficients that change no fitted value."""

    scale: Floats  # of each column
    moves: Floats  # (coefficients, moves), orthonormal once the columns are scaled

    @classmethod
    def of_design(cls, design: Floats) -> Aliases:
        """Its null space."""
        scale, width = column_scale(design), design.shape[1]
        triangle: Any = np.zeros((width, width))
        for rows in chunks(len(design), max(MOST_VALUES // 8 // width, 4 * width)):
            triangle = np.linalg.qr(np.vstack([triangle, design[rows] / scale]), mode="r")
        size = np.linalg.svd(triangle, compute_uv=False)
        rank = int((size > _SINGULAR * size[0]).sum())
        moves = np.linalg.svd(triangle)[2][rank:].T if rank < width else np.zeros((width, 0))
        return cls(scale, moves)

    @classmethod
    def of_dropped(cls, scale: Floats, within: Floats, kept: Ints, dropped: Ints) -> Aliases:
        """For a fit that dropped some columns. `within` is the design less its absorbed part."""
        moves = np.eye(len(scale))[:, dropped]
        gram = within.T @ within / np.outer(scale, scale)
        if len(kept) and len(dropped):
            norm = np.sqrt(np.diag(gram)[kept])[:, None]
            own, others = gram[np.ix_(kept, kept)], gram[np.ix_(kept, dropped)]
            moves[kept] = -np.linalg.lstsq(own / norm / norm.T, others / norm, rcond=None)[0] / norm
        return cls(scale, np.linalg.qr(moves)[0] if len(dropped) else moves)

    def changes(self, gradient: Floats, slope: Floats) -> Floats:
        """(points, moves): how far each move shifts a prediction, on the scale of the link."""
        scaled = gradient / self.scale / np.where(slope == 0, np.inf, slope)[:, None]
        change = scaled @ self.moves
        size = np.abs(scaled).max(axis=1, initial=1, keepdims=True)
        return np.where(np.abs(change) > _NO_CHANGE * size, change, 0)

    def involved(self, changes: Floats) -> Mask:
        """The columns that take part in those moves."""
        share = np.abs(self.moves @ changes.T).max(axis=1)
        return share > 1e-4 * share.max()


def column_scale(design: Floats) -> Floats:
    """Each column's root mean square, or 1 if it is empty."""
    scale = np.sqrt(np.einsum("ij,ij->j", design, design) / max(len(design), 1))
    return np.where(scale > 0, scale, 1)
