"""The links between a model's linear predictor and its mean."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..core.arrays import UNBOUNDED, Floats


class Link(NamedTuple):
    """A link, its inverse, and the range of the inverse."""

    predictor: Callable[[Floats], Floats]
    mean: Callable[[Floats], Floats]
    slope: Callable[[Floats, Floats], Floats]  # of the mean, given the predictor and the mean
    bounds: tuple[float, float] = UNBOUNDED

    def perturbed(self, estimate: Floats, errors: Floats) -> Floats:
        """
        An estimate plus its errors, which are added on the link's scale to respect its bounds.

        Each is g⁻¹(g(estimate) + error / slope): the delta method, applied to g(estimate).
        """
        with np.errstate(all="ignore"):
            predictor = self.predictor(estimate)
            slope = self.slope(predictor, estimate)
            draws = np.where(slope == 0, estimate, self.mean(predictor + errors / slope))
        return np.where(np.isfinite(draws), draws, np.nan)


def _normal_density(predictor: Floats, mean: Floats) -> Floats:
    return np.exp(-predictor * predictor / 2) / np.sqrt(2 * np.pi)


IDENTITY = Link(np.asarray, np.asarray, lambda _, mean: np.ones_like(mean))
LOG = Link(np.log, np.exp, lambda _, mean: mean, (0, np.inf))
LOGIT = Link(special.logit, special.expit, lambda _, mean: mean * (1 - mean), (0, 1))
PROBIT = Link(special.ndtri, special.ndtr, _normal_density, (0, 1))
