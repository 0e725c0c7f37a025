"""Clusters' scores in a local polynomial, each window of which is a small regression."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays import Floats
from ...inference import cr2
from ...inference.unit_sums import UnitSums
from .windows import Window


def local_scores(
    sums: UnitSums, window: Window, x: Floats, polynomials: Floats, sd: Floats | None
) -> Floats:
    """
    Each cluster's part in the error at each point: (points, clusters). It is 0 in an empty window.

    Residuals are from each window's own polynomial, a column of `polynomials`. Given each
    cell's `sd`, the scores get the CR2 correction.
    """
    cells, size = sums.cells, window.degree + 1
    powers = np.add.outer(np.arange(size), np.arange(size))
    weight, residual = sums.weight.tocsc(), sums.residual.tocsc()
    found = np.empty((len(x), sums.units.count))
    if sd is not None:
        standardised = residual @ (1 / np.where(sd > 0, sd, np.inf))
        shifts = cr2.typical_shifts(standardised, weight.sum(axis=1))
    for points, near, terms, u in window.terms(cells.x, x):
        local = np.polynomial.polynomial.polyval(u.T, polynomials[:, points], False).T
        misfit = np.nan_to_num(cells.fitted[near] - local)
        values, vectors = np.linalg.eigh(np.nan_to_num(window.inverse(terms, cells.weight[near])))
        root = vectors * np.sqrt(np.maximum(values, 0))[:, None]  # (points, size, size)
        scores = _totals(residual[:, near], terms[:size])
        scores += _totals(weight[:, near], [term * misfit for term in terms[:size]])
        scores = scores @ root
        if sd is not None:
            moments = _totals(weight[:, near], terms)[:, :, powers]
            leverage = root.swapaxes(1, 2)[:, None] @ moments @ root[:, None]
            shifted = _totals(weight[:, near], [term * sd[near] for term in terms[:size]]) @ root
            scores = _corrected(scores, leverage, shifts[:, None] * shifted)
        found[points] = np.einsum("pck,pk->pc", scores, root[:, 0])
    return found


def _totals(sums: Any, terms: list[Floats]) -> Floats:
    """Sparse (clusters, cells) times each term of (points, cells): (points, clusters, terms)."""
    return np.stack([(sums @ term.T).T for term in terms], axis=2)


def _corrected(scores: Floats, leverage: Floats, shifts: Floats) -> Floats:
    corrected = scores + np.einsum("pcij,pcj->pci", leverage, scores) / 2
    large = np.linalg.norm(leverage, axis=(2, 3)) > cr2.SMALL_LEVERAGE
    values, vectors = np.linalg.eigh(leverage[large])
    typical = np.einsum("cij,ci->cj", vectors, shifts[large])
    corrected[large] = cr2.corrected_scores(scores[large], values, vectors, typical)
    return corrected
