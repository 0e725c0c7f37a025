"""Slopes, peaks, comparisons, tests and arithmetic, beside closed forms and plain numpy."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from processes import PEAKED, WAVE, judging_points, slope_of
from samples import METHODS, misfit, wave

from plotnine_vw import Curve, Estimate, FitWarning, fit_curve

DATA = wave()
CURVE = fit_curve(DATA.x, DATA.y, n_boot=400)
CUBIC = fit_curve(DATA.x, DATA.y, formula="y ~ x + I(x**2) + I(x**3)", n=7, n_boot=200)
POLYNOMIAL = np.polynomial.Polynomial.fit(DATA.x, DATA.y, 3)
X = np.linspace(0, 2, 21)
HEIGHTS = np.random.default_rng(0).normal([1, 0.93], [0.1, 0.05], (300, 2))
PARABOLAS = Curve.from_draws(X, -HEIGHTS[:, :1] * (X - HEIGHTS[:, 1:]) ** 2)


@misfit
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("cluster", [None, DATA.unit], ids=["rows", "clusters"])
def test_at_gives_what_a_fit_on_that_grid_gives(method, cluster):
    options, points = {"method": method, "cluster": cluster, "n_boot": 50}, [0.61, 0.123]
    read = fit_curve(DATA.x, DATA.y, n=3, **options).at(points)
    direct = fit_curve(DATA.x, DATA.y, grid=points, **options)
    for name in ("x", "estimate", "draws", "count"):
        np.testing.assert_allclose(getattr(read, name), getattr(direct, name), rtol=1e-9)


@pytest.mark.parametrize("order", [1, 2])
def test_a_derivative_is_exact_on_a_coarse_grid_and_at_its_ends(order):
    found = CUBIC.derivative(order)
    np.testing.assert_allclose(found.estimate, POLYNOMIAL.deriv(order)(found.x), rtol=1e-6)
    draw = np.polynomial.Polynomial.fit(CUBIC.x, CUBIC.draws[5], 3).deriv(order)
    between = np.array([0.3, 0.77])
    np.testing.assert_allclose(found.at(between).draws[5], draw(between), rtol=1e-6)


@misfit
def test_the_slope_of_a_staircase_is_taken_over_many_stairs():
    rows = wave(4000, noise=0).assign(y=lambda d: 2 * d.x)
    slope = fit_curve(rows.x, rows.y, bw=0.1, kernel="uniform", n_boot=2).derivative()
    assert np.median(slope.estimate) == pytest.approx(2, rel=0.1)


def test_times_are_read_as_text_and_slopes_are_per_day():
    days = pd.Series(pd.date_range("2020-01-01", periods=200, tz="Asia/Tokyo"))
    curve = fit_curve(days, -((np.arange(200) - 60.0) ** 2) + DATA.y, formula="y ~ x + I(x**2)")
    assert curve.derivative().at("2020-01-11").estimate == pytest.approx(100, rel=1e-3)
    peak = curve.peak()
    assert abs(peak.estimate - days[60]) < pd.Timedelta(hours=1)
    assert peak.interval()[0] < peak.estimate < peak.interval()[1]
    assert peak.se < pd.Timedelta(hours=1)
    assert "2020-0" in repr(peak)


def test_peaks_and_troughs_lie_between_the_points():
    top, bottom = POLYNOMIAL.deriv().roots()
    assert isinstance(CUBIC.peak(), Estimate)
    assert (CUBIC.peak().estimate, CUBIC.trough().estimate) == pytest.approx((top, bottom), 1e-6)
    draw = np.polynomial.Polynomial.fit(CUBIC.x, CUBIC.draws[5], 3).deriv().roots()[0]
    assert CUBIC.peak().draws[5] == pytest.approx(draw, abs=1e-4)
    peak = PARABOLAS.peak()
    np.testing.assert_allclose(peak.draws, HEIGHTS[:, 1])
    assert peak.se == pytest.approx(HEIGHTS[:, 1].std(ddof=1))
    assert peak.interval(0.8) == pytest.approx(np.quantile(HEIGHTS[:, 1], [0.1, 0.9]))
    assert repr(peak).startswith("<Estimate: 0.9") and "95% interval 0.8" in repr(peak)


def test_a_peak_at_the_end_gets_a_warning():
    with pytest.warns(FitWarning, match="100% of the draws .* end of the grid"):
        assert PARABOLAS.trough().estimate == 2


def test_relative_to_subtracts_each_draws_own_value():
    relative = CURVE.relative_to(0.4)
    np.testing.assert_allclose(relative.draws, CURVE.draws - CURVE.at(0.4).draws)
    assert not relative.at(0.4).draws.any()
    assert -1e-3 < CURVE.relative_to("peak").estimate.max() <= 0
    assert 0 <= CURVE.relative_to("trough").estimate.min() < 1e-3
    levels = fit_curve(DATA.g, DATA.y)
    np.testing.assert_array_equal(levels.relative_to("b").draws, levels.draws - levels.draws[:, 1:])
    np.testing.assert_array_equal(levels.at(["b"]).at("b").draws, levels.draws[:, 1:])


@pytest.mark.parametrize("shift", [0, 0.1, 0.15, 0.2, 0.25, 0.3, 1])
def test_the_p_value_agrees_with_the_simultaneous_band(shift):
    null = CURVE.estimate + shift
    p = CURVE.p_value(null)
    for alpha in (0.01, 0.05, 0.1):
        lower, upper = CURVE.interval(1 - alpha, simultaneous=True)
        assert (p < alpha) == ((lower > null) | (upper < null)).any()


def test_the_p_value_of_one_normal_estimate_is_the_textbooks():
    curve = Curve.from_covariance([0, 1], [0, 1.7], [[0, 0], [0, 1]], n_boot=20_000)
    assert curve.p_value() == pytest.approx(0.0891, abs=0.005)


def test_no_effect_is_one_for_a_ratio_but_zero_is_always_zero():
    ratio = CUBIC.relative_to(0.5, compare="ratio")
    np.testing.assert_array_equal(ratio.share_below(), (ratio.draws < 1).mean(axis=0))
    assert ratio.share_below().any() and not ratio.share_below(0).any()
    near_one = Curve.from_draws([0, 1], HEIGHTS).relative_to(1, compare="ratio")
    assert near_one.p_value() == near_one.p_value(1) > 0.1 > near_one.p_value(0)
    np.testing.assert_array_equal((CUBIC - 3).share_below(), CUBIC.share_below(3))


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: a + b,
        lambda a, b: 100 * a / b,
        lambda a, b: -a + 2 ** (1 - b),
        lambda a, b: np.exp(a) - np.maximum(abs(a), b),
    ],
)
def test_arithmetic_is_draw_by_draw_and_stays_exact(function):
    b = CURVE.at(CUBIC.x)
    a = fit_curve(DATA.x, DATA.y, grid=CUBIC.x, n_boot=400, bw=0.2)
    result = function(a, b)
    np.testing.assert_allclose(result.estimate, function(a.estimate, b.estimate))
    np.testing.assert_allclose(result.draws, function(a.draws, b.draws))
    np.testing.assert_allclose(result.at(0.3).draws, function(a.at(0.3).draws, b.at(0.3).draws))


@pytest.mark.parametrize("kind", [np.array, list, pd.Series])
def test_an_array_may_be_on_either_side(kind):
    np.testing.assert_array_equal((kind(CUBIC.x) - CUBIC).draws, CUBIC.x - CUBIC.draws)
    np.testing.assert_array_equal((CUBIC - kind(CUBIC.x)).draws, CUBIC.draws - CUBIC.x)


def test_a_copy_stays_exact_and_a_pickle_interpolates():
    assert copy.deepcopy(CUBIC).at(0.3).estimate == pytest.approx(POLYNOMIAL(0.3))
    stored = pickle.loads(pickle.dumps(CUBIC))
    assert stored.at(0.3).estimate == pytest.approx(np.interp(0.3, CUBIC.x, CUBIC.estimate))


def test_data_that_change_after_the_fit_are_noticed():
    x, y = wave(30_000)[["x", "y"]].to_numpy().T.copy()
    curve = fit_curve(x, y, n_boot=10)
    y *= 2
    with pytest.raises(ValueError, match="changed in place"):
        curve.at(0.5)


def test_given_draws_have_slopes_and_may_come_in_chains():
    slope = PARABOLAS.derivative()
    np.testing.assert_allclose(slope.draws, -2 * HEIGHTS[:, :1] * (X - HEIGHTS[:, 1:]), atol=1e-9)
    np.testing.assert_allclose(PARABOLAS.derivative(2).draws[:, 0], -2 * HEIGHTS[:, 0])
    chains = Curve.from_draws(X[::-1], PARABOLAS.draws[:, ::-1].reshape(3, 100, -1), X[::-1])
    np.testing.assert_array_equal(chains.draws, PARABOLAS.draws)
    np.testing.assert_array_equal(chains.estimate, X)
    np.testing.assert_allclose(PARABOLAS.estimate, np.median(PARABOLAS.draws, axis=0))


def test_named_dimensions_may_be_in_any_order():
    xarray = pytest.importorskip("xarray")
    posterior = xarray.DataArray(
        PARABOLAS.draws.reshape(3, 100, -1), {"t": X}, ("chain", "draw", "t")
    )
    for array in (posterior.T, posterior.stack(sample=("chain", "draw"))):
        np.testing.assert_array_equal(Curve.from_draws(array.t, array).draws, PARABOLAS.draws)


def test_a_singular_covariance_is_reproduced():
    covariance = np.array([[4, 0, 2, 2], [0, 0, 0, 0], [2, 0, 3, 3], [2, 0, 3, 3.0]])
    curve = Curve.from_covariance([-2, -1, 0, 1], [1, 0, 2, 3], covariance)
    np.testing.assert_allclose(np.cov(curve.draws.T), covariance, atol=1e-9)
    np.testing.assert_allclose(
        curve.interval()[1], [1, 0, 2, 3] + 1.959964 * np.diag(covariance) ** 0.5
    )
    other = Curve.from_covariance([-2, -1, 0, 1], [1, 0, 2, 4], covariance)
    assert (curve - other).se[0] == pytest.approx(np.sqrt(8), rel=0.06)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CURVE.at(1.5), "known from .* wider grid"),
        (lambda: CURVE.relative_to(-1), "known from"),
        (lambda: CURVE.derivative(3), "order=3"),
        (lambda: CURVE - [1, 2], r"shape \(2,\).*200 points"),
        (lambda: CURVE + CUBIC, r"same grid.*b\.at"),
        (lambda: fit_curve(DATA.g, DATA.y).derivative(), "continuous x.*relative_to"),
        (lambda: fit_curve(DATA.g, DATA.y).peak(), "continuous x"),
        (lambda: fit_curve(DATA.g, DATA.y).at("c"), "levels are 'a', 'b'"),
        (lambda: Curve.from_draws(X, PARABOLAS.draws.T), "Transpose"),
        (lambda: Curve.from_draws([1, 1], np.ones((5, 2))), "x repeats 1"),
        (lambda: Curve.from_covariance([0, 1], [0, 1], [1, 1]), "stderr"),
        (lambda: Curve.from_covariance([0, 1], [0, 1], [[1, 2], [2, 1]]), "semidefinite"),
    ],
)
def test_what_cannot_be_answered_says_how_to_go_on(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@misfit
def test_slopes_and_peaks_cover():
    slopes, peaks = [], []
    for i in range(25):
        columns, mean = WAVE(np.random.default_rng(i), 200)
        curve = fit_curve(**columns, grid=judging_points(columns["x"]), n_boot=200)
        lower, upper = curve.derivative().interval()
        slopes.append((lower < slope_of(mean, curve.x)) & (slope_of(mean, curve.x) < upper))
        peaks.append(curve.peak().interval())
    low, high = np.transpose(peaks)
    assert 0.9 < np.mean(slopes) < 1
    assert np.mean((low < PEAKED["A sine"][1]) & (PEAKED["A sine"][1] < high)) >= 0.9
    assert np.mean(high - low) < 0.15


def test_rounding_is_not_taken_for_curvature():
    line = fit_curve(DATA.x, DATA.y, method="lm", n_boot=200)
    assert line.derivative(2).p_value() == line.derivative().relative_to(0.3).p_value() == 1
    high = fit_curve(DATA.x, DATA.y + 1e9, method="lm", n_boot=200)
    np.testing.assert_allclose(high.relative_to(0.3).estimate, line.relative_to(0.3).estimate, 0.01)


def test_arithmetic_that_loses_draws_says_so():
    with pytest.warns(FitWarning, match="log is undefined for many draws at"):
        np.log(CURVE - 3)


def test_a_slope_or_a_negated_share_has_bounds_of_its_own():
    data = wave(400)
    share = fit_curve(data.x, data.y > 3)
    slope, negated = share.derivative(), -share
    np.testing.assert_allclose(slope.interval(), np.quantile(slope.draws, [0.025, 0.975], axis=0))
    assert slope.interval()[0].min() < -1
    np.testing.assert_allclose(negated.interval(), np.negative(share.interval()[::-1]))
    assert negated.interval(0.999, simultaneous=True)[0].min() >= -1
