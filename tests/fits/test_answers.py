"""Tests of shape, crossings, averages, arithmetic on estimates, and a layer's own curves."""

import pickle

import contrasts
import numpy as np
import pandas as pd
import plotnine as p9
import pytest
import statsmodels.formula.api as smf
from plotnine.exceptions import PlotnineError
from samples import wave, xy
from scipy import stats
from statsmodels.genmod.families import Binomial

from plotnine_vw import Curve, fit_curve, geom_vwband, layer_curve, layer_frame, model_curve

ROWS = wave()
CURVE = fit_curve(ROWS.x, ROWS.y)


@pytest.mark.slow
@pytest.mark.parametrize("name", contrasts.NULLS)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_true_shape_has_no_small_p_and_a_false_one_has(name):
    def p(seed, truth, shape):
        columns = contrasts.NULLS[name](np.random.default_rng(seed), truth)
        return fit_curve(**columns, n=2, n_boot=2).p_value(shape)

    found = [
        p(seed, *[(contrasts.flat, "flat"), (contrasts.line, "linear")][seed % 2])
        for seed in range(6)
    ]
    assert 0.2 < np.mean(found) < 0.85
    assert p(0, lambda x: 1.5 * np.minimum(x**2, 4) - 1, "linear") < 0.05


def test_the_test_keeps_its_size_and_power_under_uneven_noise():
    def rejected(truth):
        samples = (contrasts.plain(np.random.default_rng(i), truth, uneven=True) for i in range(60))
        return np.mean([fit_curve(**one, n=2, n_boot=2).p_value("flat") < 0.05 for one in samples])

    assert rejected(contrasts.flat) <= 0.1 and rejected(contrasts.BENDS["0.42 sin 3x"]) >= 0.7


@pytest.mark.parametrize("shape", ["flat", "linear"])
def test_a_table_with_fewer_x_than_basis_functions_keeps_the_tests_size(shape):
    tables = (contrasts.table(np.random.default_rng(i), contrasts.flat) for i in range(60))
    found = np.array([fit_curve(**one, n=2, n_boot=2).p_value(shape) for one in tables])
    assert found.min() > 0 and np.mean(found < 0.05) <= 0.1


@pytest.mark.parametrize("doses", [3, 5, 8])
def test_so_many_doses_have_one_shape_fewer_to_test(doses, monkeypatch):
    counts = []
    monkeypatch.setattr(
        "plotnine_vw.gam.shape_tests._least_p",
        lambda statistics, ladder: counts.append(statistics.shape[1]) or 1.0,
    )
    for seed in range(8):
        x = np.repeat(2.0 ** np.arange(doses), 6)
        fit_curve(x, np.random.default_rng(seed).normal(size=len(x)), n_boot=2).p_value("flat")
    assert counts == [doses - 1] * 8


@pytest.mark.parametrize("process", contrasts.SATURATED.values())
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_logistic_that_reaches_its_bound_is_linear(process):
    def rejected(truth):
        samples = (process(np.random.default_rng(i), truth) for i in range(20))
        return np.mean(
            [fit_curve(**one, n=2, n_boot=2).p_value("linear") < 0.05 for one in samples]
        )

    assert rejected(contrasts.line) <= 0.1 and rejected(lambda x: 2 * np.tanh(x / 4)) >= 0.7


@pytest.mark.parametrize("x", [np.repeat([0, 1, 2, 4, 8], 16), np.geomspace(0.01, 8, 80)])
@pytest.mark.parametrize("option", [None, "weight", "cluster", "controls", "absorb", "effect_of"])
def test_a_line_adds_nothing_to_the_evidence_of_a_bend(x, option):
    rng = np.random.default_rng(0)
    noise, column = rng.normal(size=80), 1 + np.arange(80) % (2 if option == "effect_of" else 15)
    line = x * (column if option == "effect_of" else 1)
    options = {option: column} if option else {}
    level, steep, exact = (
        fit_curve(x, y, n=2, n_boot=2, **options).p_value("linear")
        for y in (noise, noise + 20 * line, 2 + 0.3 * line)
    )
    assert steep == pytest.approx(level, abs=0.02) and exact == 1


@pytest.mark.parametrize("method", ["spline", "glm"])
def test_four_doses_from_none_to_all_are_not_flat(method):
    x, share = np.log([400, 1200, 3200, 9600]), np.array([0, 8, 16, 20]) / 20
    assert fit_curve(x, share, trials=20, method=method, n_boot=2).p_value("flat") < 0.01


def test_a_table_of_levels_is_tested_as_by_pearson():
    events, level = np.array([9, 10, 14, 15, 17, 16]), np.repeat(list("abc"), 2)
    totals = events.reshape(3, 2).sum(axis=1)
    expected = stats.chi2_contingency([totals, 60 - totals])[1]
    curve = fit_curve(level, events / 30, trials=30, n_boot=2)
    assert curve.p_value("flat") == pytest.approx(expected, abs=0.015)


@pytest.mark.parametrize("seed", range(3))
def test_a_table_that_scatters_too_much_is_tested_as_by_quasi_likelihood(seed):
    table = contrasts.table(np.random.default_rng(seed), contrasts.flat, rows=30, scatter=0.8)
    x, y = table["x"], table["y"]
    fitted = smf.glm("y ~ x", {"x": x, "y": y}, family=Binomial(), var_weights=40 + 0 * x).fit()
    dispersion = fitted.pearson_chi2 / 28
    # Cochran and Armitage's statistic for a trend.
    trend = 40 * (x @ (y - y.mean())) ** 2 / (y.mean() * (1 - y.mean()) * (x @ x))
    expected = stats.f.sf(trend / dispersion, 1, 28)
    assert dispersion > 3
    found = fit_curve(**table, method="glm", n_boot=2, correlation="none").p_value("flat")
    assert found == pytest.approx(expected, abs=0.03)


@pytest.mark.filterwarnings("ignore:.*residuals that neighbour")
def test_the_remedy_for_a_share_below_zero_can_be_followed_with_effects():
    x, unit = np.linspace(0, 1, 200), np.arange(200) % 4
    with pytest.warns(UserWarning, match='"binomial"}, and controls in place of absorb'):
        fit_curve(x, x > 0.7, absorb=unit, method="lm", n_boot=2)


def test_the_tests_follow_a_curve_through_what_keeps_its_shape():
    faint = fit_curve(ROWS.x, ROWS.w)
    p = faint.p_value("flat")
    for other in (faint.relative_to(0.5), 3 - 100 * faint, faint.at([0.2, 0.4]), -faint):
        assert other.p_value("flat") == p
    assert faint.relative_to(0.5, compare="ratio").p_value("flat") == p
    assert fit_curve(ROWS.x, ROWS.w, method="loess").p_value("flat") == p


def test_linear_is_in_x_after_its_scale():
    rows = ROWS.assign(x=10 ** (2 * ROWS.x), y=3 * ROWS.x + ROWS.w / 3)
    plot = xy(rows) + geom_vwband()
    assert layer_curve(plot).p_value("linear") < 0.001
    assert layer_curve(plot + p9.scale_x_log10()).p_value("linear") > 0.1


def test_models_and_covariances_get_walds_test():
    model = smf.ols("w ~ x + I(x**2) + I(x**3) + g", ROWS).fit()
    curve = model_curve(model, "x")
    for one in (curve, pickle.loads(pickle.dumps(curve))):
        assert one.p_value("flat") == pytest.approx(model.f_test(np.eye(5)[2:]).pvalue)
        assert one.p_value("linear") == pytest.approx(model.f_test(np.eye(5)[3:]).pvalue)
    logit = smf.logit("I(1 * (w > 1)) ~ x + I(x**2) + y", ROWS).fit(disp=False)
    assert model_curve(logit, "x").p_value("linear") == pytest.approx(logit.pvalues.iloc[2])
    levels = Curve.from_covariance(list("abc"), [1, 2, 4], np.eye(3))
    assert levels.p_value("flat") == pytest.approx(stats.chi2.sf(14 / 3, 2))


def test_where_no_sound_test_exists_the_way_to_one_is_named():
    for curve, shape, message in [
        (CURVE - fit_curve(ROWS.x, ROWS.w), "flat", "effect_of"),
        (CURVE.derivative(), "flat", "as it was fitted"),
        (pickle.loads(pickle.dumps(CURVE)), "flat", "as it was fitted"),
        (fit_curve(ROWS.x, ROWS.w, method="lm"), "linear", "nothing but linear"),
        (fit_curve(ROWS.x, ROWS.w, formula="y ~ np.sqrt(x)"), "linear", "Add x itself"),
        (fit_curve(ROWS.g, ROWS.y), "linear", 'test "flat"'),
        (fit_curve(ROWS.x, ROWS.y, cutoff=0.5), "flat", "jump"),
        (fit_curve(ROWS.x, ROWS.y, None, ROWS.unit, cluster2=ROWS.index % 20), "flat", "pyfixest"),
        (CURVE, "lineal", "did you mean 'linear'"),
    ]:
        with pytest.raises(ValueError, match=message):
            curve.p_value(shape)


def test_a_lines_crossing_and_mean_have_closed_forms():
    line = fit_curve(ROWS.x, 2 * ROWS.x + ROWS.w / 5, method="lm")
    ends = line.at([0.2, 0.6])
    for found, (low, high) in zip(
        ("estimate", "draws"), (ends.estimate, ends.draws.T), strict=True
    ):
        crossing = 0.2 + 0.4 * (1.3 - low) / (high - low)
        np.testing.assert_allclose(getattr(line.crossing(1.3), found), crossing)
        np.testing.assert_allclose(getattr(line.mean(0.2, 0.6), found), (low + high) / 2)


def test_the_first_crossing_is_taken_and_one_that_is_lacking_is_told():
    assert CURVE.crossing(3.5).estimate == pytest.approx(1 / 12, abs=0.03)
    assert CURVE.crossing(2.5).estimate == pytest.approx(7 / 12, abs=0.03)
    with pytest.warns(UserWarning, match=r"[345]\d% of the draws do not cross"):
        assert CURVE.crossing(CURVE.estimate.max() - 1e-3).interval()[1] == CURVE.x[-1]
    with pytest.raises(ValueError, match="runs from"):
        CURVE.crossing(9)


def test_a_limit_that_is_only_the_grids_end_is_told():
    x = np.linspace(0, 1, 11)
    late = x - 2 * (np.arange(1000) < 40)[:, None]
    with pytest.warns(UserWarning, match="4% of the draws do not cross"):
        assert Curve.from_draws(x, late).crossing(0.45).interval() == pytest.approx((0.45, 1))


@pytest.mark.parametrize("bends", [1, 2, 5])
def test_plain_evidence_gets_the_least_p_whatever_its_shape(bends):
    rng = np.random.default_rng(0)
    x = np.linspace(0, 1, 2000)
    y = np.cos(np.pi * (bends + 1) * x) + rng.normal(size=len(x))
    assert fit_curve(x, y).p_value("flat") == 1 / 2000


def test_the_mean_of_levels_has_the_models_own_limits():
    model = smf.ols("y ~ 0 + C(unit)", ROWS).fit()
    weights = (np.arange(25) >= 20) / 5 - (np.arange(25) <= 1) / 2
    curve = model_curve(model, "unit")
    found = curve.mean(20) - curve.mean(high=1)
    np.testing.assert_allclose(found.interval(), model.t_test(weights).conf_int()[0])
    assert pickle.loads(pickle.dumps(found)).interval() == found.interval()


def test_estimates_and_points_combine_draw_by_draw():
    peak, trough = CURVE.peak(), CURVE.trough()
    np.testing.assert_allclose((100 * trough / peak - 1).draws, 100 * trough.draws / peak.draws - 1)
    assert np.log(peak).estimate == np.log(peak.estimate)
    a, b = CURVE.at(0.25), CURVE.at(0.75)
    np.testing.assert_allclose((a / b).draws, a.draws / b.draws)
    centred = CURVE - CURVE.mean()
    assert np.abs(centred.mean().draws).max() < 1e-12


def test_times_combine_as_times_do():
    curve = fit_curve(pd.Timestamp("2020") + pd.to_timedelta(100 * ROWS.x, "D"), ROWS.y)
    gap = curve.trough() - curve.peak()
    expected = 100 * (CURVE.trough().estimate - CURVE.peak().estimate)
    assert (gap / pd.Timedelta(days=1)).estimate == pytest.approx(expected, rel=1e-3)
    assert (curve.peak() + gap).estimate.date() == curve.trough().estimate.date()
    with pytest.raises(TypeError, match="no meaning"):
        curve.peak() + curve.trough()


@pytest.mark.parametrize(
    ("x", "parts"),
    [
        ("x", [p9.scale_x_log10(), p9.scale_y_log10()]),
        ("x", [p9.scale_x_reverse(), p9.scale_y_reverse()]),
        ("x", [p9.scale_y_sqrt(), p9.coord_flip()]),
        ("day", []),
        ("g", []),
    ],
)
@pytest.mark.parametrize("asked", [{}, {"relative_to": "peak", "compare": "ratio"}])
def test_layer_curve_is_what_is_drawn(x, parts, asked):
    rows = ROWS.assign(day=pd.Timestamp("2020") + pd.to_timedelta(ROWS.unit, "D"))
    plot = p9.ggplot(rows, p9.aes(x, "y")) + geom_vwband(**asked) + parts
    drawn, own = layer_frame(plot, original=True).sort_values("x"), layer_curve(plot).to_frame()
    np.testing.assert_allclose(own[["y", "ymin", "ymax"]], drawn[["y", "ymin", "ymax"]], rtol=1e-4)
    places = [one.x.dt.round("s") if x == "day" else one.x for one in (own, drawn)]
    assert list(places[0]) == (pytest.approx(list(places[1])) if x == "x" else list(places[1]))


def test_layer_curve_names_several_and_points_to_our_layer():
    plot = xy(ROWS, color="g", fill="g") + p9.geom_point() + geom_vwband()
    assert list(layer_curve(plot, 1)) == ["a", "b"]
    assert list(layer_curve(plot + p9.facet_wrap("w > 1"), -1))[:2] == [("a", False), ("b", False)]
    assert list(layer_curve(plot)) == ["a", "b"]
    with pytest.raises(PlotnineError, match="use i=1"):
        layer_curve(plot + p9.geom_point(), 2)


def test_several_quantiles_are_joint_and_never_cross():
    rows, options = wave(60), {"method": "quantile", "method_args": {"q": [0.6, 0.4, 0.5]}}
    curves = fit_curve(rows.x, rows.y, **options)
    alone = [fit_curve(rows.x, rows.y, method="quantile", method_args={"q": q}) for q in curves]
    assert list(curves) == [0.4, 0.5, 0.6]
    assert (np.diff([one.draws for one in alone], axis=0) < 0).any()
    expected = np.sort([one.draws for one in alone], axis=0)
    np.testing.assert_allclose([one.draws for one in curves.values()], expected)
    table = layer_frame(xy(rows) + geom_vwband(**options))
    np.testing.assert_allclose(table.y[table.q == 0.6], curves[0.6].estimate)
    assert layer_frame(xy(rows, color="g") + geom_vwband(**options)).group.nunique() == 6
    gap = layer_curve(xy(rows) + geom_vwband(reference=0.5, **options))[0.6]
    np.testing.assert_allclose(gap.draws, expected[2] - expected[1])
    with pytest.raises(ValueError, match="none repeated"):
        fit_curve(rows.x, rows.y, method="quantile", method_args={"q": [0.5, 0.5]})
