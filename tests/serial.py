"""Simulated series. A process takes a generator, and gives `fit_curve`'s columns and the truth."""

import warnings

import numpy as np
from processes import measures
from scipy import signal, special, stats

from plotnine_vw import fit_curve


def arma(rng, n, *ar, ma=()):
    """Stationary noise with an SD of 1."""
    coefficients = [1, *ma], [1, *(-np.array(ar))]
    size = np.linalg.norm(signal.lfilter(*coefficients, np.eye(1, 1000)[0]))
    return signal.lfilter(*coefficients, rng.normal(size=n + 1000))[1000:] / size


def trend(curve, n, *ar, ma=(), sd=np.ones_like):
    """Even steps about a `curve` in u, which runs from 0 to 1."""

    def process(rng):
        u = np.linspace(0, 1, n)
        y = curve(u) + sd(u) * arma(rng, n, *ar, ma=ma)
        return {"x": np.arange(n), "y": y}, lambda x: curve(x / (n - 1))

    return process


def sine(half_turns, size=1):
    return lambda u: size * np.sin(half_turns * np.pi * u)


def flat(u):
    return 0 * u


def line(u):
    return 2 * u


# With the score of a plain mixture over ρ, λ and the penalty's shape, on which ours was tuned.
TUNED = {
    "None; AR(0.5), 150 steps": (trend(flat, 150, 0.5), 1.10),
    "None; AR(0.8), 300": (trend(flat, 300, 0.8), 1.50),
    "2u; AR(0.95), 500": (trend(line, 500, 0.95), 2.12),
    "2u; AR(0.6), 40": (trend(line, 40, 0.6), 2.16),
    "1.5 sin 2πu; AR(0.7), 500": (trend(sine(2, 1.5), 500, 0.7), 1.18),
    "A hockey stick; AR(0.6), 140": (
        trend(lambda u: 16 * np.maximum(u - 0.55, 0) ** 1.3, 140, 0.6),
        1.91,
    ),
    "2u; AR(1.0, −0.3), 200": (trend(line, 200, 1.0, -0.3), 1.49),
    "2.5 sin 4πu; independent, 100": (trend(sine(4, 2.5), 100, 0), 1.60),
    "A bump on a line; independent, 100": (
        trend(lambda u: 10 * u + 5 * np.exp(-256 * (u - 0.5) ** 2), 100, 0),
        1.50,
    ),
    "2.5 sin 30πu; independent, 800": (trend(sine(30, 2.5), 800, 0), 1.28),
    "None; AR(0.8), 60": (trend(flat, 60, 0.8), None),
}


def weekly_counts(rng):
    def mean(x):
        return 8 * np.exp(np.cos(x / 70))

    x = np.arange(260)
    y = rng.poisson(mean(x) * np.exp(0.4 * arma(rng, 260, 0.6) - 0.08))
    return {"x": x, "y": y, "method_args": {"family": "poisson"}}, mean


def shares(rng):
    def mean(x):
        return 0.3 + 0.3 * special.expit((x - 60) / 15)

    x, trials = np.arange(150), rng.integers(100, 600, 150)
    y = rng.binomial(trials, mean(x) + 0.03 * arma(rng, 150, 0.6)) / trials
    return {"x": x, "y": y, "trials": trials}, mean


def weekdays_with_a_gap(rng):
    columns, mean = trend(lambda u: 3 * u * (1 - u) + u, 450, 0.75)(rng)
    kept = (columns["x"] % 7 < 5) & (np.abs(columns["x"] - 300) > 20)
    return {name: values[kept] for name, values in columns.items()}, mean


def quarters(rng):
    columns, mean = trend(lambda u: 3 * u**2, 160, 0.55)(rng)
    return columns | {"y": columns["y"] + np.tile([2, -1, -2.5, 1.5], 40)}, mean


def apart_from_time(rng):
    time = np.arange(600)
    x = np.sin(time / 20) + 0.6 * arma(rng, 600, 0.5)
    return {"x": x, "y": np.tanh(x) + arma(rng, 600, 0.75), "time": time}, np.tanh


def several_a_step(rng):
    columns, mean = trend(sine(1.5), 160, 0.6)(rng)
    step = np.repeat(columns["x"], rng.integers(1, 6, 160))
    return {"x": step, "y": columns["y"][step] + rng.normal(size=len(step))}, mean


def heavy_shocks(rng):
    x, shocks = np.arange(250), rng.standard_t(4, 350)
    return {"x": x, "y": np.sqrt(x) / 4 + signal.lfilter([0.5], [1, -0.7], shocks)[100:]}, (
        lambda x: np.sqrt(x) / 4
    )


# Nothing is to be tuned on these.
HELD_OUT = {
    "Poisson counts about a wandering rate, 260": weekly_counts,
    "Shares of 100 to 600 trials, 150": shares,
    "Weekdays with a gap of six weeks; AR(0.75), 450": weekdays_with_a_gap,
    "Quarters with seasons; AR(0.55), 160": quarters,
    "Noise that falls fivefold; AR(0.65), 350": trend(
        sine(3), 350, 0.65, sd=lambda u: 1.5 - 1.2 * u
    ),
    "An x apart from time; AR(0.75), 600": apart_from_time,
    "One to five rows a step; AR(0.6), 160": several_a_step,
    "Student's t shocks; AR(0.7), 250": heavy_shocks,
    "A logistic rise; ARMA(0.6, 0.4), 220": trend(
        lambda u: 4 * special.expit(14 * (u - 0.4)), 220, 0.6, ma=[0.4]
    ),
    "A slow wave; AR(0.85), 5,000": trend(sine(3, 0.8), 5000, 0.85),
}


def beneath_white(curve, n, rho, share):
    """AR(1) has this share of the variance, and white noise the rest."""

    def process(rng):
        columns, mean = trend(curve, n, rho, sd=lambda u: np.sqrt(share))(rng)
        return columns | {"y": columns["y"] + np.sqrt(1 - share) * rng.normal(size=n)}, mean

    return process


def long_memory(d):
    """The weights of fractionally integrated noise."""
    lags = np.arange(1, 1000)
    return np.cumprod((lags - 1 + d) / lags)


def weighted(process, **parameters):
    """With weights that say nothing of the noise."""

    def found(rng):
        columns, mean = process(rng)
        return columns | parameters | {"weight": rng.lognormal(size=len(columns["x"]))}, mean

    return found


def quantile(q, process):
    """Of normal noise with an SD of 1."""

    def found(rng):
        columns, mean = process(rng)
        method = {"method": "quantile", "method_args": {"q": q}}
        return columns | method, lambda x: mean(x) + special.ndtri(q)

    return found


def showers(rng):
    """Rain, which falls in spells."""
    y = np.maximum(arma(rng, 365, 0.6) - 0.3, 0) ** 2 * rng.gamma(2, 0.5, 365)
    mean = 1.09 * stats.norm.sf(0.3) - 0.3 * stats.norm.pdf(0.3)
    return {"x": np.arange(365), "y": y}, lambda x: mean + 0 * x


def lasting(distribution, n, rho, **parameters):
    """Values that carry over as a whole, as the beds in use do: a Gaussian copula."""

    def process(rng):
        y = distribution.ppf(special.ndtr(arma(rng, n, rho)))
        return {"x": np.arange(n), "y": y} | parameters, lambda x: distribution.mean() + 0 * x

    return process


def random_days(curve, n, memory, white):
    """One day in twenty. Noise carries over for `memory` days, but for a share that is white."""

    def process(rng):
        day = np.sort(rng.choice(20 * n, n, replace=False))
        noise = np.sqrt(1 - white) * arma(rng, 20 * n, np.exp(-1 / memory))[day]
        y = curve(day / day[-1]) + noise + np.sqrt(white) * rng.normal(size=n)
        return {"x": day, "y": y, "correlation": "ar1"}, lambda x: curve(x / day[-1])

    return process


def drifting_x(curve, n, rho):
    """An x that mostly rises with time, as income does."""

    def process(rng):
        x = np.cumsum(rng.normal(1, 1.2, n)) / n
        return {"x": x, "y": curve(x) + arma(rng, n, rho), "time": np.arange(n)}, curve

    return process


def with_good_years(process, length, **parameters):
    """Each run of this `length` has a level of its own, with an SD of 0.3."""

    def found(rng):
        columns, mean = process(rng)
        levels = 0.3 * rng.normal(size=len(columns["x"]))[columns["x"] // length]
        return columns | parameters | {"y": columns["y"] + levels}, mean

    return found


AWKWARD = {
    "None; AR(0.9) and white, 1,000": beneath_white(flat, 1000, 0.9, 0.4),
    "2u; AR(0.9) and white, 400": beneath_white(line, 400, 0.9, 0.4),
    "2u; AR(0.4), and AR(0.6) at lag 12, 360": trend(line, 360, 0.4, *[0] * 10, 0.6, -0.24),
    "1.5 sin 2πu; a cycle of about 11 steps, 300": trend(sine(2, 1.5), 300, 1.39, -0.69),
    "1.5 sin 3πu; a rolling mean of 7, 365": trend(sine(3, 1.5), 365, 0, ma=[1] * 6),
    "2u; long memory with d = 0.3, 500": trend(line, 500, 0, ma=long_memory(0.3)),
    "2u; AR(0.7) and 20 good or bad years, 3,600": with_good_years(trend(line, 3600, 0.7), 180),
    "The same, by `lm`": with_good_years(trend(line, 3600, 0.7), 180, method="lm"),
    "2u on random days; a memory of 4 gaps, 0.2 white, 200": random_days(line, 200, 80, 0.2),
    "2x of an x that drifts with time; AR(0.8), 200": drifting_x(line, 200, 0.8),
    "2u with sampling weights; AR(0.8), 300": weighted(trend(line, 300, 0.8)),
    "Poisson counts of 3 that last; AR(0.85), 400": lasting(
        stats.poisson(3), 400, 0.85, method_args={"family": "poisson"}
    ),
    "Runs of 0 and 1 with a mean of 0.3; AR(0.85), 400": lasting(stats.bernoulli(0.3), 400, 0.85),
    "The same with a mean of 0.08": lasting(stats.bernoulli(0.08), 400, 0.85),
    "The median of 2u; AR(0.8), 200": quantile(0.5, trend(line, 200, 0.8)),
    "The 0.9 quantile of none; AR(0.9), 500": quantile(0.9, trend(flat, 500, 0.9)),
    "The 0.025 quantile of 1.5 sin 2πu; AR(0.7), 500": quantile(
        0.025, trend(sine(2, 1.5), 500, 0.7)
    ),
}


def grid_of(columns):
    """60 even points over x, or over its central 98% if it is not the time."""
    return np.linspace(
        *np.quantile(columns["x"], [0.01, 0.99] if "time" in columns else [0, 1]), 60
    )


def quiet_fit(columns, **parameters):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "fit_curve: ")
        return fit_curve(**columns, **parameters)


def judged(process, seed, **parameters):
    """One sample's coverage, interval score, width and squared error."""
    columns, mean = process(np.random.default_rng([seed, 2027]))
    curve = quiet_fit(columns, grid=grid_of(columns), **parameters)
    return measures(curve.estimate, *curve.interval(), mean(curve.x))
