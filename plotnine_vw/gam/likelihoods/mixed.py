"""
A linear mixed model: each subject has a random level, and perhaps a slope, bends or an effect.

A subject's rows have the covariance σ²V, where V = W⁻¹ + Z·D·Zᵀ. D is estimated by REML. Taking a
share of each subject's own level and slope out of its rows then leaves them independent, so the
generalised least squares are plain least squares on X̃, as they are with absorbed effects.

Only the ratios of a subject's weights are taken as precisions. Their mean weighs the subject as a
whole, as a sampling weight must (Pfeffermann and others 1998).
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from copy import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import eval_legendre

from ...arrays import Floats, chunks, whitening
from ...inference.dependence import from_eigen
from ...inference.multipliers import FIXED_SEED
from ...inference.observations import Factor, Observations, factors_of
from ..design import Design, Partial
from ..terms.term import Terms
from .likelihood import LeastSquares
from .links import IDENTITY

# The subjects' SD is at most so many times the noise's, which leaves the level some information.
_MOST_SD = 1e3
# A search starts with at least so much for each, as an SD of 0 is always a stationary point.
_FIRST_SD = 0.3
_SUBJECTS_EFFECTS = ((0, 1), (0, 1))  # the axes that two tables are summed over


class Mixed(LeastSquares):
    """Least squares on rows that have a `subject`."""

    takes_effects = False

    def design(self, observations: Observations, terms: Terms) -> Design:
        """
        A shape in which subjects differ is not penalised in their mean.

        Least squares would trust the rows little in that shape, and let the curve drift off them.
        """
        design = MixedDesign(observations, terms)
        if not (bends := design.random.names.count("curvature")):
            return design
        bases = [basis.freely(1 + bends) for basis in terms.curve.bases]
        return MixedDesign(observations, Terms(terms.problem, bases, terms.held))


MIXED = Mixed("mixed-effects", IDENTITY, np.ones_like)


class MixedDesign(Design):
    """X̃ = X − Z·C·ZᵀW·X, where each subject's C makes X̃ᵀWX̃ equal XᵀV⁻¹X."""

    can_refit = False  # a resample would change D
    allowed: Floats | None = None  # what a hypothesis leaves of the coefficients

    def _weigh(self, weight: Floats) -> None:
        super()._weigh(weight)
        cache = self.observations.cache
        if RandomEffects not in cache:  # a larger basis would hardly change them
            cache[RandomEffects] = _chosen(self)
        self.random = subjects, names, z, _, root, _ = cache[RandomEffects]
        is_as_chosen = self.allowed is None and np.array_equal(weight, self.observations.weight)
        if root.any() and not is_as_chosen:
            self.random = Unpenalised(self, subjects).best(names, z, root)
        sums = np.stack([self.raw_sums(subjects, weight * one) for one in z], axis=1)
        tables = (self.random.shrinkage @ sums).swapaxes(0, 1)
        self.partials = [Partial(subjects, *pair) for pair in zip(tables, z, strict=True)]
        self.gram = self.cross(weight)

    def under(self, allowed: Floats) -> Design:
        """D is estimated anew, as one that suits the free fit would favour it."""
        other = copy(self)
        other.allowed = allowed
        return other.weighted(self.weight)

    @property
    def facts(self) -> dict[str, Any]:
        return {"n_subjects": self.random.subjects.size, "random_effects": self.random.names}

    def absorbed(self, values: Floats) -> Floats:
        subjects, _, z, shrinkage, *_ = self.random
        sums = np.array([subjects.sums(self.weight * values * one) for one in z])
        return (np.einsum("sij,js->is", shrinkage, sums)[:, subjects.of_row] * z).sum(axis=0)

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
        subjects, sample = self.random.subjects, self.observations.problem.sample
        eta = fit.linear.offset + self.raw_times(fit.coefficients)
        x, residual = sample.direction * sample.whole_x, sample.y - eta
        z, generator = self.random.root.T @ self.random.z, np.random.default_rng(FIXED_SEED)
        covariance = np.linalg.inv(np.eye(len(z)) + _products(subjects, self.weight, z))
        sums = np.array([subjects.sums(self.weight * residual * one) for one in z]).T
        effects = np.einsum("sij,sj->si", covariance, sums)
        sd = np.sqrt(max(self.weight @ residual**2 - np.sum(effects * sums), 0) / len(x))
        order = np.lexsort([sample.ids, x])  # which a reversed axis does not change
        in_turn = pd.unique(subjects.of_row[order])
        noise = generator.normal(0, sd, effects.shape)[np.argsort(in_turn)]
        effects += np.einsum("sij,sj->si", np.linalg.cholesky(covariance), noise)
        last = np.full(subjects.size, -np.inf)
        np.maximum.at(last, subjects.of_row, x)
        other = in_turn[generator.permutation(len(x))[np.argsort(order)] % subjects.size]
        change = np.einsum("ri,ir->r", effects[other] - effects[subjects.of_row], z)
        return eta, residual + change * (last[other] < x)


class RandomEffects(NamedTuple):
    """The subjects, and what is taken out of their rows."""

    subjects: Factor
    names: tuple[str, ...]
    z: Floats  # (effects, rows)
    shrinkage: Floats  # (subjects, effects, effects): C
    root: Floats  # L, where D = LLᵀ
    deviance: float


class Moments(NamedTuple):
    """
    All that REML needs. U is an orthonormal X, with y's residual from that as a last column.

    Each subject's Z is Q·R, where Q is orthonormal.
    """

    r: Floats  # (subjects, effects, effects)
    qu: Floats  # (subjects, effects, columns): QᵀWU
    within: Floats  # the cross-products of what no subject's own effects explain of U
    weight: Floats  # of each subject
    residual_df: float

    @classmethod
    def of(cls, zz: Floats, zu: Floats, weight: Floats, residual_df: float) -> Moments:
        """From each subject's ZᵀWZ and ZᵀWU."""
        values, vectors = np.linalg.eigh(zz)
        size = np.sqrt(values * (values > 1e-10 * values[:, -1:]))[:, :, None]
        qu = vectors.swapaxes(1, 2) / np.where(size > 0, size, np.inf) @ zu
        r, stacked = size * vectors.swapaxes(1, 2), qu.reshape(-1, zu.shape[2])
        values, vectors = np.linalg.eigh(np.eye(zu.shape[2]) - stacked.T @ stacked)
        return cls(r, qu, from_eigen(values.clip(0), vectors), weight, residual_df)

    def deviance(self, root: Floats) -> tuple[float, Floats]:
        """−2 log of the restricted likelihood, and its gradient in L, where D = LLᵀ."""
        count, size, width = self.qu.shape
        loadings = np.tensordot(self.r, root, 1)
        inner = np.eye(size) + loadings @ loadings.swapaxes(1, 2).copy()
        inverse, parts = np.linalg.inv(inner), list(chunks(count, 1000))
        between = sum(
            np.tensordot(self.qu[p], inverse[p] @ self.qu[p], _SUBJECTS_EFFECTS) for p in parts
        )
        lower = np.linalg.cholesky(self.within + between)  # of UᵀV⁻¹U
        times = np.append(np.ones(width - 1), self.residual_df)
        value = self.weight @ np.linalg.slogdet(inner)[1] + 2 * times @ np.log(np.diag(lower))
        whiten = np.linalg.inv(lower).T * np.sqrt(times)
        whites = (inverse[p] @ np.tensordot(self.qu[p], whiten, 1) for p in parts)
        squares = np.concatenate([np.einsum("sip,sjp->sij", one, one) for one in whites])
        slope = (self.weight[:, None, None] * inverse - squares) @ loadings
        return value, 2 * np.tensordot(self.r, slope, _SUBJECTS_EFFECTS)

    def best(self, start: Floats, tolerance: float) -> tuple[Floats, float]:
        """The L of least deviance, and that deviance. The `tolerance` is of its mean gradient."""
        free, scale = np.tril_indices(len(start)), len(self.weight)
        start = start + np.diag(np.copysign((_FIRST_SD - abs(own := np.diag(start))).clip(0), own))

        def root_of(values: Floats) -> Floats:
            root = np.zeros_like(start)
            root[free] = np.sinh(values)
            return root

        def objective(values: Floats) -> tuple[float, Floats]:
            value, gradient = self.deviance(root_of(values))
            return value / scale, gradient[free] * np.cosh(values) / scale

        bounds = [np.arcsinh([-_MOST_SD, _MOST_SD])] * len(free[0])
        options = {"ftol": 1e-13, "gtol": tolerance}
        found = minimize(
            objective, np.arcsinh(start[free]), jac=True, bounds=bounds, options=options
        )
        return root_of(found.x), found.fun * scale


def _products(subjects: Factor, weight: Floats, z: Floats) -> Floats:
    """(subjects, effects, effects): ZᵀWZ."""
    return np.array([[subjects.sums(weight * a * b) for a in z] for b in z]).transpose(2, 0, 1)


class Unpenalised:
    """The fit with no penalty and no random effects, from which REML judges any such effects."""

    def __init__(self, design: MixedDesign, subjects: Factor) -> None:
        self.design, self.subjects, weight = design, subjects, design.weight
        basis = np.eye(design.size) if design.allowed is None else design.allowed
        gram = basis.T @ design.raw_gram @ basis
        scale = np.where(np.diag(gram) > 0, np.diag(gram), 1) ** -0.5
        self.basis = basis = basis * scale @ whitening(gram * np.outer(scale, scale), 1e-9)
        y = design.observations.problem.sample.y
        y = y - y.mean() * design.terms.has_intercept
        self.residual = y - design.raw_times(basis @ (design.raw_total(weight * y) @ basis))
        self.squares, self.residual_df = weight @ self.residual**2, len(y) - basis.shape[1]
        self.is_exact = self.residual_df < 1 or self.squares <= 1e-20 * (weight @ y**2)
        self.weight = subjects.sums(design.observations.weight) / np.bincount(subjects.of_row)

    def best(self, names: tuple[str, ...], z: Floats, start: Floats) -> RandomEffects:
        """These effects with the likeliest covariance, whose root is sought from a `start`."""
        design, subjects, weight = self.design, self.subjects, self.design.weight
        zz = _products(subjects, weight, z)
        zu = np.empty((subjects.size, len(z), self.basis.shape[1] + 1))
        for one, row in zip(z, zu.swapaxes(0, 1), strict=True):
            row[:, :-1] = design.raw_sums(subjects, weight * one) @ self.basis
            row[:, -1] = subjects.sums(weight * one * self.residual) / np.sqrt(self.squares)
        # A formula is to match other software. A spline needs D only to a part of its error.
        tolerance = 0.2 / np.sqrt(subjects.size) if design.terms.smooths else 1e-6
        root, deviance = Moments.of(zz, zu, self.weight, self.residual_df).best(start, tolerance)
        values, vectors = np.linalg.eigh(root.T @ zz @ root)
        left = (1 + values.clip(0)) ** -0.5
        shrinkage = from_eigen(left**2 / (1 + left), root @ vectors)
        return RandomEffects(subjects, names, z, shrinkage, root, deviance)


def _candidates(design: Design) -> Iterator[Iterable[tuple[str, Floats]]]:
    """
    Runs of columns that may have a random coefficient, each if the one before it has.

    They are polynomials, as far as the curve can follow those. Any other shape would take part of
    the mean for the subjects' own, as a slope within a binned mean's bin would.
    """
    terms, curve = design.terms, design.curve
    gram = design.raw_gram[terms.of_curve, terms.of_curve]
    sample, degree = terms.problem.sample, min(one.most_degree for one in terms.curve.bases)
    x = sample.direction * sample.whole_x
    scaled = 2 * (x - x.min()) / (np.ptp(x) or 1) - 1

    def power(k: int) -> Floats:
        values = eval_legendre(k, scaled)
        values = (values - values.mean()) / (values.std() or 1)
        return curve.times(np.linalg.lstsq(gram, curve.total(design.weight * values), 1e-12)[0])

    yield (("curvature" if k > 1 else "slope", power(k)) for k in range(1, degree + 1))
    if (treatment := terms.problem.treatment) is not None:
        yield [("effect", treatment.of_row), ("trend in that", treatment.of_row * power(1))]


def _chosen(design: MixedDesign) -> RandomEffects:
    """A level, and each further effect that some subjects can show and that lowers Akaike's AIC."""
    (subjects,) = factors_of([design.observations.problem.sample.columns["subject"]])
    fit = Unpenalised(design, subjects)
    level = fit.weight[subjects.of_row] ** -0.5
    if subjects.size == len(level) or fit.is_exact:
        none = np.zeros((subjects.size, 1, 1))
        return RandomEffects(subjects, ("level",), level[None], none, none[0], 0)
    found = fit.best(("level",), level[None], np.eye(1))
    for run in _candidates(design):
        for name, column in run:
            z = np.vstack([found.z, level * column])
            zz = _products(subjects, design.weight, z)
            if (np.linalg.det(zz) > 1e-9 * zz.diagonal(0, 1, 2).prod(axis=1)).sum() <= 2:
                break
            more = fit.best((*found.names, name), z, np.pad(found.root, (0, 1)))
            if more.deviance >= found.deviance - 2 * len(z):
                break
            found = more
    return found
