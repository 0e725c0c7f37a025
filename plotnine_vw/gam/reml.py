"""Penalised least squares for every λ at once, and the restricted likelihood (REML) over them."""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Floats, Mask, gram
from .terms.term import Penalised

# Data are taken to say nothing about a direction with less information than this.
_NO_INFORMATION = 1e-10
# A λ that leaves nothing but the penalty's null space.
STIFFEST = 1e8
CANDIDATES = 250


def _median(values: Floats) -> Floats:
    """Along the last axis. numpy's takes ten times as long on so few."""
    return np.sort(values)[..., values.shape[-1] // 2]


class NormalEquations(NamedTuple):
    """Least squares on `n` rows, as seen from some coefficients whose residuals have this `rss`."""

    gram: Floats  # XᵀWX
    right_side: Floats  # XᵀWy
    n: float
    rss: float
    gradient: Floats  # XᵀW times those residuals

    @classmethod
    def of(cls, columns: Floats, weight: Floats, y: Floats) -> NormalEquations:
        """Of single rows, as seen from 0."""
        right_side = columns.T @ (weight * y)
        return cls(gram(columns, weight), right_side, len(y), float(weight @ y**2), right_side)


class Spectrum(NamedTuple):
    """
    Directions in which both XᵀWX and the penalty S are diagonal, for one S or a stack of them.

    Direction j has information dⱼ and roughness sⱼ, with dⱼ + sⱼ = 1. The fit keeps
    dⱼ / (dⱼ + λsⱼ) of it. λ multiplies S times `balance`, which sets it against the data.
    """

    balance: Floats
    directions: Floats  # (coefficients, directions)
    roughness: Floats

    @classmethod
    def of(cls, gram: Floats, penalty: Floats, null_space: int) -> Spectrum:
        """`penalty` leaves `null_space` directions free."""
        diagonal, identity = np.diag(gram), np.eye(len(gram))
        balance = (_median(diagonal) or diagonal.mean()) / _median(penalty.diagonal(0, -2, -1))
        penalty = balance[..., None, None] * penalty
        both = (gram + penalty) * (1 + 1e-13 * identity)
        # scipy has this in one call, but its thread pool and numpy's then wait on each other.
        scale = both.diagonal(0, -2, -1)[..., None, :] ** -0.5
        whiten = np.linalg.inv(np.linalg.cholesky(both * scale * scale.swapaxes(-1, -2))) * scale
        roughness, rotation = np.linalg.eigh(whiten @ penalty @ whiten.swapaxes(-1, -2))
        roughness = roughness.clip(1e-14, 1)
        roughness[..., :null_space] = 0
        return cls(balance, whiten.swapaxes(-1, -2) @ rotation, roughness)

    def right_side(self, equations: NormalEquations) -> Floats:
        """Theirs, along each direction that has information."""
        return (1 - self.roughness >= _NO_INFORMATION) * (equations.right_side @ self.directions)

    @property
    def is_penalised(self) -> Mask:
        """The directions that λ decides on."""
        return (1 - self.roughness >= _NO_INFORMATION) & (self.roughness > 0)

    def candidates(self, count: int) -> Floats:
        """Values of λ, even in their logarithm, from nearly no penalty to nearly no bend."""
        ratio, used = 1 / np.maximum(self.roughness, 1e-14) - 1, self.is_penalised
        least = (ratio.min(axis=-1, where=used, initial=np.inf) / 1e4).clip(1e-9, 1)[..., None]
        most = (ratio.max(axis=-1, where=used, initial=0) * 1e3).clip(1e-3, 1e11)[..., None]
        return least * (most / least) ** (np.arange(count) / (count - 1))


class DemmlerReinsch:
    """The equations under one penalty, along its `Spectrum`. λ multiplies `penalty`."""

    def __init__(self, equations: NormalEquations, penalty: Floats, null_space: int) -> None:
        self.equations, self.null_space = equations, null_space
        self.spectrum = spectrum = Spectrum.of(equations.gram, penalty, null_space)
        self.balance, self.directions = float(spectrum.balance), spectrum.directions
        self.roughness, self.information = spectrum.roughness, 1 - spectrum.roughness
        self.right_side, self.penalty = spectrum.right_side(equations), self.balance * penalty
        self.penalised = np.flatnonzero(spectrum.is_penalised)

    def with_equations(self, equations: NormalEquations) -> DemmlerReinsch:
        """Other equations under this penalty. The directions stay if XᵀWX does."""
        if not np.array_equal(equations.gram, self.equations.gram):
            return DemmlerReinsch(equations, self.penalty, self.null_space)
        other = copy(self)
        other.equations, other.right_side = equations, self.spectrum.right_side(equations)
        return other

    def _diagonal(self, lam: Floats | float) -> Floats:
        diagonal = self.information + np.multiply.outer(lam, self.roughness)
        return np.maximum(diagonal, _NO_INFORMATION)

    def stiffness(self, lam: float) -> Floats:
        """The penalty along each direction."""
        return np.maximum(lam * self.roughness, _NO_INFORMATION - self.information)

    def shrinkage(self, lam: Floats | float) -> Floats:
        """The share of each direction that the fit keeps. It sums to the edf."""
        return self.information / self._diagonal(lam)

    def coefficients(self, lam: float) -> Floats:
        """The penalised fit."""
        return self.directions @ (self.right_side / self._diagonal(lam))

    def usage(self, lam: float) -> float:
        """The most edf per coefficient in any fifth of the basis. At 1, nothing is smoothed."""
        inverse = (self.directions / self._diagonal(lam)) @ self.directions.T
        edf = (inverse * self.equations.gram).sum(axis=1)
        run = max(len(edf) // 5, 1)
        return float(np.convolve(edf, np.ones(run) / run, "valid").max())

    @property
    def unexplained(self) -> float:
        """The squares that are left with no penalty."""
        along, rss = self.equations.gradient @ self.directions, self.equations.rss
        return max(rss - float(along**2 @ (1 / self._diagonal(0))), 1e-15 * rss)

    def lambda_for(self, edf: float) -> float:
        """The λ that leaves about `edf` effective degrees of freedom."""
        if not len(self.penalised):
            return STIFFEST
        candidates = self.spectrum.candidates(CANDIDATES)
        used = self.shrinkage(candidates).sum(axis=1)
        return float(np.exp(np.interp(-edf, -used, np.log(candidates))))


# The longest that a bend is expected to last, as a share of x's range. Empirical.
_LONGEST_BEND = 0.5
# The prior odds of all the uneven penalties together, against the plain one. Empirical.
_UNEVEN_ODDS = 0.25
# To weigh one penalty against another takes fewer values of λ than to choose among them.
_COARSE_CANDIDATES = 64
# λ is plausibly as low as this quantile of its posterior. Empirical.
_LOW_QUANTILE = 0.15


class LambdaChoice(NamedTuple):
    """What the data say of λ."""

    lam: float
    low_ratio: float = 1.0  # a plausibly low λ, as a share of `lam`
    log_evidence: float = 0.0  # the marginal likelihood of the penalty's shape


def choose_shape(
    plain: DemmlerReinsch, basis: Penalised, scale: float | None, trust: float = 1
) -> DemmlerReinsch:
    """
    The equations under the penalty that the data favour, given the noise's `scale` if known.

    log w is averaged over the posterior of its profiles, as log λ is over its own. The even one
    stands twice, for sharp curves and for sweeping ones. Then ℓ is chosen under that w. A `trust`
    below 1 evens out the profiles.

    The equations may be those of one term with the others partialled out, so each term of a model
    can have its own shape.
    """
    if (roughness := basis.roughness) is None:
        return plain

    def log_evidence(penalties: Floats) -> Floats:
        spectra = Spectrum.of(plain.equations.gram, penalties, basis.null_space)
        return _posterior(spectra, spectra.candidates(_COARSE_CANDIDATES), plain, scale)[1]

    def sharp_and_sweeping(log_weight: Floats | float) -> Floats:
        return np.array([roughness.penalty(log_weight, one) for one in (0, _LONGEST_BEND)])

    profiles = trust * roughness.profiles
    penalties = np.concatenate([roughness.penalty(profiles), sharp_and_sweeping(0)])
    log_odds = log_evidence(penalties)
    log_odds[: len(profiles)] += np.log(uneven_prior(len(profiles)))
    log_weight = special.softmax(log_odds)[: len(profiles)] @ profiles
    length = bend_length(special.softmax(log_evidence(sharp_and_sweeping(log_weight)))[1])
    return DemmlerReinsch(plain.equations, roughness.penalty(log_weight, length), basis.null_space)


def uneven_prior(count: int) -> float:
    """The prior odds of each of `count` uneven penalties against the plain one. Empirical."""
    return _UNEVEN_ODDS / count


def plain_system(equations: NormalEquations, basis: Penalised) -> DemmlerReinsch:
    """The equations under the basis's own penalty alone."""
    assert basis.penalty is not None
    return DemmlerReinsch(equations, basis.penalty, basis.null_space)


def bend_length(probability: float) -> float:
    """
    ℓ in the penalty ∫f″² + ℓ²∫f‴²: the longest, times its posterior probability². Empirical.

    A long ℓ suits sweeping curves, and 0 suits sharp features. It grows with the evidence,
    without a jump that rounding could tip.
    """
    return _LONGEST_BEND * probability**2


def choose_lambda(system: DemmlerReinsch, scale: float | None) -> LambdaChoice:
    """λ from its posterior on a grid, given the noise's `scale` or else estimating it."""
    if not len(system.penalised):
        return LambdaChoice(STIFFEST)
    candidates = system.spectrum.candidates(CANDIDATES)
    posterior, log_evidence = _posterior(system.spectrum, candidates, system, scale)
    logs = np.log(candidates)
    centre = average_log_lambda(logs, posterior)
    low = np.interp(_LOW_QUANTILE, np.cumsum(posterior) - posterior / 2, logs)
    return LambdaChoice(np.exp(centre), min(np.exp(low - centre), 1), float(log_evidence))


def _posterior(
    spectrum: Spectrum, candidates: Floats, system: DemmlerReinsch, scale: float | None
) -> tuple[Floats, Floats]:
    """
    For each penalty of the `spectrum`, the posterior of λ's `candidates`, and the log evidence.

    With D the penalised sum of squares, −2 log of the restricted likelihood is D/φ − Σ log(lost),
    up to a constant. If φ is unknown it is profiled out, and (n − null space)·log D takes the
    place of D/φ. `system` has the same equations, under any penalty.
    """
    used = spectrum.is_penalised
    information = np.where(used, 1 - spectrum.roughness, 1)
    # (directions, candidates): the share that the fit keeps, and the rest. A direction that λ
    # does not decide on counts as wholly lost, and as empty.
    ratio = used * information / np.where(used, spectrum.roughness, 1)
    odds = ratio[..., None] / candidates[..., None, :]
    lost = 1 / (1 + odds)
    kept = odds * lost
    explained = used * spectrum.right_side(system.equations) ** 2 / information
    squares = (explained[..., None, :] @ lost)[..., 0, :]

    floor = 1e-24 * (system.right_side @ system.right_side) + 1e-300  # for an exact fit
    if scale is None:
        rows = system.equations.n - system.null_space
        deviance = rows * np.log(squares + system.unexplained + floor)
    else:
        deviance = squares / max(scale, floor)
    deviance -= np.log(lost).sum(axis=-2)

    prior, least = lambda_prior(kept, lost) + 1e-300, deviance.min(axis=-1, keepdims=True)
    posterior = np.exp((least - deviance) / 2) * prior / prior.sum(axis=-1, keepdims=True)
    total = posterior.sum(axis=-1, keepdims=True)
    return posterior / total, (np.log(total) - least / 2)[..., 0]


def lambda_prior(kept: Floats, lost: Floats) -> Floats:
    """
    A prior on log λ that is flat in log(1 + the edf beyond the null space). Empirical.

    Without it the choice is often a straight line, whose band denies any chance of a bend.
    """
    return (kept * lost).sum(axis=-2) / (1 + kept.sum(axis=-2))


def average_log_lambda(logs: Floats, posterior: Floats) -> float:
    """
    The posterior mean of log λ, where plain REML takes the mode. Empirical.

    The posterior often has one mode at a line and one at a curve, between which a fit would jump.
    """
    return float(posterior @ logs)
