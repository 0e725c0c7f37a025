"""Linear questions of a normal curve get the model's own limits, whatever the seed."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from plotnine import aes, ggplot, scale_x_reverse
from plotnine.exceptions import PlotnineError
from plotnine.layer import layer
from scipy import stats

from plotnine_vw import Curve, DataWarning, geom_vwband, layer_frame, model_curve

COVARIANCES = {
    "t": lambda rows: {},
    "normal": lambda rows: {"cov_type": "HC3"},
    "few": lambda rows: {
        "cov_type": "cluster",
        "cov_kwds": {"groups": rows.unit % 9},
        "use_t": True,
    },
}


@pytest.mark.parametrize("kind", COVARIANCES)
@pytest.mark.parametrize(("seed", "n_boot"), [(0, 1000), (1, 2), (None, 50)])
def test_limits_and_p_are_the_models_own(rows, kind, seed, n_boot):
    model = smf.ols("y ~ x + I(x**2) + g + z", rows).fit(**COVARIANCES[kind](rows))
    curves = model_curve(model, "x", by="g", n=7, n_boot=n_boot, random_state=seed)
    a, b = curves["a"], curves["b"]
    stored = pickle.loads(pickle.dumps(b)) - a
    for curve, contrast in [
        ((b - a).at(2.2), [0, 1, 0, 0, 0, 0]),
        (stored.at(2.2), [0, 1, 0, 0, 0, 0]),
        (a.relative_to(2).at(3), [0, 0, 0, 1, 5, 0]),
        (a.derivative().at(2.5), [0, 0, 0, 1, 5, 0]),
        (a.derivative(2).at(2.5), [0, 0, 0, 0, 2, 0]),
        ((-(3 * a + 7) / 2).at([2, 3]).relative_to(2).at(3), [0, 0, 0, -1.5, -7.5, 0]),
    ]:
        test = model.t_test(contrast)
        assert_allclose(np.ravel(curve.interval(0.9)), test.conf_int(0.1)[0], atol=1e-6)
        assert_allclose(curve.p_value(), test.pvalue, atol=1e-6)
    assert_allclose((b - a).interval(simultaneous=True), (b - a).interval())

    plot = ggplot() + geom_vwband(aes(fill="g"), data=curves, reference="a") + scale_x_reverse()
    assert_allclose(layer_frame(plot).ymin.iloc[0], model.conf_int().loc["g[T.b]", 0], atol=1e-6)
    levels = model_curve(model, "g", n_boot=n_boot, random_state=seed)
    table = layer_frame(ggplot() + geom_vwband(data=levels, reference="a"))
    assert_allclose(table[["ymin", "ymax"]], model.conf_int().iloc[1:3], atol=1e-6)


def test_draws_follow_the_models_t(rows):
    model = smf.ols("y ~ x", rows[:6]).fit()
    curve = model_curve(model, "x", n=3, n_boot=20_000)
    low, high = curve.interval()
    assert_allclose(((curve.draws < low) | (curve.draws > high)).mean(axis=0), 0.05, atol=0.006)


def test_given_covariances_combine_exactly():
    covariance = 0.5 * np.eye(4) + 0.5
    a, b = (
        Curve.from_covariance(range(4), e, covariance, n_boot=3) for e in ([0, 1, 2, 3], [1] * 4)
    )
    assert_allclose(a.relative_to(0).se, [0, 1, 1, 1])
    assert_allclose((a - b).interval()[1], a.estimate - 1 + stats.norm.ppf(0.975) * 2**0.5)
    assert_allclose(a.at(0.5).se, 0.75**0.5)
    assert not (a - a).se.any()


@pytest.mark.parametrize("points", [2, 10, 60])
def test_a_simultaneous_band_of_independent_points_is_sidaks(points):
    curve = Curve.from_covariance(range(points), np.zeros(points), np.eye(points))
    exact = stats.norm.ppf((1 + 0.95 ** (1 / points)) / 2)
    assert_allclose(curve.interval(simultaneous=True)[1], exact, rtol=0.01)
    null = np.append(curve.interval(simultaneous=True)[1][0], np.zeros(points - 1))
    assert curve.p_value(null) == pytest.approx(0.05)


def test_groups_of_standard_errors_are_compared_exactly(rows):
    table = rows[:6].assign(x=[1, 2, 3] * 2, g=list("aaabbb"), se=[3] * 3 + [4] * 3)
    plot = ggplot(table, aes("x", "y", stderr="se", fill="g")) + geom_vwband(reference="a")
    found = layer_frame(plot)
    assert_allclose(found.ymax - found.y, 5 * stats.norm.ppf(0.975))


def test_arrays_beside_points_that_came_unsorted():
    e = np.array([30.0, 10, 20])
    curve = Curve.from_covariance([3, 1, 2], e, np.eye(3))
    assert not (curve - e).estimate.any() and not (curve - curve.estimate).estimate.any()
    assert curve.p_value(e) == 1
    with pytest.warns(DataWarning, match="order of curve.x"):
        assert list((curve - [1, 2, 4]).estimate) == [9, 18, 26]


@pytest.mark.parametrize("x", [pd.date_range("2020", periods=3, tz=tz) for tz in (None, "UTC")])
def test_arrays_beside_times_that_came_unsorted(x):
    curve = Curve.from_covariance(x[::-1], [30, 10, 20], np.eye(3))
    assert not (curve - [30, 10, 20]).estimate.any()


def test_masks_and_missing_values_are_not_numbers():
    draws = np.ma.masked_greater([[1.0, 2], [3, 4], [999, 6]], 100)
    curve = Curve.from_draws([1, 2], draws)
    assert list(curve.estimate) == [2, 4]
    with pytest.raises(ValueError, match="missing"):
        Curve.from_covariance([1, 2], draws[2], np.eye(2))
    with pytest.raises(ValueError, match="nothing to test"), pytest.warns(match="undefined"):
        (curve * np.nan).p_value()
    table = layer_frame(ggplot() + geom_vwband(data={None: curve, "b": curve}), original=True)
    assert list(table.group.unique()) == ["None", "b"]
    with pytest.raises(PlotnineError, match=r"geom_vwband\(data=curve\)"):
        layer_frame(ggplot(curve) + geom_vwband())


def test_a_plain_layer_does_not_smooth_a_curves_points():
    geom = geom_vwband(data=Curve.from_covariance(range(9), np.arange(9), np.eye(9)))
    plain = layer.from_geom(geom) if hasattr(layer, "from_geom") else layer(geom=geom)
    with pytest.raises(PlotnineError, match="Add the geom or stat itself"):
        layer_frame(ggplot() + plain)


def test_curves_of_one_model_with_two_seeds(rows):
    model = smf.ols("y ~ x + z", rows).fit()
    a, b = (model_curve(model, "x", at={"z": z}, grid=[2], random_state=z) for z in (0, 1))
    with pytest.raises(ValueError, match="different seeds"):
        b - a


def test_two_models_of_the_same_rows_are_not_taken_for_independent():
    rng = np.random.default_rng(0)
    rows, others = (pd.DataFrame({"x": np.arange(50), "y": rng.normal(size=50)}) for _ in "ab")
    rows = rows.reset_index().reset_index()
    fits = smf.ols("y ~ x", rows), smf.rlm("y ~ x", rows), smf.ols("y ~ x", others)
    plain, robust, apart = (model_curve(one.fit(), "x") for one in fits)
    np.testing.assert_allclose((plain - apart).se, np.hypot(plain.se, apart.se))
    with pytest.raises(ValueError, match="two models of the same rows"):
        plain - robust
