"""Fits that are wrong for their data say so, and others keep quiet."""

import warnings

import numpy as np
import pandas as pd
import pytest
from plotnine.data import economics, mpg
from plotnine.exceptions import PlotnineWarning
from processes import HEAVY, SKEWED, SMOOTH, counts, events, series, wave
from samples import METHODS, xy
from samples import wave as wave_rows
from scipy import special

from plotnine_vw import FitWarning, fit_curve, geom_vwline, geom_watercolor, layer_frame

PATTERN = "residuals that neighbour in x are alike"
UNEVEN = pd.DataFrame(
    {"x": np.random.default_rng(0).uniform(0.5, 1.5, 574).cumsum(), "y": economics.unemploy}
)


def said(*arguments, **parameters):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit_curve(*arguments, **parameters)
    return [str(warning.message) for warning in caught]


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_series_at_uneven_times_gets_one_warning_until_it_is_declared(method):
    rows = UNEVEN.x, UNEVEN.y
    (message,) = said(*rows, method=method)
    assert PATTERN in message and 'correlation="ar1"' in message and "cluster" in message
    assert not said(*rows, method=method, correlation="ar1")
    assert not said(*rows, method=method, cluster=economics.date.dt.year)
    assert not said(economics.date, economics.unemploy, method=method)


def test_two_layers_of_one_fit_warn_once():
    with pytest.warns(PlotnineWarning, match=PATTERN) as caught:
        layer_frame(xy(UNEVEN) + geom_watercolor() + geom_vwline())
    assert len(caught) == 1


def test_residuals_that_are_alike_in_the_frames_order_are_named_and_change_nothing():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(size=300), series(0.8)(rng, 300)[0]["y"]
    (message,) = said(x, y)
    assert all(word in message for word in ("as time", "subject", "as cluster"))
    assert not said(x, y, time=np.arange(300))
    assert not said(x, y, cluster=np.arange(300) // 20)
    assert not said(x, y, correlation="none")
    for order in (np.argsort(y), np.argsort(-y), np.lexsort([y, x > 0.5]), rng.permutation(300)):
        assert not said(x[order], y[order])
    with pytest.warns(FitWarning):
        as_given = fit_curve(x, y)
    np.testing.assert_array_equal(as_given.draws, fit_curve(x[order], y[order]).draws)


@pytest.mark.parametrize("is_even", [True, False])
def test_one_wild_row_is_named_with_the_median(is_even):
    rng = np.random.default_rng(0)
    x = np.arange(150.0) + (0 if is_even else rng.uniform(size=150).round(3))
    y = np.where(np.arange(150) == 90, 30_000, rng.poisson(200 + 20 * x))
    message = said(x, y)[0]
    assert f"x = {x[90]:g} has y = 30,000" in message and "median" in message
    assert not said(x, y, method="quantile")


def test_a_span_that_is_too_wide_is_named_and_a_smaller_one_is_quiet():
    columns, _ = SMOOTH["sine"](np.random.default_rng(0), 100)
    (message,) = said(**columns, span=0.75)
    assert "a smaller span" in message
    assert not said(**columns, span=0.25)


def test_a_line_may_cross_a_bend_but_not_ignore_dependence():
    assert not said(mpg.displ, mpg.hwy, method="lm")
    assert not said(wave_rows(2000).x, wave_rows(2000).y, method="lm")
    assert PATTERN in said(UNEVEN.x, UNEVEN.y, method="lm")[0]


@pytest.mark.slow
def test_independent_well_fitted_samples_are_quiet():
    processes, alarms = [*SMOOTH.values(), HEAVY, SKEWED, counts, events], 0
    for seed in range(300):
        columns, _ = processes[seed % 10](np.random.default_rng(seed), (60, 300, 1500)[seed % 3])
        alarms += any(PATTERN in message for message in said(**columns, n_boot=2, n=2))
    assert alarms <= 3


def test_a_link_that_is_slightly_wrong_leaves_no_pattern(monkeypatch):
    from plotnine_vw.gam import fit_gam

    rng, fits, fit = np.random.default_rng(0), [], fit_gam.penalised_irls
    monkeypatch.setattr(fit_gam, "penalised_irls", lambda *given: fits.append(1) or fit(*given))
    x, *z = rng.normal(size=(5, 1_000_000))
    assert not said(x, np.sin(x) + sum(z) > 0, controls=z[:3], n_boot=2)
    assert len(fits) == 1


def test_the_spline_finds_fine_structure_in_clusters_that_span_x():
    rng = np.random.default_rng(0)
    x, unit = rng.uniform(0, 1, 800), np.arange(800) % 40
    y = wave(15 * x) + rng.normal(0, 0.3, 40)[unit] + rng.normal(0, 0.4, 800)
    curve = fit_curve(x, y, cluster=unit)
    assert np.corrcoef(curve.estimate, wave(15 * curve.x))[0, 1] > 0.95


@pytest.mark.parametrize("method", ["loess", "lm"])
def test_a_band_below_zero_suggests_a_family_that_mends_it(method):
    days = np.arange(200)
    y = np.random.default_rng(0).poisson(0.3 + 40_000 * special.expit(days - 180))
    assert any('{"family": "poisson"}' in message for message in said(days, y, method=method))
    assert not said(days, y, method_args={"family": "poisson"})


@pytest.mark.parametrize("method", ["loess", "locpoly"])
def test_a_stray_x_that_swings_the_curve_is_named(method):
    (message,) = said(mpg.displ.mask(mpg.index == 0, 999), mpg.hwy, method=method)
    assert "x = 999 lies far" in message


@pytest.mark.parametrize("method", ["spline", "quantile"])
def test_a_stray_x_does_not_swing_a_spline(method):
    curve = fit_curve(mpg.displ.mask(mpg.index == 0, 999), mpg.hwy, method=method)
    assert mpg.hwy.min() < curve.estimate.min() < curve.estimate.max() < mpg.hwy.max()


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("clusters", r"write aes\(cluster="),
        ("weights", r"write aes\(weight="),
        ("trial", r"write aes\(trials="),
        ("span", "pass span= outside aes"),
        ("controls", "pass controls= outside"),
    ],
)
def test_a_misspelt_aesthetic_is_not_ignored_in_silence(name, advice):
    with pytest.warns(PlotnineWarning, match=advice):
        layer_frame(xy(wave_rows(), **{name: "unit"}) + geom_vwline())
