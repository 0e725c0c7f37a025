"""
Each limit of docs/reference.md under a cap of 6 GB: a result just inside, and a refusal outside.

    python tests/benchmarks/limits.py [words of a limit's name]

It needs Linux, and each call has a process of its own. A case makes its data, and gives the call.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import plotnine as p9
from plotnine.exceptions import PlotnineError

import plotnine_vw as vw

CAP = 6 * 10**9


def rows(n):
    rng = np.random.default_rng(0)
    x = rng.random(n)
    return pd.DataFrame({"x": x, "y": np.sin(6 * x) + rng.normal(size=n)})


def fit(size=300, **options):
    data = rows(size)
    return partial(vw.fit_curve, **{"x": data.x, "y": data.y} | options)


def saved(plot, name="plot.png", animated=None, **options):
    def call():
        with tempfile.TemporaryDirectory() as folder:
            if animated is None:
                plot.save(Path(folder, name), verbose=False)
            else:
                vw.animate_outcomes(plot, animated, progress=False).save(
                    Path(folder, name), **options
                )

    return call


def layer(geom, size=300, **options):
    return p9.ggplot(rows(size), p9.aes("x", "y")) + geom(**options)


def drawn(geom, size=300, **options):
    return lambda: saved(layer(geom, size, **options))()


def quantiles(count, **options):
    q = list(np.linspace(0.04, 0.96, count))
    return drawn(vw.geom_vwband, method="quantile", method_args={"q": q}, **options)


def levels(size, count):
    return pd.Categorical(np.random.default_rng(count).permutation(size) % count)


def controlled(size, count):
    values = np.random.default_rng(1).random((size, count))
    return fit(size, controls=pd.DataFrame(values, copy=False).add_prefix("z"))


def cutoffs(count):
    return list(np.linspace(0, 1, count + 2)[1:-1])


def frames(count, size, dpi):
    plot = layer(vw.geom_spaghetti, n_boot=2001) + p9.theme(figure_size=size)
    return saved(plot, "frames.gif", count, dpi=dpi)


# Each limit, and the case at a size.
LIMITS = {
    "Grid points": (10_000, lambda n: drawn(vw.geom_watercolor, n=n)),
    "Draws": (100_000, lambda n: drawn(vw.geom_watercolor, n_boot=n)),
    "Draws at 10,000 points": (2000, lambda n: drawn(vw.geom_watercolor, n=10_000, n_boot=n)),
    "Draws of 20 quantiles": (5000, lambda n: quantiles(20, n_boot=n)),
    "Points of a covariance": (
        4000,
        lambda n: partial(vw.Curve.from_covariance, np.arange(n), np.zeros(n), np.eye(n)),
    ),
    "Levels of x": (1000, lambda n: fit(20_000, x=levels(20_000, n))),
    "Bins": (1000, lambda n: drawn(vw.stat_binscatter, 20_000, bins=n)),
    "A spline's basis": (200, lambda n: fit(5000, method_args={"k": n})),
    "Columns of a formula": (999, lambda n: fit(5000, formula=f"y ~ bs(x, df={n})")),
    "Columns of five sides, with a control": (
        1000,
        lambda n: fit(
            20_000,
            cutoff=cutoffs(4 if n == 1000 else 5),
            method_args={"k": 200},
            controls=levels(20_000, 2),
        ),
    ),
    "Rows of a constrained spline of 100 columns": (
        800_000,
        lambda n: fit(n, formula="y ~ cr(x, df=100, constraints='center')"),
    ),
    "Controls": (500, lambda n: controlled(5000, n)),
    "Rows of 100 controls": (1_000_000, lambda n: controlled(n, 100)),
    "Rows of 500 controls": (200_000, lambda n: controlled(n, 500)),
    "Absorbed levels, with 1,000 levels of x": (
        50_000,
        lambda n: fit(200_000, x=levels(200_000, 1000), absorb=levels(200_000, n)),
    ),
    "Cutoffs": (20, lambda n: fit(5000, cutoff=cutoffs(n))),
    "Cycles": (5, lambda n: fit(3000, x=np.arange(3000), season=[5, 7, 12, 29, 97, 365][:n])),
    "Quantiles": (20, quantiles),
    "Mesh cells": (2000, lambda n: drawn(vw.geom_watercolor, gridsize=n)),
    "Frames": (2000, lambda n: frames(n, (6.4, 4.8), 100)),
    "Width of a frame 5,000 pixels high": (8000, lambda n: frames(2, ((n + 0.5) / 1000, 5), 1000)),
    "Resamples of 1,000 rows": (50_000, lambda n: partial(vw.resample_rows, rows(1000), n)),
    "Resamples of 3,000 rows by 7": (
        10_416,
        lambda n: partial(vw.resample_rows, pd.DataFrame(np.ones((3000, 7)).cumsum(0)), n),
    ),
}


def outcome(name, beyond):
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    warnings.simplefilter("ignore")
    limit, case = LIMITS[name]
    call, start = case(limit + beyond), time.perf_counter()
    try:
        call()
        found = "A result"
    except (PlotnineError, ValueError) as error:
        found = "Refused" if beyond else f"**Refused: {error}**"
    except MemoryError:
        found = "**Out of memory**"
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return f"{found} in {time.perf_counter() - start:.2f} s, {memory:.1f} GB"


if __name__ == "__main__":
    print("| Limit | At most | Just inside | Just outside |")
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        for name in (one for one in LIMITS if all(word in one for word in sys.argv[1:])):
            found = (pool.apply(outcome, (name, beyond)) for beyond in (0, 1))
            print(f"| {name} | {LIMITS[name][0]:,} |", " | ".join(found), "|", flush=True)
