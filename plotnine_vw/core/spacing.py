"""Measures of x that a gap, a long tail or a stray value cannot take over."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Floats, Ints

if TYPE_CHECKING:
    from .table import Table


def close_gaps(x: Floats, rows: Floats) -> Floats:
    """Sorted distinct x from 0 up, with no gap above a tenth of the bulk's range."""
    gaps = np.diff(x)
    if len(x) >= 4:
        share = np.cumsum(rows) / rows.sum()
        first, last = np.clip(np.searchsorted(share, [0.05, 0.95]), 1, len(x) - 2)
        gaps = np.minimum(gaps, max(0.1 * (x[last] - x[first]), 3 * np.median(gaps)))
    return np.concatenate([[0.0], np.cumsum(gaps)])


def blended_position(table: Table) -> Floats:
    """Each cell's place from 0 to 1, halfway between even and quantile spacing."""
    if len(table) == 1:
        return np.zeros(1)
    even = table.closed
    rank = table.rank - table.rank[0]
    return (even / even[-1] + rank / rank[-1]) / 2


def coarse_cells(table: Table, count: int, resolution: float = np.inf) -> Ints:
    """For each cell, which of about `count` runs of neighbours it belongs to."""
    changes = np.diff(np.floor(blended_position(table) * (count - 0.3))) > 0
    changes |= np.diff(np.floor((table.x - table.x[0]) / resolution)) > 0
    return np.concatenate([[0], np.cumsum(changes)])


def counting_width(tables: Sequence[Table], origins: Sequence[float]) -> float:
    """The kernel half-width at which `count` is taken, for groups that share it."""
    shifted = [t.x + (origin - origins[0]) for t, origin in zip(tables, origins, strict=True)]
    x, cell = np.unique(np.concatenate(shifted), return_inverse=True)
    rows = np.bincount(cell, np.concatenate([table.rows for table in tables]))
    closed = close_gaps(x, rows)
    spread = np.sqrt(np.cov(closed, aweights=rows, ddof=0))
    usual = 2.34 * spread * (rows.sum() / len(tables)) ** -0.2
    # The last term keeps a line over a few evenly spaced values from beading.
    return float(max(usual, closed[-1] / 10, 0.75 * np.median(np.diff(x))))
