import sys
import warnings
from contextlib import ExitStack

import joblib
import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from dask.distributed import Client
from plotnine.stats.smoothers import lm, loess
from samples import wave, xy
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from plotnine_vw import fit_curve, geom_vwline, layer_frame

DATA = wave(300)


def straight():
    """Local, so that workers get it by value and need not import this file."""

    def line(data, xseq, params):
        root = np.sqrt(data["weight"]) if "weight" in data else None
        return pd.DataFrame(
            {"x": xseq, "y": np.polyval(np.polyfit(data.x, data.y, 1, w=root), xseq)}
        )

    return line


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"weight": DATA.w},
        {"cluster": DATA.unit},
        {"resample": "wild"},
        {"resample": "bayesian"},
        {"resample": "block", "resample_args": {"length": 5}},
    ],
    ids=lambda options: "-".join(options),
)
def test_a_function_agrees_with_the_built_in_line(options):
    own = fit_curve(DATA.x, DATA.y, method=straight(), n=5, n_boot=400, **options)
    builtin = fit_curve(DATA.x, DATA.y, method="lm", n=5, **options)
    np.testing.assert_allclose(own.estimate, builtin.estimate)
    np.testing.assert_allclose(own.se, builtin.se, rtol=0.2)


def test_plotnines_own_smoother_works():
    theirs = fit_curve(DATA.x, DATA.y, method=loess, span=0.5, n_boot=5)
    ours = fit_curve(DATA.x, DATA.y, span=0.5, n_boot=5)
    np.testing.assert_allclose(theirs.estimate, ours.estimate, atol=0.03)


def test_a_pipeline_takes_weights_and_is_left_unfitted():
    model = make_pipeline(PolynomialFeatures(2), LinearRegression())
    curve = fit_curve(DATA.x, DATA.y, DATA.w, method=model, n_boot=5)
    truth = np.polyval(np.polyfit(DATA.x, DATA.y, 2, w=np.sqrt(DATA.w)), curve.x)
    np.testing.assert_allclose(curve.estimate, truth)
    assert not hasattr(model[-1], "coef_")


def test_a_classifier_gives_probabilities():
    curve = fit_curve(DATA.x, DATA.y > 3, method=LogisticRegression(C=1e9), n_boot=5)
    glm = fit_curve(DATA.x, DATA.y > 3, method="glm", n_boot=5)
    np.testing.assert_allclose(curve.estimate, glm.estimate, atol=2e-3)


def mean_only(data, xseq, params):
    return pd.DataFrame({"x": xseq, "y": data.y.mean()})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": KNeighborsRegressor(), "weight": DATA.w}, "no sample_weight"),
        ({"method": mean_only, "resample": "bayesian"}, r'does not use data\["weight"\]'),
        ({"method": mean_only, "span": 0.3}, "never reads params"),
        ({"method": mean_only, "resample": "normal"}, "asymptotic"),
        ({"method": LinearRegression}, r"pass an instance"),
        ({"method": LinearRegression(), "bw": 1}, "cannot use it"),
        ({"method": lambda data, xseq, params: xseq}, "must return a DataFrame"),
        ({"method": lambda data, xseq, params: 1 / 0}, "raised ZeroDivisionError"),
    ],
)
def test_what_would_be_ignored_or_wrong_is_refused(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit_curve(DATA.x, DATA.y, **options)


def test_failed_resamples_are_left_out_and_counted():
    def fussy(data, xseq, params):
        if data.x.max() < DATA.x.max():
            raise RuntimeError
        return mean_only(data, xseq, params)

    with pytest.warns(UserWarning, match=r"\d+ of 200 resamples failed") as caught:
        curve = fit_curve(DATA.x, DATA.y, method=fussy, n_boot=200)
    assert f"{curve.n_failed} of" in str(caught[0].message)
    assert curve.n_failed / 200 == pytest.approx(np.exp(-1), abs=0.1)
    assert np.isfinite(curve.interval()).all()
    assert curve.draws_frame().draw.nunique() == 200 - curve.n_failed


def draws(**options):
    return fit_curve(DATA.x, DATA.y, method=straight(), n_boot=60, **options).draws


def test_workers_change_nothing():
    np.testing.assert_array_equal(draws(n_jobs=2), draws())
    many = {"n_boot": 9000, "n": 5}
    np.testing.assert_array_equal(
        fit_curve(DATA.x, DATA.y, n_jobs=2, **many).draws, fit_curve(DATA.x, DATA.y, **many).draws
    )


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_changes_nothing():
    client = Client(n_workers=1, processes=False, dashboard_address="localhost:0")
    with client, joblib.parallel_config(backend="dask"):
        on_cluster = draws(n_jobs=-1)
    np.testing.assert_array_equal(on_cluster, draws())


def test_without_joblib_the_remedy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "joblib", None)
    with pytest.raises(ValueError, match="pip install joblib"):
        draws(n_jobs=2)


@pytest.mark.parametrize(
    ("progress", "patience", "shown"),
    [(True, 100, True), (False, 0, False), (None, 100, False), (None, 0, True)],
)
def test_the_progress_bar(progress, patience, shown, capsys, monkeypatch):
    monkeypatch.setattr("plotnine_vw.inference.draws.PATIENCE", patience)
    draws(progress=progress)
    assert ("resamples" in capsys.readouterr().err) == shown


def test_a_function_gets_sorted_rows_at_any_size():
    def rolling(data, xseq, params):
        assert data.x.is_monotonic_increasing
        return data.assign(y=data.y.rolling(501, min_periods=1, center=True).mean())

    data = wave(20_001)
    for resample in ("pairs", "wild"):
        curve = fit_curve(data.x, data.y, method=rolling, n_boot=3, n=9, resample=resample)
        assert curve.n_failed == 0
        np.testing.assert_allclose(curve.estimate, 3 + np.sin(2 * np.pi * curve.x), atol=0.12)


def test_cross_validation_gets_shuffled_rows():
    x = np.random.default_rng(0).uniform(0, 10, 300)
    y = np.sin(2 * x) + np.random.default_rng(1).normal(0, 0.3, 300)
    search = GridSearchCV(KNeighborsRegressor(), {"n_neighbors": [10, 200]})
    curve = fit_curve(x, y, method=search, n_boot=2)
    assert np.sqrt(np.mean((curve.estimate - np.sin(2 * curve.x)) ** 2)) < 0.15


def test_an_estimator_is_cloned_and_seeded():
    def fit(forest):
        return fit_curve(DATA.x, DATA.y, method=forest, n_boot=4, n=9).draws

    warm = RandomForestRegressor(3, warm_start=True).fit(DATA[["x"]].to_numpy(), -DATA.y)
    np.testing.assert_array_equal(fit(warm), fit(RandomForestRegressor(3)))
    assert warm.random_state is None
    piped = make_pipeline(RandomForestRegressor(3))
    np.testing.assert_array_equal(fit(piped), fit(piped))


def test_a_model_that_is_fitted_already_is_shown_the_way():
    with pytest.warns(UserWarning, match="fitted to 3 columns.*model_curve"):
        wide = LinearRegression().fit(DATA[["x", "w", "unit"]], DATA.y)
        fit_curve(DATA.x, DATA.y, method=wide, n_boot=2)
    model = smf.ols("y ~ x + w", DATA)
    for method in (model, model.fit()):
        with pytest.raises(TypeError, match="model_curve"):
            fit_curve(DATA.x, DATA.y, method=method)
    with pytest.raises(ValueError, match="one curve whatever rows"):
        fit_curve(DATA.x, DATA.y, method=lambda data, xseq, params: DATA, n_boot=5)


@pytest.mark.parametrize("copy", [lambda p: {**p}, dict, lambda p: p.copy(), lambda p: p | {}])
def test_a_function_may_forward_its_params(copy):
    def forward(data, xseq, params):
        return loess(data, xseq, copy(params))

    curves = (fit_curve(DATA.x, DATA.y, method=m, span=0.4, n_boot=2) for m in (forward, loess))
    np.testing.assert_array_equal(*(curve.draws for curve in curves))


def test_a_function_gets_the_layers_level():
    def at_level(data, xseq, params):
        return pd.DataFrame({"x": xseq, "y": data.y.quantile(params["level"])})

    plot = xy(DATA) + [geom_vwline(method=at_level, level=level) for level in (0.6, 0.9)]
    found = [layer_frame(plot, i).y[0] for i in (0, 1)]
    np.testing.assert_allclose(found, DATA.y.quantile([0.6, 0.9]))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["lm", lm])
@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing", "dask"])
@pytest.mark.filterwarnings("ignore:.*(fork|Port)")
def test_any_backend_takes_a_formula_and_leaves_the_warnings_on(backend, method):
    def bend(x):
        return np.sin(2 * np.pi * x)

    options = {"method": method, "formula": "y ~ bend(x)", "n_boot": 41, "n": 5}
    with ExitStack() as stack:
        if backend == "dask":
            stack.enter_context(Client(processes=False, dashboard_address="localhost:0"))
        stack.enter_context(joblib.parallel_config(backend=backend))
        alone, filters = fit_curve(DATA.x, DATA.y, **options), list(warnings.filters)
        shared = fit_curve(DATA.x, DATA.y, n_jobs=2, **options)
        assert warnings.filters == filters
    np.testing.assert_array_equal(shared.draws, alone.draws)


@pytest.mark.parametrize("resample", ["wild", "block"])
def test_a_classifier_refuses_noise_on_its_classes(resample):
    with pytest.raises(ValueError, match='is a classifier.*use "pairs"'):
        fit_curve(DATA.x, DATA.y > 3, method=make_pipeline(LogisticRegression()), resample=resample)


def test_weights_reach_the_inside_of_nested_wrappers():
    inner = make_pipeline(PolynomialFeatures(2), make_pipeline(LinearRegression()))
    search = GridSearchCV(inner, {"polynomialfeatures__degree": [2]}, cv=2)
    for method in (inner, make_pipeline(search)):
        curve = fit_curve(DATA.x, DATA.y, DATA.w, method=method, n_boot=2)
        truth = np.polyval(np.polyfit(DATA.x, DATA.y, 2, w=np.sqrt(DATA.w)), curve.x)
        np.testing.assert_allclose(curve.estimate, truth)


@pytest.mark.filterwarnings("ignore:.*residuals")
def test_an_estimator_that_does_not_shuffle_is_seeded_too():
    from sklearn.neural_network import MLPRegressor

    rows, model = wave(40), MLPRegressor(hidden_layer_sizes=(4,), shuffle=False, max_iter=5)
    np.testing.assert_array_equal(
        *(fit_curve(rows.x, rows.y, method=model, n_boot=2).draws for _ in "ab")
    )


@pytest.mark.filterwarnings("ignore:.*residuals")
def test_weights_reach_a_pipeline_under_metadata_routing():
    from sklearn import config_context, linear_model, pipeline, preprocessing

    rows, model = (
        wave(40),
        pipeline.make_pipeline(preprocessing.StandardScaler(), linear_model.LinearRegression()),
    )
    with config_context(enable_metadata_routing=True):
        curve = fit_curve(rows.x, rows.y, rows.w, method=model, n_boot=5)
    np.testing.assert_allclose(
        curve.estimate, fit_curve(rows.x, rows.y, rows.w, method="lm").estimate
    )
