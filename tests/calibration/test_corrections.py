"""
Each correction to the draws, on data where it matters.

A bound on a seeded simulation is a round floor on the coverage of a 95% band, or a round multiple
of what a reference achieves on the same samples.
"""

import numpy as np
import pandas as pd
import pytest
from processes import (
    CLUSTERED,
    JUMPS,
    SMOOTH,
    UNEVEN,
    WAVE,
    cross_section,
    in_clusters,
    panel,
    series,
    shares,
    simulate,
    wave,
)
from references import least_squares, loess, oracle
from scipy import stats

from plotnine_vw import fit_curve

pytestmark = pytest.mark.slow

GAP = UNEVEN["A wide gap"][0]


def student_df(x, y, **parameters):
    """The degrees of freedom of the draws, which without the t stretch would be normal."""
    parameters = {"resample": "normal", "n_boot": 20_000, "grid": [np.median(x)]} | parameters
    draws = fit_curve(x, y, **parameters).draws[:, 0]
    return stats.t.fit((draws - draws.mean()) / draws.std(), floc=0)[0]


def test_leverage_noise_and_the_t_stretch_give_students_interval_for_a_mean():
    y = np.array([1.0, 2.5, 3, 4.5, 5, 7])
    curve = fit_curve(["a"] * 6, y, resample="normal", n_boot=50_000)
    exact = stats.t.interval(0.95, 5, y.mean(), stats.sem(y))
    np.testing.assert_allclose(np.ravel(curve.interval()) - y.mean(), exact - y.mean(), rtol=0.03)


def test_heavy_tails_cost_degrees_of_freedom():
    x, places = np.arange(60.0), np.random.default_rng(0).permutation(np.arange(0.5, 60) / 60)
    assert student_df(x, stats.norm.ppf(places), method="lm") > 35
    assert student_df(x, stats.cauchy.ppf(places), method="lm") < 20


def test_a_wiggly_fit_judges_its_noise_from_fewer_rows():
    columns, _ = SMOOTH["sine"](np.random.default_rng(0), 50)
    assert student_df(**columns, method="lm") > 30
    assert student_df(**columns) < 15


def test_long_blocks_leave_few_degrees_of_freedom():
    columns, _ = series(0)(np.random.default_rng(0), 100)
    blocks = {"method": "lm", "resample": "block", "resample_args": {"length": 25}}
    assert student_df(**columns, **blocks) == pytest.approx(1.5 * 100 / 25, rel=0.15)


def test_unequal_weights_count_as_fewer_rows():
    weight = np.where(np.arange(60) % 10, 1, 40)
    # Each weighted residual has the same size, so that no heavy tail costs any more.
    y = (-1.0) ** (np.arange(60) + np.arange(60) // 10) / np.sqrt(weight)
    kish = weight.sum() ** 2 / (weight @ weight)
    # That pattern repeats, and would be taken for a season.
    found = student_df(np.arange(60.0), y, weight=weight, method="lm", season=False)
    assert found == pytest.approx(kish - 2, rel=0.15)


def test_unequal_clusters_count_as_fewer():
    columns, _ = WAVE(np.random.default_rng(0), 300)
    equal = np.arange(300) % 60
    unequal = np.where(equal < 30, equal % 3, equal)
    assert student_df(**columns, cluster=equal, method="lm") > 35
    assert student_df(**columns, cluster=unequal, method="lm") < 15


def test_a_users_smoother_gets_the_t_stretch():
    def mean(data, xseq, params):
        return pd.DataFrame({"x": xseq, "y": data["y"].mean()})

    y = np.array([1.0, 2.5, 3, 4.5, 5, 7, 7.5, 9])
    curve = fit_curve(np.arange(8), y, method=mean, n=2)
    assert curve.se[0] == pytest.approx(stats.t.std(6) * y.std() / np.sqrt(8), rel=0.08)


def test_the_observed_bias_covers_a_sharp_peak():
    assert simulate(SMOOTH["bump"], 100, near=(-0.05, 0.05)).coverage > 0.7


def test_the_prior_bias_widens_the_band_in_a_gap():
    case = GAP, 100, 100, (0.4, 0.6)
    assert simulate(*case).score < 2.5 * oracle(*case).score


def test_the_prior_bias_covers_a_clustered_curve_beyond_its_rows():
    process = in_clusters(np.ones(50), wave, 0.1, 0.8)
    assert simulate(process, 100, 100, near=(1.3, 1.5)).coverage > 0.9


def test_a_wide_gap_may_hide_a_bend():
    assert simulate(GAP, 100, near=(0.4, 0.6)).coverage > 0.9


@pytest.mark.filterwarnings("ignore:.*runs far outside")
def test_a_band_does_not_balloon_in_a_very_wide_gap():
    x = np.repeat([0, 0.1, 0.2, 0.3, 0.4, 0.5, 50], 8)
    y = np.cos(9 * x) + np.random.default_rng(0).normal(0, 0.2, len(x))
    assert np.ptp(fit_curve(x, y, grid=[25]).interval()) < 2 * np.ptp(y)


def test_a_local_fit_allows_for_a_bend_in_a_gap():
    case = GAP, 100, 40, (0.4, 0.6)
    assert simulate(*case, degree=1).score < 3 * oracle(*case).score


def test_a_draw_that_lacks_a_lone_row_must_extrapolate():
    case = SMOOTH["paper"], 25, 100
    assert simulate(*case).score < 1.1 * oracle(*case).score


def test_omitted_rows_keep_a_tiny_samples_band_from_exploding():
    case = SMOOTH["line"], 5, 100
    assert simulate(*case, method="lm").score < 1.5 * least_squares(*case).score
    assert simulate(WAVE, 12, method="loess").score < 2 * loess(WAVE, 12).score


def test_a_local_rate_has_a_band_where_no_event_was_seen():
    def rare(rng, n):
        x = rng.uniform(0, 1, n)
        seen = (rng.random(n) < 0.02 + 0.05 * x) | (np.arange(n) == 0)
        return {"x": x, "y": 1.0 * seen}, lambda x: 0.02 + 0.05 * x

    assert simulate(rare, 100, bw=0.15).coverage > 0.85


def test_a_level_with_one_event_gets_about_the_exact_limit():
    curve = fit_curve(
        ["rare"] * 50 + ["common"] * 50,
        (np.arange(100) > 48) & (np.arange(100) < 70),
        n_boot=10_000,
    )
    assert curve.interval()[1][1] == pytest.approx(stats.beta.ppf(0.975, 1.5, 49.5), rel=0.2)


def test_a_familys_dispersion_is_estimated():
    x = np.arange(12.0)
    y = np.random.default_rng(0).poisson(20, 12)
    options = {"method": "glm", "method_args": {"family": "poisson"}, "resample": "normal"}
    small, large = (fit_curve(x, unit * y, **options) for unit in (1, 0.001))
    np.testing.assert_allclose(large.se, 0.001 * small.se, rtol=1e-3)


def test_blocks_get_back_the_variance_that_the_fit_absorbed():
    case = series(0.9), 300, 100
    assert simulate(*case, resample="block").score < 2 * oracle(*case).score


def test_a_supple_fit_to_few_long_blocks_covers():
    blocks = {"resample": "block", "resample_args": {"length": 30}, "formula": "y ~ cr(x, df=8)"}
    assert simulate(series(0.8), 300, 100, **blocks).coverage > 0.9


def test_cr2_gives_back_the_variance_that_clusters_lose_to_the_fit():
    assert simulate(*CLUSTERED["The same, each in a narrow range of x"], 60).coverage > 0.9


def test_a_cluster_that_stands_alone_borrows_its_band():
    rng = np.random.default_rng(0)
    unit = np.arange(120) // 10
    y = rng.normal(size=12)[unit] + rng.normal(0, 0.3, 120)
    with pytest.warns(UserWarning, match="one or two clusters decide"):
        curve = fit_curve(1.0 * (unit == 0), y, cluster=unit, method="lm", n=2)
    assert curve.se[1] > 2 * curve.se[0]


def test_two_clusterings_never_pinch_the_band_shut():
    firm, year = np.divmod(np.arange(144), 12)
    y = np.random.default_rng(0).normal(size=144) + 3 * (-1.0) ** (firm + year)
    one_way = [fit_curve(["a"] * 144, y, cluster=unit).se for unit in (firm, year)]
    assert fit_curve(["a"] * 144, y, cluster=firm, cluster2=year).se > 0.8 * min(one_way)


def test_one_large_cluster_does_not_push_the_band_to_its_own_side():
    unit = np.minimum(np.arange(200) // 4, 30)
    y = np.random.default_rng(0).normal(0, 0.2, 200) + (unit == 30)
    curve = fit_curve(["a"] * 200, y, cluster=unit, n_boot=10_000)
    below, above = np.abs(np.ravel(curve.interval()) - curve.estimate)
    assert above == pytest.approx(below, rel=0.15)


def test_rare_events_get_the_interval_of_their_likelihood():
    curve = fit_curve(["a"], [2 / 50], exposure=[50], n_boot=20_000)
    # The rates at which the likelihood of two events has fallen by 1.92.
    np.testing.assert_allclose(50 * np.ravel(curve.interval()), [0.333, 6.18], rtol=0.1)


def test_known_variance_is_not_stretched():
    y = 0.4 + 0.052 * (-1.0) ** np.arange(6)
    curve = fit_curve(["a"] * 6, y, trials=[100] * 6, n_boot=10_000)
    assert np.ptp(curve.interval()) == pytest.approx(2 * 1.96 * stats.sem(y), rel=0.08)


def test_extra_scatter_widens_the_band_of_counts():
    assert simulate(shares(500, 0.25), 40, 20).coverage > 0.9


def test_absorbed_years_take_their_share_of_each_cluster():
    (x, y), (unit, year) = np.random.default_rng(0).normal(size=(2, 120)), np.divmod(range(120), 30)
    design = np.column_stack([x, np.eye(30)[year]])
    solve = np.linalg.pinv(design)
    rest = np.eye(120) - design @ solve
    scores = []  # CR2 as Bell and McCaffrey define it, with every dummy
    for own in (unit == one for one in range(4)):
        values, vectors = np.linalg.eigh(rest[np.ix_(own, own)])
        scores.append(solve[0, own] @ (vectors / np.sqrt(values)) @ vectors.T @ (rest @ y)[own])
    options = {"method": "lm", "grid": [0, 1], "resample": "normal", "n_boot": 20_000}
    with pytest.warns(UserWarning, match="only 4 clusters"):
        slope = fit_curve(x, y, cluster=unit, absorb=year, **options).relative_to(0)
    expected = 2 * stats.t.ppf(0.75, 3) * np.linalg.norm(scores)
    assert np.ptp(slope.interval(0.5), axis=0)[1] == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    ("process", "n"), [(panel(), 120), (panel(counts=True), 400), (cross_section("events"), 500)]
)
def test_adjusted_curves_cover(process, n):
    assert 0.9 < simulate(process, n, 25).coverage < 0.99


@pytest.mark.parametrize(("name", "peers_length"), [("Lee", 0.25), ("Ludwig and Miller", 0.35)])
def test_jumps_cover_with_intervals_as_short_as_rdrobusts(name, peers_length):
    process, size = JUMPS[name]
    samples = (process(np.random.default_rng(seed), 500)[0] for seed in range(40))
    found = [fit_curve(**s, cutoff=0, n=2, n_boot=300).jump().interval() for s in samples]
    low, high = np.transpose(found)
    assert np.mean((low < size) & (size < high)) >= 0.9
    assert np.mean(high - low) < 1.15 * peers_length
