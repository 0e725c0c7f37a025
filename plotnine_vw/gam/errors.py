"""A fit's errors as draws of its coefficients, which any linear function of those can read."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..inference import cr2
from ..inference.draws import Errors, draw_errors, linear, student_stretch
from ..inference.multipliers import Seed, Stream
from ..inference.units import Heaps, Units
from .algebra import matrix_root
from .bias import estimated_bias, prior_bias
from .fit import Fit
from .refits import can_refit, refitter
from .sampling import quadratic, sampling_of


class FitErrors:
    """
    The errors, on the link's scale, of a fit's numbers.

    Those are its coefficients, then the bends that gaps may hide, and last the mean of its effects.
    """

    def __init__(
        self, fit: Fit, units: list[Units], n_bends: int, effect_scores: Floats | None
    ) -> None:
        self.fit, self.settings = fit, fit.problem.settings
        self.sampling, self._units, self._n_bends = sampling_of(fit, units), units, n_bends
        # Each unit's part in the error of the effects' mean.
        self._of_effects: list[Floats] = []
        if effect_scores is not None:
            sums = [one.sums(effect_scores)[:, None] for one in units]
            self._of_effects = cr2.without_double_counting(sums)
        self._drawn: dict[Seed, Floats] = {}

    @cached_property
    def _bias(self) -> Floats:
        """The covariance of the coefficients' smoothing bias."""
        if not (self.settings.correct and self.fit.penalties):
            return np.zeros_like(self.fit.root)
        changes = np.vstack([prior_bias(self.fit), estimated_bias(self.fit)])
        return changes.T @ changes

    def _draw(self, seed: Seed) -> Floats:
        """(n_boot, numbers). They are kept, for other points to read."""
        if seed in self._drawn:
            return self._drawn[seed]
        fit, sampling, (first, *_) = self.fit, self.sampling, self._units
        allowed = fit.root.T @ sampling.leverage_noise @ fit.root + self._bias
        size = len(allowed) + self._n_bends
        allowances = np.eye(size + 1)[: size if self.settings.correct else len(allowed)]
        allowances[: len(allowed), : len(allowed)] = matrix_root(allowed)
        refit = can_refit(fit) and refitter(fit, first)

        def respond(multipliers: Sequence[Floats]) -> Floats:
            if refit:
                change = refit(multipliers[0])
            elif sampling.step is not None:
                change = sampling.step(multipliers[0]) @ fit.root
            else:
                change = linear(sampling.scores, multipliers) @ fit.root
            found = np.hstack([change, np.zeros((len(change), self._n_bends + 1))])
            found[:, -1:] = linear(self._of_effects, multipliers) if self._of_effects else 0
            return found

        errors = Errors(self._units[:2], respond, bool(refit), allowances, self._residuals())
        return self._drawn.setdefault(seed, draw_errors(errors, self.settings, seed))

    def _residuals(self) -> Floats:
        """Each unit's, about the curve alone, as what is held fixed leaves its bias as it is."""
        fit, design, mean = self.fit, self.fit.design, self.fit.mean
        if design.n_held:
            curve = design.basis[:, design.terms.curve] @ fit.coefficients[design.terms.curve]
            eta = fit.linear.offset + curve[fit.observations.cells.of_row]
            mean = fit.family.mean(eta + fit.linear.baseline)
        first = self._units[0]
        entries = fit.observations.entries(first, mean, design.size, isinstance(first, Heaps))
        return entries.unit.sums(entries.residual) / (np.ptp(fit.problem.sample.y_range) or 1)

    def spread(self, x: Floats, gradient: Floats) -> tuple[Floats, Floats, Floats | float]:
        """At each point: the variance before the stretch, its df, and the `counted_share`."""
        own, bends, effects = np.split(gradient.T, [self.fit.design.size, -1])
        sampling, reader = self.sampling, self.fit.root @ own
        share: Floats | float = 0.0
        known = quadratic(self._bias, own) + (bends**2).sum(axis=0)
        if sampling.counted is not None:
            share = sampling.counted_share(reader)
            known += share * quadratic(sampling.counted, reader)
        variance = sampling.variance(reader) + quadratic(sampling.leverage_noise, reader) + known
        variance += sum((one**2).sum() for one in self._of_effects) * effects[0] ** 2
        df = sampling.df(x, reader, known) if self.settings.correct else np.full(len(x), np.inf)
        return variance, df, share

    def at(self, x: Floats, gradient: Floats, seed: Seed) -> Floats:
        """(n_boot, points): the error of the functions with this (points, numbers) gradient."""
        drawn, (_, df, share) = self._draw(seed), self.spread(x, gradient)
        failed = np.isnan(drawn)
        change = (gradient[:, :-1] @ np.where(failed, 0, drawn).T[:-1]).T  # by point, for sorting
        if failed.any():
            change[failed @ (gradient.T != 0)] = np.nan
        if self.sampling.counted is not None:
            root = matrix_root(self.fit.root.T @ self.sampling.counted @ self.fit.root)
            rng = seed.child(Stream.COUNTS, seed.outcome).generator()  # each outcome has its own
            normal = rng.standard_normal((len(root), len(change))).T
            change += normal @ root @ (gradient.T[: len(root)] * np.sqrt(share))
        change *= self._stretch(seed, df)
        if self.fit.design.loadings:  # it is stretched apart, so that it cancels in a difference
            weights = (one.sums(self.fit.observations.weight) for one in self._units[:2])
            count = min(float(cr2.effective_count(np.abs(one))) for one in weights)
            change += drawn[:, -1:] * self._stretch(seed, max(count - 1, 2)) * gradient[:, -1]
        return change

    def _stretch(self, seed: Seed, df: Floats | float) -> Floats | float:
        stream = self._units[0].stream(seed)
        return student_stretch(stream, self.settings.n_boot, df) if self.settings.correct else 1.0
