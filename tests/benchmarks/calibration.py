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
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from plotnine.stats.smoothers import loess

from plotnine_vw import fit_curve

sys.path.insert(0, str(Path(__file__).parents[1]))
from processes import (  # noqa: E402
    HEAVY,
    SKEWED,
    SMOOTH,
    WAVE,
    additive,
    clusters,
    counts,
    events,
    judging_points,
    measures,
    series,
    uniform,
    upper_decile,
)

SAMPLES = 200


def judge(process, n, seed, parameters, whole, near):
    """For us and for loess: the share of the curve that is covered, and the squared error."""
    warnings.simplefilter("ignore")
    columns, mean = process(np.random.default_rng(seed), n)
    grid = judging_points(columns["x"], near)
    truth = mean(grid)
    curve = fit_curve(**columns, grid=grid, **parameters)
    settings = {"se": True, "level": 0.95, "span": 0.75, "method_args": {}}
    peer = loess(pd.DataFrame(columns).astype(float), grid, settings)
    scores = []
    for estimate, lower, upper in (
        (curve.estimate, *curve.interval(simultaneous=whole)),
        peer[["y", "ymin", "ymax"]].to_numpy().T,
    ):
        covered, _, _, error = measures(estimate, lower, upper, truth, whole)
        scores += [covered, error]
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
    row("Student's t noise, 3 degrees of freedom", HEAVY, 100)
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
    row("Lognormal noise", SKEWED, 100)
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
