"""A plug-in bandwidth for the kernel smoothers, with the default spline as its pilot."""

from __future__ import annotations

import numpy as np

from ...arrays import Floats
from ...data.bins import merge_bins
from ...data.kernels import Kernel
from ...data.problem import Problem
from ...gam.likelihoods.likelihood import GAUSSIAN
from ...options.settings import Settings
from ..specification import fit_spline
from .windows import fixed_window


def choose_bandwidth(problem: Problem, settings: Settings, kernel: Kernel, degree: int) -> float:
    """
    The bandwidth of least risk over the rows, if the truth were the pilot's fit.

    The 14 candidates run from a sixtieth of x's range to all of it, and the risk is taken
    on 128 cells. These sizes are empirical.
    """
    bins = problem.bins
    pilot = fit_spline(problem, settings.replace(adjust=1), GAUSSIAN)
    cell, x, weight = merge_bins(bins, 128)
    truth = pilot.predict(x) - pilot.fit.linear.offset
    noise = pilot.fit.scales[0] / pilot.fit.linear.precision
    variance = np.bincount(cell, bins.weight * noise) / weight**2

    extent = bins.gapless_x[-1]
    least = max(np.median(np.diff(bins.x)), extent / 60)
    candidates = np.geomspace(least, max(extent, 2 * least), 14) / kernel.width
    risk = np.zeros(len(candidates))
    for i, bandwidth in enumerate(candidates):
        window = fixed_window(bins.x, kernel, degree, bandwidth)
        for points, near, smoother, _ in window.smoothers(x, weight, x):
            bias = smoother @ truth[near] - truth[points]
            risk[i] += weight[points] @ np.nan_to_num(band_risk(bias, smoother**2 @ variance[near]))
    return soft_minimum(candidates, risk)


def band_risk(bias: Floats, variance: Floats) -> Floats:
    """2·bias² + variance. Bias counts double, as a bootstrap band cannot show it. Empirical."""
    return 2 * bias**2 + variance


def soft_minimum(candidates: Floats, risk: Floats) -> float:
    """Their geometric mean, weighted by risk⁻³⁰, which never jumps between them. Empirical."""
    weights = (max(risk.min(), 1e-300) / np.maximum(risk, 1e-300)) ** 30
    return float(np.exp(np.average(np.log(candidates), weights=weights)))
