"""
Simulated trials, surveys, cohorts and panels, as they would be collected.

A design takes a generator and the true curve, and gives `fit_curve`'s columns. x runs from 0 to 1.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from plotnine import aes, ggplot
from processes import measures
from scipy import special
from serial import arma, flat, quiet_fit

from plotnine_vw import geom_vwband, layer_curve

GRID = np.linspace(0.02, 0.98, 25)


def wave(x):
    return np.sin(5 * x)


def straight_paths(rng, x, subjects):
    own = rng.normal(0, 1, (subjects, 1)) + rng.normal(0, 1.5, (subjects, 1)) * x
    return own + rng.normal(0, 0.5, own.shape)


def wandering_paths(rng, x, subjects):
    return rng.normal(0, 0.7, (subjects, len(x))).cumsum(axis=1)


def growing_paths(rng, x, subjects):
    """They start all but equal, and fan out."""
    own = rng.normal(0, 2, (subjects, 1)) * x**1.5 + rng.normal(0, 0.03, (subjects, len(x)))
    return own + rng.normal(0, 0.4 * x, own.shape).cumsum(axis=1)


def dosed_paths(rng, x, subjects):
    """They differ widely at a peak, and hardly at all once it has passed."""
    own = rng.normal(size=(subjects, 1)) + rng.normal(0, 0.4, (subjects, len(x)))
    return own * (0.05 + 2 * np.exp(-(((x - 0.3) / 0.2) ** 2)))


def dropout(rng, curve, subjects=150, paths=straight_paths):
    """Eight visits. The higher a subject's last value, the likelier it is to be the last."""
    x = np.linspace(0, 1, 8)
    y = curve(x) + paths(rng, x, subjects)
    leaves = rng.random(y.shape) < special.expit(1.2 * y - 2.5)
    subject, visit = np.nonzero(np.cumsum(leaves, axis=1) - leaves == 0)
    return {"x": x[visit], "y": y[subject, visit], "subject": subject}


def sampled_by_outcome(rng, curve):
    """A row is the likelier to be kept the higher its y, and is weighted back."""
    x = rng.random(1500)
    y = curve(x) + rng.normal(size=1500)
    chance = 0.1 + 0.7 * special.expit(2 * y - 1)
    kept = rng.random(1500) < chance
    return {"x": x[kept], "y": y[kept], "weight": 1 / chance[kept]}


def case_control(rng, curve):
    """A fifth of the cases are kept, and four fifths of the rest."""
    x = rng.random(1500)
    y = rng.random(1500) < risk(curve(x))
    chance = np.where(y, 0.2, 0.8)
    kept = rng.random(1500) < chance
    return {"x": x[kept], "y": y[kept], "weight": 1 / chance[kept]}


def risk(eta):
    return special.expit(eta - 1.73)


def two_stage(rng, curve, strata=20):
    """Two or three units in each stratum. Strata differ in level and slope, and average 0."""
    stratum = np.repeat(np.arange(strata), 2 + np.arange(strata) % 2)
    number = pd.Series(stratum).groupby(stratum).cumcount().to_numpy()
    rows = rng.integers(10, 31, len(stratum))
    unit = np.repeat(np.arange(len(stratum)), rows)
    size = 1 + np.arange(strata) % 3  # of each stratum's population
    fixed = np.array([np.cos(3 * np.arange(strata)), np.sin(2 * np.arange(strata))])
    level, slope = fixed - np.average(fixed, 1, size)[:, None]
    x, own = rng.random(len(unit)), stratum[unit]
    y = curve(x) + level[own] + slope[own] * x + rng.normal(0, 0.4, len(stratum))[unit]
    weight = (size / np.bincount(stratum))[own] / rows[unit]
    y += rng.normal(size=len(x))
    return {"x": x, "y": y, "weight": weight, "cluster": number[unit], "strata": own}


def late_entry(rng, curve, n=1200):
    """Those with a higher x enter later, and whoever fails before entry is never seen."""
    x = rng.random(n)
    entry = rng.uniform(0, 0.3 + x)
    failure = rng.weibull(2, n) * np.exp(-curve(x) / 2)
    end = np.minimum(failure, entry + rng.uniform(0.2, 1.5, n))
    seen = failure > entry
    return {"x": x[seen], "y": end[seen], "event": (failure == end)[seen], "entry": entry[seen]}


def case_cohort(rng, curve, n=3000):
    """All who had the event, and a seventh of the rest."""
    x = rng.random(n)
    failure, end = rng.exponential(10 * np.exp(-curve(x))), rng.uniform(0.5, 1.5, n)
    event = failure < end
    kept = event | (rng.random(n) < 1 / 7)
    columns = {"y": np.minimum(failure, end), "event": event, "weight": np.where(event, 1, 7)}
    return {name: values[kept] for name, values in ({"x": x} | columns).items()}


def serial_panel(rng, curve, units=40, years=20):
    """Within a unit, both x and the noise wander. Nothing names a cluster."""
    wander = [[arma(rng, years, 0.8) for _ in range(units)] for _ in range(2)]
    x, noise = special.ndtr(np.ravel(wander[0])), np.ravel(wander[1])
    unit, year = np.divmod(np.arange(units * years), years)
    y = curve(x) + rng.normal(size=units)[unit] + np.cos(year * np.pi) + noise
    return {"x": x, "y": y, "absorb": [unit, year]}


def from_the_middle(values):
    return values - values[len(values) // 2]


# Name: the design, and what it makes of the true curve's values.
DESIGNS = {
    "Dropout that depends on the last value, 150 subjects": (dropout, np.asarray),
    "The same, if they wander at random": (partial(dropout, paths=wandering_paths), np.asarray),
    "The same, if they fan out as they grow": (partial(dropout, paths=growing_paths), np.asarray),
    "The same, if their spread peaks and fades": (partial(dropout, paths=dosed_paths), np.asarray),
    "Weights that depend on y, about 600 rows": (sampled_by_outcome, np.asarray),
    "Weighted cases and controls, about 1,050": (case_control, risk),
    "Two stages in 20 strata, 50 units": (two_stage, np.asarray),
    "Late entry, about 900": (late_entry, from_the_middle),
    "A weighted case-cohort, about 700": (case_cohort, from_the_middle),
    "A panel with AR(0.8) noise, 40 units": (serial_panel, np.asarray),
}


def judged(design, seed, **changes):
    """One sample's coverage, interval score, width and squared error."""
    make, seen = design
    curve = quiet_fit(make(np.random.default_rng([seed, 32]), wave) | changes, grid=GRID)
    if seen is not from_the_middle:
        return measures(curve.estimate, *curve.interval(), seen(wave(GRID)))
    curve, others = np.log(curve.relative_to(GRID[12])), np.arange(25) != 12
    values = curve.estimate, *curve.interval(), seen(wave(GRID))
    return measures(*(one[others] for one in values))


def rejects(design, seed, shape="flat", **changes):
    """Whether a true hypothesis is rejected at 5%."""
    truth = flat if shape == "flat" else np.asarray
    columns = design[0](np.random.default_rng([seed, 33]), truth) | changes
    return quiet_fit(columns, n=5, n_boot=20).p_value(shape) < 0.05


def pairs(rng, n=300):
    """Two rows of each cluster, whose shared noise has ten times the SD of their own."""
    x, shared = rng.random(n), rng.normal(0, 10, n)
    y = [shared + 3 * x + rng.normal(size=n) + side * np.sin(12 * x) for side in (0, 1)]
    columns = {"x": np.tile(x, 2), "y": np.ravel(y), "id": np.tile(np.arange(n), 2)}
    return pd.DataFrame(columns | {"g": np.repeat(["a", "b"], n)})


def judged_gap(seed, unit="cluster"):
    """The same measures, for the gap between paired groups."""
    plot = ggplot(
        pairs(np.random.default_rng([seed, 34])), aes("x", "y", color="g", **{unit: "id"})
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "geom_vwband: ")
        gap = layer_curve(plot + geom_vwband(reference="a", n=40))
    return measures(gap.estimate, *gap.interval(), np.sin(12 * gap.x))
