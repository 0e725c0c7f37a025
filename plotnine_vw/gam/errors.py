"""
A fit's errors as draws of its coefficients, which any linear function of those can read.

With G = XᵀWX and the penalty P, let A = G + P.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from ..arrays import Floats, matrix_root, symmetric_inverse, whitening
from ..data.sample import SORT_LIMIT
from ..inference import clusters
from ..inference.dependence import Dependence, floored_weights, from_eigen, quadratic, variance_at
from ..inference.draws import Errors, draw_errors, linear, student_stretch
from ..inference.multipliers import Seed, Stream
from ..inference.observations import Entries
from .equations import FitEquations
from .fit import Fit
from .refits import refitter

# The rows whose weights enter the information of a corrected draw. Empirical.
_MOST_LONE = 8


class FitErrors:
    """
    The errors, on the link's scale, of a fit's numbers.

    Those are its coefficients, then the bends that gaps may hide, and last the mean of its effects.
    """

    def __init__(
        self, fit: Fit, dependence: Dependence, n_bends: int, effect_scores: Floats | None
    ) -> None:
        self.fit, self.dependence, self._n_bends = fit, dependence, n_bends
        self.bootstrap, self._units = dependence.bootstrap, dependence.units[:2]
        self.equations = FitEquations(fit)
        self.sandwich = dependence.sandwich(self.equations)
        # Each unit's part in the error of the effects' mean.
        self._of_effects: list[Floats] = []
        if effect_scores is not None:
            sums = [one.centred(one.sums(effect_scores)[:, None]) for one in dependence.units]
            self._of_effects = clusters.without_double_counting(sums)
        self._drawn: dict[Seed, Floats] = {}

    @cached_property
    def _leverage_covariance(self) -> Floats:
        """The whitened covariance that the scores lack, as the fit took it out of the residuals."""
        noise, found = self.sandwich.leverage_noise, np.zeros_like(self.fit.root)
        if noise is not None:
            found = self.equations.covariance(noise * self.fit.variance)
        return found + self.sandwich.shortfall

    @cached_property
    def _bias(self) -> Floats:
        """The covariance of the coefficients' smoothing bias, and of all else that scores lack."""
        fit = self.fit
        if not self.bootstrap.correct:
            return np.zeros_like(fit.root)
        changes = np.vstack([fit.design.doubt(fit), *shared_noise(fit)])
        if fit.penalties:
            changes = np.vstack([prior_bias(fit, self.dependence), estimated_bias(fit), changes])
        return changes.T @ changes

    def _response(self) -> Callable[[Sequence[Floats]], Floats]:
        """The function from the units' multipliers to the change in the coefficients."""
        fit, dependence, scores = self.fit, self.dependence, self.sandwich.scores
        if refits(fit, dependence):
            refit = refitter(fit, self._units[0])
            return lambda multipliers: refit(multipliers[0])
        # Where the likelihood gives the variance, only the scatter beyond it is resampled.
        is_counted = self.equations.model_covariance is not None
        if dependence.can_refit and self.bootstrap.correct and not is_counted:
            step = one_step(fit, self.equations.entries(self._units[0], thin=True), scores[0])
            return lambda multipliers: step(multipliers[0]) @ fit.root
        return lambda multipliers: linear(scores, multipliers) @ fit.root

    def _draw(self, seed: Seed) -> Floats:
        """The (n_boot, numbers) errors before the stretch. They are kept for other points."""
        if seed in self._drawn:
            return self._drawn[seed]
        fit, of_coefficients = self.fit, self._response()
        allowed = fit.root.T @ self._leverage_covariance @ fit.root + self._bias
        size = len(allowed) + self._n_bends
        allowances = np.eye(size + 1)[: size if self.bootstrap.correct else len(allowed)]
        allowances[: len(allowed), : len(allowed)] = matrix_root(allowed)

        def respond(multipliers: Sequence[Floats]) -> Floats:
            found = np.pad(of_coefficients(multipliers), ((0, 0), (0, self._n_bends + 1)))
            found[:, -1:] = linear(self._of_effects, multipliers) if self._of_effects else 0
            return found

        is_refit = refits(fit, self.dependence)
        errors = Errors(self._units, respond, is_refit, allowances, self._residuals())
        return self._drawn.setdefault(seed, draw_errors(errors, self.bootstrap, seed))

    def _residuals(self) -> Floats:
        """Each unit's Σwr about the curve alone, as what is held fixed leaves its bias as it is."""
        fit, design, mean = self.fit, self.fit.design, self.fit.mean
        if design.n_held:
            eta = fit.linear.offset + design.curve.times(fit.coefficients[design.terms.of_curve])
            mean = fit.likelihood.mean(eta + fit.linear.baseline)
        thin = self.dependence.is_independent
        entries = fit.observations.entries(self._units[0], mean, design.size, thin)
        return entries.unit.sums(entries.residual) / (np.ptp(fit.problem.sample.y_range) or 1)

    def variance(self, x: Floats, gradient: Floats) -> tuple[Floats, Floats, Floats | float]:
        """
        The variance at each point before the stretch, and its degrees of freedom.

        Last comes the share of the likelihood's own variance that is added to the resampled one.
        """
        own, bends, effects = np.split(gradient.T, [self.fit.design.size, -1])
        sandwich, contrast = self.sandwich, self.fit.root @ own
        sampled = np.sum([variance_at(scores, contrast) for scores in sandwich.scores], axis=0)
        known = quadratic(self._bias, own) + (bends**2).sum(axis=0)
        share: Floats | float = 1.0
        if self.equations.model_covariance is not None:
            least = quadratic(self.equations.model_covariance, contrast)
            if sandwich.is_whole:
                share = np.maximum(1 - sampled / np.where(least > 0, least, np.inf), 0)
            known += share * least
        variance = sampled + quadratic(self._leverage_covariance, contrast) + known
        variance += sum((one**2).sum() for one in self._of_effects) * effects[0] ** 2
        if not self.bootstrap.correct:
            return variance, np.full(len(x), np.inf), share
        return variance, sandwich.df(self.fit.problem.segment_of(x), contrast, known), share

    def at(self, x: Floats, gradient: Floats, seed: Seed, asked: Floats | None = None) -> Floats:
        """
        The (n_boot, points) errors of the functions with this (points, numbers) gradient.

        If other functions will be `asked` of them, they take the degrees of freedom of those.
        """
        drawn, (_, df, share) = (
            self._draw(seed),
            self.variance(x, gradient if asked is None else asked),
        )
        failed = np.isnan(drawn)
        change = (gradient[:, :-1] @ np.where(failed, 0, drawn).T[:-1]).T  # by point, for sorting
        if failed.any():
            change[failed @ (gradient.T != 0)] = np.nan
        if (covariance := self.equations.model_covariance) is not None:
            root = matrix_root(self.fit.root.T @ covariance @ self.fit.root)
            rng = seed.child(Stream.COUNTS, seed.outcome).generator()  # each outcome has its own
            normal = rng.standard_normal((len(root), len(change))).T
            change += normal @ root @ (gradient.T[: len(root)] * np.sqrt(share))
        change *= self._stretch(seed, df)
        if self.fit.design.loadings:  # it is stretched apart, so that it cancels in a difference
            weights = (one.sums(self.fit.observations.weight) for one in self._units)
            count = min(float(clusters.effective_count(np.abs(one))) for one in weights)
            change += drawn[:, -1:] * self._stretch(seed, max(count - 1, 2)) * gradient[:, -1]
        return change

    def of_smoothing(self, gradient: Floats, seed: Seed) -> Floats:
        """The (n_boot, points) errors that doubt about λ adds."""
        root = smoothing_doubt(self.fit)
        rng = seed.child(Stream.SMOOTHING, seed.outcome).generator()
        normal = rng.standard_normal((len(root), self.bootstrap.n_boot)).T
        return normal @ root @ gradient.T[: len(root)]

    def _stretch(self, seed: Seed, df: Floats | float) -> Floats | float:
        stream = self._units[0].stream(seed)
        return student_stretch(stream, self.bootstrap.n_boot, df) if self.bootstrap.correct else 1.0


def refits(fit: Fit, dependence: Dependence) -> bool:
    """Whether each draw is a whole refit, as in the plain bootstrap."""
    design, sample = fit.design, fit.problem.sample
    is_plain = dependence.can_refit and not dependence.bootstrap.correct
    is_too_large = design.factors or (design.terms.is_adjusted and len(sample) > SORT_LIMIT)
    # A table of counts has too few rows to leave any out.
    return is_plain and design.can_refit and not is_too_large and sample.counts is None


def one_step(fit: Fit, entries: Entries, scores: Floats) -> Callable[[Floats], Floats]:
    """
    The function from the multipliers of independent units to one whitened Newton step.

    A resample that lacks a lone row must extrapolate, which scores alone would not show. So the
    information follows the weights of the rows U with most leverage. By Woodbury's identity,
    (I + UᵀMU)⁻¹s = s − Uᵀ(I + MUUᵀ)⁻¹MUs.
    """
    observation = np.arange(len(fit.mean))[entries.observation]
    leverage = (entries.weight * fit.column_leverage[observation]).round(6)
    count = min(_MOST_LONE, len(leverage))
    lone = np.flatnonzero(leverage >= np.partition(leverage, -count)[-count])
    lone = lone[np.argsort(-leverage[lone], kind="stable")[:_MOST_LONE]]
    weight = entries.weight[lone] * fit.linear.work.information[observation[lone]]
    rows = fit.design.take(observation[lone]) @ fit.root.T * np.sqrt(weight)[:, None]

    def step(multipliers: Floats) -> Floats:
        score = multipliers @ scores
        change = floored_weights(0, multipliers[:, entries.unit.of_row[lone], None])
        systems = np.eye(count) + change * (rows @ rows.T)
        return score - np.linalg.solve(systems, change * (score @ rows.T)[..., None])[..., 0] @ rows

    return step


def prior_bias(fit: Fit, dependence: Dependence) -> Floats:
    """
    √φ·P^½·A⁻¹: changes of one SD in the coefficients, which are larger in gaps.

    Its square, φA⁻¹PA⁻¹, is what the Bayesian covariance adds to the sampling one: the mean
    squared bias under the penalty's prior (Wahba 1983; Nychka 1988). Only a share of that
    SD is taken, as `estimated_bias` covers the rest. That is empirical.
    """
    scale = _column_scales(fit)
    share = (Dependence if fit.design.factors else dependence).prior_share  # effects absorb units
    return share * np.sqrt(scale * fit.stiffness)[:, None] * fit.inverse @ fit.directions.T


def estimated_bias(fit: Fit) -> Floats:
    """
    1.25·(G + ratio·P)⁻¹Pβ: what each term's penalty took from this very fit. Empirical.

    It is the plug-in bias A⁻¹Pβ, judged by the weakest penalty that the data would bear.
    So it allows more at a sharp peak or a doubtful bend.
    """
    pull = fit.stiffness * np.linalg.solve(fit.directions, fit.coefficients)
    taken = np.zeros((len(fit.penalties), len(pull)))
    for (columns, *_), own in zip(fit.design.terms.smooths, taken, strict=True):
        own[columns] = pull[columns]
    return 1.25 * taken @ _supplest_inverse(fit) @ fit.directions.T


def shared_noise(fit: Fit) -> Iterator[Floats]:
    """
    Changes of one SD in the coefficients, from noise that rows with the same x share.

    The rows' own scores lack it. It is a function of x, so it acts as a change in the curve would.
    """
    gram = fit.design.gram
    for (own, *_), penalty in zip(fit.design.terms.smooths, fit.penalties, strict=True):
        if penalty.shared:
            scores = np.sqrt(penalty.shared) * whitening(gram[own, own]).T @ gram[own]
            yield scores @ fit.root.T @ fit.root


def smoothing_doubt(fit: Fit) -> Floats:
    """
    A root of what the posterior covariance gains under the weakest plausible penalty.

    A bend that the rows can barely show is mostly smoothed away, and so is missing from the
    `estimated_bias`. Wood, Pya and Säfken (2016) allow for the error of λ in a like way.
    """
    sd = np.sqrt(_column_scales(fit))
    gain = (_supplest_inverse(fit) - fit.inverse) * np.outer(sd, sd)
    values, vectors = np.linalg.eigh(gain)
    return from_eigen(np.sqrt(values.clip(0)), vectors) @ fit.directions.T


def _supplest_inverse(fit: Fit) -> Floats:
    weakest = fit.stiffness.copy()
    for (columns, *_), penalty in zip(fit.design.terms.smooths, fit.penalties, strict=True):
        weakest[columns] *= penalty.low_ratio
    return symmetric_inverse(fit.information + np.diag(weakest))


def _column_scales(fit: Fit) -> Floats:
    scale = np.zeros(fit.design.size)
    for smooth, own in zip(fit.design.terms.smooths, fit.scales, strict=True):
        scale[smooth.columns] = own
    return scale
