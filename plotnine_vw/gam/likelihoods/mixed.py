"""
A linear mixed model: each subject has a random level, and perhaps a slope, bends or an effect.

A subject's rows have the covariance σ²V, where V = W⁻¹ + Z·D·Zᵀ. D is estimated by REML. Taking a
share of each subject's own effects out of its rows then leaves them independent, so the
generalised least squares are plain least squares on X̃, as they are with absorbed effects.

Only the ratios of a subject's weights are taken as precisions. Their mean weighs the subject as a
whole, as a sampling weight must (Pfeffermann and others 1998).
"""

from __future__ import annotations

from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Floats, matrix_root
from ...data.units import start_together, straying
from ...inference.multipliers import FIXED_SEED
from ...inference.observations import Entries, Factor, Observations
from ..design import Design, Partial
from ..terms.term import Terms
from .likelihood import LeastSquares
from .links import IDENTITY
from .random_effects import RandomEffects, Unpenalised, chosen_effects, mean_weight, products

_CONFOUNDED = (
    "subjects who start at different x also differ in level. The curve mostly follows the changes "
    "within subjects, so it can lie far from the rows. For the mean of the rows at each x, give "
    "the subjects as cluster"
)


class Mixed(LeastSquares):
    """Least squares on rows that have a `subject`."""

    takes_effects = False

    def design(self, observations: Observations, terms: Terms) -> Design:
        """
        A shape in which subjects differ is not penalised in their mean.

        Least squares would trust the rows little in that shape, and let the curve drift off them.
        """
        design = MixedDesign(observations, terms)
        names, spread = design.random.names, design.random.spread
        if "curvature" not in names and spread is np.ones_like:
            return design
        degree = names.count("slope") + names.count("curvature")
        bases = [basis.freely(degree, spread) for basis in terms.curve.bases]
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
            cache[RandomEffects] = chosen_effects(self)
        self.random = subjects, names, z, _, root, *_ = cache[RandomEffects]
        is_as_chosen = self.allowed is None and np.array_equal(weight, self.observations.weight)
        if root.any() and not is_as_chosen:
            self.random = Unpenalised(self, subjects, self.allowed).best(names, z, root)
        sums = np.stack([self.raw_sums(subjects, weight * one) for one in z], axis=1)
        tables = (self.random.shrinkage @ sums).swapaxes(0, 1)
        self.partials = [Partial(subjects, *pair) for pair in zip(tables, z, strict=True)]
        self.gram = self.cross(weight)

    def under(self, allowed: Floats) -> Design:
        """D is estimated anew, with even noise, as one that suits the free fit would favour it."""
        other = copy(self)
        other.allowed = allowed
        return other.weighted(self.observations.weight)

    @property
    def facts(self) -> dict[str, Any]:
        return {"n_subjects": self.random.subjects.size, "random_effects": self.random.names}

    def absorbed(self, values: Floats) -> Floats:
        subjects, _, z, shrinkage, *_ = self.random
        sums = _sums(subjects, self.weight * values, z)
        return _spread(subjects, np.einsum("sij,sj->si", shrinkage, sums), z)

    def right_side(self, response: Floats, eta: Floats) -> Floats:
        weighted = self.weight * response
        taken = sum(one.factor.sums(one.times(weighted)) @ one.table for one in self.partials)
        return self.raw_total(weighted) - taken

    def scores(self, entries: Entries, times: Floats) -> Floats:
        """
        Units that cross the subjects, as items do, share their noise before V mixes the rows.

        So their scores are V⁻¹X times the plain residuals, and not X̃ times the whitened ones.
        """
        units, (subjects, _, z, shrinkage, *_) = entries.unit, self.random
        if not straying(subjects.of_row, units.of_row).any():
            return super().scores(entries, times)
        left = np.eye(len(z)) - shrinkage @ products(subjects, self.weight, z)
        white = entries.residual * times
        taken = np.linalg.solve(left, shrinkage @ _sums(subjects, white, z)[..., None])[..., 0]
        plain = white + self.weight * _spread(subjects, taken, z)
        tables = (left @ np.stack([one.table for one in self.partials], axis=1)).swapaxes(0, 1)
        again = (
            Partial(subjects, *pair).sums(units, plain) for pair in zip(tables, z, strict=True)
        )
        return self.sums(units, plain) - sum(again)

    def _residual(self, fit: Any) -> Floats:
        """With the subjects' own effects left in it."""
        return self.observations.y - fit.linear.offset - self.raw_times(fit.coefficients)

    def _given(self, residual: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Each subject's ZᵀWZ, (I + ZᵀWZ·D)⁻¹ and ZᵀV⁻¹r, and the noise's variance."""
        subjects, _, z, _, root, *_ = self.random
        zz, zr = products(subjects, self.weight, z), _sums(subjects, self.weight * residual, z)
        left = np.linalg.inv(np.eye(len(z)) + zz @ (root @ root.T))
        own = np.einsum("sij,sj->si", left, zr)
        squares = self.weight @ residual**2 - np.sum(own @ root * (zr @ root))
        return zz, left, own, max(squares, 0) / len(residual)

    def warnings(self, fit: Any) -> list[str]:
        """One if a subject's level goes with where it starts, after Mundlak (1978). Empirical."""
        sample, subjects = self.observations.problem.sample, self.random.subjects
        x = sample.direction * sample.whole_x
        if sample.treatment is not None or start_together(x, subjects.of_row):
            return []
        first = pd.Series(x).groupby(subjects.of_row).min()
        level = pd.Series(self._residual(fit)).groupby(subjects.of_row).mean()
        is_plain = abs(first.rank().corr(level.rank())) > max(0.3, 3 / np.sqrt(subjects.size))
        return [_CONFOUNDED] * bool(is_plain)

    def doubt(self, fit: Any) -> Floats:
        """
        Those that the error of D makes, which matter where subjects drop out.

        It is the sandwich of REML's scores for D, about their average information (Gilmour,
        Thompson and Cullis 1995). Each parameter is a symmetric change E in D.
        """
        subjects, _, z, _, root, *_ = self.random
        zz, left, own, noise = self._given(self._residual(fit))
        if not (root.any() and noise):
            return super().doubt(fit)
        zvz = left @ zz  # ZᵀV⁻¹Z
        pairs = np.eye(len(z))[np.transpose(np.tril_indices(len(z)))]
        changes = np.einsum("ei,ej->eij", *pairs.swapaxes(0, 1))
        changes = changes + changes.swapaxes(1, 2)
        moved = np.tensordot(own, changes, (1, 1))  # (subjects, parameters, effects)
        rows = (_spread(subjects, one, z) for one in (moved @ left).swapaxes(0, 1))
        pulls = np.array([self.raw_total(self.weight * one) for one in rows]) @ fit.root.T
        information = np.tensordot(moved @ zvz, moved, ((0, 2), (0, 2))) - pulls @ pulls.T
        expected = np.tensordot(zvz, changes, ((1, 2), (1, 2))) * noise
        expected *= mean_weight(self.observations, subjects)[:, None]
        scores = np.einsum("sei,si->se", moved, own) - expected
        errors = (scores - scores.mean(axis=0)) @ np.linalg.pinv(information, 1e-10)
        return matrix_root(errors.T @ errors) @ pulls @ fit.root

    def for_new_rows(self, fit: Any) -> tuple[Floats, Floats]:
        """
        A new row is of a new subject, as if none had dropped out.

        Each row meets a subject at random. If that one has left, the row takes on its effects,
        which are drawn from what its own rows say of them.
        """
        subjects, sample = self.random.subjects, self.observations.problem.sample
        x, residual = sample.direction * sample.whole_x, self._residual(fit)
        root, generator = self.random.root, np.random.default_rng(FIXED_SEED)
        zz, _, own, variance = self._given(residual)
        z, effects = root.T @ self.random.z, own @ root
        covariance = np.linalg.inv(np.eye(len(z)) + root.T @ zz @ root)
        order = np.lexsort([sample.ids, x])  # which a reversed axis does not change
        in_turn = pd.unique(subjects.of_row[order])
        noise = generator.normal(0, np.sqrt(variance), effects.shape)[np.argsort(in_turn)]
        effects += np.einsum("sij,sj->si", np.linalg.cholesky(covariance), noise)
        last = np.full(subjects.size, -np.inf)
        np.maximum.at(last, subjects.of_row, x)
        other = in_turn[generator.permutation(len(x))[np.argsort(order)] % subjects.size]
        change = np.einsum("ri,ir->r", effects[other] - effects[subjects.of_row], z)
        return sample.y - residual, residual + change * (last[other] < x)


def _sums(subjects: Factor, values: Floats, z: Floats) -> Floats:
    """(subjects, effects): Zᵀ·values."""
    return np.array([subjects.sums(values * one) for one in z]).T


def _spread(subjects: Factor, effects: Floats, z: Floats) -> Floats:
    """Z·effects, for those of each subject."""
    return (effects.T[:, subjects.of_row] * z).sum(axis=0)
