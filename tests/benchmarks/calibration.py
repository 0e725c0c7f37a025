"""
The 95% bands' coverage of the true curve and their interval score, beside plotnine's loess.

    python tests/benchmarks/calibration.py [held_out uneven smooth awkward clustered counted]
                                           [methods short rises slopes peaks tests adjusted jumps]
                                           [comparisons ratios crossings shapes]

It prints the tables of docs/calibration.md. Each row is of seeded samples, judged at 40
even points over the central 95% of each sample's x, or for uneven designs at 60 over all of it.
"""

import sys
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
import questions
import ratios
from held_out import HELD_OUT, HELD_OUT_UNEVEN
from joblib import Parallel, delayed
from plotnine.stats.smoothers import loess

from plotnine_vw import fit_curve

sys.path.insert(0, str(Path(__file__).parents[1]))
from processes import (  # noqa: E402
    CLUSTERED,
    CYCLES,
    HEAVY,
    SKEWED,
    SMOOTH,
    UNEVEN,
    WAVE,
    additive,
    counts,
    events,
    everywhere,
    firms_and_years,
    judging_points,
    measures,
    rates,
    series,
    shares,
    spending,
    uniform,
    upper_decile,
    zero_then_noisy,
)

SAMPLES = 200
# A cluster moves a whole curve at once, so coverage needs more samples to be as precise.
CLUSTERED_SAMPLES = 1000


def judge(process, n, seed, parameters, whole, near, peer):
    """For us and for loess: the coverage, the interval score and the squared error."""
    warnings.simplefilter("ignore")
    columns, mean = process(np.random.default_rng(seed), n)
    grid = judging_points(columns["x"], near)
    truth = mean(grid)
    curve = fit_curve(**columns, grid=grid, **parameters)
    bands = [(curve.estimate, *curve.interval(simultaneous=whole))]
    if peer:
        settings = {"se": True, "level": 0.95, "span": 0.75, "method_args": {}}
        table = loess(pd.DataFrame(columns).astype(float), grid, settings)
        bands.append(table[["y", "ymin", "ymax"]].to_numpy().T)
    scores = []
    for estimate, lower, upper in bands:
        covered, score, _, error = measures(estimate, lower, upper, truth, whole)
        scores.append([covered, score, error])
    return scores


def row(name, process, n, whole=False, near=None, peer=True, samples=SAMPLES, **parameters):
    seeds = [(zlib.crc32(name.encode()), n, i) for i in range(samples)]
    jobs = (delayed(judge)(process, n, seed, parameters, whole, near, peer) for seed in seeds)
    ours, *others = np.mean(Parallel(-1)(jobs), axis=0)
    beside = f"{ours[2]:#.3g}" if near is everywhere else "| |"
    for theirs in others:
        beside = f"{theirs[0]:.3f} | {theirs[1]:#.3g} | {ours[2] / theirs[2]:.2f}"
    print(f"| {name} | {n:,} | {ours[0]:.3f} | {ours[1]:#.3g} | {beside} |", flush=True)


def held_out():
    for name, (process, n, parameters) in HELD_OUT.items():
        row(name, process, n, **parameters)


def uneven():
    for name, (process, n, parameters) in HELD_OUT_UNEVEN.items():
        row(name, process, n, near=everywhere, peer=False, **parameters)
    for name, (process, n) in UNEVEN.items():
        row(name, process, n, near=everywhere, peer=False)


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
    row("15 cycles of a sine", CYCLES, 800)
    row("The whole curve, `simultaneous=True`", SMOOTH["paper"], 100, whole=True)
    row("The whole of sine, `simultaneous=True`", SMOOTH["sine"], 100, whole=True)


def clustered():
    for name, (process, n) in CLUSTERED.items():
        row(name, process, n, samples=CLUSTERED_SAMPLES)
    row("30 firms by 20 years, with `cluster2`", firms_and_years, 600)
    for method in ("nw", "locpoly", "loess", "quantile"):
        row(
            f'30 clusters of 10, `method="{method}"`',
            *CLUSTERED["30 clusters of 10"],
            method=method,
        )


def counted():
    row("Shares of about 40 trials", shares(40), 10)
    row("Shares of about 5 trials", shares(5), 60)
    row("Shares of about 500 trials, with extra scatter", shares(500, 0.25), 40)
    row("Rates of about 30 events", rates(30), 10)
    row("Rates of about 1 event", rates(1), 60)
    row("Rates of about 100 events, with extra scatter", rates(100, 0.25), 40)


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
    row("Spending that is 90% zeros", spending, 300)
    row("Exactly 0, then noisy after a jump: that part", zero_then_noisy, 2000, near=(9.05, 10))
    row("AR(1) noise of 0.98", series(0.98), 500)
    row('sine, `method="loess"`', SMOOTH["sine"], 100, method="loess")
    quantile = {"method": "quantile", "method_args": {"q": 0.9}}
    row("The 0.9 quantile of a small sample", upper_decile, 50, peer=False, **quantile)


if __name__ == "__main__":
    for part in (held_out, uneven, smooth, awkward, clustered, counted, methods, short):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            last = ["Error"] if part is uneven else ["loess's coverage", "Its score", "Error ÷ its"]
            print("\n| Data | Rows | Coverage | Score |", " | ".join(last), "|")
            print("|---|" + "--:|" * (3 + len(last)))
            part()
    for part in (*questions.PARTS, ratios.ratios, ratios.crossings, ratios.shapes):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
