"""What a model's curve can be asked, and what is refused."""

import pickle

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal

from plotnine_vw import DataWarning, FitWarning, describe, fit_curve, geom_vwline, model_curve


def test_it_is_exact_between_grid_points(rows):
    fit = smf.ols("I(y - (x - 3) ** 2) ~ x + I(x**2) + z", rows).fit()
    _, linear, square, _ = fit.params
    curve = model_curve(fit, "x", n=3)
    assert_allclose(curve.derivative().estimate, linear + 2 * square * curve.x, rtol=1e-6)
    assert_allclose(curve.peak().estimate, -linear / (2 * square), rtol=1e-5)
    assert_allclose(curve.at([2.2]).draws, model_curve(fit, "x", grid=[2.2]).draws)
    change = fit.t_test([0, 1, 5, 0])
    assert_allclose(curve.relative_to(2).at(3).se, change.sd.ravel(), rtol=1e-3)


def test_it_neither_changes_the_data_nor_follows_later_changes(rows):
    before = rows.copy()
    fit = smf.logit("yes ~ x + I(x * z) + g", rows).fit(disp=False)
    curve = model_curve(fit, "x", at={"g": "a"}, n=5)
    pd.testing.assert_frame_equal(rows, before)
    expected = model_curve(fit, "x", at={"g": "a"}, grid=[2]).draws
    rows.loc[:, "z"] = 0.0
    assert_allclose(curve.at(2).draws, expected)
    assert_array_equal(pickle.loads(pickle.dumps(curve)).draws, curve.draws)
    with pytest.raises(ValueError, match="changed since the fit"):
        model_curve(fit, "x")


def test_curves_by_a_column_are_joint_and_count_their_own_rows(rows):
    fit = smf.ols("y ~ x + g", rows).fit()
    curves = model_curve(fit, "x", by="g", random_state=None)
    assert list(curves) == ["a", "b", "c"]
    assert_allclose((curves["b"] - curves["a"]).se, fit.bse["g[T.b]"], rtol=1e-3)
    assert curves["b"]._record.provenance[7:10] == ("x", "y", "g")
    assert "linear model, averaged over 400 observations, with g set to b" in describe(
        p9.ggplot() + geom_vwline(data=curves["b"])
    )


def test_its_count_is_that_of_a_fitted_curve(rows):
    curve = model_curve(smf.ols("y ~ x", rows).fit(), "x")
    assert_allclose(curve.count, fit_curve(rows.x, rows.y, method="lm").count)


def test_draws_stay_within_the_links_bounds(rows):
    curve = model_curve(smf.logit("yes ~ x + z", rows).fit(disp=False), "x", grid=[-900, 12, 2000])
    assert ((curve.draws >= 0) & (curve.draws <= 1)).all()


@pytest.mark.parametrize("days", [" / pd.Timedelta(days=1)", ".dt.days"])
def test_a_slope_in_time_is_per_day(rows, days):
    fit = smf.ols(f"y ~ I((day - pd.Timestamp('2020')){days})", rows).fit()
    curve = model_curve(fit, "day", n=5)
    assert curve.x[0] == rows.day.min()
    assert_allclose(curve.derivative().estimate, fit.params.iloc[1], rtol=1e-6)


def test_doubtful_input_gets_a_warning(rows):
    fit = smf.ols("y ~ x + z", rows).fit()
    with pytest.warns(DataWarning, match="Removed 1 rows of data"):
        model_curve(fit, "x", pd.DataFrame({"z": [0, np.nan]}))
    groups = {"groups": rows[["unit", "k"]].to_numpy()}
    fit = smf.ols("y ~ x + C(k) + C(unit)", rows).fit(cov_type="cluster", cov_kwds=groups)
    with pytest.warns(FitWarning, match="not positive semidefinite"):
        assert np.isfinite(model_curve(fit, "x").draws).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": "y"}, "predictors are 'g', 'k', 'x', 'z'"),
        ({"x": "zz"}, "did you mean 'z'"),
        ({"x": np.arange(3)}, "name a column"),
        ({"at": {"x": 2}}, "grid="),
        ({"at": {"nope": 2}}, "predictors are"),
        ({"at": {"g": "d"}}, "levels are 'a', 'b', 'c'"),
        ({"at": {"k": 9}}, "levels are 1, 2, 3, 4"),
        ({"at": {"z": "high"}}, "must be numbers"),
        ({"at": {"z": [1, 2]}}, "use one value"),
        ({"at": {"z": None}}, "neither missing"),
        ({"at": {"z": -99}}, "values in data or at"),
        ({"at": "z"}, "use a dict"),
        ({"by": "x"}, "already"),
        ({"by": ["g"]}, "name a column"),
        ({"by": "z"}, "too many curves"),
        ({"grid": [0, 2]}, "grid from 1"),
        ({"grid": []}, "0 points"),
        ({"grid": [2], "n": 5}, "remove one"),
        ({"x": "g", "grid": ["d"]}, "levels are"),
        ({"n": 1}, "n=1"),
        ({"n_boot": 0}, "n_boot=0"),
        ({"random_state": "a"}, "random_state"),
        ({"data": 3}, "must be a data frame"),
        ({"data": {"z": [0]}}, "lacks 'g', 'k'"),
        ({"data": {"z": [0], "g": ["d"], "k": [1]}}, "levels are"),
        ({"data": {"z": [], "g": [], "k": []}}, "no complete rows"),
    ],
)
def test_wrong_arguments(rows, arguments, message):
    fit = smf.ols("y ~ bs(x, df=4) + np.log(z + 9) + g + C(k)", rows).fit()
    with pytest.raises(ValueError, match=message) as caught:
        model_curve(fit, **{"x": "x"} | arguments)
    assert caught.value.__context__ is None or caught.value.__suppress_context__


def without_data(fit):
    fit.remove_data()
    return fit


@pytest.mark.filterwarnings("ignore:::statsmodels")
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda d: smf.ols("y ~ x", d), "not fitted"),
        (lambda d: sm.OLS(d.y, d[["x"]]).fit(), "no formula.*Curve.from_draws"),
        (lambda d: smf.ols("y ~ x", d).fit_regularized(alpha=0.1), "no finite covariance"),
        (lambda d: smf.logit("yes ~ x + z", d).fit_regularized(alpha=999), "no finite covariance"),
        (lambda d: smf.mnlogit("k ~ x", d).fit(), "MNLogit.*Curve.from_covariance"),
        (lambda d: sm.ZeroInflatedPoisson.from_formula("events ~ x", d).fit(), "Curve.from_draws"),
        (lambda d: smf.ordinal_gee("k ~ 0 + x", "unit", d), "Curve.from_draws"),
        (lambda d: np.poly1d([1, 2]), "poly1d.*Curve.from_draws"),
        (lambda d: without_data(smf.ols("y ~ x", d).fit()), "remove_data"),
        (lambda d: smf.ols("y ~ I(x - x.mean())", d).fit(), "depends on the other rows"),
        (lambda d: smf.ols("y ~ x + d.z", d).fit(), "cannot be computed for new rows"),
        (lambda d: smf.poisson("events ~ x", d, exposure=d.x / 9).fit(), "also sets"),
    ],
)
def test_models_that_cannot_be_read(rows, make, message):
    model = make(rows)
    with pytest.raises(ValueError, match=message):
        model_curve(model, "x")


def test_other_rows_must_say_what_their_offset_is(rows):
    rows["log_time"] = np.log(rows.time)
    fit = smf.poisson("events ~ x", rows, exposure=rows.time).fit(disp=False)
    with pytest.raises(ValueError, match="Add 'time', 'log_time'"):
        model_curve(fit, "x", rows[["x"]])
    with pytest.raises(ValueError, match="disagree"):
        model_curve(fit, "x", rows.assign(time=1))
    fit = smf.poisson("events ~ x", rows, exposure=rows.time * rows.w).fit(disp=False)
    with pytest.raises(ValueError, match="Leave data out"):
        model_curve(fit, "x", rows)
