"""
Processes that no rule or constant of the package was chosen on.

They are for reporting only. Do not tune on them, test on them, or change one to suit a result:
a process that has been used so belongs in tests/processes.py.
"""

import numpy as np
from scipy import special


def process(draw_x, mean, draw_y):
    def sample(rng, n):
        x = draw_x(rng, n)
        return {"x": x, "y": draw_y(rng, x, mean(x))}, mean

    return sample


# Name: the process, its number of rows, and the parameters of the fit.
HELD_OUT = {
    "Growth: logistic in age, noise 12% of the mean": (
        process(
            lambda rng, n: rng.uniform(0, 20, n),
            lambda x: 5 + 60 * special.expit((x - 9) / 2),
            lambda rng, x, mean: mean * (1 + rng.normal(0, 0.12, len(x))),
        ),
        150,
        {},
    ),
    "Decay: a drug's level, sampled mostly early": (
        process(
            lambda rng, n: 24 * rng.beta(1, 2.5, n),
            lambda x: 10 * (np.exp(-x / 8) - np.exp(-x / 1.2)),
            lambda rng, x, mean: mean + rng.normal(0, 0.7, len(x)),
        ),
        120,
        {},
    ),
    "Saturation: nine doses, with replicates": (
        process(
            lambda rng, n: np.resize(np.arange(9.0), n),
            lambda x: 100 * x / (2 + x),
            lambda rng, x, mean: mean + rng.normal(0, 8, len(x)),
        ),
        54,
        {},
    ),
    "Earnings: a hump in age, gamma noise": (
        process(
            lambda rng, n: rng.triangular(18, 35, 70, n).round(),
            lambda x: 50 * np.exp(-(((x - 48) / 28) ** 2)),
            lambda rng, x, mean: rng.gamma(3, mean / 3),
        ),
        2000,
        {},
    ),
    "Seasons: three years on a trend": (
        process(
            lambda rng, n: np.linspace(0, 3, n),
            lambda x: 0.6 * x + np.cos(2 * np.pi * x) + 0.3 * np.sin(4 * np.pi * x),
            lambda rng, x, mean: mean + rng.normal(0, 0.6, len(x)),
        ),
        400,
        {},
    ),
    "Hockey stick: flat, then rising, Laplace noise": (
        process(
            lambda rng, n: rng.normal(20, 6, n),
            lambda x: np.logaddexp(0, x - 24) / 2,
            lambda rng, x, mean: mean + rng.laplace(0, 0.8, len(x)),
        ),
        300,
        {},
    ),
    "Ratings: 1 to 5, x in two humps": (
        process(
            lambda rng, n: rng.normal(rng.choice([-1.5, 1.5], n), 0.8),
            lambda x: 1 + 4 * special.expit(0.5 + 0.6 * x - 0.15 * x**2),
            lambda rng, x, mean: 1.0 + rng.binomial(4, (mean - 1) / 4),
        ),
        250,
        {},
    ),
    "Damped wave: noise that grows along x": (
        process(
            lambda rng, n: rng.uniform(0, 10, n),
            lambda x: 3 * np.exp(-x / 4) * np.cos(1.5 * x),
            lambda rng, x, mean: mean + rng.normal(0, 0.3 + 0.07 * x),
        ),
        200,
        {},
    ),
    "Risk: a U in a 0/1 outcome": (
        process(
            lambda rng, n: rng.gamma(30, 0.9, n),
            lambda x: special.expit(-2.2 + 1.6 * np.hypot(0.5, (x - 25) / 9) - 0.8),
            lambda rng, x, mean: 1.0 * (rng.random(len(x)) < mean),
        ),
        1500,
        {},
    ),
    "Outbreak: overdispersed daily counts, Poisson family": (
        process(
            lambda rng, n: np.arange(float(n)),
            lambda x: 2 + 80 / np.cosh((x - 45) / 14) ** 2,
            lambda rng, x, mean: rng.poisson(rng.gamma(12, mean / 12)),
        ),
        120,
        {"method_args": {"family": "poisson"}},
    ),
}


def fixed(values):
    return lambda rng, n: np.resize(np.array(values, float), n)


def normal(sd, share=0.0):
    return lambda rng, x, mean: mean + rng.normal(0, sd + share * mean)


def bioassay(rng, n):
    def rate(x):
        return 0.03 + 0.92 * x**2 / (36 + x**2)

    x = fixed([0, 1, 2, 4, 8, 16, 32, 64])(rng, n)
    return {"x": x, "y": rng.binomial(20, rate(x)) / 20, "trials": np.full(n, 20)}, rate


def visits(rng, n):
    def mean(x):
        return 25 - 12 * (1 - np.exp(-x / 4))

    x, patient = fixed([0, 1, 2, 4, 8, 12, 26, 52])(rng, n), np.arange(n) // 8
    y = mean(x) + rng.normal(0, 4, n // 8)[patient] + rng.normal(0, 3, n)
    return {"x": x, "y": y, "cluster": patient}, mean


# The same for designs whose x is uneven. They are judged over all of x's range.
HELD_OUT_UNEVEN = {
    "Binding: concentrations that triple": (
        process(fixed([0.1, 0.3, 1, 3, 10, 30, 100]), lambda x: 100 * x / (2 + x), normal(5)),
        28,
        {},
    ),
    "An oral dose: a quick peak and a long decline": (
        process(
            fixed([0, 0.25, 0.5, 1, 2, 3.5, 5, 7, 9, 12, 24]),
            lambda x: 10 * (np.exp(-0.09 * x) - np.exp(-1.5 * x)),
            normal(0.4, 0.08),
        ),
        66,
        {},
    ),
    "Wear: flat until old age, with few old rows": (
        process(
            lambda rng, n: rng.triangular(30, 45, 95, n),
            lambda x: 0.5 + np.exp((x - 78) / 5),
            normal(1),
        ),
        200,
        {},
    ),
    "Species on islands of 1 to 1,000 km²": (
        process(lambda rng, n: 10 ** rng.uniform(0, 3, n), lambda x: 10 * x**0.25, normal(0, 0.12)),
        60,
        {},
    ),
    "A gauge that failed for a third of a flood": (
        process(
            lambda rng, n: np.delete(np.linspace(0, 30, 3 * n // 2), np.s_[n // 2 : n]),
            lambda x: 2 + 6 * (x / 8) ** 2 * np.exp(2 - x / 4) / 2,
            normal(0.4),
        ),
        60,
        {},
    ),
    "Children and the old, and no one between": (
        process(
            lambda rng, n: np.where(
                np.arange(n) % 3, rng.uniform(5, 25, n), rng.uniform(55, 85, n)
            ),
            lambda x: 45 * (1 - np.exp(-x / 14)) - 0.003 * x**2,
            normal(4),
        ),
        150,
        {},
    ),
    "A bioassay: deaths of 20 at doubling doses": (bioassay, 16, {}),
    "A trial: 30 patients at ever rarer visits": (visits, 240, {}),
    "Practice: counts of errors, Poisson family": (
        process(
            lambda rng, n: rng.exponential(12, n),
            lambda x: 1 + 15 / (1 + x) ** 0.9,
            lambda rng, x, mean: rng.poisson(mean),
        ),
        200,
        {"method_args": {"family": "poisson"}},
    ),
    "A median that levels off, with t noise": (
        process(
            lambda rng, n: rng.gamma(1.2, 10, n),
            lambda x: 8 * (1 - np.exp(-x / 3)),
            lambda rng, x, mean: mean + rng.standard_t(4, len(x)),
        ),
        300,
        {"method": "quantile"},
    ),
}
