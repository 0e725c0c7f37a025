"""
The rows of calibration.py for ratios, effects, crossings and the tests of shape.

The ratios and effects are set beside mgcv's, which needs Rscript.
"""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from plotnine_vw import fit_curve

sys.path.insert(0, str(Path(__file__).parents[1]))
from contrasts import (  # noqa: E402
    BENDS,
    CROSSINGS,
    CURVES,
    GRID,
    NULLS,
    SATURATED,
    SCATTERED,
    band,
    flat,
    line,
    plain,
)

SAMPLES, TESTED_SAMPLES = 200, 1000

MGCV = """
suppressMessages(library(mgcv))
rows <- read.csv(commandArgs(TRUE)[1]); grid <- seq(-1.9, 1.9, length.out=20)
for (d in split(rows, rows$sample)) {
  treated <- "effect_of" %in% names(d)
  f <- if (treated) y ~ s(x) + s(x, by=effect_of) + controls else y ~ s(x) + controls
  m <- if ("event" %in% names(d)) gam(f, data=d, family=cox.ph(), weights=event, method="REML") else
    gam(f, data=d, family=if (all(d$y %in% 0:1)) binomial else gaussian, method="REML")
  at <- function(x, on) predict(m, data.frame(x=x, controls=0, effect_of=on), type="lpmatrix")
  X <- if (treated) at(grid, 1) - at(grid, 0) else at(grid, 0) - at(0 * grid, 0)
  cat(X %*% coef(m), sqrt(rowSums(X %*% vcov(m, unconditional=TRUE) * X)), "\\n")
}
"""


def each(work, count, *arguments):
    def quietly(seed):
        warnings.simplefilter("ignore")
        return work(np.random.default_rng(seed), *arguments)

    return Parallel(-1)(delayed(quietly)(seed) for seed in range(count))


def judged(lower, upper, truth):
    missed = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    return np.mean(missed == 0), np.mean(upper - lower + 40 * missed)


def ours(rng, process):
    columns, truth = process(rng)
    grid, lower, upper = band(columns)
    return judged(lower, upper, truth(grid))


def mgcv(process):
    samples = [process(np.random.default_rng(seed)) for seed in range(SAMPLES)]
    frames = (pd.DataFrame(columns).assign(sample=i) for i, (columns, _) in enumerate(samples))
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        (pd.concat(frames).drop(columns="compare", errors="ignore") * 1).to_csv(file.name)
        printed = subprocess.check_output(["Rscript", "-e", MGCV, file.name], text=True)
    for (columns, truth), text in zip(samples, printed.splitlines(), strict=True):
        inside = (columns["x"].min() < GRID) & (columns["x"].max() > GRID)
        estimate, se = np.array(text.split(), float).reshape(2, -1)[:, inside]
        yield judged(estimate - 1.96 * se, estimate + 1.96 * se, truth(GRID[inside]))


def ratios():
    print("| Process | Coverage | mgcv's | Score ÷ mgcv's |\n|---|--:|--:|--:|")
    for name, process in CURVES.items():
        covered, score = np.mean(each(ours, SAMPLES, process), axis=0)
        peer = ["", ""]
        if "clusters" not in name:
            theirs = np.mean(list(mgcv(process)), axis=0)
            peer = [f"{theirs[0]:.3f}", f"{score / theirs[1]:.2f}"]
        print(f"| {name} | {covered:.3f} | {' | '.join(peer)} |", flush=True)


def crossed(rng, process):
    columns, height, truth = process(rng)
    low, high = fit_curve(**columns).crossing(height).interval()
    return low <= truth <= high, high - low


def crossings():
    print("| Crossing | Coverage | Length |\n|---|--:|--:|")
    for name, process in CROSSINGS.items():
        covered, length = np.mean(each(crossed, 2 * SAMPLES, process), axis=0)
        print(f"| {name} | {covered:.3f} | {length:.2f} |", flush=True)


def rejects(rng, process, truth, shape):
    return fit_curve(**process(rng, truth), n=2, n_boot=2).p_value(shape) < 0.05


def shapes():
    def row(name, process, of_flat, of_linear):
        pairs = (of_flat, "flat"), (of_linear, "linear")
        shares = (np.mean(each(rejects, TESTED_SAMPLES, process, *pair)) for pair in pairs)
        print(f"| {name} | {' | '.join(f'{share:.3f}' for share in shares)} |", flush=True)

    print('| Rows | "flat" | "linear" |\n|---|--:|--:|')
    for name, process in (NULLS | SATURATED | SCATTERED).items():
        row(name, process, flat, line)
    for name, truth in BENDS.items():
        row(f"Power against {name}", plain, truth, truth)
