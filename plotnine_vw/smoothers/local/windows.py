"""A polynomial fitted in a moving window: the smoother matrix, and each window's size."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...data.bins import Bins, merge_bins
from ...data.kernels import Kernel, kernel_weights
from ...data.problem import Problem
from ...gam.likelihoods.likelihood import GAUSSIAN
from ...options.settings import Settings
from ..specification import penalised_spline

Radius = Callable[[Floats], Floats]


class Window(NamedTuple):
    """A local polynomial, whose `radius` may change along x."""

    kernel: Kernel
    degree: int
    radius: Radius

    def terms(self, x: Floats, at: Floats) -> Iterator[tuple[slice, slice, list[Floats], Floats]]:
        """Per chunk of `at`: its slice, the x in reach, K(u)·uᵖ for each moment, and u."""
        for points, near, u, k in kernel_weights(x, at, self.radius(at), self.kernel):
            terms = [k]
            for _ in range(2 * self.degree):
                terms.append(terms[-1] * u)
            yield points, near, terms, u

    def inverse(self, terms: list[Floats], weight: Floats) -> Floats:
        """The inverse of each window's normal equations; NaN for an empty window."""
        moments = np.stack([term @ weight for term in terms], axis=1)
        total = np.where(moments[:, 0] > 1e-290, moments[:, 0], np.nan)[:, None, None]
        powers = np.arange(self.degree + 1)
        normal = np.nan_to_num(moments[:, np.add.outer(powers, powers)] / total)
        return np.linalg.pinv(normal, rcond=1e-14, hermitian=True) / total

    def smoothers(
        self, x: Floats, weight: Floats, at: Floats
    ) -> Iterator[tuple[slice, slice, Floats, Floats]]:
        """Per chunk of `at`: the slices, the matrix from means at x to fits, and the leverage."""
        peak = self.kernel.density(np.zeros(1))[0]
        for points, near, terms, _ in self.terms(x, at):
            first = self.inverse(terms, weight[near])[:, 0]
            smoother = first[:, :1] * terms[0]
            for power in range(1, self.degree + 1):
                smoother += first[:, power, None] * terms[power]
            yield points, near, smoother * weight[near], peak * first[:, 0]


def fixed_window(x: Floats, kernel: Kernel, degree: int, bandwidth: float) -> Window:
    """A window of `bandwidth`. A polynomial's widens to hold ten distinct x, which is empirical."""
    if degree == 0:
        return Window(kernel, 0, lambda at: np.full(len(at), bandwidth))
    needed = int(np.clip(len(x) // 2, degree + 1, 10))
    margin = 1.1 / max(kernel.width, 1) if kernel.reach > 1 else 1.1

    def radius(at: Floats) -> Floats:
        return np.maximum(bandwidth, margin * _distance_to(x, np.ones(len(x)), at, needed))

    return Window(kernel, degree, radius)


def given_window(x: Floats, kernel: Kernel, degree: int, bandwidth: float) -> Window:
    """The user's `bandwidth`, widened only where it holds too few distinct x for a polynomial."""
    if degree == 0:
        return fixed_window(x, kernel, degree, bandwidth)
    reach = min(kernel.reach, 4)  # further out, a Gaussian kernel has too little weight

    def radius(at: Floats) -> Floats:
        needed = _distance_to(x, np.ones(len(x)), at, degree + 1) / reach
        return np.where(needed < bandwidth, bandwidth, 1.1 * needed)

    return Window(kernel, degree, radius)


def nearest_neighbour_window(bins: Bins, kernel: Kernel, degree: int, span: float) -> Window:
    """A window that holds `span` of the rows, sized as in Cleveland's loess."""
    neighbours = np.clip(np.floor(bins.n * span + 1e-5), 1, bins.n)
    # Ties can leave too few distinct values inside the window to fix a polynomial.
    needed = min(degree + 1 + (degree == 0), len(bins))

    def radius(at: Floats) -> Floats:
        nearest = _distance_to(bins.x, bins.rows, at, neighbours) * np.sqrt(max(span, 1))
        return np.maximum(nearest, 1.1 * _distance_to(bins.x, np.ones(len(bins)), at, needed))

    return Window(kernel, degree, radius)


def _distance_to(x: Floats, rows: Floats, at: Floats, count: float) -> Floats:
    """From each of `at`, the distance to the `count`-th nearest row."""
    before = np.concatenate([[0], np.cumsum(rows)])
    # The nearest rows are a run of bins. Bisect on where it starts.
    ends = np.searchsorted(before, before[:-1] + count - 1e-9) - 1
    ends = ends[ends < len(x)]
    first, last = x[: len(ends)], x[ends]
    start = np.searchsorted(first + (last - first) / 2, at)
    options = np.clip([start - 1, start], 0, len(ends) - 1)
    return np.maximum(at - first[options], last[options] - at).min(axis=0)


def choose_bandwidth(problem: Problem, settings: Settings, kernel: Kernel, degree: int) -> float:
    """
    The bandwidth of least risk over the rows, if the truth were the pilot's fit.

    The 14 candidates run from a sixtieth of x's range to all of it, and the risk is taken
    on 128 cells. These sizes are empirical.
    """
    bins = problem.bins
    pilot = penalised_spline(problem, settings.replace(adjust=1), GAUSSIAN)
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
