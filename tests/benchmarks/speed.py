"""
Time plotnine_vw beside its peers, in one run, and print the table of docs/speed.md.

    python tests/benchmarks/speed.py [plots overhead large methods models scaling adjusted ...]

Each time is the best of a few runs that alternate with the peer's. Every run builds its
plot anew, and draws are never kept between builds.
"""

import compileall
import io
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from plotnine import aes, facet_wrap, geom_blank, geom_point, geom_smooth, ggplot
from scipy import signal

import plotnine_vw
from plotnine_vw import (
    animate_outcomes,
    fit_curve,
    geom_spaghetti,
    geom_support,
    geom_watercolor,
    model_curve,
)

matplotlib.use("agg")
METHODS = ("spline", "nw", "locpoly", "loess", "lm", "glm", "quantile")
RESAMPLERS = ("pairs", "wild", "bayesian", "block", "normal")
GAMM = (
    "suppressMessages(library(mgcv)); rows <- read.csv(commandArgs(TRUE)); "
    "cat(system.time(gamm(y ~ s(x, k = 20), data = rows, correlation = corAR1()))[3])"
)


LMER = (
    "suppressMessages({library(lme4); library(splines)}); rows <- read.csv(commandArgs(TRUE)); "
    "cat(min(replicate(3, system.time(lmer(y ~ bs(x, df = 6) + (x | id), rows))[3])))"
)


def timed_in_r(code, rows):
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        pd.DataFrame(rows).to_csv(file.name)
        return float(subprocess.check_output(["Rscript", "-e", code, file.name]))


def figure_1(rows, groups=1):
    rng = np.random.default_rng(1)
    x = rng.normal(0, 1.2, rows * groups)
    y = 1 + 6 * x + 2 * x**2 - x**3 + rng.normal(0, 1.5 * (1 + x**2))
    frame = pd.DataFrame({"x": x, "y": y})
    if groups > 1:
        group = np.repeat(np.arange(groups), rows)
        frame = frame.assign(color=np.array(list("abcd"))[group % 4], panel=group // 4)
    return frame


def png(frame, layer):
    plot = ggplot(frame, aes("x", "y")) + layer()
    if "panel" in frame:
        plot = plot + aes(color="color") + facet_wrap("panel")
    plot.save(io.BytesIO(), format="png", verbose=False)


def regplot(frame):
    import matplotlib.pyplot as plt
    import seaborn

    figure, ax = plt.subplots()
    seaborn.regplot(frame, x="x", y="y", order=3, scatter=False, ax=ax)
    figure.savefig(io.BytesIO(), format="png")
    plt.close(figure)


def race(*jobs, runs=5):
    """The best time of each job. A first, untimed run pays for imports."""
    best = [np.inf] * len(jobs)
    for run in range(runs + 1):
        for i, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[i] = min(best[i], time.perf_counter() - start) if run else best[i]
    return best


def peak_memory(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def report(work, peer, ours, theirs, limit=None, unit="s"):
    """Print a row of the table. A ratio over its `limit` is a regression, and is told apart."""
    ratio = ours / theirs
    cells = [work, f"{ours:.3g} {unit}", peer, f"{theirs:.3g} {unit}", f"{ratio:.3g}"]
    print("|", " | ".join(cells), "|", flush=True)
    if limit and ratio > limit:
        print(f"The ratio above should be at most {limit:.3g}.", file=sys.stderr)


def plots():
    loess, lm = (partial(geom_smooth, method=method) for method in ("loess", "lm"))
    for rows, groups, peer, name, limit in (
        (100, 1, partial(png, layer=loess), "loess", 2),
        (10_000, 1, partial(png, layer=loess), "loess", 1 / 8),
        (10_000, 1, regplot, None, 1 / 3),
        (1_000_000, 1, partial(png, layer=lm), "lm", 1.3),
        (200, 48, partial(png, layer=lm), "lm", 3),
    ):
        frame = figure_1(rows, groups)
        work = f"{rows:,} rows" if groups == 1 else f"{groups} groups of {rows} in 12 facets"
        peer_name = f'`geom_smooth(method="{name}")`' if name else "seaborn's `regplot(order=3)`"
        times = race(partial(png, frame, geom_watercolor), partial(peer, frame), runs=7)
        report(f"`geom_watercolor()`, {work}", peer_name, *times, limit)


def overhead():
    for rows in (100, 10_000):
        jobs = (partial(png, figure_1(rows), layer) for layer in (geom_watercolor, geom_blank))
        report(
            f"`geom_watercolor()`, {rows:,} rows",
            "an empty plot of them",
            *race(*jobs, runs=30),
            1.5,
        )


def overlaid():
    frame = figure_1(2400).assign(g=np.repeat(list("abcdefgh"), 300))
    frame["y"] += np.repeat(4 * np.arange(8), 300)

    def drawn(*layers):
        plot = ggplot(frame, aes("x", "y", color="g")) + list(layers)
        plot.save(io.BytesIO(), format="png", verbose=False)

    plain, loess, finished = race(
        lambda: drawn(geom_watercolor()),
        lambda: drawn(geom_smooth(method="loess")),
        lambda: drawn(geom_watercolor(direct_labels=True, key=True), geom_support()),
        runs=15,
    )
    work = "`geom_watercolor()`, 8 groups of 300"
    report(work, '`geom_smooth(method="loess")`', plain, loess, 1.5)
    report("The same with names, a key and the histogram", "none of them", finished, plain, 1.15)


def large():
    x, y = figure_1(10_000_000).to_numpy().T.copy()
    ours = partial(fit_curve, x, y)
    times = race(ours, partial(np.histogram, x, 2048, weights=y))
    report("`fit_curve`, 10,000,000 rows", "`np.histogram`, weighted", *times, 6)
    report("Its extra memory", "the input", peak_memory(ours), 2 * x.nbytes / 1e6, 2, "MB")
    rng = np.random.default_rng(2)
    for name, extra in {
        "weights": {"weight": rng.exponential(size=len(x))},
        "500 clusters": {"cluster": rng.integers(500, size=len(x))},
    }.items():
        report(
            f"The same with {name}", "the plain fit", *race(partial(ours, **extra), ours, runs=3), 3
        )


def series():
    rng = np.random.default_rng(3)

    def fits(steps):
        """Of a series, of independent rows, and the series' rows."""
        x, anywhere = np.arange(steps * 1.0), rng.uniform(0, steps, steps)
        y = np.sin(6 * x / steps) + signal.lfilter([0.71], [1, -0.7], rng.normal(size=steps))
        plain = np.sin(6 * anywhere / steps) + rng.normal(size=steps)
        return partial(fit_curve, x, y), partial(fit_curve, anywhere, plain), {"x": x, "y": y}

    ours, plain, rows = fits(2000)
    times, work = race(ours, plain, runs=15), "2,000 steps of AR(0.7)"
    report(work, "as many independent rows", *times, 6)
    report(work, "`gamm` with `corAR1` and 20 knots", times[0], timed_in_r(GAMM, rows), 0.05)
    ours, plain, _ = fits(1_000_000)
    report("1,000,000 steps", "as many independent rows", *race(ours, plain), 4)
    report("Their extra memory", "that of those", peak_memory(ours), peak_memory(plain), 3, "MB")
    months = pd.DataFrame(fits(300)[2]).assign(x=pd.date_range("2000", periods=300, freq="MS"))
    times = race(*(partial(png, months, layer) for layer in (geom_watercolor, geom_blank)), runs=30)
    report("`geom_watercolor()`, 300 monthly steps", "an empty plot of them", *times, 2)


def methods():
    frame = figure_1(10_000)
    counts = np.random.default_rng(2).poisson(np.exp(np.sin(frame.x)))
    jobs = {}
    for resample in RESAMPLERS:
        fit = partial(fit_curve, frame.x, resample=resample)
        for method in METHODS:
            jobs[f"{method}, {resample}"] = partial(fit, frame.y, method=method)
        for method in ("spline", "glm"):
            poisson = partial(fit, counts, method=method, method_args={"family": "poisson"})
            jobs[f"Poisson {method}, {resample}"] = poisson
            jobs[f"binomial {method}, {resample}"] = partial(fit, counts > 1, method=method)
    times = dict(zip(jobs, race(*jobs.values(), runs=3), strict=True))
    slowest = max(times, key=times.get)
    work = f"`fit_curve`, 10,000 rows, slowest of {len(jobs)} kinds ({slowest})"
    report(work, "the default", times[slowest], times["spline, pairs"], 20)


def models():
    import statsmodels.formula.api as smf

    rng = np.random.default_rng(2)
    frame = pd.DataFrame(rng.normal(size=(100_000, 2)), columns=["x", "z"])
    frame["g"] = pd.Categorical(rng.integers(5, size=len(frame)))
    frame["y"] = rng.binomial(1, 1 / (1 + np.exp(-frame.x - frame.z)))

    def predict(model):
        for x in np.linspace(frame.x.min(), frame.x.max(), 200):
            model.predict(frame.assign(x=x)).mean()

    for terms in ("x * z + I(x**2) + g", "x + z + I(x * z) + g"):
        model = smf.logit(f"y ~ {terms}", frame).fit(disp=False)
        ours = partial(model_curve, model, "x")
        times = race(ours, partial(predict, model), runs=2)
        work = f"`model_curve`, a logit of 100,000 rows on `{terms}`"
        report(work, "`predict` at each of 200 points", *times, 3)
        every_prediction = len(frame) * 200 * 8 / 1e6
        report(
            "Its extra memory",
            "all those predictions",
            peak_memory(ours),
            every_prediction,
            unit="MB",
        )


def scaling():
    def rows(count):
        return partial(fit_curve, *figure_1(count).to_numpy().T.copy())

    def draws(count):
        return partial(rows(1000), n_boot=count)

    def groups(count):
        return partial(png, figure_1(200, count), geom_watercolor)

    for job, sizes in ((rows, 10 ** np.arange(2, 8)), (draws, (1000, 10_000)), (groups, (8, 80))):
        jobs = [job(size) for size in sizes]
        for unit, costs in (("s", race(*jobs, runs=2)), ("MB", list(map(peak_memory, jobs)))):
            i = int(np.argmax(np.diff(np.log(costs))))
            work = f"{sizes[i + 1]:,} {job.__name__} (the steepest tenfold step)"
            work = work if len(sizes) > 2 else f"{sizes[1]:,} {job.__name__}"
            report(work, f"{sizes[i]:,} {job.__name__}", costs[i + 1], costs[i], 12, unit)


def firms_by_years(rows, firms):
    rng = np.random.default_rng(3)
    unit, year = rng.integers(firms, size=rows), rng.integers(100, size=rows)
    effects = rng.normal(size=firms)[unit] + rng.normal(size=100)[year]
    x, z = rng.normal(effects / 2), rng.normal(size=rows)
    y = np.sin(x) + z + effects + rng.normal(size=rows)
    return pd.DataFrame({"x": x, "y": y, "z": z, "unit": unit, "year": year})


def adjusted():
    import pyfixest

    def ours(frame):
        held = {"controls": frame.z, "absorb": frame[["unit", "year"]], "cluster": frame.unit}
        return partial(fit_curve, frame.x, frame.y, **held)

    frame, formula = firms_by_years(1_000_000, 10_000), "y ~ bs(x, df=10) + z | unit + year"
    peer = partial(pyfixest.feols, formula, frame, vcov={"CRV1": "unit"})
    work = "`fit_curve`, 1,000,000 rows, 10,000 × 100 effects, a control and clusters"
    report(work, "pyfixest's `feols` with `bs(x, df=10)`", *race(ours(frame), peer, runs=3), 0.75)
    size = frame.memory_usage().sum() / 1e6
    report("Its extra memory", "the input", peak_memory(ours(frame)), size, 6, "MB")
    for name, rows, firms in (("rows", 100_000, 10_000), ("levels", 1_000_000, 1000)):
        times = race(ours(frame), ours(firms_by_years(rows, firms)), runs=2)
        report("The same", f"a tenth of the {name}", *times, 12)


def controlled():
    import statsmodels.formula.api as smf

    rng = np.random.default_rng(5)
    frame = pd.DataFrame(rng.normal(size=(1_000_000, 4)), columns=["x", "a", "b", "c"])
    eta = np.sin(frame.x) + frame.a / 2 - frame.b / 4
    frame["y"], frame["won"] = rng.normal(eta), rng.binomial(1, 1 / (1 + np.exp(-eta)))
    ours = partial(fit_curve, frame.x, controls=frame[["a", "b", "c"]])

    def logit():
        smf.logit("won ~ bs(x, df=10) + a + b + c", frame).fit(disp=False)

    work = "`fit_curve`, 1,000,000 rows with three controls"
    times = race(partial(ours, frame.y), partial(fit_curve, frame.x, frame.y))
    report(work, "the plain fit", *times, 4)
    times = race(partial(ours, frame.won), logit, runs=3)
    report("The same with a 0/1 outcome", "statsmodels' `logit` with `bs(x, df=10)`", *times, 0.6)


def followed_up(rows):
    rng = np.random.default_rng(4)
    frame = pd.DataFrame(rng.normal(size=(rows, 3)), columns=["x", "a", "b"])
    time, end = rng.exponential(np.exp(-np.sin(frame.x) - frame.a / 2)), rng.uniform(0, 2, rows)
    return frame.assign(time=np.minimum(time, end), event=time <= end)


def cox():
    from lifelines import CoxPHFitter

    def ours(rows):
        frame = followed_up(rows)
        return partial(
            fit_curve, frame.x, frame.time, event=frame.event, controls=frame[["a", "b"]]
        )

    peer = partial(CoxPHFitter().fit, followed_up(200_000), "time", "event")
    times = race(ours(200_000), partial(peer, formula="bs(x, df=6) + a + b"), runs=2)
    report("A Cox curve, 200,000 rows, two controls", "lifelines' `bs(x, df=6)`", *times, 0.4)
    jobs = ours(2_000_000), ours(200_000)
    report("The same, 2,000,000 rows", "200,000 rows", *race(*jobs, runs=2), 12)
    report("Its extra memory", "200,000 rows", *map(peak_memory, jobs), 12, "MB")


def late_entry():
    from lifelines import CoxPHFitter

    frame = followed_up(200_000)
    frame["time"] = np.ceil(365 * frame.time)  # lifelines passes over all rows at each such day
    frame["entry"] = np.floor(frame.time * np.random.default_rng(5).uniform(0, 0.9, len(frame)))
    held = {"event": frame.event, "entry": frame.entry, "controls": frame[["a", "b"]]}
    options = {"entry_col": "entry", "formula": "bs(x, df=6) + a + b"}
    (ours,) = race(partial(fit_curve, frame.x, frame.time, **held), runs=2)
    start = time.perf_counter()
    CoxPHFitter().fit(frame, "time", "event", **options)
    work = "A Cox curve, 200,000 rows with `entry`"
    report(work, "lifelines with entry", ours, time.perf_counter() - start, 0.3)


def subjects():
    rng = np.random.default_rng(6)

    def visits(count):
        subject = np.repeat(np.arange(count), 8)
        x = np.tile(np.arange(8), count) + rng.uniform(-0.3, 0.3, 8 * count)
        own = rng.normal(size=count)[subject] + rng.normal(0, 0.2, count)[subject] * x
        y = np.sin(x) + own + rng.normal(size=len(x))
        return partial(fit_curve, x, y, subject=subject), {"x": x, "y": y, "id": subject}

    (ours, rows), (more, _) = visits(5000), visits(50_000)
    times, peer = race(more, ours, runs=3), "`lmer` with `bs(x, df=6) + (x \\| id)`"
    report("5,000 subjects with 8 visits each", peer, times[1], timed_in_r(LMER, rows), 0.5)
    report("50,000 subjects", "5,000", *times, 12)
    report("Their extra memory", "5,000", peak_memory(more), peak_memory(ours), 12, "MB")


def strata():
    rng = np.random.default_rng(7)
    x, y = figure_1(1_000_000).to_numpy().T.copy()
    unit, weight = rng.integers(1000, size=len(x)), rng.exponential(size=len(x))
    ours = partial(fit_curve, x, y, weight, unit)
    times = race(partial(ours, strata=unit // 4), ours, runs=9)
    report("1,000,000 weighted rows in 250 strata", "their 1,000 clusters alone", *times, 1.3)


def importing():
    code = (
        "import time; a = time.perf_counter(); import plotnine; b = time.perf_counter(); "
        "import plotnine_vw; print(time.perf_counter() - b, b - a)"
    )
    compileall.compile_dir(Path(plotnine_vw.__file__).parent, quiet=1)  # as an install does
    runs = [subprocess.check_output([sys.executable, "-c", code]).split() for _ in range(7)]
    report("`import plotnine_vw`", "`import plotnine`", *np.array(runs, float).min(axis=0), 0.1)


def animation():
    frame = figure_1(100)

    def plot():
        still = ggplot(frame, aes("x", "y")) + geom_point() + geom_watercolor()
        return still + geom_spaghetti(n_draws=1)

    with tempfile.TemporaryDirectory() as folder:
        times = race(
            lambda: animate_outcomes(plot(), progress=False).save(Path(folder, "a.gif")),
            lambda: plot().save(io.BytesIO(), verbose=False),
            runs=3,
        )
    report("A 50-frame GIF", "one still of that plot", *times, 15)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| Work | Cost | Compared with | Its cost | Ratio |\n|---|---|---|---|---|")
    fits = large, series, methods, models, scaling, adjusted, controlled, cox, late_entry
    fits += subjects, strata
    for part in (plots, overhead, overlaid, *fits, importing, animation):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
