"""
The noise that a quantile of a series is subject to.

A quantile acts as the mean of ψ(residual) / density. Few rows lie beyond it, and they come in runs,
so those scores say little of their own correlation. It is worked out from that of all the rows, as
if they had a Gaussian copula.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from ..arrays import Floats
from ..gam.fit import Fit
from ..gam.likelihoods.check_loss import scaled_scores
from .arma import Arma
from .noise import Found, Noise
from .seasons import Cycle, harmonics
from .steps import StepMeans, Steps


def score_correlation(q: float, correlation: Floats | float) -> Floats:
    """That of two normal values' being below their quantile `q` (Owen 1956)."""
    slope = np.sqrt((1 - correlation) / (1 + correlation))
    return np.maximum(1 - 2 * special.owens_t(special.ndtri(q), slope) / (q * (1 - q)), 1e-12)


def quantile_noise(
    q: float, found: Found, fit: Fit, steps: Steps, means: StepMeans, cycles: list[Cycle]
) -> Found:
    """
    That of the scores, from the noise that was `found` in the `means` of least squares.

    The quantile's curve does not follow these `cycles`, so they are part of its rows' scatter.
    """
    sample, step, noise = fit.problem.sample, steps.of_row, found.noise
    waves = np.hstack(
        [np.zeros((steps.count, 0)), *(harmonics(c, steps.time, steps) for c in cycles)]
    )
    bends = np.diff(waves, 2, axis=0), np.diff(means.value - found.residual, 2)
    scatter = found.residual + waves @ np.linalg.lstsq(*bends, 1e-9)[0]
    unevenness = means.smooth(means.weight * scatter**2) if cycles else found.unevenness
    # Each row's residual from the trend, on one scale.
    residual = sample.y - fit.mean[fit.observations.of_rows(np.arange(len(step)))]
    residual += steps.direction * (scatter - means.residual)[step]
    residual /= np.sqrt(unevenness)[step]

    def between_steps(values: Floats) -> float:
        """The weighted squares of their means."""
        totals = np.bincount(step, sample.weights * steps.direction * values)
        return float(totals**2 @ (1 / means.weight))

    # What the trend took from the residuals, it took from their scores too.
    kept = np.mean(found.residual**2 / noise.variance)
    scale = between_steps(scaled_scores(residual, sample.weights, q)) / steps.count / kept
    variance = scale * unevenness / means.weight
    # The shares of a row's variance that its step has, and that carries over to the next.
    of_step = min(between_steps(residual) / (sample.weights @ residual**2), 1)
    carried = of_step * np.median(noise.sd**2 / noise.variance)
    carried *= min(found.residual.var() / scatter.var(), 1)
    lagged = score_correlation(q, carried * noise.carry.correlations)
    share = lagged[0] / score_correlation(q, of_step)
    rho = min(1 - lagged[0] / lagged.sum(), noise.carry.rho)  # of their long-run variance
    carry = Arma.first_order(rho, steps.apart)
    noise = Noise(carry, np.sqrt(share * variance), (1 - share) * variance)
    # Scores are bounded, so they understate a bend that the curve misses. The mean's does not.
    return found._replace(noise=noise, least_edf=max(found.edf, found.least_edf))
