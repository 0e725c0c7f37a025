import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from samples import METHODS, RESAMPLERS, paired, paper, wave
from scipy import signal

from plotnine_vw import fit_curve

INDEPENDENT = [name for name in RESAMPLERS if name != "block"]


def sandwich(data, grid, **cov):
    fit = smf.wls("y ~ x", data, weights=data.get("w", 1.0)).fit(**cov)
    return fit.get_prediction(pd.DataFrame({"x": grid})).se_mean


@pytest.mark.parametrize("resample", INDEPENDENT)
@pytest.mark.parametrize("rows", [900, 30_000])
def test_standard_errors_match_the_robust_formula(resample, rows):
    data = paper(rows).assign(w=wave(rows).w)
    curve = fit_curve(data.x, data.y, data.w, method="lm", resample=resample, n=9, n_boot=2000)
    np.testing.assert_allclose(curve.se, sandwich(data, curve.x, cov_type="HC1"), rtol=0.1)


@pytest.mark.parametrize("resample", INDEPENDENT)
@pytest.mark.parametrize(("rows", "units"), [(900, 150), (60_000, 150), (40_000, 12_000)])
def test_standard_errors_match_the_cluster_robust_formula(resample, rows, units):
    rng = np.random.default_rng(0)
    unit = rng.integers(units, size=rows)
    x = rng.normal(size=units)[unit] + rng.normal(size=rows)
    data = pd.DataFrame({"x": x, "y": x + 2 * rng.normal(size=units)[unit] + rng.normal(size=rows)})
    curve = fit_curve(data.x, data.y, cluster=unit, method="lm", resample=resample, n=9)
    peer = sandwich(data, curve.x, cov_type="cluster", cov_kwds={"groups": unit})
    np.testing.assert_allclose(curve.se, peer, rtol=0.1)


@pytest.mark.parametrize(("rows", "length"), [(900, 12), (50_000, 30)])
def test_blocks_match_newey_west(rows, length):
    noise = signal.lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=rows))
    data = pd.DataFrame({"x": np.arange(rows), "y": noise})
    curve = fit_curve(
        data.x, data.y, method="lm", resample="block", resample_args={"length": length}, n=9
    )
    peer = sandwich(data, curve.x, cov_type="HAC", cov_kwds={"maxlags": length - 1})
    np.testing.assert_allclose(curve.se, peer, rtol=0.12)


def test_a_long_series_keeps_the_length_of_its_blocks():
    """The noise outlasts a block, so one of any other length would give another variance."""
    noise = signal.lfilter([1], [1, -0.98], np.random.default_rng(0).normal(size=10_000))
    data = pd.DataFrame({"x": np.arange(len(noise)), "y": noise})
    options = {"resample": "block", "resample_args": {"length": 24}, "n": 9, "n_boot": 2000}
    curve = fit_curve(data.x, data.y, method="lm", **options)
    peer = sandwich(data, curve.x, cov_type="HAC", cov_kwds={"maxlags": 23})
    np.testing.assert_allclose(curve.se, peer, rtol=0.08)


@pytest.mark.parametrize("method", METHODS)
def test_every_resampler_gives_much_the_same_band(method):
    data = wave(400)
    x, y = data.x, data.y if method not in ("lm", "glm") else data.y - np.sin(2 * np.pi * data.x)
    widths = [np.median(fit_curve(x, y, method=method, resample=r, n=20).se) for r in RESAMPLERS]
    assert max(widths) < 1.35 * min(widths)


def test_different_samples_are_independent_and_shared_clusters_are_joint():
    data = paired(200)
    control, treated = (rows for _, rows in data.groupby("arm"))

    def difference(clustered):
        a, b = (
            fit_curve(d.x, d.y, cluster=d.subject if clustered else None, method="lm", grid=[0.5])
            for d in (treated, control)
        )
        return (a - b).se[0]

    gaps = treated.y.to_numpy() - control.y.to_numpy()
    assert difference(True) == pytest.approx(gaps.std(ddof=1) / np.sqrt(200), rel=0.1)
    with pytest.raises(ValueError, match="same rows or subjects.*cluster"):
        difference(False)


def test_seeds():
    data = wave()

    def draws(random_state):
        return fit_curve(data.x, data.y, n_boot=20, random_state=random_state).draws

    np.random.seed(1)
    first, state = draws(0), np.random.get_state()[1].copy()
    np.random.seed(1)
    np.testing.assert_array_equal(state, np.random.get_state()[1])
    np.random.seed(2)
    np.testing.assert_array_equal(draws(0), first)
    np.testing.assert_array_equal(draws(np.random.default_rng(5)), draws(np.random.default_rng(5)))
    assert not np.allclose(draws(1), first)
    assert not np.allclose(draws(None), draws(None))


@pytest.mark.slow
@pytest.mark.parametrize("rows", [500, 10_000, 30_000])
def test_samples_that_begin_alike_still_get_their_own_draws(rows):
    rng, x = np.random.default_rng(0), np.linspace(0, 10, rows)
    a, b = (fit_curve(x, rng.random(rows) < 1 / (1 + np.exp(15 - 2 * x)), grid=[7]) for _ in "ab")
    assert abs(np.corrcoef(a.draws[:, 0], b.draws[:, 0])[0, 1]) < 0.15


def test_samples_of_one_level_get_their_own_draws():
    a, b = (fit_curve(["all"] * 100, wave(100, seed).y) for seed in (0, 1))
    assert abs(np.corrcoef(a.draws[:, 0], b.draws[:, 0])[0, 1]) < 0.15


def test_a_stray_x_leaves_a_time_series_its_curve():
    x = np.append(np.linspace(-2, 2, 29), 1e9)
    curve = fit_curve(x, np.full(30, 2.5), resample="block", grid=[-1, 0, 1])
    np.testing.assert_allclose(curve.estimate, 2.5)
