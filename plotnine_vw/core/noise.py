"""How the size of the noise changes along x."""

from __future__ import annotations

import numpy as np

from .arrays import Floats
from .table import Table

_BOUND = np.log(30)


def noise_variance(table: Table, fitted: Floats, leverage: Floats) -> Floats:
    """Per cell, the variance of a row of weight 1, given a fit and its leverage."""
    free = table.rows - np.minimum(leverage * table.weight, 1)
    if free.sum() < 0.5:
        # The fit passes through every row, so y's own spread is all there is to go by.
        return np.full(len(table), table.squares(table.mean).sum() / max(table.n - 1, 1))
    return trend(table, table.squares(fitted), free, dispersion=2)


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
    evidence = 2 * (totals * (1 - np.exp(-log)) - counts * log).sum() / dispersion
    log -= np.average(log, weights=counts)
    shrink = max(0.0, 1 - degree / max(evidence, 1e-9))
    shape = np.exp(np.clip(log * shrink, -_BOUND, _BOUND))
    return level * shape * (totals / shape).sum() / counts.sum()
