"""How the size of the noise changes along x."""

from __future__ import annotations

import numpy as np

from .arrays import Floats
from .table import Table

_BOUND = np.log(30)
# Bounded, so that one outlier does not widen a band that many rows support.
_HEAVIEST = 8


def noise_variance(table: Table, fitted: Floats, leverage: Floats) -> Floats:
    """Per cell, the variance of a row of weight 1, given a fit and its leverage."""
    free = table.rows - np.minimum(leverage * table.weight, 1)
    if free.sum() < 0.5:
        # The fit passes through every row, so y's own spread is all there is to go by.
        return np.full(len(table), table.squares(table.mean).sum() / max(table.n - 1, 1))
    return trend(table, table.squares(fitted), free, dispersion=2)


def tail_weight(table: Table, fitted: Floats, variance: Floats) -> float:
    """How many rows it takes to judge the noise as well as one normal row would."""
    scaled = table.squares(fitted) / np.where(variance > 0, variance, np.inf)
    return float(np.clip(_scatter(scaled, table.rows) / 2, 1, _HEAVIEST))


def _scatter(totals: Floats, counts: Floats) -> float:
    """The variance per count of totals whose means are the counts; 0 if they are too few."""
    return ((totals - counts) ** 2 / np.maximum(counts, 0.5)).mean() if len(counts) >= 15 else 0.0


def trend(table: Table, totals: Floats, counts: Floats, dispersion: float) -> Floats:
    """
    A smooth positive mean for `totals / counts`, within 1/30 to 30 times its level.

    It is a gamma regression on a low polynomial in the rank of x, shrunk toward a
    constant by the weight of the evidence, so that even noise costs no accuracy.
    """
    level = totals.sum() / counts.sum()
    degree = min(2 if table.n < 60 else 4, len(table) - 1)
    if level <= 0 or degree < 1 or counts.sum() < 8:
        return np.full(len(table), level)
    design = np.polynomial.legendre.legvander(2 * table.rank - 1, degree)
    project = np.linalg.pinv(design.T @ (design * counts[:, None])) @ design.T
    totals = totals / level + 1e-3 * counts
    log = np.zeros(len(table))
    for _ in range(12):
        step = design @ (project @ (totals * np.exp(-log) - counts))
        longest = np.abs(step).max()
        log += step / max(1, longest)
        if longest < 1e-3:
            break
    # Heavy tails scatter the totals more, and must not pass for a trend.
    dispersion = max(dispersion, _scatter(totals * np.exp(-log), counts))
    evidence = 2 * (totals * (1 - np.exp(-log)) - counts * log).sum() / dispersion
    log -= np.average(log, weights=counts)
    shrink = max(0.0, 1 - degree / max(evidence, 1e-9))
    shape = np.exp(np.clip(log * shrink, -_BOUND, _BOUND))
    return level * shape * (totals / shape).sum() / counts.sum()
