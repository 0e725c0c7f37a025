"""What smooths and widens a plain fit does so with controls too."""

import numpy as np
import pytest
import statsmodels.api as sm
from processes import CLUSTERED, SMOOTH, WAVE, in_clusters, series, simulate, wave
from references import oracle
from samples import misfit

from plotnine_vw import fit_curve

pytestmark = pytest.mark.slow


def controlled(process):
    """The process with a control that explains nothing."""

    def with_control(rng, n):
        columns, mean = process(rng, n)
        return columns | {"controls": rng.normal(size=n)}, mean

    return with_control


def roughness(curve):
    return np.abs(np.diff(curve.estimate, 2)).sum()


@misfit
def test_adjust_smooths():
    columns, _ = controlled(WAVE)(np.random.default_rng(0), 200)
    supple, usual, stiff = (roughness(fit_curve(**columns, adjust=a)) for a in (0.3, 1, 10))
    assert supple > 1.5 * usual > 5 * stiff


@misfit
def test_narrow_clusters_are_not_taken_for_signal():
    process = controlled(in_clusters(np.ones(30), wave, 0.5, 0.1, 0.005))
    columns, _ = process(np.random.default_rng(0), 600)
    curve = fit_curve(**columns)
    assert roughness(curve) < 2 * np.abs(np.diff(wave(curve.x), 2)).sum()


def test_counts_that_scatter_too_much_widen_the_band():
    rng = np.random.default_rng(0)
    (x, z), exposure = rng.normal(size=(2, 200)), rng.uniform(50, 200, 200)
    y = rng.poisson(exposure * np.exp(0.3 * x + 0.2 * z) * rng.gamma(9, 1 / 9, 200)) / exposure
    curve = fit_curve(x, y, exposure=exposure, controls=z, method="glm", grid=[0, 1])
    design = sm.add_constant(np.column_stack([x, z]))
    model = sm.GLM(y, design, sm.families.Poisson(), var_weights=exposure).fit(cov_type="HC0")
    assert np.log(curve).relative_to(0).se[1] == pytest.approx(model.bse[1], rel=0.15)


def test_blocks_get_back_the_variance_that_the_fit_absorbed():
    columns, _ = controlled(series(0.8))(np.random.default_rng(0), 300)
    options = {"resample": "block", "resample_args": {"length": 30}, "n_boot": 4000}
    options["formula"] = "y ~ cr(x, df=6)"
    quartiles = [
        np.ptp(fit_curve(**columns, **options, correct=correct).interval(0.5), axis=0).mean()
        for correct in (True, False)
    ]
    assert quartiles[0] > 1.3 * quartiles[1]  # the t stretch alone gives 1.1


def test_the_band_allows_for_smoothing_bias():
    assert simulate(controlled(SMOOTH["bump"]), 100, near=(-0.05, 0.05)).coverage > 0.75


def test_rows_get_back_the_variance_that_the_controls_absorbed():
    rng, found = np.random.default_rng(0), []
    options = {"method": "lm", "grid": [0, 1], "resample": "normal"}
    for _ in range(20):
        x, y, *z = rng.normal(size=(32, 60))
        slope = fit_curve(x, y, controls=z, **options).relative_to(0)
        model = sm.OLS(y, sm.add_constant(np.column_stack([x, *z]))).fit(cov_type="HC2")
        found.append(np.ptp(slope.interval(0.5), axis=0)[1] / 1.349 / model.bse[1])
    assert np.mean(found) == pytest.approx(1, abs=0.1)  # 0.73 with no correction


def test_uneven_noise_is_weighted():
    case = controlled(SMOOTH["paper"]), 300
    assert simulate(*case).error < 1.1 * oracle(*case).error


def test_clusters_cover():
    assert simulate(controlled(CLUSTERED["30 clusters of 10"][0]), 300).coverage > 0.9
