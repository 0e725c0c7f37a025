"""Absorbed fixed effects, against pyfixest's predictions and against dummies."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from plotnine_vw import model_curve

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
    assert "(clustered)" in curve._record.provenance.summaries[0].draws_from
    assert "height is taken as known" in curve._record.provenance.summaries[0].draws_from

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
    for x, estimate, se in zip(curve.x, curve.estimate, curve.se, strict=True):
        assert_allclose(estimate, average(slopes, x), rtol=1e-8)
        gradient = np.array([average(slopes + h, x) - estimate for h in 1e-5 * np.eye(2)]) / 1e-5
        assert_allclose(se, np.sqrt(gradient @ fit._vcov @ gradient), rtol=1e-2)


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
