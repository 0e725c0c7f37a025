"""
A linear mixed model: each subject has a random level, and perhaps a random slope or effect.

A subject's rows have the covariance σ²V, where V = W⁻¹ + Z·D·Zᵀ. D is estimated by REML. Taking a
share of each subject's own level and slope out of its rows then leaves them independent, so the
generalised least squares are plain least squares on X̃, as they are with absorbed effects.

Only the ratios of a subject's weights are taken as precisions. Their mean weighs the subject as a
whole, as a sampling weight must (Pfeffermann and others 1998).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from ...arrays import Floats, whitening
from ...data.problem import Problem
from ...inference.dependence import from_eigen
from ...inference.multipliers import FIXED_SEED
from ...inference.observations import Factor, Observations, factors_of
from ..design import Design, Partial
from ..terms.term import Terms
from .likelihood import LeastSquares
from .links import IDENTITY

# The subjects' SD is at most so many times the noise's, which leaves the level some information.
_MOST_SD = 1e3


class Mixed(LeastSquares):
    """Least squares on rows that have a `subject`."""

    learns_precision = takes_effects = False

    def design(self, observations: Observations, terms: Terms) -> Design:
        return MixedDesign(observations, terms)


MIXED = Mixed("mixed-effects", IDENTITY, np.ones_like)


class MixedDesign(Design):
    """X̃ = X − Z·C·ZᵀW·X, where each subject's C makes X̃ᵀWX̃ equal XᵀV⁻¹X."""

    can_refit = False  # a resample would change D

    def _weigh(self, weight: Floats) -> None:
        super()._weigh(weight)
        cache = self.observations.cache
        if RandomEffects not in cache:  # a larger basis would hardly change them
            cache[RandomEffects] = _estimated(self)
        self._subjects, self._names, self._z, self._shrinkage, self._root = cache[RandomEffects]
        sums = np.stack([self._raw_sums(self._subjects, weight * z) for z in self._z], axis=1)
        tables = (self._shrinkage @ sums).swapaxes(0, 1)
        self.partials = [
            Partial(self._subjects, *pair) for pair in zip(tables, self._z, strict=True)
        ]
        self.gram = self.cross(weight)

    @property
    def facts(self) -> dict[str, Any]:
        return {"n_subjects": self._subjects.size, "random_effects": self._names}

    def absorbed(self, values: Floats) -> Floats:
        sums = np.array([self._subjects.sums(self.weight * values * z) for z in self._z])
        taken = np.einsum("sij,js->is", self._shrinkage, sums)
        return (taken[:, self._subjects.of_row] * self._z).sum(axis=0)

    def right_side(self, response: Floats, eta: Floats) -> Floats:
        weighted = self.weight * response
        taken = sum(one.factor.sums(one.times(weighted)) @ one.table for one in self.partials)
        return self.raw_total(weighted) - taken

    def for_new_rows(self, fit: Any) -> tuple[Floats, Floats]:
        """
        A new row is of a new subject, as if none had dropped out.

        Each row meets a subject at random. If that one has left, the row takes on its effects,
        which are drawn from what its own rows say of them.
        """
        subjects, sample = self._subjects, self.observations.problem.sample
        eta = fit.linear.offset + self.raw_times(fit.coefficients)
        x, residual = sample.direction * sample.whole_x, sample.y - eta
        z, generator = self._root.T @ self._z, np.random.default_rng(FIXED_SEED)
        covariance = np.linalg.inv(np.eye(len(z)) + _products(subjects, self.weight, z))
        sums = np.array([subjects.sums(self.weight * residual * one) for one in z]).T
        effects = np.einsum("sij,sj->si", covariance, sums)
        sd = np.sqrt(max(self.weight @ residual**2 - np.sum(effects * sums), 0) / len(x))
        noise = generator.normal(0, sd, effects.shape)
        effects += np.einsum("sij,sj->si", np.linalg.cholesky(covariance), noise)
        last = np.full(subjects.size, -np.inf)
        np.maximum.at(last, subjects.of_row, x)
        other = generator.permutation(len(x)) % subjects.size
        change = np.einsum("ri,ir->r", effects[other] - effects[subjects.of_row], z)
        return eta, residual + change * (last[other] < x)


class RandomEffects(NamedTuple):
    """The subjects, and what is taken out of their rows."""

    subjects: Factor
    names: tuple[str, ...]
    z: Floats  # (effects, rows)
    shrinkage: Floats  # (subjects, effects, effects): C
    root: Floats  # L, where D = LLᵀ


class Moments(NamedTuple):
    """All that REML needs. U is an orthonormal X, with y's residual from that as a last column."""

    zz: Floats  # (subjects, effects, effects): ZᵀWZ
    zu: Floats  # (subjects, effects, columns): ZᵀWU. UᵀWU is the identity
    weight: Floats  # of each subject
    residual_df: float

    def of(self, effects: list[int]) -> Moments:
        """Those of some of the effects."""
        return self._replace(zz=self.zz[:, effects][:, :, effects], zu=self.zu[:, effects])

    def deviance(self, root: Floats) -> tuple[float, Floats]:
        """−2 log of the restricted likelihood, and its gradient in L, where D = LLᵀ."""
        size, width = self.zu.shape[1:]
        inner = np.eye(size) + self.zz @ (covariance := root @ root.T)
        inverse = np.linalg.inv(inner)
        zvu = inverse @ self.zu  # ZᵀV⁻¹U
        uvu = np.eye(width) - (covariance @ self.zu).reshape(-1, width).T @ zvu.reshape(-1, width)
        lower = np.linalg.cholesky(uvu)
        times = np.append(np.ones(width - 1), self.residual_df)
        value = self.weight @ np.linalg.slogdet(inner)[1] + 2 * times @ np.log(np.diag(lower))
        white = zvu.reshape(-1, width) @ (np.linalg.inv(lower).T * np.sqrt(times))
        white = white.reshape(-1, size, width)
        slope = np.tensordot(self.weight, inverse @ self.zz, 1)
        return value, 2 * (slope - np.einsum("sip,sjp->ij", white, white)) @ root

    def best(self, start: Floats) -> tuple[Floats, float]:
        """The L of least deviance, and that deviance."""
        free, scale = np.tril_indices(len(start)), len(self.weight)

        def root_of(values: Floats) -> Floats:
            root = np.zeros_like(start)
            root[free] = np.sinh(values)
            return root

        def objective(values: Floats) -> tuple[float, Floats]:
            value, gradient = self.deviance(root_of(values))
            return value / scale, gradient[free] * np.cosh(values) / scale

        bounds = [np.arcsinh([-_MOST_SD, _MOST_SD])] * len(free[0])
        options = {"ftol": 1e-13, "gtol": 1e-6}
        found = minimize(
            objective, np.arcsinh(start[free]), jac=True, bounds=bounds, options=options
        )
        return root_of(found.x), found.fun * scale


def _products(subjects: Factor, weight: Floats, z: Floats) -> Floats:
    """(subjects, effects, effects): ZᵀWZ."""
    return np.array([[subjects.sums(weight * a * b) for a in z] for b in z]).transpose(2, 0, 1)


def _candidates(problem: Problem) -> dict[str, Floats]:
    """The columns that may have a random coefficient, each with an SD of 1."""
    x = problem.sample.whole_x
    found = {"level": np.ones(len(x)), "slope": (x - x.mean()) / (x.std() or 1)}
    if (treatment := problem.treatment) is not None:
        found |= {"effect": treatment.of_row, "trend in that": treatment.of_row * found["slope"]}
    return found


def _estimated(design: Design) -> RandomEffects:
    """With the curve unpenalised. An effect is kept if subjects have rows to spare and it pays."""
    problem, weight = design.observations.problem, design.weight
    sample, candidates = problem.sample, _candidates(problem)
    (subjects,) = factors_of([sample.columns["subject"]])
    rows = np.bincount(subjects.of_row)
    of_subject = subjects.sums(weight) / rows
    z = np.array([*candidates.values()]) / np.sqrt(of_subject)[subjects.of_row]
    zz = _products(subjects, weight, z)

    scale = np.where(np.diag(design.raw_gram) > 0, np.diag(design.raw_gram), 1) ** -0.5
    basis = scale[:, None] * whitening(design.raw_gram * np.outer(scale, scale), 1e-9)
    y = sample.y - sample.y.mean() * design.terms.has_intercept
    residual = y - design.raw_times(basis @ (design.raw_total(weight * y) @ basis))
    squares, residual_df = weight @ residual**2, len(y) - basis.shape[1]
    if subjects.size == len(y) or residual_df < 1 or squares <= 1e-20 * (weight @ y**2):
        none = np.zeros((subjects.size, 1, 1))
        return RandomEffects(subjects, ("level",), z[:1], none, none[0])
    zx = np.stack([design.sums(subjects, weight * one) @ basis for one in z], axis=1)
    zy = np.array([subjects.sums(weight * one * residual) for one in z]).T / np.sqrt(squares)
    zu = np.concatenate([zx, zy[:, :, None]], axis=2)

    moments, kept = Moments(zz, zu, of_subject, residual_df), [0]
    root, deviance = moments.of(kept).best(np.eye(1))
    for new in range(1, len(z)):
        more = moments.of([*kept, new])
        varies = np.linalg.det(more.zz) > 1e-9 * more.zz.diagonal(0, 1, 2).prod(axis=1)
        if (varies & (rows > len(kept) + 1)).sum() > 2 and (new < 3 or 2 in kept):
            start = np.diag([*np.linalg.norm(root, axis=1).clip(0.3), 0.5])
            found = more.best(start)
            if found[1] < deviance - 2 * len(start):  # Akaike's criterion
                kept, (root, deviance) = [*kept, new], found
    values, vectors = np.linalg.eigh(root.T @ moments.of(kept).zz @ root)
    left, names = (1 + values.clip(0)) ** -0.5, tuple([*candidates][i] for i in kept)
    shrinkage = from_eigen(left**2 / (1 + left), root @ vectors)
    return RandomEffects(subjects, names, z[kept], shrinkage, root)
