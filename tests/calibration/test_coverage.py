"""The default band holds the truth about as often as it says, and is no wider than it must be."""

from functools import partial

import numpy as np
import pytest
from processes import (
    CLUSTERED,
    HEAVY,
    SMOOTH,
    UNEVEN,
    WAVE,
    clusters,
    counts,
    events,
    everywhere,
    firms_and_years,
    rates,
    series,
    shares,
    simulate,
)
from references import oracle

from plotnine_vw import fit_curve

# The interval scores of mgcv 1.8-41 on the very same 40 samples, with the family where we
# take one: gam(y ~ s(x, k=20), method="REML"), and 1.96 standard errors on the link's scale.
BESIDE_MGCV = {
    "paper": (SMOOTH["paper"], 100, {}, 11.4),
    "post": (SMOOTH["post"], 100, {}, 3.31),
    "line": (SMOOTH["line"], 100, {}, 0.4251),
    "sine": (SMOOTH["sine"], 100, {}, 0.6112),
    "bump": (SMOOTH["bump"], 100, {}, 0.9526),
    "skew": (SMOOTH["skew"], 100, {}, 0.4842),
    "paper, binned": (SMOOTH["paper"], 3000, {}, 3.066),
    "heavy tails": (HEAVY, 100, {}, 0.7849),
    "small sample": (WAVE, 25, {}, 1.313),
    "0/1": (events, 200, {}, 0.3043),
    "counts": (counts, 100, {"method_args": {"family": "poisson"}}, 1.633),
}


@pytest.mark.parametrize("name", BESIDE_MGCV)
def test_coverage_and_interval_score_on_independent_rows(name):
    process, rows, parameters, mgcv_score = BESIDE_MGCV[name]
    found = simulate(process, rows, **parameters)
    assert 0.9 < found.coverage < 0.99
    assert found.score < 1.2 * mgcv_score


def central(x):
    return np.linspace(*np.quantile(x, [0.01, 0.99]), 60)


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("Doubling doses", everywhere),
        ("Early sampling", everywhere),
        ("Fast early growth", everywhere),
        ("The log of a lognormal x", central),
    ],
)
def test_uneven_designs_are_covered_between_their_rows(name, points):
    found = simulate(*UNEVEN[name], near=points)
    assert 0.9 < found.coverage < 0.99
    # Each of these bends most at small x, which the oracle is told.
    assert found.error < 1.25 * oracle(*UNEVEN[name], near=points, scale=np.sqrt).error


def test_a_curve_that_only_falls_seldom_shows_a_rise():
    process, rows = UNEVEN["Doubling doses"]
    samples = (process(np.random.default_rng(seed), rows)[0] for seed in range(40))
    slopes = (fit_curve(**columns, n_boot=300).derivative() for columns in samples)
    assert np.mean([slope.interval()[0].max() > 0 for slope in slopes]) <= 0.1


@pytest.mark.parametrize(
    ("process", "parameters"),
    [(clusters, {}), (partial(clusters, within=0.1), {}), (series(0.7), {"resample": "block"})],
    ids=["clusters", "narrow clusters", "blocks"],
)
def test_dependent_rows_are_covered(process, parameters):
    found = simulate(process, 300, **parameters)
    assert 0.85 < found.coverage < 0.99
    assert found.score < 2 * oracle(process, 300).score


@pytest.mark.parametrize("name", CLUSTERED)
def test_each_design_of_clusters_is_covered(name):
    assert 0.9 < simulate(*CLUSTERED[name]).coverage < 0.99


def test_crossed_clusters_are_covered():
    assert 0.9 < simulate(firms_and_years, 600, 30).coverage < 0.99


@pytest.mark.parametrize(("process", "rows"), [(shares(40), 10), (rates(100, 0.25), 40)])
def test_tables_of_counts_are_covered(process, rows):
    assert 0.9 < simulate(process, rows).coverage < 0.99


@pytest.mark.parametrize("method", ["nw", "locpoly", "loess", "quantile"])
def test_the_other_methods_cover(method):
    assert 0.9 < simulate(SMOOTH["paper"], 100, method=method).coverage < 0.99


@pytest.mark.parametrize("resample", ["wild", "bayesian", "normal"])
def test_the_other_resamplers_cover(resample):
    assert 0.9 < simulate(SMOOTH["paper"], 100, resample=resample).coverage < 0.99


def test_a_simultaneous_band_covers_the_whole_curve():
    assert simulate(SMOOTH["post"], 100, whole=True).coverage >= 0.9
