import sys

import joblib
import numpy as np
import pandas as pd
import pytest
from dask.distributed import Client
from plotnine.stats.smoothers import loess
from samples import wave
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from plotnine_vw import fit_curve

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
    monkeypatch.setattr("plotnine_vw.core.inference.batches.PATIENCE", patience)
    draws(progress=progress)
    assert ("resamples" in capsys.readouterr().err) == shown
