"""
The penalties that a spline may have: ∫w(x)·(f″² + ℓ²f‴²), with the weight w and length ℓ open.

An even w gives one smoothness to the whole range, so a steep stretch makes a calm one ripple.
The others grow as the cube of the distance from one supple place. That is the weight under which
a curve is as smooth in the logarithm of that distance as an ordinary one is in x, which is how
doses, decay and growth behave.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Floats

# Two Gauss-Legendre points per interval integrate a squared straight line exactly.
GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
# How far a supple place reaches, as a share of x's range: at an end, and inside. Empirical.
_REACHES_AT_END = np.array([0.3, 0.1, 0.03, 0.003, 0])
_REACH_INSIDE = 0.05
# Where the supple places inside are, as shares of the way through the knots.
INSIDE = np.arange(1, 10) / 10


class Roughness(NamedTuple):
    """The integral as a sum over nodes, with x's range as the unit of length."""

    second: Floats  # (nodes, size): f″ at each node, times the root of its share of the integral
    third: Floats  # likewise f‴
    profiles: Floats  # (profiles, nodes): the uneven choices of log w

    def penalty(self, log_weight: Floats | float = 0.0, length: float = 0.0) -> Floats:
        """The matrix S of βᵀSβ, or one for each row of `log_weight`. `length` is ℓ."""
        root = np.exp(np.asarray(log_weight) / 2)[..., None]
        second = self.second * root
        penalty = second.swapaxes(-1, -2) @ second
        if length:
            third = self.third * root * length
            penalty += third.swapaxes(-1, -2) @ third
        return penalty


def supple_at_end(distance: Floats) -> Floats:
    """The profiles (distance + reach)³, for the nodes' distances from one end."""
    return _centred(3 * np.log(np.maximum(distance + _REACHES_AT_END[:, None], 1e-15)))


def supple_inside(distances: Floats) -> Floats:
    """The profiles (distance² + reach²)^1.5, for (places, nodes) of distances."""
    return _centred(3 * np.log(np.hypot(distances, _REACH_INSIDE)))


def _centred(profiles: Floats) -> Floats:
    return profiles - profiles.mean(axis=1, keepdims=True)
