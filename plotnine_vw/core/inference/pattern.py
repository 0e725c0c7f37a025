"""Whether residuals that neighbour in x are alike, which independent noise would not be."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.legendre import legvander

from ..arrays import Floats
from ..data.bins import Bins
from .variance import variance_function

# These are empirical, and set so that under 1% of well-fitted samples have a pattern.
_LEAST_T = 3.3
_LEAST_CORRELATION = 0.1
_FEWEST_CELLS = 16
_BROAD_DEGREE = 4
# Residuals with less than this share of y's SD are too small to see, or y has no noise.
_NEGLIGIBLE = 0.005


def has_pattern(bins: Bins, fitted: Floats, shape_is_given: bool) -> bool:
    """
    A test of the lag-one correlation of standardised residuals, like mgcv's `k.check`.

    Its standard error comes from the products themselves, so uneven noise does not trip it.
    Neighbours are then merged in twos and tested again, which finds faint, slow patterns.

    Whoever asks for a line knows that the data may bend. So if the `shape_is_given`, a broad
    misfit is taken out first, and only next neighbours are tested.
    """
    if len(bins) < _FEWEST_CELLS:
        return False
    if shape_is_given:
        fitted = fitted + _broad_misfit(bins, fitted)
    if not bins.rss(fitted).sum() > _NEGLIGIBLE**2 * bins.rss(bins.mean).sum() > 0:
        return False
    variance = variance_function(bins, fitted, np.zeros(len(bins)))
    residual = (bins.y - fitted) * np.sqrt(bins.weight / variance)
    while len(residual) >= _FEWEST_CELLS:
        products = residual[1:] * residual[:-1]
        mean, square = products.sum() / len(products), residual @ residual / len(residual)
        is_large = mean > _LEAST_CORRELATION * square
        if is_large and mean > _LEAST_T * products.std(ddof=1) / np.sqrt(len(products)):
            return True
        if shape_is_given:
            break
        residual = residual[1::2] + residual[:-1:2]
    return False


def _broad_misfit(bins: Bins, fitted: Floats) -> Floats:
    """A polynomial in x, and one in its rank for a skewed x, fitted to the residuals."""
    positions, root = (bins.gapless_x / bins.gapless_x[-1], bins.rank), np.sqrt(bins.weight)
    design = np.hstack([legvander(2 * p - 1, _BROAD_DEGREE) for p in positions])
    return design @ np.linalg.lstsq(design * root[:, None], (bins.y - fitted) * root, 1e-3)[0]
