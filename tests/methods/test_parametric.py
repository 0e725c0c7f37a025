import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from samples import wave

from plotnine_vw import fit_curve

FORMULAS = ["y ~ x", "y ~ x + I(x**2)", "y ~ np.log(x + 1)", "y ~ bs(x, df=5)", "y ~ x - 1"]


@pytest.mark.parametrize("formula", FORMULAS)
def test_lm_equals_weighted_least_squares(formula):
    data = wave()
    curve = fit_curve(data.x, data.y, data.w, formula=formula, n_boot=2)
    peer = smf.wls(formula, data, weights=data.w).fit()
    np.testing.assert_allclose(curve.estimate, peer.predict({"x": curve.x}), atol=1e-9)


def test_a_formula_sees_the_callers_names():
    data, period = wave(noise=0), 1.0  # noqa: F841
    curve = fit_curve(data.x, data.y, formula="y ~ np.sin(2 * np.pi * x / period)", n_boot=2)
    np.testing.assert_allclose(curve.estimate, 3 + np.sin(2 * np.pi * curve.x))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("binomial", sm.families.Binomial()),
        ("poisson", sm.families.Poisson()),
        (sm.families.Gamma(sm.families.links.Log()),) * 2,
        (sm.families.Binomial(sm.families.links.Probit()),) * 2,
    ],
)
def test_glm_equals_statsmodels(ours, theirs):
    data, rng = wave(2000), np.random.default_rng(1)
    mean = theirs.link.inverse(0.5 + data.x - 2 * data.x**2)
    outcomes = {
        "Binomial": lambda: rng.binomial(1, mean),
        "Poisson": lambda: rng.poisson(mean),
        "Gamma": lambda: rng.gamma(4, mean / 4),
    }
    data["y"] = outcomes[type(theirs).__name__]()
    formula = "y ~ x + I(x**2)"
    curve = fit_curve(data.x, data.y, method="glm", formula=formula, method_args={"family": ours})
    peer = smf.glm(formula, data, family=theirs).fit(cov_type="HC0", tol=1e-12)
    prediction = peer.get_prediction({"x": curve.x})
    np.testing.assert_allclose(curve.estimate, prediction.predicted_mean, rtol=1e-6)
    np.testing.assert_allclose(curve.se, prediction.se_mean, rtol=0.1)


def test_separation_is_reported_and_stays_in_bounds():
    x = np.arange(20.0)
    with pytest.warns(UserWarning, match="separates the outcomes"):
        curve = fit_curve(x, x > 9, method="glm")
    assert 0 <= curve.draws.min() <= curve.estimate[0] < 0.05
    assert 0.95 < curve.estimate[-1] <= curve.draws.max() <= 1


def test_a_formula_with_too_many_terms_is_refused():
    with pytest.raises(ValueError, match="2 distinct x values cannot determine the 3"):
        fit_curve([0, 0, 1, 1], [1, 2, 3, 5], formula="y ~ x + I(x**2)")


def test_bs_beyond_its_knots_is_left_blank():
    data = wave()
    with pytest.warns(UserWarning, match="undefined on part of the grid"):
        curve = fit_curve(data.x, data.y, grid=[-1, 0.5], formula="y ~ bs(x, df=4)")
    assert np.isnan(curve.estimate).tolist() == [True, False]


@pytest.mark.parametrize("span", ["7D", "1h"])
def test_a_cubic_in_timestamps_keeps_its_terms(span):
    u = np.linspace(-1, 1, 61)
    times = pd.date_range("2024-03-01", pd.Timestamp("2024-03-01") + pd.Timedelta(span), 61)
    curve = fit_curve(times, u**3, formula="y ~ x + I(x**2) + I(x**3)", n=61)
    np.testing.assert_allclose(curve.estimate, u**3, atol=1e-6)


def test_a_quartic_in_years_beside_a_step_keeps_its_terms():
    years = np.linspace(2017, 2023, 61)
    y = ((years - 2020) / 3) ** 4 + (years > 2021.05)
    formula = "y ~ np.vander(x, 5) + I(1.0 * (x > 2021.05)) - 1"
    np.testing.assert_allclose(fit_curve(years, y, formula=formula, n=61).estimate, y, atol=1e-8)


def test_a_term_that_is_left_out_is_reported():
    data = wave()
    with pytest.warns(UserWarning, match="1 of the 3 columns"):
        fit_curve(data.x, data.y, formula="y ~ x + I(2 * x)")


@pytest.mark.parametrize("term", ["I((x - x.mean())**2)", "I(x / x.max())", "x.rank()"])
def test_a_term_that_would_depend_on_the_grid_is_refused(term):
    with pytest.raises(ValueError, match=r"Use center\(x\)"):
        fit_curve(wave().x, wave().y, formula=f"y ~ {term}")


@pytest.mark.parametrize(
    ("term", "column"),
    [
        ("x.clip(lower=0.4)", lambda x: np.maximum(x, 0.4)),
        ("I(x[:, None] ** [2])", np.square),
        ("I(center(x)**2)", lambda x: (x - wave().x.mean()) ** 2),
    ],
)
def test_x_is_a_series_or_an_array_as_the_formula_needs(term, column):
    data = wave()
    curve = fit_curve(data.x, data.y, formula=f"y ~ {term}")
    expected = np.polyval(np.polyfit(column(data.x), data.y, 1), column(curve.x))
    np.testing.assert_allclose(curve.estimate, expected)
