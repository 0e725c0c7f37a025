"""The one-pass arithmetic for large data, against every row resampled by itself."""

import gc
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from plotnine_vw import fit_curve

ROWS = 4000


def shaped(kind, rows=ROWS):
    rng = np.random.default_rng(3)
    x = rng.lognormal(0, 1, rows) if kind == "skew" else rng.uniform(0, 6, rows)
    x = x.round(1) if kind == "ties" else x
    noise = rng.standard_t(2.5, rows) if kind == "heavy" else rng.normal(size=rows)
    columns = {"x": x, "y": np.sin(np.sqrt(4 * x)) + noise}
    columns["grid"] = np.quantile(x, np.linspace(0.01, 0.99, 12))
    if kind == "stray":
        x[0] = 1e7
    if kind == "binary":
        columns["y"] = columns["y"] > 1
    extras = {
        "weights": {"weight": rng.lognormal(0, 1, rows)},
        "clusters": {"cluster": rng.integers(80, size=rows)},
        "blocks": {"resample": "block"},
    }
    return columns | extras.get(kind, {})


CASES = [("spline", k) for k in ("skew", "heavy", "ties", "stray", "weights", "clusters", "blocks")]
CASES += [(m, k) for m in ("nw", "loess") for k in ("skew", "heavy", "ties", "clusters")]
CASES += [("locpoly", "stray"), ("locpoly", "weights"), ("lm", "skew"), ("lm", "heavy")]
CASES += [("glm", "binary"), ("spline", "binary")]


@pytest.mark.parametrize(("method", "kind"), CASES)
def test_only_the_arithmetic_changes(method, kind, monkeypatch):
    def fit(limit):
        monkeypatch.setattr(
            "plotnine_vw.inference.independent.N_GROUPS", 4096 if limit == ROWS else 1024
        )
        monkeypatch.setattr("plotnine_vw.data.sample.SORT_LIMIT", limit)
        monkeypatch.setattr("plotnine_vw.data.bins._MERGED_BINS", limit)
        curve = fit_curve(**shaped(kind), method=method, n_boot=3000)
        return curve, np.diff(curve.interval(), axis=0)[0]

    (exact, exact_width), (fast, fast_width) = fit(ROWS), fit(100)
    assert not np.array_equal(exact.draws, fast.draws)
    assert (np.abs(fast.estimate - exact.estimate) < 0.1 * exact.se).all()
    assert np.mean(fast_width / exact_width) == pytest.approx(1, abs=0.05)
    # A ratio of two widths from 3,000 draws each has a Monte Carlo SD of 2.5%.
    np.testing.assert_allclose(fast_width, exact_width, rtol=0.05 + 2 * 0.025)


@pytest.mark.parametrize("kind", ["skew", "heavy", "stray", "weights", "clusters", "binary"])
def test_merging_close_neighbours_leaves_the_spline_alone(kind, monkeypatch):
    merged = fit_curve(**shaped(kind, 10_000))
    monkeypatch.setattr("plotnine_vw.data.bins._MERGED_BINS", 10_000)
    exact = fit_curve(**shaped(kind, 10_000))
    assert 0 < (np.abs(merged.estimate - exact.estimate) / exact.se).max() < 0.1
    assert np.mean(merged.se / exact.se) == pytest.approx(1, abs=0.05)


def test_row_order_changes_nothing_on_large_data():
    columns = shaped("heavy", 50_000)
    order = np.random.default_rng(0).permutation(50_000)
    shuffled = columns | {name: columns[name][order] for name in "xy"}
    np.testing.assert_allclose(fit_curve(**shuffled).draws, fit_curve(**columns).draws, atol=1e-8)


def test_working_memory_does_not_grow_with_the_draws():
    columns = shaped("plain", 1000)
    fit_curve(**columns, n_boot=2)
    tracemalloc.start()
    fit_curve(**columns, n_boot=20_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000 * 1000 * 8 / 2


@pytest.mark.parametrize("kind", ["weight", "cutoff", "controls", "cluster", "local"])
def test_the_rows_are_freed_with_the_curve(kind):
    columns = shaped("plain", 100_000)
    z = np.random.default_rng(0).integers(1, 50, 100_000)
    columns |= {"cutoff": {"cutoff": 3}, "local": {"method": "locpoly"}}.get(kind, {kind: z})
    assert fit_curve(**columns, n_boot=2).draws.size
    gc.disable()
    tracemalloc.start()
    try:
        assert fit_curve(**columns, n_boot=2, random_state=1).draws.size
        kept = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
        gc.enable()
    assert kept < 100_000


def test_sides_too_wide_to_fit_as_one_are_fitted_apart_or_refused(monkeypatch):
    columns = shaped("plain", 900) | {"cutoff": [2, 4], "method": "lm"}
    columns["formula"] = "y ~ cr(x, df=9, constraints='center')"
    joint = fit_curve(**columns)
    monkeypatch.setattr("plotnine_vw.options.limits.MAX_COLUMNS", 29)
    apart = fit_curve(**columns)
    np.testing.assert_allclose(apart.estimate, joint.estimate)
    assert apart.se.mean() == pytest.approx(joint.se.mean(), rel=0.05)
    with pytest.raises(ValueError, match="30 columns in all.*limit is 29"):
        fit_curve(**columns, controls=np.cos(np.arange(900)))


def test_memory_does_not_grow_with_the_rows_times_the_square_of_the_levels():
    rng = np.random.default_rng(0)
    x, unit = rng.integers(300, size=(2, 60_000))
    tracemalloc.start()
    fit_curve(pd.Categorical(x), rng.normal(size=len(x)), absorb=unit, n_boot=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
