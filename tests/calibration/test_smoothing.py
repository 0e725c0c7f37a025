"""
Each rule by which a fit adapts to its data, on data where it matters.

A bound on a seeded simulation is a round floor on the coverage of a 95% band, or a round multiple
of what a reference achieves on the same samples.
"""

import re

import numpy as np
import pandas as pd
import pytest
from processes import (
    CLUSTERED,
    CYCLES,
    SKEWED,
    SMOOTH,
    UNEVEN,
    WAVE,
    additive,
    series,
    shares,
    simulate,
    spending,
    uniform,
    upper_decile,
    wave,
    zero_then_noisy,
)
from references import loess, oracle
from samples import xy
from scipy import special

from plotnine_vw import describe, fit_curve, geom_vwline

pytestmark = pytest.mark.slow


def shift_of_the_mean(process, n):
    """
    How far the curve's average over the rows is from y's, in standard errors (root mean square).

    It is 0 if all rows count alike, as they should where the noise is even.
    """
    shifts = []
    for i in range(40):
        columns, _ = process(np.random.default_rng([0, n, i]), n)
        x, y = columns["x"], columns["y"]
        residual = y[np.argsort(x)] - fit_curve(x, y, grid=np.sort(x), n_boot=2).estimate
        shifts.append(residual.mean() / residual.std() * np.sqrt(n))
    return np.sqrt(np.mean(np.square(shifts)))


def test_noisy_rows_get_less_weight():
    case = SMOOTH["paper"], 100, 100
    assert simulate(*case).error < oracle(*case).error


def test_even_noise_is_not_taken_for_uneven():
    assert simulate(WAVE, 25, 100).score < 1.5 * loess(WAVE, 25, 100).score
    assert shift_of_the_mean(WAVE, 100) < 0.05


def test_heavy_tails_are_not_taken_for_uneven_noise():
    assert simulate(SKEWED, 100, 100).score < loess(SKEWED, 100, 100).score
    assert shift_of_the_mean(SKEWED, 100) < 0.25


def test_noise_that_tied_rows_share_is_not_taken_for_signal():
    def tied(rng, n):
        value = rng.integers(40, size=n)
        x = value / 39
        return {"x": x, "y": x + rng.normal(0, 0.5, 40)[value] + rng.normal(0, 0.3, n)}, lambda x: x

    assert simulate(tied, 400, 20).error < 1.5 * oracle(tied, 400, 20).error


def test_the_prior_on_the_smoothing_allows_for_a_faint_bend():
    faint = additive(uniform(0, 1), lambda x: 0.25 * wave(x), 0.5)
    assert simulate(faint, 60, 100).score < 1.2 * loess(faint, 60, 100).score


def test_the_fit_does_not_jump_from_a_line_to_a_curve():
    x, noise = np.linspace(0, 1, 60), np.random.default_rng(0).normal(0, 0.5, 60)
    sizes = np.linspace(0, 1, 60)
    fits = [fit_curve(x, size * wave(4 * x) + noise, n_boot=2).estimate for size in sizes]
    assert np.abs(np.diff(fits, axis=0)).max() < 0.2


def test_the_third_derivative_helps_a_sweeping_curve():
    cubic = additive(uniform(-2, 2), lambda x: x**3, 0.5)
    assert simulate(cubic, 200).score < 1.1 * oracle(cubic, 200).score


def test_a_steep_end_does_not_make_the_rest_ripple():
    case = *UNEVEN["A late rise"], 40, (0, 0.7)
    assert simulate(*case).error < oracle(*case).error


def test_a_steep_fall_is_not_carried_into_a_gap():
    x = np.repeat([0, 0.3, 1, 3, 10], 8)
    y = np.maximum(3 - x, 0) + np.random.default_rng(0).normal(0, 0.05, len(x))
    assert fit_curve(x, y).estimate.min() > -0.1


def test_the_penalty_is_stiffer_along_a_thin_tail():
    case = SMOOTH["skew"], 100, 100
    assert simulate(*case).error < oracle(*case).error


def test_unequal_weights_enter_the_smoothing():
    def weighted(rng, n):
        columns, mean = WAVE(rng, n)
        return columns | {"weight": rng.lognormal(0, 1.2, n)}, mean

    assert simulate(weighted, 200, 100).error < 1.25 * oracle(weighted, 200, 100).error


def test_a_time_series_is_smoothed_by_the_noise_of_its_blocks():
    case = series(0.9), 300, 100
    assert simulate(*case, resample="block").error < 1.5 * oracle(*case).error


def test_what_a_fit_takes_from_few_blocks_is_allowed_for():
    case = series(0.98), 300, 100
    assert simulate(*case, resample="block").error < loess(*case).error


def test_separated_outcomes_do_not_run_away():
    def steep(rng, n):
        def rate(x):
            return special.expit(30 * (x - 0.5))

        x = rng.uniform(0, 1, n)
        return {"x": x, "y": 1.0 * (rng.random(n) < rate(x))}, rate

    assert simulate(steep, 40).error < 1.5 * oracle(steep, 40).error


def test_the_chosen_bandwidth_leans_against_bias():
    assert simulate(SMOOTH["paper"], 100, method="nw").coverage > 0.9


def test_the_chosen_bandwidth_does_not_jump():
    rng = np.random.default_rng(0)
    x, noise = rng.uniform(0, 1, 200), rng.normal(size=200)

    def bandwidth(sd):
        plot = xy(pd.DataFrame({"x": x, "y": wave(x) + sd * noise})) + geom_vwline(method="nw")
        return float(re.search(r"bandwidth (\d\.\d+)", describe(plot))[1])

    steps = np.diff(np.log([bandwidth(sd) for sd in np.geomspace(0.2, 0.8, 15)]))
    assert 0 < steps.min() < steps.max() < 0.15


def test_a_quantiles_band_follows_the_noise_along_x():
    assert simulate(SMOOTH["paper"], 100, 20, method="quantile").coverage > 0.9


def test_rows_that_a_quantile_passes_through_do_not_pinch_its_band():
    assert simulate(upper_decile, 50, method="quantile", method_args={"q": 0.9}).coverage > 0.9


def test_wild_rows_do_not_set_a_quantiles_noise():
    cauchy = additive(uniform(0, 1), wave, lambda rng, x: 0.3 * rng.standard_cauchy(len(x)))
    # With this normal noise, a mean is as precise as a median is with Cauchy's.
    tame = additive(uniform(0, 1), wave, 0.3 * np.pi / 2)
    assert simulate(cauchy, 100, 100, method="quantile").score < 2 * oracle(tame, 100, 100).score

    columns, _ = WAVE(np.random.default_rng(0), 100)
    x, y, is_wild = columns["x"], columns["y"], np.arange(100) % 20 == 0
    near, far = (fit_curve(x, y + size * is_wild, method="quantile").se for size in (50, 5000))
    np.testing.assert_allclose(far, near, rtol=0.1)


def test_a_basis_that_is_used_up_grows():
    fine = additive(uniform(0, 1), lambda x: np.sin(50 * x), 0.3)
    assert simulate(fine, 2000, 3).error < 1.5 * oracle(fine, 2000, 3, pieces=80).error


def test_a_signal_too_fine_for_the_first_basis_is_found():
    assert simulate(CYCLES, 800, 3).coverage > 0.9


def test_clusters_are_smoothed_by_the_noise_of_their_scores():
    case = CLUSTERED["The same, each in a narrow range of x"]
    assert simulate(*case).error < 2 * oracle(*case).error


def test_extra_scatter_is_not_taken_for_signal():
    case = shares(500, 0.25), 40
    assert simulate(*case).error < 1.5 * oracle(*case).error


@pytest.mark.filterwarnings("ignore:.*hangs on it")
def test_skewed_noise_does_not_weigh_the_curve_down():
    assert simulate(SKEWED, 100, 100).coverage > 0.9
    assert shift_of_the_mean(SKEWED, 200) < 0.25


@pytest.mark.filterwarnings("ignore:.*(residuals that neighbour|falls below 0)")
def test_mostly_zeros_keep_their_mean():
    assert simulate(spending, 300, 60).coverage > 0.85
    assert shift_of_the_mean(spending, 300) < 0.1


def test_a_few_amounts_among_zeros_are_not_taken_for_signal():
    assert simulate(spending, 100, 60).error < 1.25 * oracle(spending, 100, 60).error


def test_a_flat_stretch_does_not_flatten_what_follows():
    case = zero_then_noisy, 2000, 40, (9.05, 10)
    found = simulate(*case)
    assert found.coverage > 0.9 and found.score < 2 * oracle(*case).score
