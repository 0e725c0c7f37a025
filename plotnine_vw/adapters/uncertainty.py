"""The errors of a model's coefficients, and what they do to a curve."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.curves.results import normal_errors
from ..core.models.families.links import Link
from ..core.options.errors import Warn
from .user_model import UserModel

# Empirical: how far rounding may take an eigenvalue of a correlation matrix below 0, and how far
# the draws' variance may be from the delta method's, as a share of the latter's largest.
_ROUNDING = 1e-6
_MISMATCH = 0.05


class CoefficientErrors:
    """One set of errors in the coefficients, which all of a model's curves share."""

    def __init__(self, model: UserModel, n_boot: int, random_state: Any, warn: Warn) -> None:
        self.covariance = _semidefinite(model.covariance, warn)
        self.errors = normal_errors(model.coefficients, self.covariance, n_boot, random_state)

    def standard_error(self, gradient: Floats, warn: Warn) -> Floats:
        """By the delta method, from a (points, coefficients) gradient."""
        variance = np.maximum((gradient @ self.covariance * gradient).sum(axis=1), 0)
        n_boot, width = self.errors.shape
        if n_boot > 2 * width:  # their covariance is then exact, unless it is all but singular
            drawn = (self.errors @ gradient.T).var(axis=0, ddof=1)
            if (np.abs(drawn - variance) > _MISMATCH * variance.max()).any():
                warn(
                    "the model's columns are so nearly collinear that its covariance has lost "
                    "digits, and the draws are unreliable; centre the predictors and refit"
                )
        return np.sqrt(variance)


def _semidefinite(covariance: Floats, warn: Warn) -> Floats:
    """
    A covariance without its negative eigenvalues, which two-way clustering can give it.

    This is the repair of Cameron, Gelbach and Miller (2011), made on the scale of correlations.
    """
    sd = np.sqrt(np.abs(np.diag(covariance)))
    unit = np.where(sd > 0, sd, 1)
    values, vectors = np.linalg.eigh((covariance + covariance.T) / 2 / np.outer(unit, unit))
    if values[0] > -_ROUNDING:
        return covariance
    warn(
        "the model's covariance is not positive semidefinite, so its negative eigenvalues were "
        "set to 0, which widens the intervals"
    )
    return (vectors * np.maximum(values, 0)) @ vectors.T * np.outer(sd, sd)


def perturbed(link: Link, estimate: Floats, errors: Floats) -> Floats:
    """
    An estimate plus its errors, which are added on the link's scale to respect its bounds.

    Each is g⁻¹(g(estimate) + error / slope): the delta method, applied to g(estimate).
    """
    with np.errstate(all="ignore"):
        predictor = link.predictor(estimate)
        slope = link.slope(predictor, estimate)
        draws = np.where(slope == 0, estimate, link.mean(predictor + errors / slope))
    return np.where(np.isfinite(draws), draws, np.nan)
