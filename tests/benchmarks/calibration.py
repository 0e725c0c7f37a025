"""
How often the 95% bands hold the true curve, beside plotnine's loess on the same samples.

    python tests/benchmarks/calibration.py [smooth awkward methods short]

It prints the tables of docs/calibration.md. Each row is 200 seeded samples, judged at 40
even points over the central 95% of each sample's x.
"""

import sys
import warnings
import zlib
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from plotnine.stats.smoothers import loess
from scipy import signal, special, stats

from plotnine_vw import fit_curve

SAMPLES = 200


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


def clusters(rng, n, within=1.0):
    unit = np.arange(n) % 30
    x = within * rng.uniform(0, 1, n) + (1 - within) * rng.uniform(0, 1, 30)[unit]
    y = wave(x) + rng.normal(0, 0.7, 30)[unit] + rng.normal(0, 0.5, n)
    return {"x": x, "y": y, "cluster": unit}, wave


def series(rho):
    def noise(rng, x):
        return signal.lfilter([1], [1, -rho], rng.normal(0, 0.5, len(x) + 500))[500:]

    return additive(lambda rng, n: np.linspace(0, 1, n), wave, noise)


def upper_decile(rng, n):
    columns, _ = WAVE(rng, n)
    return columns, lambda x: wave(x) + 0.5 * stats.norm.ppf(0.9)


WAVE = additive(uniform(0, 1), wave, 0.5)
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


def judge(process, n, seed, parameters, whole, near):
    """For us and for loess: the share of the curve that is covered, and the squared error."""
    warnings.simplefilter("ignore")
    columns, mean = process(np.random.default_rng(seed), n)
    grid = np.linspace(*(near or np.quantile(columns["x"], [0.025, 0.975])), 40)
    truth = mean(grid)
    curve = fit_curve(**columns, grid=grid, **parameters)
    settings = {"se": True, "level": 0.95, "span": 0.75, "method_args": {}}
    peer = loess(pd.DataFrame(columns).astype(float), grid, settings)
    scores = []
    for estimate, lower, upper in (
        (curve.estimate, *curve.interval(simultaneous=whole)),
        peer[["y", "ymin", "ymax"]].to_numpy().T,
    ):
        covered = (lower <= truth) & (truth <= upper)
        scores += [covered.all() if whole else covered.mean(), np.nanmean((estimate - truth) ** 2)]
    return scores


def row(name, process, n, whole=False, near=None, peer=True, **parameters):
    seeds = [(zlib.crc32(name.encode()), n, i) for i in range(SAMPLES)]
    jobs = (delayed(judge)(process, n, seed, parameters, whole, near) for seed in seeds)
    covered, error, peer_covered, peer_error = np.mean(Parallel(-1)(jobs), axis=0)
    beside = f"{peer_covered:.3f} | {error / peer_error:.2f}" if peer else " | "
    print(f"| {name} | {n:,} | {covered:.3f} | {beside} |", flush=True)


def smooth():
    for name, process in SMOOTH.items():
        row(name, process, 100)
        row(name, process, 1000)


def awkward():
    heavy = additive(uniform(0, 1), wave, lambda rng, x: 0.4 * rng.standard_t(3, len(x)))
    row("Student's t noise, 3 degrees of freedom", heavy, 100)
    row("Counts", counts, 100)
    row("Counts, Poisson family", counts, 100, method_args={"family": "poisson"})
    row("0/1 outcomes", events, 200)
    row("A small sample", WAVE, 25)
    row("A small sample of the paper's process", SMOOTH["paper"], 25)
    row("30 clusters", clusters, 300)
    row("30 clusters, each in a narrow range of x", partial(clusters, within=0.1), 300)
    row('AR(1) noise of 0.7, `resample="block"`', series(0.7), 500, resample="block")
    row("The whole curve, `simultaneous=True`", SMOOTH["paper"], 100, whole=True)
    row("The whole of sine, `simultaneous=True`", SMOOTH["sine"], 100, whole=True)


def methods():
    for method in ("nw", "locpoly", "loess", "quantile"):
        row(f'`method="{method}"`', SMOOTH["paper"], 100, method=method)
    for resample in ("wild", "bayesian", "normal"):
        row(f'`resample="{resample}"`', SMOOTH["paper"], 100, resample=resample)
    row("`correct=False`", SMOOTH["paper"], 100, correct=False)


def short():
    jump = additive(uniform(0, 1), lambda x: 2.0 * (x > 0.5), 0.4)
    row("A jump of 5 noise SDs, whole range", jump, 200)
    row("The same, within 0.02 of the jump", jump, 200, near=(0.48, 0.52))
    row("The top of bump, within 0.05", SMOOTH["bump"], 100, near=(-0.05, 0.05))
    row("bump, from a small sample", SMOOTH["bump"], 25)
    skewed = additive(normal(1), np.sin, lambda rng, x: rng.lognormal(size=len(x)) - np.exp(0.5))
    row("Lognormal noise", skewed, 100)
    row("AR(1) noise of 0.7, without blocks", series(0.7), 500)
    row('AR(1) noise of 0.98, `resample="block"`', series(0.98), 500, resample="block")
    row('sine, `method="loess"`', SMOOTH["sine"], 100, method="loess")
    quantile = {"method": "quantile", "method_args": {"q": 0.9}}
    row("The 0.9 quantile of a small sample", upper_decile, 50, peer=False, **quantile)


if __name__ == "__main__":
    for part in (smooth, awkward, methods, short):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            print("\n| Data | Rows | Coverage | loess's coverage | Squared error ÷ loess's |")
            print("|---|--:|--:|--:|--:|")
            part()
