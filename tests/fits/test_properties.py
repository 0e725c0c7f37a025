"""Seeded invariants, for every method."""

import warnings

import numpy as np
import pytest
from samples import METHODS, RESAMPLERS, wave

from plotnine_vw import fit_curve

CASES = [(method, "pairs", ()) for method in METHODS]
CASES += [(method, "pairs", ("weight", "cluster")) for method in METHODS]
CASES += [("spline", resample, ("weight",)) for resample in RESAMPLERS]
cases = pytest.mark.parametrize(("method", "resample", "extras"), CASES, ids=str)


def fit(data, method, resample, extras):
    columns = {name: data[{"weight": "w", "cluster": "unit"}[name]] for name in extras}
    return fit_curve(data.x, data.y, **columns, method=method, resample=resample, n=15, n_boot=30)


@cases
def test_results_follow_shifts_and_rescalings(method, resample, extras):
    rng = np.random.default_rng(len(method))
    data = wave(80, seed=len(method))
    plain = fit(data, method, resample, extras)
    for _ in range(3):
        a, b, c = 10 ** rng.uniform(-8, 8, 3)
        dx, dy = rng.normal(0, 100, 2)
        moved = data.assign(x=a * (data.x + dx), y=b * (data.y + dy), w=c * data.w)
        curve = fit(moved, method, resample, extras)
        np.testing.assert_allclose(curve.x / a - dx, plain.x, atol=1e-9)
        np.testing.assert_allclose(curve.count, plain.count, rtol=1e-4)
        np.testing.assert_allclose(curve.estimate / b - dy, plain.estimate, atol=1e-4)
        np.testing.assert_allclose(curve.draws / b - dy, plain.draws, atol=1e-3)


@cases
def test_row_order_changes_nothing_and_the_data_is_untouched(method, resample, extras):
    data = wave(80).round({"x": 1})
    before = data.copy()
    first, second = (fit(d, method, resample, extras) for d in (data, data.sample(frac=1)))
    np.testing.assert_allclose(first.draws, second.draws, atol=1e-9)
    assert data.equals(before)


def awkward_column(rng, n):
    return rng.choice(
        [
            rng.normal(size=n),
            rng.integers(0, 2, n),
            rng.poisson(2, n),
            np.full(n, 2.5),
            rng.lognormal(0, 3, n),
            np.append(rng.normal(size=n - 1), 1e9),
            rng.normal(size=n) * 1e-12,
            np.where(rng.random(n) < 0.3, np.nan, rng.normal(size=n)),
        ]
    )


@pytest.mark.parametrize("method", METHODS)
def test_any_small_sample_gives_a_curve_or_our_own_message(method):
    fitted = 0
    for seed in range(60):
        rng = np.random.default_rng([seed, len(method)])
        n = rng.choice([1, 2, 3, 4, 6, 12, 30])
        x, y = awkward_column(rng, n), awkward_column(rng, n)
        options = {"resample": str(rng.choice(RESAMPLERS)), "correct": bool(seed % 4)}
        if seed % 3 == 0 and options["resample"] != "block":
            options |= {"weight": rng.poisson(2, n), "cluster": rng.integers(5, size=n)}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "fit_curve: ")
            try:
                frame = fit_curve(x, y, method=method, n=10, n_boot=20, **options).to_frame()
            except ValueError as error:
                assert str(error).startswith("Cannot fit a curve: ")
                continue
        fitted += 1
        assert frame.y.notna().any()
        assert not (frame.ymin > frame.ymax).any()
    assert fitted > 25


@cases
@pytest.mark.parametrize("rows", [80, 3000])
def test_the_draws_are_the_same_on_any_grid(method, resample, extras, rows):
    data = wave(rows)
    columns = {name: data[{"weight": "w", "cluster": "unit"}[name]] for name in extras}
    options = columns | {"method": method, "resample": resample, "n_boot": 400}
    fine = fit_curve(data.x, data.y, grid=np.linspace(0, 1, 3001), **options)
    coarse = fit_curve(data.x, data.y, grid=[0.1, 0.5], **options)
    np.testing.assert_allclose(coarse.draws, fine.draws[:, [300, 1500]], atol=1e-9)
