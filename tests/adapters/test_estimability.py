"""No drawn point depends on how a model is coded, and none is drawn that it did not estimate."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from plotnine import aes, ggplot, scale_x_log10
from plotnine.data import mpg
from plotnine.exceptions import PlotnineError

from plotnine_vw import (
    DataWarning,
    FitWarning,
    describe,
    geom_vwband,
    geom_vwline,
    layer_frame,
    model_curve,
)

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels", "ignore:The design matrix is rank")
FITS = {
    "ols": lambda formula, rows: smf.ols(formula, rows).fit(),
    "poisson": lambda formula, rows: smf.glm(formula, rows, family=sm.families.Poisson()).fit(),
}


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
@pytest.mark.parametrize("terms", ["0 + law + C(unit)", "C(unit, Sum) + law", "C(law) + C(unit)"])
def test_an_aliased_effect_is_refused_and_the_others_are_drawn(rows, fit, terms):
    rows["law"] = 1.0 * (rows.unit % 3 == 0)
    model = fit(f"events ~ {terms} + x", rows)
    with pytest.raises(ValueError, match="cannot estimate how 'law'.*are collinear"):
        model_curve(model, "law")
    with pytest.raises(ValueError, match="are collinear"):
        model_curve(model, "x", by="law")
    full_rank = model_curve(fit("events ~ C(unit) + x", rows), "x", n=5)
    curve = model_curve(model, "x", n=5)
    assert_allclose([curve.estimate, curve.se], [full_rank.estimate, full_rank.se], rtol=1e-6)


@pytest.mark.parametrize("terms", ["0 + drv:C(cyl)", "drv * C(cyl)", "C(drv, Sum) * C(cyl, Diff)"])
def test_empty_cells_are_left_blank(terms):
    model = smf.ols(f"hwy ~ {terms}", mpg).fit()
    cells = mpg.pivot_table("hwy", "cyl", "drv", observed=True)
    with pytest.warns(FitWarning, match="cannot estimate cyl = 4, 5, which is left blank"):
        curve = model_curve(model, "cyl")
    assert_allclose(curve.estimate, cells @ mpg.drv.value_counts(normalize=True))
    with pytest.warns(FitWarning, match="cyl = 5 with drv = 4; cyl = 4, 5 with drv = r"):
        curves = model_curve(model, "cyl", by="drv")
    assert_allclose(np.transpose([one.estimate for one in curves.values()]), cells)
    table = layer_frame(ggplot() + geom_vwband(data=curve))
    assert table.ymin.notna().tolist() == [False, False, True, True]


def test_a_level_with_no_weight_is_blank_and_a_constraint_identifies(rows):
    model = smf.wls("y ~ g", rows, weights=1.0 * (rows.g != "c")).fit()
    with pytest.warns(FitWarning, match="g = c"):
        assert np.isnan(model_curve(model, "g").estimate).tolist() == [False, False, True]
    model = smf.glm("y ~ x + twice", rows.assign(twice=2 * rows.x)).fit_constrained("twice = 0")
    assert_allclose(model_curve(model, "x").derivative().estimate, model.params["x"])


def test_a_badly_scaled_model_of_full_rank_gets_no_warning(rows):
    rows["year"], rows["tiny"] = 2000 + 5 * rows.x, 1e-6 * rows.z
    model = smf.ols("y ~ year + I(year**2) + tiny", rows).fit()
    assert np.isfinite(model_curve(model, "year").interval()).all()


def test_a_term_that_overflowed_is_refused(rows):
    rows["age"] = (15 * rows.x).astype("int8")
    with pytest.raises(ValueError, match=r"overflowed.*int8.*astype\(float\)"):
        model_curve(smf.ols("y ~ age + I(age**2) + z", rows).fit(), "z")
    curve = model_curve(smf.ols("y ~ age + I(age // 10) + z", rows).fit(), "age")
    assert np.isfinite(curve.estimate).all()


def test_single_precision_gives_the_clean_curve(rows):
    rows["x"], rows["z"] = rows.x.round(1), np.array([0.1, 2.3, 4.7])[rows.k % 3]
    clean, narrow = (
        smf.ols("y ~ bs(x, df=4) + I(z >= 2.3)", data).fit()
        for data in (rows, rows.astype({"x": "float32", "z": "float32"}))
    )
    ends = [rows.x.min(), 2.05, rows.x.max()]
    for options in ({"at": {"z": 2.3}}, {"grid": ends}, {"data": rows}):
        assert_allclose(*(model_curve(m, "x", **options).estimate for m in (narrow, clean)), 1e-5)
    assert list(model_curve(narrow, "x", by="z")) == [0.1, 2.3, 4.7]


@pytest.mark.parametrize("repeated", [False, True])
def test_a_gee_with_a_missing_value(rows, repeated):
    rows.loc[3, "z"] = np.nan
    rows.index = rows.index // 2 if repeated else rows.index
    gappy, whole = (smf.gee("y ~ x + z", "unit", data).fit() for data in (rows, rows.dropna()))
    assert_allclose(model_curve(gappy, "x").interval(), model_curve(whole, "x").interval())


def test_limits_stay_positive_under_an_inverse_link():
    rng = np.random.default_rng(3)
    rows = pd.DataFrame({"x": rng.uniform(0, 3, 30)})
    rows["y"] = rng.gamma(1, np.exp(rows.x))
    model = smf.glm("y ~ x", rows, family=sm.families.Gamma()).fit()
    curve = model_curve(model, "x")
    assert (curve.draws > 0).all() and (curve.interval()[1] > curve.estimate).all()
    with pytest.warns(FitWarning, match="x = 30.0, which is left blank.*log link"):
        assert np.isnan(model_curve(model, "x", grid=[1, 2, 30]).estimate[-1])


@pytest.mark.parametrize("made", ["x**2 / 100", "log(x)", "x * z", "1 * (x > 2.5)", "x**3 - x"])
def test_a_column_that_was_made_from_x_gets_a_warning(rows, made):
    rows["made"] = rows.eval(made).astype("float32")
    model = smf.ols("y ~ x + z + made + time", rows).fit()
    with pytest.warns(DataWarning, match="'made' keeps its values as 'x' is set"):
        model_curve(model, "x")
    model_curve(model, "time")


def test_by_a_continuous_column_is_warned_of_and_a_transformed_outcome_refused(rows):
    model = smf.ols("np.log(y) ~ x + z", rows[:40]).fit()
    with pytest.warns(DataWarning, match="by='z' is continuous.*40 values"):
        model_curve(model, "x", by="z", n=5)
    curve = model_curve(model, "x")
    with pytest.raises(PlotnineError, match="wrong height"):
        layer_frame(ggplot(rows, aes("x", "y")) + geom_vwline(data=curve))
    layer_frame(ggplot(rows, aes("x", "y")) + geom_vwline(data=np.exp(curve)))
    layer_frame(ggplot(rows, aes("x", "np.log(y)")) + geom_vwline(data=curve))


def test_weights_for_the_average(rows):
    rows.loc[5, "z"] = np.nan
    model = smf.glm("yes ~ x * z", rows, family=sm.families.Binomial(), var_weights=rows.w).fit()
    used = rows.dropna()
    expected = np.average(model.predict(used.assign(x=2)), weights=used.w)
    for options in [{"weights": w} for w in ("w", rows.w, used.w)] + [
        {"weights": "w", "data": used}
    ]:
        assert_allclose(model_curve(model, "x", grid=[2], **options).estimate, expected)
    with pytest.warns(DataWarning, match="'w' in another order"):
        model_curve(model, "x", weights=rows.w.sort_values())
    model_curve(model, "x", weights=rows.w**2)
    for weights, words in (
        ("w", "399 observations weighted by w"),
        (None, "count equally whatever"),
    ):
        assert words in describe(
            ggplot() + geom_vwline(data=model_curve(model, "x", weights=weights))
        )
    for weights, message in [
        ("ww", "no such"),
        ([1], "1 values"),
        (-rows.w, "negative"),
        (0 * rows.w, "above 0"),
    ]:
        with pytest.raises(ValueError, match=message):
            model_curve(model, "x", weights=weights)


def test_the_count_follows_the_x_scale():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"x": rng.lognormal(0, 1.5, 6500), "y": rng.normal(size=6500)})
    curve = model_curve(smf.ols("y ~ np.log(x)", rows).fit(), "x")
    ours = layer_frame(ggplot() + geom_vwline(data=curve) + scale_x_log10())
    fitted = layer_frame(ggplot(rows, aes("x", "y")) + geom_vwline(method="lm") + scale_x_log10())
    assert_allclose(ours.ink, np.interp(ours.x, fitted.x, fitted.ink), atol=0.02)
    assert np.diff(ours.x).max() <= np.ptp(ours.x) / 50


@pytest.mark.parametrize("family", [sm.families.Poisson(), sm.families.Binomial()])
def test_a_level_with_no_events_is_blank(rows, family):
    model = smf.glm("yes ~ g + x", rows.assign(yes=rows.yes * (rows.g != "b")), family=family).fit()
    with pytest.warns(FitWarning, match="g = b, which is left blank.*only one outcome"):
        assert np.isnan(model_curve(model, "g").estimate).tolist() == [False, True, False]
    assert np.isfinite(model_curve(model, "x").interval()).all()
