import numpy as np
import pytest
import statsmodels.api as sm
from samples import misfit, wave

from plotnine_vw import fit_curve


def error(curve, truth):
    return np.sqrt(np.mean((curve.estimate - truth(curve.x)) ** 2))


def test_a_line_without_noise_is_exact_and_has_no_band():
    x = np.linspace(0, 1, 30)
    curve = fit_curve(x, 2 + 3 * x)
    np.testing.assert_allclose(curve.draws, np.tile(2 + 3 * curve.x, (1000, 1)), atol=1e-7)


def test_two_points_give_their_line():
    np.testing.assert_allclose(fit_curve([0, 2], [1, 5], n=3).estimate, [1, 3, 5], atol=1e-6)


@misfit
def test_the_basis_grows_when_large_data_use_it_up():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, 20_000)
    y = np.sin(80 * x) + rng.normal(0, 0.5, len(x))
    # No worse than the noise alone in the means of 200 bins.
    assert error(fit_curve(x, y, n_boot=2), lambda x: np.sin(80 * x)) < 0.5 / np.sqrt(len(x) / 200)
    assert error(fit_curve(x, y, n_boot=2, method_args={"k": 10}), lambda x: np.sin(80 * x)) > 0.5


@pytest.mark.parametrize("far", [100, 1e4, 9_999_999, -1e9])
def test_a_stray_x_takes_neither_the_knots_nor_the_count(far):
    data = wave(300)
    grid = np.linspace(0.02, 0.98, 50)
    plain = fit_curve(data.x, data.y, grid=grid)
    stray = fit_curve([*data.x, far], [*data.y, 3], grid=grid)
    assert np.abs(stray.estimate - plain.estimate).max() < 0.08
    np.testing.assert_allclose(stray.count, plain.count, rtol=0.1)
    np.testing.assert_allclose(stray.se, plain.se, rtol=0.3)


def test_engel_stays_near_its_data():
    data = sm.datasets.engel.load_pandas().data
    curve = fit_curve(data.income, data.foodexp)
    assert curve.estimate.min() > 200
    assert curve.estimate.max() < 1.25 * data.foodexp.max()


@pytest.mark.parametrize("method", ["spline", "nw", "locpoly", "loess", "quantile"])
@misfit
def test_adjust_smooths(method):
    data = wave(300)
    curves = [fit_curve(data.x, data.y, method=method, adjust=a, n_boot=2) for a in (0.4, 1, 3)]
    wiggly, usual, smooth = (np.abs(np.diff(curve.estimate[::5], 2)).sum() for curve in curves)
    assert wiggly > usual > smooth


def test_the_poisson_spline_tracks_a_rate_and_stays_positive():
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, 2000)
    counts = rng.poisson(np.exp(2 * np.sin(6 * x) - 1))
    curve = fit_curve(x, counts, method_args={"family": "poisson"})
    # No worse than the noise alone in the means of 20 bins.
    assert error(curve, lambda x: np.exp(2 * np.sin(6 * x) - 1)) < np.sqrt(counts.mean() / 100)
    assert curve.draws.min() > 0


def test_a_family_that_does_not_suit_y_is_refused():
    data = wave()
    with pytest.raises(ValueError, match="binomial family needs y from 0 to 1"):
        fit_curve(data.x, data.y, method_args={"family": "binomial"})


@misfit
def test_a_gaussian_family_can_be_forced_on_zeros_and_ones():
    data = wave(60)
    assert fit_curve(data.x, data.y > 3).draws.max() <= 1
    assert fit_curve(data.x, data.y > 3, method_args={"family": "gaussian"}).draws.max() > 1
