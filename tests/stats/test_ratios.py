"""`compare`, on fitted curves, on models and in layers."""

import pickle

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
import statsmodels.formula.api as smf
from matplotlib.text import Text
from plotnine.exceptions import PlotnineError
from samples import posterior, xy
from scipy import special

from plotnine_vw import (
    describe,
    fit_curve,
    geom_vwband,
    layer_curve,
    layer_frame,
    model_curve,
    stat_binscatter,
)

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame({"x": RNG.uniform(0, 2, 900), "z": RNG.normal(size=900)})
ROWS["g"] = RNG.choice(["a", "b"], 900)
ROWS["y"] = 1 * (RNG.random(900) < special.expit(ROWS.x - 1 + 2 * ROWS.z + (ROWS.g == "b")))
ROWS["n"] = RNG.poisson(np.exp(ROWS.x + ROWS.z / 2))
ROWS["time"], ROWS["w"] = RNG.exponential(np.exp(-ROWS.x - ROWS.z)).round(1), 1 + ROWS.index % 2
LOGIT = smf.logit("y ~ x + z", ROWS).fit(disp=False)
AT = np.array([0.5, 1, 1.5])


def average(model, x, rows=ROWS):
    return np.array([model.predict(rows.assign(x=one)).mean() for one in x])


EXPECTED = {
    None: average(LOGIT, AT) - average(LOGIT, [1]),
    "difference": average(LOGIT, AT) - average(LOGIT, [1]),
    "ratio": average(LOGIT, AT) / average(LOGIT, [1]),
    "odds_ratio": np.exp(LOGIT.params["x"] * (AT - 1)),
}


@pytest.mark.parametrize("compare", EXPECTED)
def test_fits_models_and_layers_agree_with_statsmodels(compare):
    fitted, model = (
        fit_curve(ROWS.x, ROWS.y, controls=ROWS.z, method="glm"),
        model_curve(LOGIT, "x"),
    )
    asked = {"relative_to": 1, "compare": compare}
    for curve in (
        fitted.relative_to(1, compare=compare),
        model.relative_to(1, compare=compare),
        layer_curve(xy(ROWS) + geom_vwband(controls="z", method="glm", **asked)),
        layer_curve(xy(ROWS) + geom_vwband(data=model, **asked) + p9.scale_x_sqrt()),
        layer_curve(xy(ROWS) + geom_vwband(data=fitted, **asked) + p9.scale_y_reverse()),
    ):
        np.testing.assert_allclose(curve.at(AT).estimate, EXPECTED[compare], atol=1e-6)
        assert (curve.at(1).draws == EXPECTED[compare][1]).all()


@pytest.mark.parametrize("y", ["y", "y == 1"])
def test_a_log_scale_gives_the_risk_ratio_of_either_or_rows(y):
    layer = geom_vwband(controls="z", method="glm", relative_to=1)
    plot = p9.ggplot(ROWS, p9.aes("x", y)) + layer + p9.scale_y_log10()
    np.testing.assert_allclose(layer_curve(plot).at(AT).estimate, EXPECTED["ratio"], atol=1e-6)
    titles = [text.get_text() for text in plot.draw().findobj(Text)]
    assert f"Risk ratio for {y},\nagainst x = 1" in titles


def test_a_ratio_of_means_is_of_y_itself_on_any_scale():
    plot = p9.ggplot(ROWS, p9.aes("g", "n + 1")) + geom_vwband(reference="a", compare="ratio")
    means = ROWS.groupby("g").n.mean() + 1
    assert layer_frame(plot).y[0] == pytest.approx(means["b"] / means["a"])
    assert 10 ** layer_frame(plot + p9.scale_y_log10()).y[0] == pytest.approx(
        means["b"] / means["a"]
    )


def test_groups_levels_bins_and_slopes_have_odds_ratios():
    odds = {"controls": "z", "compare": "odds_ratio"}
    fits = [smf.logit("y ~ x + z", own).fit(disp=False).params for _, own in ROWS.groupby("g")]
    gap = fits[1] - fits[0]
    groups = layer_curve(xy(ROWS, color="g") + geom_vwband(reference="a", method="glm", **odds))
    expected = gap["Intercept"] + gap["x"] * AT + gap["z"] * ROWS.z.mean()
    np.testing.assert_allclose(np.log(groups.at(AT).estimate), expected, atol=1e-6)
    levels = layer_frame(p9.ggplot(ROWS, p9.aes("g", "y")) + geom_vwband(relative_to="a", **odds))
    expected = smf.logit("y ~ g + z", ROWS).fit(disp=False).params.iloc[1]
    np.testing.assert_allclose(np.log(levels.y), [0, expected], atol=1e-6)
    bins = layer_frame(xy(ROWS) + stat_binscatter(bins=[0, 1, 2], relative_to=1, **odds))
    expected = smf.logit("y ~ I(x >= 1) + z", ROWS).fit(disp=False).params.iloc[1]
    assert np.log(bins.y[1] / bins.y[0]) == pytest.approx(expected) and bins.y[0] < 1 < bins.y[1]
    slope = layer_frame(xy(ROWS) + geom_vwband(derivative=1, method="glm", **odds))
    np.testing.assert_allclose(np.log(slope.y), LOGIT.params["x"], rtol=1e-6)


def test_given_draws_are_divided_one_by_one():
    draws = posterior()
    plot = xy(draws, draw="draw") + geom_vwband(relative_to=0, compare="ratio")
    wide = draws.pivot(index="draw", columns="x", values="y").to_numpy()
    np.testing.assert_allclose(layer_curve(plot).draws, wide / wide[:, :1])


@pytest.mark.parametrize(
    ("model", "compare"),
    [(LOGIT, "odds_ratio"), (smf.poisson("n ~ x + z", ROWS).fit(disp=False), "ratio")],
)
def test_a_models_ratio_has_its_own_limits(model, compare):
    expected = np.exp(model.conf_int().loc["x"])
    curve = model_curve(model, "x", grid=[0.5, 1.5], random_state=3)
    ratio = curve.relative_to(0.5, compare=compare)
    for one in (ratio, pickle.loads(pickle.dumps(ratio))):
        np.testing.assert_allclose(np.array(one.interval())[:, 1], expected, rtol=1e-6)
    plot = p9.ggplot() + geom_vwband(data=curve, relative_to=0.5, compare=compare)
    for one in (plot, plot + p9.scale_y_log10()):
        table = layer_frame(one, original=True)
        np.testing.assert_allclose(table[["ymin", "ymax"]].iloc[1], expected, rtol=1e-6)


def assert_is_hazard_ratio(curve, coefficient, se, times=1):
    assert curve.at(ROWS.x.repeat(times).median()).estimate == 1
    step = curve.relative_to(0.5).at(1.5)
    expected = coefficient + special.ndtri([0.025, 0.5, 0.975]) * se
    np.testing.assert_allclose(
        np.log(step.to_frame()[["ymin", "y", "ymax"]]), [expected], rtol=1e-6
    )
    assert curve.p_value("flat") == pytest.approx(
        2 * special.ndtr(-abs(coefficient) / se), rel=1e-4
    )


def test_statsmodels_cox_model():
    model = smf.phreg("time ~ x + z + g", ROWS, status="y", ties="efron").fit()
    j = model.model.exog_names.index("x")
    assert_is_hazard_ratio(model_curve(model, "x"), model.params[j], model.bse[j])
    curves = model_curve(model, "x", by="g")
    with pytest.raises(ValueError, match="no hazard ratio of 'g'"):
        curves["b"] / curves["a"]
    assert_is_hazard_ratio(
        model_curve(pickle.loads(pickle.dumps(model)), "x"), model.params[j], model.bse[j]
    )


@pytest.mark.filterwarnings("ignore:Maximum Likelihood")
@pytest.mark.parametrize("seed", range(3))
def test_a_cox_baseline_absorbs_the_constant_in_a_spline(seed):
    rows = ROWS.sample(200, random_state=seed)
    formulas = "time ~ cr(x, df=4) + z", "time ~ cr(x, df=3, constraints='center') + z"
    curves = (model_curve(smf.phreg(one, rows, status="y").fit(), "x", n=5) for one in formulas)
    np.testing.assert_allclose(*(np.log(one.interval()) for one in curves), atol=1e-4)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_lifelines_weights_count_as_rows_and_any_code_as_an_event():
    lifelines = pytest.importorskip("lifelines")
    rows = ROWS.assign(w=1 + 4 * (ROWS.x > ROWS.x.median()), y=ROWS.y * (1 + ROWS.index % 2))
    single = rows.loc[rows.index.repeat(rows.w)].reset_index(drop=True)
    fits = (
        (lifelines.CoxPHFitter().fit(d, "time", "y", formula="x", **options), d)
        for d, options in ((rows, {"weights_col": "w"}), (single, {}))
    )
    weighted, expanded = (model_curve(fit, "x", d) for fit, d in fits)
    np.testing.assert_allclose(weighted.count, expanded.count, rtol=0.02)
    assert weighted.x[weighted.estimate == 1] == pytest.approx(single.x.median(), abs=0.01)
    assert f"{(single.y > 0).sum():,} events" in describe(p9.ggplot() + geom_vwband(data=weighted))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    "options", [{}, {"robust": True, "strata": "w"}, {"cluster_col": "n", "weights_col": "w"}]
)
def test_lifelines_cox_model(options):
    lifelines = pytest.importorskip("lifelines")
    model = lifelines.CoxPHFitter().fit(ROWS, "time", "y", formula="x + z + g", **options)
    curve = model_curve(model, "x", ROWS)
    times = ROWS.w if "weights_col" in options else 1
    assert_is_hazard_ratio(curve, model.params_["x"], model.standard_errors_["x"], times)
    with pytest.raises(ValueError, match="Pass them as data="):
        model_curve(model, "x")
    with pytest.raises(ValueError, match="pass those very rows"):
        model_curve(model, "x", ROWS[:500])


def test_refusals():
    with pytest.raises(PlotnineError, match="nothing is compared"):
        layer_frame(xy(ROWS) + geom_vwband(compare="ratio"))
    with pytest.raises(PlotnineError, match="did you mean 'odds_ratio'"):
        geom_vwband(compare="odds ratio")
    with pytest.raises(PlotnineError, match="cannot show a difference"):
        layer_frame(
            xy(ROWS) + geom_vwband(compare="difference", relative_to=1) + p9.scale_y_log10()
        )
    with pytest.raises(PlotnineError, match="logit link.*effects in controls"):
        layer_frame(xy(ROWS) + geom_vwband(compare="odds_ratio", relative_to=1, absorb="g"))
    with pytest.raises(ValueError, match=r"relative_to\(x, compare='ratio'\)"):
        fit_curve(ROWS.x, ROWS.y, compare="ratio")
    curve = fit_curve(ROWS.x, ROWS.y)
    for other in (fit_curve(ROWS.x, ROWS.z), pickle.loads(pickle.dumps(curve)), 2 * curve):
        with pytest.raises(ValueError, match="logit link"):
            other.relative_to(1, compare="odds_ratio")
    with pytest.raises(ValueError, match="above 0"):
        (curve - 0.5).relative_to(1, compare="ratio")
