import numpy as np
import pandas as pd
import pytest
from samples import paper, wave

from plotnine_vw import fit_curve

DATA = paper()
CURVE = fit_curve(DATA.x, DATA.y, bw=0.5)


def test_shapes_and_grid():
    np.testing.assert_allclose(CURVE.x, np.linspace(DATA.x.min(), DATA.x.max(), 200))
    assert CURVE.estimate.shape == CURVE.count.shape == (200,)
    assert CURVE.draws.shape == (1000, 200)


def test_the_frame_holds_the_draws_quantiles():
    frame = CURVE.to_frame(0.8)
    assert list(frame) == ["x", "y", "se", "ymin", "ymax", "count"]
    assert np.isnan(CURVE.draws).any()
    np.testing.assert_allclose(
        frame[["ymin", "ymax"]].T, np.nanquantile(CURVE.draws, [0.1, 0.9], 0)
    )
    np.testing.assert_allclose(frame.se, np.nanstd(CURVE.draws, axis=0, ddof=1))


def test_draws_frame():
    frame = CURVE.draws_frame(3)
    assert list(frame) == ["draw", "x", "y"]
    np.testing.assert_array_equal(frame.pivot(index="draw", columns="x"), CURVE.draws[:3])
    with pytest.raises(ValueError, match="there are 1000 draws"):
        CURVE.draws_frame(1001)


def test_a_simultaneous_band_holds_whole_draws():
    curve = fit_curve(DATA.x, DATA.y)

    def share_inside(lower, upper):
        return ((curve.draws >= lower - 1e-9) & (curve.draws <= upper + 1e-9)).all(axis=1).mean()

    assert share_inside(*curve.interval(0.9, simultaneous=True)) == pytest.approx(0.9, abs=0.005)
    assert share_inside(*curve.interval(0.9)) < 0.7


def test_curves_subtract_draw_by_draw():
    a, b = (fit_curve(d.x, d.y, grid=[0.2, 0.5, 0.8]) for d in (wave(seed=1), wave(seed=2)))
    np.testing.assert_array_equal((a - b).estimate, a.estimate - b.estimate)
    np.testing.assert_array_equal((a - b).share_below(0), (a.draws < b.draws).mean(axis=0))
    np.testing.assert_array_equal((a - 3).share_below(0), a.share_below(3))
    with pytest.raises(ValueError, match="same grid"):
        a - CURVE
    with pytest.raises(ValueError, match="same n_boot"):
        CURVE - fit_curve(DATA.x, DATA.y, n_boot=10)


def test_dates_come_back_as_dates():
    days = pd.Series(pd.date_range("2020-01-01", periods=200, tz="Asia/Tokyo"))
    y = wave().y
    curve = fit_curve(days, y, bw="30D")
    assert (curve.x[0], curve.x[-1]) == (days.iloc[0], days.iloc[-1])
    np.testing.assert_allclose(curve.estimate, fit_curve(np.arange(200), y, bw=30).estimate)


def test_levels_get_their_means():
    data = wave()
    curve = fit_curve(data.g, data.y)
    assert list(curve.x) == ["a", "b"]
    np.testing.assert_allclose(curve.estimate, data.groupby("g").y.mean())
    np.testing.assert_allclose(curve.se, data.groupby("g").y.sem(), rtol=0.1)
