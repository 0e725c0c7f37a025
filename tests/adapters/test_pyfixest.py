"""Absorbed fixed effects, against pyfixest's predictions and against dummies."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from plotnine import ggplot

from plotnine_vw import FitWarning, describe, geom_vwband, model_curve

pytestmark = pytest.mark.filterwarnings("ignore:::pyfixest", "ignore:::formulaic")


@pytest.fixture(scope="module")
def pf():
    return pytest.importorskip("pyfixest")


def predicted(fit, rows, x, grid):
    options = {"type": "response", "atol": 1e-12, "btol": 1e-12}
    return [fit.predict(rows.assign(**{x: value}), **options).mean() for value in grid]


def test_fixed_effects_with_dropped_rows_and_columns(pf, rows):
    rows.loc[0, "unit"], rows.loc[1, "z"] = 99, np.nan
    rows["size"] = rows.unit**2
    formula = "y ~ x * z + I(x**2) + size + x:flag + g | unit"
    fit = pf.feols(formula, rows, weights="time", vcov={"CRV1": "unit"})
    used = rows.iloc[2:]
    curve = model_curve(fit, "x", grid=[2, 3])
    assert_allclose(curve.estimate, predicted(fit, used, "x", curve.x), rtol=1e-8)
    means = {"x": 1, "I(x ** 2)": 5, "x:z": used.z.mean()}
    means["x:flag"] = used.flag.mean()
    change = np.array([means.get(name, 0) for name in fit.coef().index])
    assert_allclose(curve.relative_to(2).se[1], np.sqrt(change @ fit._vcov @ change), rtol=1e-3)
    assert "own clustered" in curve._record.provenance.summaries[0].draws_from

    some = used[used.unit < 5]
    curve = model_curve(fit, "g", some)
    expected = [predicted(fit, some, "g", [level])[0] for level in "abc"]
    assert_allclose(curve.estimate, expected, rtol=1e-8)
    for arguments, message in [
        ({"x": "unit"}, "absorbs it"),
        ({"x": "size"}, "dropped 'size'"),
        ({"x": "x", "data": rows}, "fixed effects are unknown"),
    ]:
        with pytest.raises(ValueError, match=message):
            model_curve(fit, **arguments)


def test_poisson_effects_move_with_the_coefficients(pf, rows):
    rows["log_time"] = np.log(rows.time)
    fit = pf.fepois("events ~ x + z | unit", rows, offset="log_time", vcov="hetero", iwls_tol=1e-12)

    def average(slopes, x):
        """Given the slopes, a unit's effect makes its predictions sum to its events."""
        rate = rows.time * np.exp(rows[["x", "z"]] @ slopes)
        effect = (rows.events.groupby(rows.unit).sum() / rate.groupby(rows.unit).sum())[rows.unit]
        return np.mean(effect.to_numpy() * rate * np.exp(slopes[0] * (x - rows.x)))

    curve, slopes = model_curve(fit, "x", grid=[1.5, 4]), fit.coef().to_numpy()
    assert_allclose(curve.estimate, [average(slopes, x) for x in curve.x], rtol=1e-8)
    dummies = smf.poisson("events ~ x + z + C(unit)", rows, offset=rows.log_time)
    theirs = model_curve(dummies.fit(cov_type="HC1", disp=False), "x", grid=curve.x)
    assert_allclose(curve.se, theirs.se, rtol=0.12)  # we take effects and slopes to err apart


def test_a_logit_with_i_terms_agrees_with_dummies(pf, rows):
    fit = pf.feglm("yes ~ x + i(k) + i(g, x, ref='b') | ranked", rows, family="logit", vcov="iid")
    dummies = smf.glm("yes ~ x + x:g + C(k) + ranked", rows, family=sm.families.Binomial()).fit()
    for x, base in (("k", 1), ("x", 3)):
        ours, theirs = (model_curve(model, x, n=3) for model in (fit, dummies))
        assert_allclose(ours.estimate, theirs.estimate, rtol=1e-5)
        assert_allclose(ours.relative_to(base).se, theirs.relative_to(base).se, rtol=0.05)


def test_instruments_and_frequency_weights_without_fixed_effects(pf, rows):
    rows["near"] = rows.x + rows["a b"]
    fit = pf.feols("y ~ z | x ~ near", rows, weights="w", weights_type="fweights")
    point = {"Intercept": 1, "z": np.average(rows.z, weights=rows.w), "x": 2}
    point = np.array([point[name] for name in fit.coef().index])
    curve = model_curve(fit, "x", grid=[2])
    assert_allclose(curve.estimate, point @ fit.coef())
    assert_allclose(curve.se, np.sqrt(point @ fit._vcov @ point))


def test_fits_that_cannot_be_read(pf, rows):
    with pytest.raises(TypeError, match="fetch_model"):
        model_curve(pf.feols("y + yes ~ x", rows), "x")
    with pytest.raises(ValueError, match="lean=False"):
        model_curve(pf.feols("y ~ x", rows, lean=True), "x")


@pytest.mark.parametrize("weights", [None, "time"])
def test_a_level_has_the_error_that_dummies_would_give_it(pf, rows, weights):
    fit = pf.feols("y ~ x + z | unit + k", rows, vcov="iid", weights=weights)
    dummies = smf.wls("y ~ x + z + C(unit) + C(k)", rows, weights=rows.get(weights, 1)).fit()
    for options in ({}, {"data": rows[rows.unit == 3]}, {"weights": "w"}):
        ours, theirs = (model_curve(model, "x", n=5, **options) for model in (fit, dummies))
        assert_allclose(ours.interval(), theirs.interval(), rtol=1e-6)


def test_weakly_connected_effects_have_the_error_of_dummies(pf, rows):
    rows["worker"] = rows.index // 10
    rows["firm"] = rows.worker // 4 + (rows.index % 40 == 39)
    rows = rows[rows.firm < 10]
    fit = pf.feols("y ~ x + z | worker + firm", rows, vcov="iid")
    dummies = smf.ols("y ~ x + z + C(worker) + C(firm)", rows).fit()
    ours, theirs = (model_curve(model, "x", rows[:30], n=5) for model in (fit, dummies))
    assert_allclose(ours.se, theirs.se, rtol=1e-5)


def test_a_probit_agrees_with_dummies(pf, rows):
    fit = pf.feglm("yes ~ x + z | g", rows, family="probit")
    dummies = smf.probit("yes ~ x + z + g", rows).fit(disp=False)
    assert_allclose(*(model_curve(model, "x", n=3).estimate for model in (fit, dummies)), 1e-4)


@pytest.mark.slow
def test_a_poisson_slope_covers_with_the_effects_error(pf):
    rng, covered = np.random.default_rng(0), []
    f = np.arange(300) % 30
    x, effect = rng.uniform(0, 2, 300), rng.normal(0, 0.5, 30)[f]
    for run in range(60):
        rows = pd.DataFrame({"x": x, "f": f, "k": rng.poisson(np.exp(1 + effect + 2 * x))})
        fit = pf.fepois("k ~ x | f", rows, vcov={"CRV1": "f"} if run % 2 else "iid")
        low, high = model_curve(fit, "x", grid=[0.5, 1, 1.5]).derivative().interval()
        truth = 2 * np.exp(1 + effect).mean() * np.exp(2 * np.array([0.5, 1, 1.5]))
        covered.append((low < truth) & (truth < high))
    assert 0.9 <= np.mean(covered) <= 0.99


@pytest.fixture(scope="module")
def panel():
    unit, t = np.divmod(np.arange(480), 8)
    cohort = np.array([0, 3, 5, 7])[unit % 4]
    rel = np.where(cohort > 0, t + 1 - cohort, np.inf)
    y = 2 * (np.isfinite(rel) & (rel >= 0)) + np.random.default_rng(0).normal(size=480)
    return pd.DataFrame({"unit": unit, "t": t + 1, "cohort": cohort, "rel": rel, "y": y})


def test_event_studies_that_cannot_be_estimated_are_refused(pf, panel):
    with pytest.raises(ValueError, match="collinear with the absorbed.*never treated"):
        model_curve(pf.feols("y ~ i(rel, ref=-1) | unit + t", panel[panel.cohort > 0]), "rel")
    with pytest.raises(ValueError, match="aggregate"):
        model_curve(pf.event_study(panel, "y", "unit", "t", "cohort", estimator="saturated"), "t")
    fit = pf.feols("y ~ i(rel, cohort, ref=-1, ref2=0) | unit + t", panel)
    with pytest.warns(FitWarning, match="cannot estimate rel = -6.0"):
        curve = model_curve(fit, "rel", panel[panel.cohort > 0])
    assert list(curve.x[np.isfinite(curve.estimate)]) == [-2, -1, 0, 1]  # which every cohort has


@pytest.mark.parametrize("never", [np.inf, -1000])
def test_units_that_are_never_treated_have_no_level_of_their_own(pf, panel, never):
    rows, curves = panel.assign(rel=panel.rel.replace(np.inf, never)), []
    for base in (1, -1):
        fit = pf.feols(f"y ~ i(rel, ref={base}) | unit + t", rows, vcov={"CRV1": "unit"})
        with pytest.warns(FitWarning, match="left blank|not averaged"):
            curves.append(model_curve(fit, "rel"))
    assert_allclose(curves[0].interval(), curves[1].interval(), rtol=1e-6)
    change = curves[1].relative_to(-1).to_frame().set_index("x")
    assert change.loc[never, ["y", "ymin", "ymax"]].isna().all()
    assert_allclose(change.drop([never, -1])[["ymin", "ymax"]], fit.confint(), atol=1e-6)


def test_a_dropped_column_leaves_only_what_can_be_estimated(pf, rows):
    fit = pf.feols("y ~ x + z + total + time | unit", rows.assign(total=rows.x + rows.z))
    with pytest.raises(ValueError, match="'x', 'z', 'total' are collinear"):
        model_curve(fit, "x")
    assert np.isfinite(model_curve(fit, "time").estimate).all()


@pytest.mark.parametrize("effects", ["", " | unit"])
def test_a_variable_that_has_changed_since_the_fit_is_refused(pf, rows, effects):
    knot = [2.0]
    fit = pf.feols(f"y ~ x + I(np.maximum(x - knot[0], 0)){effects}", rows, context={"knot": knot})
    curve = model_curve(fit, "x")
    knot[0] = 3.0
    for ask in (lambda: model_curve(fit, "x"), lambda: curve.at(2.5)):
        with pytest.raises(ValueError, match="changed since the fit"):
            ask()


def test_a_gaussian_glm_with_no_dispersion_points_to_feols(pf, rows):
    with pytest.raises(ValueError, match="Refit with feols"):
        model_curve(pf.feglm("y ~ x", rows, family="gaussian", vcov="iid"), "x")


def test_weights_follow_the_rows_that_a_poisson_fit_drops(pf, rows):
    rows["events"] *= rows.unit > 2
    rows.loc[0, "z"] = np.nan
    fit = pf.fepois("events ~ x + z | unit", rows)
    by_name, by_value = (model_curve(fit, "x", weights=one) for one in ("w", rows.w))
    assert_allclose(by_name.interval(), by_value.interval())


def test_a_column_that_the_effects_absorb_has_only_its_interactions(pf, panel):
    rows = panel.assign(treated=1 * (panel.cohort == 5))
    fit = pf.feols("y ~ i(t, treated, ref=4) + C(t) | unit", rows)
    with pytest.raises(ValueError, match="constant within the levels of a fixed effect"):
        model_curve(fit, "treated")
    with pytest.warns(FitWarning, match="compare only their changes"):
        curves = model_curve(fit, "t", by="treated")
    change = (curves[1] - curves[0]).relative_to(4).at([1, 2, 3, 5, 6, 7, 8])
    assert_allclose(np.transpose(change.interval()), fit.confint().filter(like="treated", axis=0))
    plot = ggplot() + geom_vwband(data=model_curve(fit, "t", at={"treated": 1}))
    assert "only changes along the curve are known" in describe(plot)


def test_a_two_stage_event_study_is_zero_at_its_base(pf, panel):
    rows = panel.assign(rel=panel.rel.replace(np.inf, -1).astype(int), D=lambda d: d.rel >= 0)
    fit = pf.did2s(rows, "y", "~ 0 | unit + t", "~ i(rel, ref=-1)", "D", "unit")
    table = model_curve(fit, "rel").to_frame().set_index("x")
    assert not table.loc[-1, ["y", "se"]].any()
    assert_allclose(table.drop(-1)[["ymin", "ymax"]], fit.tidy()[["2.5%", "97.5%"]], atol=1e-6)
    fit = pf.did2s(
        rows.assign(rel=panel.rel), "y", "~ 0 | unit + t", "~ i(rel, ref=-1.0)", "D", "unit"
    )
    with pytest.warns(FitWarning, match="never treated"):
        assert np.isnan(model_curve(fit, "rel").estimate[-1])


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_one_of_several_quantiles_has_its_own_interval(pf, rows):
    fit = pf.quantreg("y ~ x", rows, quantile=[0.25, 0.5]).fetch_model(0, print_fml=False)
    slope = model_curve(fit, "x", grid=[2, 3]).relative_to(2).at([3])
    assert_allclose(np.ravel(slope.interval()), fit.tidy().loc["x", ["2.5%", "97.5%"]])


@pytest.mark.parametrize("vcov", ["DK", "NW"])
def test_a_serial_level_has_the_error_that_dummies_would_give_it(pf, vcov):
    rng, (unit, t) = np.random.default_rng(0), np.divmod(np.arange(600), 60)
    shocks = np.convolve(rng.normal(size=663), np.ones(4), "valid")
    rows = pd.DataFrame(
        {"unit": unit, "t": t, "x": rng.normal(size=600), "y": shocks[t] + shocks[60:]}
    )
    options = {"vcov": vcov, "vcov_kwargs": {"time_id": "t", "panel_id": "unit", "lag": 4}}
    fits = (pf.feols(formula, rows, **options) for formula in ("y ~ x | unit", "y ~ x + C(unit)"))
    assert_allclose(*(model_curve(fit, "x", grid=[0]).se for fit in fits), rtol=0.03)
