"""method_args={"monotone": ...}: the estimate and every draw keep to one direction."""

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from scipy import special
from scipy.optimize import isotonic_regression

import plotnine_vw as vw
from plotnine_vw import FitWarning, describe, fit_curve, layer_curve

UP, DOWN = {"monotone": "increasing"}, {"monotone": "decreasing"}
RNG = np.random.default_rng(0)
X = RNG.uniform(size=300)
RISK = special.expit(12 * (X - 0.5))
Y = RISK + RNG.normal(0, 0.3, 300)
CASES = {
    "plain": (Y, {}),
    "clusters": (Y, {"cluster": np.arange(300) % 20}),
    "subjects": (Y, {"subject": np.arange(300) % 30}),
    "controls": (Y, {"controls": RNG.normal(size=300), "weight": RNG.uniform(1, 2, 300)}),
    "cutoff": (Y, {"cutoff": 0.2}),
    "quantile": (Y, {"method": "quantile"}),
    "beyond": (Y, {"grid": np.linspace(-1, 2, 90)}),
    "0 or 1": (1 * (RNG.uniform(size=300) < RISK), {}),
    "trials": (RNG.binomial(9, RISK) / 9, {"trials": np.full(300, 9)}),
    "exposure": (RNG.poisson(5 * RISK) / 5, {"exposure": np.full(300, 5)}),
    "hazard": (RNG.exponential(np.exp(-RISK)), {"event": np.ones(300)}),
}


@pytest.mark.parametrize("name", CASES)
def test_no_draw_turns_back(name):
    y, parameters = CASES[name]
    curve = fit_curve(X, y, method_args=UP, **parameters)
    assert np.diff([curve.estimate, *curve.draws]).min() > -1e-9
    assert curve.estimate[-1] > curve.estimate[0] + 0.5
    assert curve.derivative().draws.min() > -1e-6


def test_decreasing_is_the_mirror_image():
    up, down = fit_curve(X, Y, method_args=UP), fit_curve(X, -Y, method_args=DOWN)
    np.testing.assert_allclose(down.estimate, -up.estimate, atol=1e-8)


@pytest.mark.parametrize("scale", [p9.scale_x_reverse(), p9.scale_y_reverse()], ids=type)
def test_a_reversed_scale_keeps_the_direction(scale):
    plot = p9.ggplot(pd.DataFrame({"x": X, "y": Y}), p9.aes("x", "y")) + scale
    curve = layer_curve(plot + vw.geom_vwband(method_args=UP))
    np.testing.assert_allclose(curve.estimate, fit_curve(X, Y, method_args=UP).estimate, atol=0.01)
    with pytest.warns(FitWarning, match=r"plainly rise from x = 0\.[0-2]\d* to x = 0\.[7-9]"):
        vw.layer_frame(plot + vw.geom_vwline(method_args=DOWN))


def test_levels_are_pooled_as_isotonic_regression_pools_them():
    dose = pd.Series(np.repeat(list("abcd"), [10, 30, 10, 10]))
    y = dose.map({"a": 0, "b": 1, "c": 0.8, "d": 2}) + np.tile([-1, 1], 30)
    expected = isotonic_regression([0, 1, 0.8, 2], weights=[10, 30, 10, 10]).x
    np.testing.assert_allclose(fit_curve(dose, y, method_args=UP).estimate, expected, atol=1e-3)


def test_the_band_covers_and_is_better_than_the_free_one():
    grid, found = np.linspace(0.05, 0.95, 19), []
    true = 1 - np.exp(-8 * grid)
    for seed in range(60):
        y = 1 - np.exp(-8 * X[:100]) + np.random.default_rng(seed).normal(0, 0.3, 100)
        for arguments in (UP, None):
            low, high = fit_curve(X[:100], y, grid=grid, method_args=arguments).interval()
            miss = np.maximum(low - true, 0) + np.maximum(true - high, 0)
            found += [np.mean(miss == 0), np.mean(high - low + 40 * miss)]
    covered, score, _, free_score = np.reshape(found, (-1, 4)).mean(axis=0)
    assert covered >= 0.92 and score < free_score


def test_the_crossing_is_the_ed50():
    low, high = fit_curve(X, CASES["0 or 1"][0], method_args=UP).crossing(0.5).interval()
    assert 0.4 < low < 0.5 < high < 0.6


def test_rows_that_plainly_disagree_are_named():
    y = np.sin(np.pi * X) + Y - RISK
    with pytest.warns(FitWarning, match=r"plainly fall from x = 0\.[45]\d* to x = 0\.99"):
        fit_curve(X, y, method_args=UP)
    plot = p9.ggplot(pd.DataFrame({"x": 10**X, "y": y}), p9.aes("x", "y")) + p9.scale_x_log10()
    with pytest.warns(FitWarning, match=r"plainly rise from x = 1\.0\d* to x = [23]\."):
        vw.layer_frame(plot + vw.geom_vwline(method_args=DOWN))


def test_a_gap_between_monotone_curves_is_not_itself_constrained():
    both = pd.DataFrame({"x": [*X, *X], "y": [*Y, *X], "g": np.repeat(["a", "b"], 300)})
    base = p9.ggplot(
        both.assign(id=np.arange(600) % 300), p9.aes("x", "y", color="g", cluster="id")
    )
    gap = layer_curve(base + vw.geom_vwband(method_args=UP, reference="b"))
    assert gap.at(0.25).estimate < gap.at(0.02).estimate
    assert "constrained to be increasing" in describe(base + vw.geom_vwband(method_args=UP))


@pytest.mark.parametrize(
    "parameters",
    [
        {"method_args": {"monotone": True}},
        {"method_args": UP | {"period": 1}},
        {"method_args": UP, "method": "loess"},
        {"method_args": UP, "method": "quantile", "formula": "y ~ x"},
    ],
    ids=str,
)
def test_what_cannot_be_monotone_is_refused(parameters):
    with pytest.raises((ValueError, TypeError), match="monotone"):
        fit_curve(X, Y, **parameters)
