"""Simulated data with a known curve, and the measures by which a band is judged on it."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import signal, special, stats

from plotnine_vw import fit_curve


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


def clusters(rng, n, within=1.0, count=30):
    unit = np.arange(n) % count
    x = within * rng.uniform(0, 1, n) + (1 - within) * rng.uniform(0, 1, count)[unit]
    y = wave(x) + rng.normal(0, 0.7, count)[unit] + rng.normal(0, 0.5, n)
    return {"x": x, "y": y, "cluster": unit}, wave


def wiggle(x):
    return wave(x) + 0.6 * wave(3 * x)


def in_clusters(shares, mean, between, within, width=None):
    """Clusters with these shares of the rows. With a `width`, each has its own range of x."""

    def process(rng, n):
        unit = np.searchsorted(np.cumsum(shares) / np.sum(shares), (np.arange(n) + 0.5) / n)
        x = rng.uniform(0, 1, n)
        if width:
            x = rng.uniform(0, 1, len(shares))[unit] + rng.normal(0, width, n)
        y = mean(x) + rng.normal(0, between, len(shares))[unit] + rng.normal(0, within, n)
        return {"x": x, "y": y, "cluster": unit}, mean

    return process


def random_slopes(rng, n):
    unit, x = np.arange(n) // 12, np.resize(np.linspace(0, 1, 12), n)
    level, slope = rng.normal(0, [[0.3], [0.6]], (2, n // 12))
    y = wave(x) + level[unit] + slope[unit] * (x - 0.5) + rng.normal(0, 0.3, n)
    return {"x": x, "y": y, "cluster": unit}, wave


def firms_and_years(rng, n):
    firm, year = np.divmod(np.arange(n), 20)
    x = special.ndtr(rng.normal(0, 0.6, (3, n))[[[0], [1], [2]], [firm, year, range(n)]].sum(0))
    y = wave(x) + rng.normal(0, 0.4, (3, n))[[[0], [1], [2]], [firm, year, range(n)]].sum(0)
    return {"x": x, "y": y, "cluster": firm, "cluster2": year}, wave


# Name: the process, and its number of rows.
CLUSTERED = {
    "30 clusters of 10": (in_clusters(np.ones(30), wave, 0.5, 0.4), 300),
    "The same, each in a narrow range of x": (in_clusters(np.ones(30), wave, 0.5, 0.4, 0.02), 300),
    "5 unequal clusters": (in_clusters([5, 15, 20, 25, 35], wiggle, 0.4, 0.4), 240),
    "50 very unequal clusters": (in_clusters(np.arange(1, 51) ** -1.1, wiggle, 0.7, 0.7), 900),
    "12 subjects with random slopes": (random_slopes, 144),
}


def shares(typical, extra=0.0):
    """Rows of about `typical` trials, whose own rates differ by `extra` on the logit scale."""

    def rate(x):
        return special.expit(-1 + 1.5 * wave(x))

    def process(rng, n):
        x, trials = np.linspace(0, 1, n), np.ceil(typical * rng.lognormal(0, 0.7, n))
        size = 1 / (extra**2 * rate(x) * (1 - rate(x)) + 1e-12)
        own = rng.beta(rate(x) * size, (1 - rate(x)) * size)
        return {"x": x, "y": rng.binomial(trials.astype(int), own) / trials, "trials": trials}, rate

    return process


def rates(typical, extra=0.0):
    """Rows of about `typical` exposure, whose own rates differ by the factor `extra`."""

    def rate(x):
        return np.exp(wave(x))

    def process(rng, n):
        x, exposure = np.linspace(0, 1, n), typical * rng.lognormal(0, 0.7, n)
        own = rate(x) * rng.gamma(1 / (extra**2 + 1e-12), extra**2 + 1e-12, n)
        return {"x": x, "y": rng.poisson(own * exposure) / exposure, "exposure": exposure}, rate

    return process


def zero_then_noisy(rng, n):
    def mean(x):
        return np.where(x > 9, 1.0, 0)

    x = rng.uniform(0, 10, n)
    return {"x": x, "y": (x > 9) * (mean(x) + rng.normal(0, 1, n))}, mean


def spending(rng, n):
    def mean(x):
        return 0.1 * np.exp(1 + x + 0.5)

    x = rng.uniform(0, 1, n)
    return {"x": x, "y": (rng.random(n) < 0.1) * rng.lognormal(1 + x, 1)}, mean


def series(rho):
    def noise(rng, x):
        return signal.lfilter([1], [1, -rho], rng.normal(0, 0.5, len(x) + 500))[500:]

    return additive(lambda rng, n: np.linspace(0, 1, n), wave, noise)


def upper_decile(rng, n):
    columns, _ = WAVE(rng, n)
    return columns, lambda x: wave(x) + 0.5 * stats.norm.ppf(0.9)


WAVE = additive(uniform(0, 1), wave, 0.5)
HEAVY = additive(uniform(0, 1), wave, lambda rng, x: 0.4 * rng.standard_t(3, len(x)))
CYCLES = additive(uniform(0, 1), lambda x: wave(15 * x), 0.5)
SKEWED = additive(normal(1), np.sin, lambda rng, x: rng.lognormal(size=len(x)) - np.exp(0.5))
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


def at(values):
    return lambda rng, n: np.resize(np.array(values, float), n)


# Name: a process whose x is uneven, and its number of rows.
UNEVEN = {
    "Doubling doses": (
        additive(
            at([0, 0, 0.94, 1.88, 3.75, 7.5, 15, 30]),
            lambda x: 0.48 + 7.31 / (1 + (x / 3.06) ** 2.98),
            0.5,
        ),
        24,
    ),
    "Early sampling": (
        additive(
            at([0.25, 0.5, 0.75, 1, 1.25, 2, 3, 4, 5, 6, 8]),
            lambda x: 2.8 * np.exp(-2.4 * x) + 0.6 * np.exp(-0.34 * x),
            0.08,
        ),
        66,
    ),
    "Fast early growth": (
        additive(
            lambda rng, n: 20 * rng.random(n) ** 1.5,
            lambda x: 35 + 11 * (1 - np.exp(-2 * x)) + 2.5 * np.log1p(x) + 0.15 * x,
            1.5,
        ),
        3000,
    ),
    "The log of a lognormal x": (additive(lambda rng, n: rng.lognormal(0, 1, n), np.log, 1), 1000),
    "A late rise": (additive(uniform(0, 1), lambda x: 5 * np.exp(20 * (x - 1)), 0.3), 150),
    "A rise between plateaus": (
        additive(at(range(13)), lambda x: 10 * special.expit(2 * (x - 5.3)), 0.4),
        39,
    ),
    "A rise that ends in a gap": (
        additive(
            lambda rng, n: rng.uniform(0, 3, n) + 7 * (np.arange(n) % 2),
            lambda x: 4 * special.expit(x - 3) - 0.1 * x,
            0.4,
        ),
        80,
    ),
    "A wide gap": (
        additive(
            lambda rng, n: rng.uniform(0, 0.35, n) + 0.65 * (np.arange(n) % 2),
            lambda x: np.sin(3 * np.pi * x),
            0.3,
        ),
        100,
    ),
}
# Name: the process, and the x at which it peaks.
PEAKED = {
    "A sine": (WAVE, 0.25),
    "A parabola": (additive(uniform(0, 1), lambda x: -8 * (x - 0.6) ** 2, 0.5), 0.6),
    "A quick rise and slow fall": (additive(uniform(0, 6), lambda x: 5 * x * np.exp(-x), 0.4), 1),
}


def slope_of(mean, x):
    return (mean(x + 1e-6) - mean(x - 1e-6)) / 2e-6


def interval_score(lower, upper, truth):
    """Gneiting and Raftery's score of a 95% band: its width, plus 40 times any miss."""
    return upper - lower + 40 * (np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0))


def everywhere(x):
    return np.linspace(x.min(), x.max(), 60)


def judging_points(x, near=None):
    """40 even points over the central 95% of x, or between the two values of `near`, or its own."""
    if callable(near):
        return near(x)
    return np.linspace(*(near or np.quantile(x, [0.025, 0.975])), 40)


def measures(estimate, lower, upper, truth, whole=False):
    """One band's coverage, interval score, width and squared error."""
    covered = (lower <= truth) & (truth <= upper)
    return (
        covered.all() if whole else covered.mean(),
        np.nanmean(interval_score(lower, upper, truth)),
        np.nanmean(upper - lower),
        np.nanmean((estimate - truth) ** 2),
    )


@dataclass
class Outcome:
    """The means of `measures` over many samples."""

    coverage: float
    score: float
    width: float
    error: float


def seeded_samples(process, n, samples=40, seed=0):
    return (process(np.random.default_rng([seed, n, i]), n) for i in range(samples))


def simulate(process, n, samples=40, near=None, whole=False, seed=0, **parameters):
    """Fit seeded samples of a process, and judge their 95% bands."""
    found = []
    for columns, mean in seeded_samples(process, n, samples, seed):
        grid = judging_points(columns["x"], near)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "fit_curve: ")
            curve = fit_curve(**columns, grid=grid, **{"n_boot": 400} | parameters)
        band = curve.interval(simultaneous=whole)
        found.append(measures(curve.estimate, *band, mean(grid), whole))
    return Outcome(*np.mean(found, axis=0))


def panel(years=10, counts=False):
    """Units by years, with effects of both that go with x, a control, and AR(1) errors."""

    def process(rng, n):
        unit, year = np.divmod(np.arange(n), years)
        own, shared = rng.normal(0, 1, n // years)[unit], rng.normal(0, 0.5, years)[year]
        x = 0.6 * own + shared + rng.normal(0, 0.8, n)
        z = 0.5 * x + rng.normal(0, 1, n)
        noise = signal.lfilter([1], [1, -0.5], rng.normal(0, 0.5, (n // years, years + 20)))
        rest = 0.5 * z + own + shared
        columns = {"x": x, "controls": z, "absorb": [unit, year], "cluster": unit}
        if not counts:
            level = 0.5 * z.mean() + shared.mean()
            y = np.sin(1.5 * x) + rest + noise[:, 20:].ravel()
            return columns | {"y": y}, lambda x: np.sin(1.5 * x) + level
        y = rng.poisson(np.exp(0.5 * np.sin(1.5 * x) + rest / 2) * rng.gamma(8, 1 / 8, n))
        columns |= {"y": y, "method_args": {"family": "poisson"}}
        # At these controls and years, over all the units that might have been sampled.
        level = np.exp(z / 4).mean() * np.exp(0.625 * shared).mean() / np.exp(shared / 8).mean()
        level *= np.exp((0.575**2 - 0.075**2) / 2)
        return columns, lambda x: level * np.exp(0.5 * np.sin(1.5 * x))

    return process


def cross_section(kind):
    """Independent rows with three controls, of which two go with x."""

    def process(rng, n):
        x = rng.normal(0, 1, n)
        z = rng.normal(0, 1, (n, 3)) + np.outer(x, [0.7, -0.4, 0])
        rest = z @ [0.4, 0.3, -0.3]
        link = {"amounts": np.asarray, "counts": np.exp, "events": special.expit}[kind]
        mean = link(np.sin(1.5 * x) + rest)
        columns = {"x": x, "controls": z, "y": mean + rng.normal(0, 0.5 + 0.2 * np.abs(x))}
        if kind == "counts":
            columns |= {"y": rng.poisson(mean), "method_args": {"family": "poisson"}}
        elif kind == "events":
            columns["y"] = rng.random(n) < mean
        return columns, lambda x: link(np.sin(1.5 * x)[:, None] + rest).mean(axis=1)

    return process


def discontinuity(left, right):
    """A design of Calonico, Cattaneo and Titiunik (2014): a quintic on each side of 0."""

    def mean(x):
        return np.where(x < 0, *(np.polynomial.polynomial.polyval(x, c) for c in (left, right)))

    return additive(lambda rng, n: 2 * rng.beta(2, 4, n) - 1, mean, 0.1295), right[0] - left[0]


# Name: the process, and its jump.
JUMPS = {
    "Lee": discontinuity(
        [0.48, 1.27, 7.18, 20.21, 21.54, 7.33], [0.52, 0.84, -3, 7.99, -9.01, 3.56]
    ),
    "Ludwig and Miller": discontinuity(
        [3.71, 2.3, 3.28, 1.45, 0.23, 0.03], [0.26, 18.49, -54.81, 74.3, -45.02, 9.83]
    ),
}
