"""The curve through a series' steps, and its marginal likelihood under any noise."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

from ..arrays import Floats, whitening
from ..data.problem import Problem
from ..data.sample import Sample
from ..gam.reml import (
    DemmlerReinsch,
    NormalEquations,
    choose_lambda,
    choose_shape,
    uneven_prior,
)
from ..gam.terms.spline import SplineBasis
from .noise import Noise
from .steps import StepMeans

# The trend's basis as a rule, and where that leaves structure in the innovations.
SIZE, LARGEST = 60, 160
# The width of the prior on the log of a scale that is estimated.
_SCALE_PRIOR = 3


class Trend:
    """The steps' means on `fixed` columns, and on a spline of this `size` if they have a curve."""

    def __init__(self, means: StepMeans, fixed: Floats, size: int) -> None:
        x, size = (means.time, 0) if means.x is None else (means.x, size)
        x = (x - x.min()) / np.ptp(x)
        self.line = np.column_stack([np.ones(len(x)), x])[:, : 2 if size else 0]
        fixed = fixed - self.line @ np.linalg.lstsq(self.line, fixed, None)[0] if size else fixed
        fixed = fixed @ whitening(fixed.T @ fixed, 1e-9 * len(x)) if fixed.size else fixed
        self.basis = SplineBasis(Problem(Sample(np.sort(x), x)), size) if size else None
        spline = np.zeros((len(x), 0)) if self.basis is None else self.basis.columns(x)
        columns = np.column_stack([fixed, spline, means.value - means.value.mean()])
        self.columns = np.asfortranarray(columns)  # as whitening wants them
        self.n_fixed, self.n_free = fixed.shape[1], len(x) - fixed.shape[1] - self.line.shape[1]
        self.penalties: list[Any] = [] if self.basis is None else [self.basis.penalty]
        self._null = np.linalg.lstsq(spline, self.line, None)[0]  # the line's coefficients

    def equations(self, noise: Noise) -> tuple[NormalEquations, float]:
        """The spline's whitened equations, and the log determinants that REML adds to them."""
        white, fixed = noise.whitened(self.columns), self.n_fixed
        gram = white.T @ white
        rest = gram[fixed:, fixed:] - gram[fixed:, :fixed] @ np.linalg.solve(
            gram[:fixed, :fixed], gram[:fixed, fixed:]
        )
        free = gram[:fixed, :fixed], self._null.T @ rest[:-1, :-1] @ self._null
        determinants = noise.log_determinant + sum(np.linalg.slogdet(one)[1] for one in free)
        rss, right = max(rest[-1, -1], 1e-300), rest[:-1, -1]
        return NormalEquations(rest[:-1, :-1], right, len(white) - fixed, rss, right), determinants

    def log_evidence(self, noise: Noise, is_scaled: bool = False) -> Floats:
        """The marginal likelihood under each penalty. The noise's scale may be known."""
        (equations, determinants), n = self.equations(noise), self.n_free
        found = [-(equations.rss if is_scaled else n * np.log(equations.rss)) / 2]
        if self.penalties:
            systems = [DemmlerReinsch(equations, one, 2) for one in self.penalties]
            found = [choose_lambda(one, 1 if is_scaled else None).log_evidence for one in systems]
            found = [one - is_scaled * systems[0].unexplained / 2 for one in found]
        # What integrating over an unknown scale leaves, by Laplace's method.
        of_scale = n * (np.log(n) - 1) / 2 + np.log(np.sqrt(4 * np.pi / n) / _SCALE_PRIOR)
        # An uneven penalty that is on offer stands for them all.
        prior = np.log([1] + [uneven_prior(1)] * (len(found) - 1))
        return np.array(found) + prior - determinants / 2 + (0 if is_scaled else of_scale)

    def add_shape(self, noise: Noise) -> None:
        """Offer the penalty's shape that suits this noise, under any noise from now on."""
        assert self.basis is not None
        plain = DemmlerReinsch(self.equations(noise)[0], self.penalties[0], 2)
        self.penalties.append(choose_shape(plain, self.basis, None).penalty)

    def fitted(self, noise: Noise) -> tuple[float, Floats, int | None, float]:
        """The noise's scale, the residuals, the size of basis that the trend needs, and its edf."""
        equations, fixed = self.equations(noise)[0], self.n_fixed
        coefficients, size, edf = np.zeros(0), None, 0.0
        if self.penalties:
            best = self.log_evidence(noise).argmax() if len(self.penalties) > 1 else 0
            system = DemmlerReinsch(equations, self.penalties[best], 2)
            lam = choose_lambda(system, None).lam
            coefficients, edf = system.coefficients(lam), system.shrinkage(lam).sum()
            size = len(coefficients) if system.usage(lam) * len(coefficients) > SIZE / 2 else None
        scale = max(equations.rss - coefficients @ equations.right_side, 1e-14 * equations.rss)
        rest = self.columns[:, -1] - self.columns[:, fixed:-1] @ coefficients
        white = noise.whitened(np.column_stack([self.columns[:, :fixed], rest]))
        rest -= self.columns[:, :fixed] @ np.linalg.lstsq(white[:, :-1], white[:, -1], None)[0]
        return scale / self.n_free, rest, size, edf


def suppler(trend: Trend, means: StepMeans, fixed: Floats, noises: tuple[Noise, Noise]) -> Trend:
    """The trend with uneven penalties that suit these noises, and on a larger basis if need be."""
    trends, count = [trend], len(means.time)
    if count > 5 * SIZE:
        trends.append(Trend(means, fixed, min(count // 4, LARGEST)))
    for trend, noise in product(trends, noises):
        trend.add_shape(noise)
    # Of two bases, the larger must earn its keep.
    best = [max(one.log_evidence(noise).max() for noise in noises) for one in trends]
    return trends[np.argmax(best)]
