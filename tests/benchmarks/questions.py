"""
How often the answers to questions about a curve are right.

    python tests/benchmarks/questions.py [slopes peaks tests]

It prints the tables of "Slopes, peaks and tests" in docs/calibration.md.
"""

import sys
import warnings
import zlib
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from plotnine_vw import fit_curve

sys.path.insert(0, str(Path(__file__).parents[1]))
from processes import (  # noqa: E402
    CLUSTERED,
    PEAKED,
    SMOOTH,
    WAVE,
    additive,
    events,
    judging_points,
    measures,
    slope_of,
    uniform,
)


def mean_of(trial, name, n, samples):
    """The mean of `trial(rng)` over seeded samples."""

    def run(i):
        warnings.simplefilter("ignore")
        return trial(np.random.default_rng([zlib.crc32(name.encode()), n, i]))

    return np.mean(Parallel(-1)(delayed(run)(i) for i in range(samples)), axis=0)


def slopes():
    def judge(process, n):
        def trial(rng):
            columns, mean = process(rng, n)
            slope = fit_curve(**columns, grid=judging_points(columns["x"])).derivative()
            return measures(slope.estimate, *slope.interval(), slope_of(mean, slope.x))[:2]

        return trial

    print("\n| Slope of | Rows | Coverage | Score |\n|---|--:|--:|--:|")
    cases = [(name, process, n) for name, process in SMOOTH.items() for n in (100, 1000)]
    cases += [("0/1 outcomes", events, 200), ("30 clusters of 10", *CLUSTERED["30 clusters of 10"])]
    for name, process, n in cases:
        covered, score = mean_of(judge(process, n), name, n, 200)
        print(f"| {name} | {n:,} | {covered:.3f} | {score:#.3g} |", flush=True)


def peaks():
    def judge(process, place, n):
        def trial(rng):
            low, high = fit_curve(**process(rng, n)[0]).peak().interval()
            return low <= place <= high, high - low

        return trial

    print("\n| Peak of | Rows | Coverage | Length |\n|---|--:|--:|--:|")
    for name, (process, place) in PEAKED.items():
        for n in (100, 1000):
            covered, length = mean_of(judge(process, place, n), name, n, 300)
            print(f"| {name} | {n:,} | {covered:.3f} | {length:#.2g} |", flush=True)


def tests():
    def difference(process, n):
        def trial(rng):
            first, second = (process(rng, n)[0] for _ in range(2))
            if "cluster" in second:
                second["cluster"] = second["cluster"] + 1000
            grid = judging_points(np.concatenate([first["x"], second["x"]]))
            return (fit_curve(**first, grid=grid) - fit_curve(**second, grid=grid)).p_value() < 0.05

        return trial

    def slope(process, n):
        def trial(rng):
            columns, mean = process(rng, n)
            found = fit_curve(**columns).derivative()
            return found.p_value(slope_of(mean, found.x)) < 0.05

        return trial

    print("\n| A true null | Rows | Rejected at 5% |\n|---|--:|--:|")
    flat = additive(uniform(0, 1), np.zeros_like, 1)
    for name, test, process, sizes in (
        ("Two groups share a sine", difference, WAVE, (100, 1000)),
        ("Two groups share a line", difference, SMOOTH["line"], (100, 1000)),
        ("Two groups share the paper's curve", difference, SMOOTH["paper"], (100, 1000)),
        (
            "Two groups of 30 clusters share a sine",
            difference,
            CLUSTERED["30 clusters of 10"][0],
            [300],
        ),
        ("The slope is 0", slope, flat, (100, 1000)),
        ("The slope is a sine's", slope, WAVE, (100, 1000)),
    ):
        for n in sizes:
            print(f"| {name} | {n:,} | {mean_of(test(process, n), name, n, 500):.3f} |", flush=True)


if __name__ == "__main__":
    for part in (slopes, peaks, tests):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
