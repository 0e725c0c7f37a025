"""The default picture can be read, and its ink still tells the truth."""

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from legibility import case, legibility
from pixels import bare, ink, middle, png, unevenness, window
from samples import GEOMS, misfit, paper, wave, xy

from plotnine_vw import geom_vwband, geom_vwline, geom_watercolor, layer_frame

BLACK = {"fill": "black", "line_color": "none"}
X = np.linspace(0, 1, 101)
FRAME = window((0, 1), (2, 8))
shaded = pytest.mark.parametrize("geom", [geom_watercolor, geom_vwband])


def flat(s, **more):
    return xy(pd.DataFrame({"x": X, "y": 5.0, "s": s}), stderr="s", **more)


@pytest.mark.slow
@shaded
@pytest.mark.parametrize("name", ["ChickWeight", "mcycle", "gapminder", "mpg", "mtcars"])
@pytest.mark.filterwarnings("ignore:.*(only . clusters|residuals that neighbour)")
def test_real_curves_can_be_read(geom, name):
    assert legibility(case(name) + geom()) >= 0.12


def test_the_measure_of_legibility_fails_a_faint_picture():
    assert legibility(case("mpg") + geom_watercolor(intensity=0.2, line_color="panel")) < 0.05


@shaded
def test_the_darkest_columns_roll_off_and_the_rest_keep_their_ink(geom):
    opacity = ink(flat(0.04 + 0.8 * X) + geom(**BLACK) + FRAME)
    darkest = opacity.max(axis=0) / opacity.max()
    assert 0.4 < darkest[200] < 0.6
    assert (np.diff(darkest[10::10]) < 0).all()
    assert unevenness(opacity[:, darkest < 0.58]) < 0.05
    assert opacity[:, 20].sum() < 0.6 * opacity[:, 300].sum()


def test_a_column_that_rolls_off_keeps_its_shape():
    column = ink(flat(np.where(X < 0.2, 0.2, 3)) + geom_watercolor(**BLACK) + FRAME)[:, 40]
    y = 2 + (np.arange(300) + 0.5) / 50
    np.testing.assert_allclose(column, np.exp(-(((y - 5) / 0.2) ** 2) / 2), atol=0.03)


@shaded
def test_nothing_rolls_off_if_widths_differ_threefold(geom):
    assert unevenness(ink(flat(np.where(X < 0.1, 0.2, 0.6)) + geom(**BLACK) + FRAME)) < 0.05


@shaded
def test_a_gap_fades(geom):
    data = wave(600).query("abs(x - 0.5) > 0.25")
    opacity = ink(xy(data) + geom(line_color="fill", fill="black") + window((0, 1), (1, 5)))
    assert opacity[:, 200].max() < 0.5 * opacity[:, 60].max()


@pytest.mark.parametrize("geom", GEOMS)
def test_a_point_with_no_spread_sets_no_scale(geom):
    x = np.linspace(0, 30, 301)
    rows = pd.DataFrame({"x": x, "y": -((x - 13) ** 2) / 100, "s": abs(x - 13) / 50})
    plot = xy(rows, stderr="s") + geom(color="black")
    assert (plot + p9.theme()).draw().axes[0].get_ylim()[0] < -2.89
    opacity = ink(plot + window((0, 30), (-5, 1)))
    truth = (5 - (np.linspace(0, 30, 400) - 13) ** 2 / 100) / 6
    np.testing.assert_allclose(middle(opacity), truth, atol=0.02)
    assert opacity.max(axis=0).min() > 0.12
    assert (opacity[:, 173] > 0.1).sum() <= 6  # no blob


def test_computed_ink_stays_a_ratio_to_the_peak():
    rows = layer_frame(flat(0.01 + X) + geom_vwline())
    np.testing.assert_allclose(rows.ink, 0.01 / (0.01 + X))


@misfit
def test_the_centre_line_is_reversed_only_for_a_plain_wash_that_is_dark_throughout():
    def pictures(plot, geom=geom_watercolor, **options):
        choices = (None, "panel", "fill")
        return [png(plot + geom(line_color=c, n_boot=200, **options) + bare()) for c in choices]

    default, panel, fill = pictures(xy(wave()), method="lm", fill="#800000")
    assert np.array_equal(default, panel) and not np.array_equal(default, fill)
    for plot, options in [
        (xy(wave(), color="g"), {}),
        (xy(wave()), {"fill": "#FFE0E0"}),
        (xy(paper()), {}),
        (xy(wave()), {"method": "lm", "geom": geom_vwband}),
        (xy(wave()), {"method": "lm", "derivative": 1}),
    ]:
        default, panel, fill = pictures(plot, **options)
        assert np.array_equal(default, fill) and not np.array_equal(default, panel)


@pytest.mark.parametrize(("background", "sign"), [("white", -1), ("black", 1)])
def test_a_line_in_the_fill_keeps_its_hue_and_stands_out(background, sign):
    layer = geom_watercolor(fill="#D04040", line_color="fill", line_size=1.5)
    column = png(flat(0.8) + layer + FRAME + bare(background))[:, 200]
    assert sign * (column[150] - column[155]).sum() > 80
    assert column[150, 0] > column[150, 1] + 60


def test_a_dark_band_does_not_hide_what_is_beneath():
    band = geom_vwband(conserve=False, line_color="none")
    column = png(flat(0.5) + p9.geom_hline(yintercept=5.5, size=2) + band + FRAME + bare())[:, 200]
    assert (column[160] - column[175]).min() > 40


@shaded
def test_widening_leaves_ink_on_the_curve_and_within_its_bounds(geom):
    x = np.linspace(0, 1, 300)
    mean = np.exp(-8 + 21 / (1 + np.exp(-(x - 0.6) * 12)))
    counts = pd.DataFrame({"x": x, "y": np.random.default_rng(0).poisson(mean)})
    layer = geom(method_args={"family": "poisson"}, **BLACK)
    opacity = ink(xy(counts) + layer + window((0, 0.55), (-1e5, 5e5)))
    assert opacity[:49].max() == 0
    assert set(opacity.argmax(axis=0)) <= {50, 51, 52}
    assert opacity.max(axis=0).min() > 0.6


@pytest.mark.parametrize("options", [{"simultaneous": True}, {"level": 0.99}], ids=str)
def test_a_bands_edges_are_smoother_than_its_quantiles_and_stay_on_them(options):
    plot = xy(wave(), cluster="unit") + geom_vwband(**options)
    rows, (band,) = layer_frame(plot), plot.draw().axes[0].artists[0].shades
    for drawn, limit in ((band.lower[:, 0], rows.ymin), (band.upper[:, 0], rows.ymax)):
        assert np.diff(drawn, 3).std() < 0.25 * np.diff(limit, 3).std()
        assert np.abs((drawn - rows.y) / (limit - rows.y) - 1).max() < 0.1
        assert np.mean((drawn - rows.y) / (limit - rows.y)) == pytest.approx(1, abs=0.01)


@shaded
def test_given_draws_that_barely_differ_still_show(geom):
    rows = pd.DataFrame({"x": [0, 1, 0, 1], "y": [5, 5, 5.001, 5.001], "draw": [0, 0, 1, 1]})
    assert ink(xy(rows, draw="draw") + geom(**BLACK) + FRAME).max(axis=0).min() > 0.6
