"""The links between a linear predictor and a mean, for our fits and for users' models."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...arrays import UNBOUNDED, Floats


class Link(NamedTuple):
    """A link, its inverse, and the range of the inverse."""

    predictor: Callable[[Floats], Floats]
    mean: Callable[[Floats], Floats]
    slope: Callable[[Floats, Floats], Floats]  # of the mean, given the predictor and the mean
    bounds: tuple[float, float] = UNBOUNDED
    has_pole: bool = False  # the mean is infinite where the predictor is 0
    # Beyond this the mean is undefined, or rounds to a bound at which its variance vanishes.
    domain: tuple[float, float] = UNBOUNDED


def _normal_density(predictor: Floats, mean: Floats) -> Floats:
    return np.exp(-predictor * predictor / 2) / np.sqrt(2 * np.pi)


IDENTITY = Link(np.asarray, np.asarray, lambda _, mean: np.ones_like(mean))
LOG = Link(np.log, np.exp, lambda _, mean: mean, (0, np.inf), domain=(-300, 300))
LOGIT = Link(special.logit, special.expit, lambda _, p: p * (1 - p), (0, 1), domain=(-30, 30))
PROBIT = Link(special.ndtri, special.ndtr, _normal_density, (0, 1), domain=(-7.35, 7.35))
_NAMED = {"identity": IDENTITY, "log": LOG, "logit": LOGIT, "probit": PROBIT}


def from_statsmodels(link: Any) -> Link:
    """Ours of the same name, or else one that calls it."""
    from statsmodels.genmod.families import links

    name, power = type(link).__name__.lower(), getattr(link, "power", None)
    if name in _NAMED and type(link).__module__ == links.__name__:
        return _NAMED[name]
    if power == 1:
        return IDENTITY
    made = Link(link, link.inverse, lambda predictor, _: link.inverse_deriv(predictor))
    if isinstance(link, links.Logit):  # as all the links of probabilities are
        return made._replace(bounds=(0, 1), domain=tuple(link(np.array([1e-13, 1 - 1e-13]))))
    return made if power is None else made._replace(has_pole=power < 0, domain=(0, np.inf))
