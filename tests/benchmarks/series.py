"""
Bands, tests, seasons and jumps on simulated series, for the tables of docs/calibration.md.

    python tests/benchmarks/series.py [bands gamm sizes jumps awkward]

`gamm` needs Rscript with mgcv, and takes longest.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import special, stats

sys.path.insert(0, str(Path(__file__).parents[1]))
from processes import measures  # noqa: E402
from serial import (  # noqa: E402
    AWKWARD,
    HELD_OUT,
    TUNED,
    flat,
    grid_of,
    judged,
    lasting,
    line,
    quiet_fit,
    showers,
    sine,
    trend,
)

SAMPLES, GAMM_SAMPLES = 200, 40
PROCESSES = {name: process for name, (process, _) in TUNED.items()} | HELD_OUT
# It is told that the noise is AR(1). Rows of one step are averaged, as corAR1 takes no ties.
GAMM = """
suppressMessages(library(mgcv))
for (path in commandArgs(TRUE)) {
  rows <- read.csv(path)
  grid <- rows[is.na(rows$y), ]
  rows <- aggregate(cbind(x, y) ~ step, rows, mean)
  rows$part <- rows$step %/% 500  # which spares nlme a matrix of all the steps
  found <- try(silent = TRUE, {
    fit <- gamm(y ~ s(x, k = min(20, nrow(rows) - 1)), data = rows, method = "REML",
                correlation = corAR1(form = ~ step | part))
    predict(fit$gam, grid, se.fit = TRUE)
  })
  cat(if (is.list(found)) c(found$fit, found$se.fit) else rep("nan", 2 * nrow(grid)), "\\n")
}
"""


def gamm(samples):
    """For each of some (x, y, step, grid): the estimate and the limits, or NaN if it fails."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{i}.csv") for i in range(len(samples))]
        for path, (x, y, step, grid) in zip(paths, samples, strict=True):
            rows = pd.DataFrame({"x": x, "y": y, "step": step})
            pd.concat([rows, pd.DataFrame({"x": grid})]).to_csv(path)
        (script := Path(folder, "fit.R")).write_text(GAMM)
        lines = subprocess.check_output(["Rscript", script, *paths], text=True).splitlines()
    fits = (np.array(one.split(), float).reshape(2, -1) for one in lines)
    return [(fit, fit - 1.96 * se, fit + 1.96 * se) for fit, se in fits]


def averaged(function, *arguments, samples=SAMPLES):
    return np.mean(Parallel(-1)(delayed(function)(*arguments, i) for i in range(samples)), axis=0)


def bands(processes=PROCESSES):
    print("| Trend; noise and steps | Coverage | Score | Width |")
    for name, process in processes.items():
        covered, score, width, _ = averaged(judged, process)
        print(f"| {name} | {covered:.3f} | {score:#.3g} | {width:#.3g} |", flush=True)


def gamms():
    print("| Trend; noise and steps | gamm's coverage | Its score | Failures |")
    for name, process in PROCESSES.items():
        drawn = [process(np.random.default_rng([i, 2027])) for i in range(GAMM_SAMPLES)]
        samples = [(c["x"], c["y"], c.get("time", c["x"]), grid_of(c)) for c, _ in drawn]
        fits = zip(gamm(samples), samples, drawn, strict=True)
        found = [measures(*f, mean(s[3])) for f, s, (_, mean) in fits if np.isfinite(f[0]).all()]
        covered, score, *_ = np.mean(found, axis=0)
        print(f"| {name} | {covered:.3f} | {score:#.3g} | {len(drawn) - len(found)} |", flush=True)


def rejections(n, rho, seed):
    rng = np.random.default_rng([seed, n])
    curves = {
        shape: quiet_fit(trend(truth, n, rho)(rng)[0], n=9)
        for shape, truth in (("flat", flat), ("linear", line))
    }
    return [curve.p_value(shape) < 0.05 for shape, curve in curves.items()]


def sizes():
    print('| Steps | "flat", "linear" under AR(0) | AR(0.4) | AR(0.8) |')
    for n in (30, 60, 100, 300):
        cells = (averaged(rejections, n, rho, samples=1000) for rho in (0, 0.4, 0.8))
        print(f"| {n} |", " | ".join(f"{a:.3f}, {b:.3f}" for a, b in cells), "|", flush=True)


def heavy_tails(rng):
    return {"x": np.arange(200), "y": rng.standard_t(3, 200)}, flat


def found_near_the_middle(process, seed):
    columns, mean = process(np.random.default_rng([seed, 5]))
    curve = quiet_fit(columns, grid=len(columns["x"]) // 2 + np.arange(-4, 4), n_boot=400)
    summary = curve._record.provenance.summaries[0]
    covered = measures(curve.estimate, *curve.interval(), mean(curve.x))[0]
    return bool(summary.jumps), summary.has_drawn_cycle or summary.is_seasonally_adjusted, covered


def jumps():
    print("| Truth | A jump is drawn | A cycle is found | Coverage at the middle eight |")
    for name, process in {
        "A jump of 5 noise SDs, 200 steps": trend(lambda u: 5.0 * (u > 0.5), 200, 0),
        "The same on a sine, with AR(0.5)": trend(lambda u: 5 * (u > 0.5) + sine(3)(u), 200, 0.5),
        "A sine, 200": trend(sine(2, 3), 200, 0),
        "A line, 40": trend(line, 40, 0),
        "AR(0.8), 200": trend(flat, 200, 0.8),
        "Student's t with 3 degrees of freedom, 200": heavy_tails,
        "Rain that falls in spells, 365": showers,
        "Lognormal AR(0.7), 300": lasting(stats.lognorm(1), 300, 0.7),
        "A logistic rise of 10 SDs with a scale of 4 steps, 200": trend(
            lambda u: 10 * special.expit(50 * (u - 0.5)), 200, 0
        ),
    }.items():
        cells = (f"{one:.3f}" for one in averaged(found_near_the_middle, process, samples=400))
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    parts = {"bands": bands, "gamm": gamms, "sizes": sizes, "jumps": jumps}
    for name, part in (parts | {"awkward": lambda: bands(AWKWARD)}).items():
        if name in sys.argv or len(sys.argv) == 1:
            part()
