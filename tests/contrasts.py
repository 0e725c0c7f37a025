"""
Processes for ratios, effects and tests of shape.

Each is a function of a generator that gives `fit_curve`'s arguments. Those with a true curve give
it too: the logarithm of a ratio against x = 0, or an effect.
"""

from functools import partial

import numpy as np
from scipy import special

from plotnine_vw import fit_curve

GRID = np.linspace(-1.9, 1.9, 20)


def bowl(x):
    return 0.3 * x**2 + 0.2 * x


def ramp(x):
    return np.tanh(1.5 * x) * 0.6


def line(x):
    return 0.4 * x


def flat(x):
    return 0 * x


def frailty(rng, n, clusters, sd):
    """Clusters, an x of which half the variance is theirs, and what each adds to y."""
    cluster = np.arange(n) % clusters
    x = (rng.normal(size=clusters)[cluster] + rng.normal(size=n)) / np.sqrt(2)
    return cluster, x, rng.normal(0, sd, clusters)[cluster]


def survival(rng, n=500, shape=bowl, events=0.5, clusters=None, treated=None):
    """z goes with x and raises the hazard. A share `events` of the rows is not censored."""
    x, extra = rng.normal(size=n), {}
    noise = rng.normal(size=n)
    if clusters:  # a copula, so that the hazards are still proportional
        extra["cluster"], x, shared = frailty(rng, n, clusters, np.sqrt(0.3))
        noise = shared + np.sqrt(0.7) * noise
    z = 0.5 * x + rng.normal(size=n)
    risk = shape(x) + 0.5 * z
    if treated is not None:
        extra["effect_of"] = 1.0 * (rng.random(n) < special.expit(0.5 * x + 0.7 * z))
        risk += treated(x) * extra["effect_of"]
    time, end = -np.log(special.ndtr(noise)) * np.exp(-risk), rng.uniform(size=n)
    end *= np.quantile(time / end, events)
    columns = {"x": x, "y": np.minimum(time, end), "event": time <= end, "controls": z}
    return columns | extra, treated or shape


def either_or(rng, n=500, shape=bowl, base=-0.5):
    x = rng.normal(size=n)
    z = 0.5 * x + rng.normal(size=n)
    y = rng.random(n) < special.expit(base + shape(x) + 0.8 * z)
    return {"x": x, "y": y, "controls": z}, shape


def treatment(rng, n=400, shape=ramp, selection=0.5, clusters=None, binary=False):
    """Who is treated depends on x and z. The untreated curve bends far more than the effect."""
    x, extra, noise = rng.normal(size=n), {}, rng.normal(size=n)
    if clusters:
        extra["cluster"], x, shared = frailty(rng, n, clusters, 0.7)
        noise += shared
    z = 0.5 * x + rng.normal(size=n)
    treated = 1.0 * (rng.random(n) < special.expit(selection * x + 0.7 * z))
    y = np.sin(2.5 * x) + 0.7 * z + shape(x) * treated
    if binary:
        y, extra["compare"] = rng.random(n) < special.expit(y), "odds_ratio"
    columns = {"x": x, "y": y if binary else y + noise, "controls": z, "effect_of": treated}
    return columns | extra, shape


CURVES = {
    "Hazard ratio, a bowl": survival,
    "Hazard ratio, a line": partial(survival, shape=line),
    "Hazard ratio, 40 events": partial(survival, n=100, events=0.4),
    "Hazard ratio, 95% censored, a bowl": partial(survival, n=2000, events=0.05),
    "Hazard ratio, 95% censored, a ramp": partial(survival, n=2000, events=0.05, shape=ramp),
    "Hazard ratio, 30 clusters": partial(survival, n=600, clusters=30),
    "Odds ratio, a bowl": either_or,
    "Odds ratio, about 45 events, a bowl": partial(either_or, base=-3),
    "Odds ratio, about 45 events, a ramp": partial(either_or, shape=ramp, base=-3),
    "Effect, a ramp": treatment,
    "Effect, none but confounded": partial(treatment, shape=flat),
    "Effect, poor overlap": partial(treatment, selection=2.5),
    "Effect, 30 clusters": partial(treatment, n=600, clusters=30),
    "Effect, as an odds ratio": partial(treatment, n=1000, binary=True),
    "Effect, as a hazard ratio": partial(survival, n=800, treated=ramp),
}


def band(columns):
    """On the grid within the rows' range: x, and the limits, as logarithms if they are ratios."""
    grid = GRID[(columns["x"].min() < GRID) & (columns["x"].max() > GRID)]
    curve = fit_curve(**columns, grid=grid)
    if "effect_of" not in columns:
        curve = curve.relative_to(0, compare=None if "event" in columns else "odds_ratio")
    is_ratio = "event" in columns or columns["y"].dtype == bool
    return grid, *(np.log(limit) if is_ratio else limit for limit in curve.interval())


def dose_series(rng, repeats):
    """Log doses, and a response that passes 0.5 at 0.3."""
    x = np.repeat(np.linspace(-2, 2, 8), repeats)
    return {"x": x, "y": special.expit(2.5 * (x - 0.3)) + rng.normal(0, 0.1, len(x))}, 0.5, 0.3


def quantal(rng):
    x = rng.uniform(-2, 2, 300)
    return {"x": x, "y": rng.random(300) < special.expit(2 * (x - 0.3))}, 0.5, 0.3


def break_even(rng):
    return treatment(rng, 800, lambda x: 0.6 * (x - 0.4))[0], 0, 0.4


# Each gives the arguments, a height, and the x at which the true curve crosses it.
CROSSINGS = {
    "ED50, 8 doses of 3 rows": partial(dose_series, repeats=3),
    "ED50, 8 doses of 10 rows": partial(dose_series, repeats=10),
    "ED50, 300 rows of 0 and 1": quantal,
    "Where an effect breaks even": break_even,
}


def plain(rng, shape, n=150, uneven=False, clusters=None, **extra):
    x, noise = rng.normal(size=n), rng.normal(size=n)
    if clusters:
        extra["cluster"], x, shared = frailty(rng, n, clusters, 0.7)
        noise += shared
    return {"x": x, "y": shape(x) + noise * ((1 + x**2) / 2.4 if uneven else 1)} | extra


def counts(rng, shape, n=150):
    x = rng.normal(size=n)
    y = rng.poisson(np.exp(0.5 + shape(x)) * rng.gamma(3, 1 / 3, n))
    return {"x": x, "y": y, "method_args": {"family": "poisson"}}


def table(rng, shape, rows=8, scatter=0):
    """A `scatter` of 0.55 on the logit's scale about quadruples the variance."""
    x = np.linspace(-2, 2, rows)
    logit = shape(x) + (rng.normal(0, scatter, rows) if scatter else 0)
    return {"x": x, "y": rng.binomial(40, special.expit(logit)) / 40, "trials": 40}


def doubling(rng, shape):
    """40 rows at each of 7 doses. A `line` takes the risk from 5% to certainty at the top two."""
    x = np.repeat(np.r_[0, 2.0 ** np.arange(6)], 40)
    return {"x": x, "y": rng.random(len(x)) < special.expit(shape(1.25 * x - 7.5))}


def skewed(rng, shape):
    """Likewise, a `line` leaves no doubt of the outcome in x's long tail."""
    x = rng.lognormal(size=300)
    return {"x": x, "y": rng.random(300) < special.expit(shape(5 * x - 7.5))}


def panel(rng, shape):
    """Two rows for each of 100 units, whose effects go with x."""
    unit, x, _ = frailty(rng, 200, 100, 1)
    effect = np.bincount(unit, x)[unit]
    return {"x": x, "y": shape(x) + effect + rng.normal(size=200), "absorb": unit}


def with_control(rng, shape, n=150):
    x = rng.normal(size=n)
    z = x**2 + rng.normal(size=n)
    return {"x": x, "y": shape(x) + z + rng.normal(size=n), "controls": z}


def _columns(process, **options):
    return lambda rng, shape: process(rng, shape=shape, **options)[0]


# Functions of a generator and of the true shape.
NULLS = {
    "Even noise": plain,
    "Uneven noise": partial(plain, uneven=True),
    "30 rows": partial(plain, n=30),
    "5,000 rows": partial(plain, n=5000),
    "15 clusters": partial(plain, clusters=15),
    "0/1 outcomes": _columns(either_or, n=300),
    "0/1, about 45 events": _columns(either_or, base=-3),
    "Overdispersed counts": counts,
    "A table of 8 shares": table,
    "Events": _columns(survival),
    "40 events": _columns(survival, n=100, events=0.4),
    "Events in 30 clusters": _columns(survival, n=600, clusters=30),
    "A control that bends with x": with_control,
    "100 effects of two rows": panel,
    "The median": partial(plain, method="quantile"),
    "`effect_of`": _columns(treatment),
    "`effect_of`, poor overlap": _columns(treatment, selection=2.5),
    "`effect_of`, 15 clusters": _columns(treatment, clusters=15),
    "`effect_of`, an odds ratio": _columns(treatment, n=600, binary=True),
}
# The same, where a line takes the outcome to its bound.
SATURATED = {"0/1, steep over 7 doses": doubling, "0/1, steep along a skewed x": skewed}
SCATTERED = {
    f"{rows} shares, with four times the variance": partial(table, rows=rows, scatter=0.55)
    for rows in (8, 20)
}
# The true curves that "flat" should reject, with even noise.
BENDS = {
    "0.22x": lambda x: 0.22 * x,
    "0.18x²": lambda x: 0.18 * x**2,
    "0.42 sin 3x": lambda x: 0.42 * np.sin(3 * x),
}
