import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from samples import wave
from scipy import special, stats

from plotnine_vw import fit_curve


@pytest.mark.parametrize("q", [0.1, 0.5, 0.9])
def test_a_formula_equals_quantreg(q):
    data = sm.datasets.engel.load_pandas().data.set_axis(["x", "y"], axis=1)
    curve = fit_curve(data.x, data.y, method="quantile", formula="y ~ x", method_args={"q": q})
    peer = smf.quantreg("y ~ x", data).fit(q, p_tol=1e-9, max_iter=10_000)
    np.testing.assert_allclose(curve.estimate, peer.predict({"x": curve.x}), rtol=1e-5)


def test_whole_number_weights_repeat_rows():
    data = wave(101)
    times = np.ceil(data.w).astype(int)
    options = {"method": "quantile", "formula": "y ~ x", "n_boot": 2}
    weighted = fit_curve(data.x, data.y, times, **options)
    repeated = fit_curve(data.x.repeat(times), data.y.repeat(times), **options)
    np.testing.assert_allclose(weighted.estimate, repeated.estimate, atol=1e-6)


@pytest.mark.parametrize("q", [0.25, 0.9])
def test_the_smooth_quantile_tracks_the_truth(q):
    data = wave(3000)
    curve = fit_curve(data.x, data.y, method="quantile", method_args={"q": q})
    truth = 3 + np.sin(2 * np.pi * curve.x) + 0.4 * stats.norm.ppf(q)
    # No worse than the noise alone in the quantiles of 20 bins.
    of_bins = 0.4 * np.sqrt(q * (1 - q) / 150) / stats.norm.pdf(stats.norm.ppf(q))
    assert np.sqrt(np.mean((curve.estimate - truth) ** 2)) < of_bins
    assert np.mean(data.y < np.interp(data.x, curve.x, curve.estimate)) == pytest.approx(
        q, abs=0.01
    )


def test_the_medians_standard_error_matches_its_closed_form():
    y = np.random.default_rng(0).normal(size=8000)
    curve = fit_curve(["a"] * len(y), y, method="quantile")
    assert curve.estimate[0] == pytest.approx(np.median(y), abs=1e-3)
    assert curve.se[0] == pytest.approx(np.sqrt(np.pi / 2 / len(y)), rel=0.15)


def test_a_weighted_medians_standard_error_matches_its_closed_form():
    weight, sd = np.tile([10, 1], 4000), np.tile([0.3, 2], 4000)
    y = np.random.default_rng(0).normal(0, sd)
    curve = fit_curve(["a"] * len(y), y, weight, method="quantile")
    # The sandwich √(q(1 − q)·Σw²) / Σwf, where f is each row's density at the median.
    expected = 0.5 * np.linalg.norm(weight) / (weight @ stats.norm.pdf(0, scale=sd))
    assert curve.se[0] == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("wild", [99_999, 1e12])
@pytest.mark.parametrize("kind", ["spline", "formula", "levels"])
def test_one_wild_row_leaves_the_band_alone(kind, wild):
    data = wave(200)
    x = data.g if kind == "levels" else data.x
    options = {"method": "quantile", "formula": "y ~ x" if kind == "formula" else None}
    clean, spoilt = (fit_curve(x, y, **options) for y in (data.y, data.y.mask(x.index == 5, wild)))
    assert (np.abs(spoilt.estimate - clean.estimate) < clean.se).all()
    assert np.mean(spoilt.se / clean.se) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("q", "x"), [(0.95, np.repeat(np.arange(6), 5)), (0.99, np.arange(100) ** 1.1)]
)
@pytest.mark.filterwarnings("ignore:.*residuals")
def test_an_extreme_quantile_of_few_rows_is_covered(q, x):
    def covered(seed):
        y = np.random.default_rng(seed).normal(size=len(x))
        low, high = fit_curve(
            x, y, method="quantile", method_args={"q": q}, n=6, n_boot=200
        ).interval()
        return np.mean((low < special.ndtri(q)) & (special.ndtri(q) < high))

    assert np.mean([covered(seed) for seed in range(20)]) > 0.8
