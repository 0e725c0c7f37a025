import numpy as np
import pytest
from samples import misfit, paper, wave
from scipy import stats
from skmisc.loess import loess

from plotnine_vw import fit_curve

KERNELS = {
    "epanechnikov": lambda u: 0.75 * (1 - u**2) * (abs(u) <= 1),
    "gaussian": stats.norm.pdf,
    "tricube": lambda u: 70 / 81 * (1 - abs(u) ** 3) ** 3 * (abs(u) <= 1),
    "triangular": lambda u: (1 - abs(u)) * (abs(u) <= 1),
    "uniform": lambda u: 0.5 * (abs(u) <= 1),
}


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("rows", [100, 5000])
@misfit
def test_nadaraya_watson_equals_a_naive_loop(kernel, rows):
    data = paper(rows)
    curve = fit_curve(data.x, data.y, bw=1, kernel=kernel, n_boot=2, n=40)
    for x, estimate, count in zip(curve.x, curve.estimate, curve.count, strict=True):
        k = KERNELS[kernel](data.x - x)
        assert estimate == pytest.approx(k @ data.y / k.sum(), abs=1e-9)
        assert count == pytest.approx(k.sum(), abs=1e-9)


def test_an_empty_window_is_undefined():
    curve = fit_curve([0, 0.1, 0.2, 5, 5.1], [1, 2, 3, 4, 5], bw=1, grid=[0.1, 2.5, 5])
    assert np.isnan(curve.estimate).tolist() == [False, True, False]
    assert np.isnan(curve.draws[:, 1]).all()
    assert curve.count[1] == 0


def test_plain_draws_are_refits_of_picked_rows():
    """Three rows have only ten resamples, so every draw must be one of their fits."""
    x, y = np.array([0, 0.3, 0.5]), np.array([1.0, 4, 9])
    k = KERNELS["epanechnikov"](x - 0.2)
    counts = np.array([(a, b, 3 - a - b) for a in range(4) for b in range(4 - a)])
    fits = (counts * k) @ y / (counts @ k)
    draws = fit_curve(x, y, bw=1, grid=[0.2], correct=False).draws[:, 0]
    np.testing.assert_allclose(np.unique(draws.round(9)), np.sort(fits), atol=1e-8)


@pytest.mark.parametrize("degree", [1, 2, 3])
@misfit
def test_locpoly_equals_weighted_polyfit(degree):
    data = wave(400)
    curve = fit_curve(data.x, data.y, data.w, degree=degree, bw=0.2, n=15, n_boot=2)
    for x, estimate in zip(curve.x, curve.estimate, strict=True):
        root = np.sqrt(KERNELS["epanechnikov"]((data.x - x) / 0.2) * data.w)
        assert estimate == pytest.approx(np.polyfit(data.x - x, data.y, degree, w=root)[-1])


@pytest.mark.parametrize(("span", "degree"), [(0.75, 2), (0.3, 1), (0.5, 2), (1, 2)])
@pytest.mark.parametrize("weighted", [False, True])
@misfit
def test_loess_equals_direct_loess(span, degree, weighted):
    data = wave(157)
    weight = data.w.to_numpy() if weighted else None
    curve = fit_curve(data.x, data.y, weight, grid=data.x, span=span, degree=degree, n_boot=2)
    peer = loess(data.x, data.y, weight, span=span, degree=degree, surface="direct")
    peer.fit()
    np.testing.assert_allclose(curve.estimate, peer.outputs.fitted_values, atol=1e-8)


def test_the_chosen_bandwidth_follows_the_signal():
    x = np.random.default_rng(0).uniform(0, 1, 500)
    noise = np.random.default_rng(1).normal(0, 0.3, 500)
    gentle, wiggly = (fit_curve(x, np.sin(k * x) + noise, method="nw", n_boot=2) for k in (1, 25))
    assert gentle.count.mean() > 2 * wiggly.count.mean()
    truth, errors = np.sin(25 * wiggly.x), []
    for bandwidth in np.geomspace(0.002, 0.05, 20):
        weight = np.exp(-0.5 * (np.subtract.outer(wiggly.x, x) / bandwidth) ** 2)
        errors.append(np.mean((weight @ (np.sin(25 * x) + noise) / weight.sum(1) - truth) ** 2))
    assert np.mean((wiggly.estimate - truth) ** 2) < 1.5 * min(errors)


@misfit
def test_the_narrowest_interval_never_sits_on_a_few_rows():
    for seed in range(200):
        data = paper(seed=seed)
        curve = fit_curve(data.x, data.y, bw=1, n=60, n_boot=300)
        lower, upper = curve.interval()
        assert (abs(data.x - curve.x[np.nanargmin(upper - lower)]) < 1).sum() > 5
