"""
How often slopes, peaks, tests, adjusted curves and jumps are right. calibration.py runs these.
"""

import sys
import warnings
import zlib
from functools import partial
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from plotnine_vw import fit_curve

sys.path.insert(0, str(Path(__file__).parents[1]))
from comparisons import COMPARISONS, covered  # noqa: E402
from processes import (  # noqa: E402
    CLUSTERED,
    JUMPS,
    PEAKED,
    SMOOTH,
    UNEVEN,
    WAVE,
    additive,
    cross_section,
    events,
    judging_points,
    measures,
    panel,
    slope_of,
    uniform,
    wave,
)

# A bend that 100 rows can barely tell from a line.
FAINT = additive(uniform(0, 1), lambda x: 0.4 * wave(x), 1)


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
    cases += [("A faint sine", FAINT, 100)]
    for name, process, n in cases:
        covered, score = mean_of(judge(process, n), name, n, 200)
        print(f"| {name} | {n:,} | {covered:.3f} | {score:#.3g} |", flush=True)


def rises():
    def judge(process, n):
        return lambda rng: fit_curve(**process(rng, n)[0]).derivative().interval()[0].max() > 0

    print("\n| A true fall | Rows | Shows a significant rise |\n|---|--:|--:|")
    for name in ("Doubling doses", "Early sampling"):
        process, n = UNEVEN[name]
        print(f"| {name} | {n:,} | {mean_of(judge(process, n), name, n, 400):.3f} |", flush=True)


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

    def slope(process, n, **options):
        def trial(rng):
            columns, mean = process(rng, n)
            found = fit_curve(**columns, grid=judging_points(columns["x"]), **options).derivative()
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
        ('The same, with `method="lm"`', partial(slope, method="lm"), flat, [100]),
        (
            "The same, with a cubic `formula`",
            partial(slope, formula="y ~ bs(x, df=3)"),
            flat,
            [100],
        ),
        ("The slope is a sine's", slope, WAVE, (100, 1000)),
        ("The slope is that of the paper's curve", slope, SMOOTH["paper"], [100]),
        ("The slope is a faint sine's", slope, FAINT, [100]),
    ):
        for n in sizes:
            print(f"| {name} | {n:,} | {mean_of(test(process, n), name, n, 400):.3f} |", flush=True)


def adjusted():
    def judge(process, n):
        def trial(rng):
            columns, mean = process(rng, n)
            grid = judging_points(columns["x"])
            curve, middle = fit_curve(**columns, grid=grid), np.median(columns["x"], keepdims=True)
            found = []
            for one, base in ((curve, 0), (curve.relative_to(middle[0]), mean(middle))):
                found += measures(one.estimate, *one.interval(), mean(grid) - base)[:2]
            return found

        return trial

    print("\n| Data | Rows | Coverage | Score | With `relative_to` | Its score |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, process, n in (
        ("12 units by 10 years", panel(), 120),
        ("40 units", panel(), 400),
        ("500 units", panel(), 5000),
        ("40 units, counts", panel(counts=True), 400),
        ("A cross-section with three controls", cross_section("amounts"), 300),
        ("The same with counts", cross_section("counts"), 300),
        ("The same with 0/1 outcomes", cross_section("events"), 500),
    ):
        cells = "{:.3f} | {:#.3g} | {:.3f} | {:#.3g}".format(
            *mean_of(judge(process, n), name, n, 200)
        )
        print(f"| {name} | {n:,} | {cells} |", flush=True)


def jumps():
    def judge(process, size):
        def trial(rng):
            from rdrobust import rdrobust

            columns = process(rng, 500)[0]
            ours = fit_curve(**columns, cutoff=0, n=2).jump().interval()
            theirs = rdrobust(columns["y"], columns["x"]).ci.loc["Robust"]
            return [v for low, high in (ours, theirs) for v in (low <= size <= high, high - low)]

        return trial

    print(
        "\n| Design | Coverage | Length | rdrobust's coverage | Its length |\n|---|--:|--:|--:|--:|"
    )
    for name, (process, size) in JUMPS.items():
        cells = " | ".join(
            f"{value:.3f}" for value in mean_of(judge(process, size), name, 500, 300)
        )
        print(f"| {name} | {cells} |", flush=True)


def comparisons():
    print("\n| No true effect | Rows or clusters: coverage |\n|---|---|")
    for name, (comparison, sizes) in COMPARISONS.items():
        samples = 500 if "jump" in name else 150  # a jump is one point, and the others are many
        found = [mean_of(partial(covered, comparison, n=n), name, n, samples) for n in sizes]
        cells = "; ".join(f"{n:,}: {share:.3f}" for n, share in zip(sizes, found, strict=True))
        print(f"| {name} | {cells} |", flush=True)


PARTS = (rises, slopes, peaks, tests, adjusted, jumps, comparisons)
