"""Simulated data with a known curve, and the measures by which a band is judged on it."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import signal, special, stats

from plotnine_vw import fit_curve


def normal(sd):
    return lambda rng, n: rng.normal(0, sd, n)


def uniform(low, high):
    return lambda rng, n: rng.uniform(low, high, n)


def additive(draw_x, mean, noise):
    """A process: `(rng, n)` to a sample's columns and the true curve."""

    def process(rng, n):
        x = draw_x(rng, n)
        error = noise(rng, x) if callable(noise) else rng.normal(0, noise, n)
        return {"x": x, "y": mean(x) + error}, mean

    return process


def wave(x):
    return np.sin(2 * np.pi * x)


def counts(rng, n):
    x = rng.uniform(0, 1, n)
    return {"x": x, "y": rng.poisson(np.exp(0.5 + wave(x)))}, lambda x: np.exp(0.5 + wave(x))


def events(rng, n):
    def rate(x):
        return special.expit(-1 + 1.5 * wave(x))

    x = rng.uniform(0, 1, n)
    return {"x": x, "y": 1.0 * (rng.random(n) < rate(x))}, rate


def clusters(rng, n, within=1.0, count=30):
    unit = np.arange(n) % count
    x = within * rng.uniform(0, 1, n) + (1 - within) * rng.uniform(0, 1, count)[unit]
    y = wave(x) + rng.normal(0, 0.7, count)[unit] + rng.normal(0, 0.5, n)
    return {"x": x, "y": y, "cluster": unit}, wave


def series(rho):
    def noise(rng, x):
        return signal.lfilter([1], [1, -rho], rng.normal(0, 0.5, len(x) + 500))[500:]

    return additive(lambda rng, n: np.linspace(0, 1, n), wave, noise)


def upper_decile(rng, n):
    columns, _ = WAVE(rng, n)
    return columns, lambda x: wave(x) + 0.5 * stats.norm.ppf(0.9)


WAVE = additive(uniform(0, 1), wave, 0.5)
HEAVY = additive(uniform(0, 1), wave, lambda rng, x: 0.4 * rng.standard_t(3, len(x)))
SKEWED = additive(normal(1), np.sin, lambda rng, x: rng.lognormal(size=len(x)) - np.exp(0.5))
SMOOTH = {
    "paper": additive(
        normal(1.2),
        lambda x: 1 + 6 * x + 2 * x**2 - x**3,
        lambda rng, x: rng.normal(0, 1.5 * (1 + x**2)),
    ),
    "post": additive(normal(1), lambda x: 2 * x + x**2, 4),
    "line": additive(uniform(0, 1), lambda x: 3 * x, 0.5),
    "sine": additive(uniform(0, 1), lambda x: np.sin(4 * np.pi * x), 0.4),
    "bump": additive(uniform(-2, 2), lambda x: x + 2 * np.exp(-16 * x**2), 0.4),
    "skew": additive(lambda rng, n: rng.lognormal(0, 0.7, n), np.log, 0.4),
}


def interval_score(lower, upper, truth):
    """Gneiting and Raftery's score of a 95% band: its width, plus 40 times any miss."""
    return upper - lower + 40 * (np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0))


def judging_points(x, near=None):
    """40 even points over the central 95% of x, or between the two values of `near`."""
    return np.linspace(*(near or np.quantile(x, [0.025, 0.975])), 40)


def measures(estimate, lower, upper, truth, whole=False):
    """One band's coverage, interval score, width and squared error."""
    covered = (lower <= truth) & (truth <= upper)
    return (
        covered.all() if whole else covered.mean(),
        np.nanmean(interval_score(lower, upper, truth)),
        np.nanmean(upper - lower),
        np.nanmean((estimate - truth) ** 2),
    )


@dataclass
class Outcome:
    """The means of `measures` over many samples."""

    coverage: float
    score: float
    width: float
    error: float


def simulate(process, n, samples=40, near=None, whole=False, seed=0, **parameters):
    """Fit seeded samples of a process, and judge their 95% bands."""
    found = []
    for i in range(samples):
        columns, mean = process(np.random.default_rng([seed, n, i]), n)
        grid = judging_points(columns["x"], near)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "fit_curve: ")
            curve = fit_curve(**columns, grid=grid, **{"n_boot": 400} | parameters)
        band = curve.interval(simultaneous=whole)
        found.append(measures(curve.estimate, *band, mean(grid), whole))
    return Outcome(*np.mean(found, axis=0))
