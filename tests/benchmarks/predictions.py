"""
Prediction bands on rows left out of real data, monotone bands on simulated data, and their speed.

    python tests/benchmarks/predictions.py [tuning]

The data sets are the first 30 of `real_pairs` that have 300 rows. Each is dealt at random into
five folds, and each fold is predicted from the other four. A band "holds" if no tail in any third
of x is off its share by more than a binomial test allows, at 5% over all twelve cells.
"""

import sys
import warnings
from timeit import timeit

import numpy as np
import pandas as pd
import statsmodels.api as sm
from real_pairs import checksum, pairs
from scipy import special, stats

from plotnine_vw import fit_curve

SHARES = np.array([0.025, 0.1, 0.9, 0.975])
MONOTONE = {
    "line": lambda x: x,
    "logistic": lambda x: special.expit(15 * (x - 0.5)),
    "flat, then rising": lambda x: 2 * np.maximum(x - 0.5, 0),
    "saturating": lambda x: 1 - np.exp(-8 * x),
    "two steps": lambda x: special.expit(30 * (x - 0.25)) + special.expit(30 * (x - 0.75)),
    "flat": lambda x: 0 * x,
    # No constant was chosen on these.
    "square root": np.sqrt,
    "ramp between flats": lambda x: np.clip(2.5 * x - 0.75, 0, 1),
    "cubic with a plateau": lambda x: 6 * (x - 0.5) ** 3,
    "exponential": lambda x: np.exp(5 * x) / 100,
}


def ours(seen, grid):
    curve = fit_curve(seen.x, seen.y, grid=grid, interval="prediction")
    (a, d), (b, c) = curve.interval(0.95), curve.interval(0.8)
    return np.array([a, b, c, d])


def quantiles(seen, grid):
    arguments = {"method": "quantile", "method_args": {"q": list(SHARES)}, "n_boot": 2}
    return np.array(
        [c.estimate for c in fit_curve(seen.x, seen.y, grid=grid, **arguments).values()]
    )


def obs_ci(seen, grid):
    """That of a cubic, fitted by least squares."""

    def cubic(x):
        return np.vander((x - seen.x.mean()) / seen.x.std(), 4)

    found = sm.OLS(seen.y, cubic(seen.x)).fit().get_prediction(cubic(grid))
    (a, d), (b, c) = (found.conf_int(obs=True, alpha=alpha).T for alpha in (0.05, 0.2))
    return np.array([a, b, c, d])


def held_out(rows, limits_of, seed):
    """(shares, rows): the limits for each row, from the folds that it is not in."""
    fold, found = np.random.default_rng(seed).permutation(len(rows)) % 5, np.empty((4, len(rows)))
    for k in range(5):
        seen = rows[fold != k]
        x = rows.x[fold == k].clip(seen.x.min(), seen.x.max())
        grid, place = np.unique(x, return_inverse=True)
        found[:, fold == k] = limits_of(seen, grid)[:, place]
    return found


def holds(rows, limits):
    """A row that is tied with a limit may count on either side of it."""
    y, third = rows.y.to_numpy(), np.ceil(3 * rows.x.rank(pct=True)).to_numpy()
    least = 1
    for own in (third == k for k in np.unique(third)):
        below, at_most = (y < limits)[:, own].sum(axis=1), (y <= limits)[:, own].sum(axis=1)
        chance = stats.binom(own.sum(), SHARES)
        least = min(least, *chance.sf(below - 1), *chance.cdf(at_most))
    return 2 * least > 0.05 / 12


def pinball(rows, limits):
    error = rows.y.to_numpy() - limits
    return np.mean(error * (SHARES[:, None] - (error < 0)))


def real_table(tuning):
    chosen = [(name, rows) for name, rows in pairs(tuning).items() if len(rows) >= 300][:30]
    found = {}
    for name, rows in chosen:
        for method in (ours, quantiles, obs_ci):
            limits = held_out(rows, method, checksum(name))
            found[name, method.__name__] = {
                "holds": holds(rows, limits),
                "loss": pinball(rows, limits),
                "crosses": bool((np.diff(limits, axis=0) < 0).any()),
            }
    table = pd.DataFrame(found.values(), pd.MultiIndex.from_tuples(found)).unstack()
    ratios = table.loss.div(table.loss["quantiles"], axis=0)
    print(pd.concat([table.holds, ratios.round(2)], axis=1).to_string())
    summary = {"hold": table.holds.sum(), "cross": table.crosses.sum()}
    print(pd.DataFrame(summary | {"loss": np.exp(np.log(ratios).mean())}).round(3))


def monotone_scores(truth, samples, rows=100, sd=0.3):
    """The coverage and the interval score of the monotone band, and then of the free one."""
    grid, found = np.linspace(0.02, 0.98, 49), []
    for seed in range(samples):
        generator = np.random.default_rng(seed)
        x = generator.random(rows)
        y, true = truth(x) + generator.normal(0, sd, rows), truth(grid)
        for arguments in ({"monotone": "increasing"}, None):
            low, high = fit_curve(x, y, grid=grid, method_args=arguments).interval()
            miss = np.maximum(low - true, 0) + np.maximum(true - high, 0)
            found += [np.mean(miss == 0), np.mean(high - low + 40 * miss)]
    return np.reshape(found, (-1, 4)).mean(axis=0)


def relative_times(rows):
    """Of a prediction band and of a monotone one, over the plain band's. Medians of nine turns."""
    generator = np.random.default_rng(0)
    x = generator.random(rows)
    y = np.tanh(6 * x - 3) + generator.normal(0, 0.5, rows)
    kinds = {}, {"interval": "prediction"}, {"method_args": {"monotone": "increasing"}}
    times = [
        [timeit(lambda kind=kind: fit_curve(x, y, **kind).interval(), number=1) for kind in kinds]
        for _ in range(9)
    ]
    plain, *others = np.median(times, axis=0)
    return np.round(others / plain, 2)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(relative_times(1000), relative_times(1_000_000))
    for name, truth in MONOTONE.items():
        print(f"| {name} |", *(f"{value:.3f} |" for value in monotone_scores(truth, 200)))
    real_table("tuning" in sys.argv)
