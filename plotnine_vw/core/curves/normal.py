"""Draws from a multivariate normal distribution whose covariance may be singular."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np

from ..arrays import Floats
from ..inference.seeds import Seed, root_seed
from ..options import errors
from ..options.errors import ArgumentError
from ..options.limits import MAX_DRAWS

# A correlation matrix may be this far from a valid one, as it is if its entries were rounded.
_ROUNDING = 1e-3


def normal_errors(estimate: Floats, covariance: Floats, n_boot: int, random_state: Any) -> Floats:
    """
    (n_boot, k) errors whose mean is 0 and, if there are enough, whose covariance is exact.

    The seed includes the inputs. So the same estimates always get the same errors, and
    different ones get independent errors.
    """
    errors.check_count("n_boot", n_boot, 2, MAX_DRAWS)
    errors.check_seed("random_state", random_state)
    root = _root(covariance)
    key = zlib.crc32(np.concatenate([estimate, np.diag(covariance)]).astype("<f8").tobytes())
    normal = Seed(root_seed(random_state), (key,)).generator().standard_normal((n_boot, len(root)))
    normal -= normal.mean(axis=0)
    if n_boot > 2 * len(root):
        factor = np.linalg.cholesky(normal.T @ normal / (n_boot - 1))
        normal = np.linalg.solve(factor, normal.T).T
    return normal @ root


def _root(covariance: Floats) -> Floats:
    """R, of shape (rank, k), with RᵀR the covariance."""
    variance = np.diag(covariance)
    if (variance < -1e-12 * np.abs(variance).max()).any():
        raise ArgumentError("covariance has a negative variance on its diagonal. Check its source.")
    sd = np.sqrt(np.maximum(variance, 0))
    unit = np.where(sd > 0, sd, sd.max() or 1)
    correlation = covariance / np.outer(unit, unit)
    values, vectors = np.linalg.eigh(correlation)
    if np.abs(correlation - correlation.T).max() > _ROUNDING or values[0] < -_ROUNDING * len(sd):
        raise ArgumentError(
            "covariance is not symmetric and positive semidefinite, as a covariance must be. Pass "
            "the whole matrix, with all its digits, and with its rows in the estimates' order."
        )
    kept = values > 1e-12 * values[-1]
    return (vectors[:, kept] * np.sqrt(values[kept])).T * sd
