"""Each geom, anywhere in plotnine's grammar, must lie where `geom_line` puts the same curve."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from pixels import bare, ink, middle, png, rgb
from plotnine.exceptions import PlotnineError, PlotnineWarning
from samples import GEOMS, wave, xy

from plotnine_vw import (
    geom_spaghetti,
    geom_vwband,
    geom_vwline,
    geom_watercolor,
    layer_frame,
    theme_vw,
)
from plotnine_vw.render.canvas import Marks

DATA = wave(400, noise=0.05).assign(x=lambda d: 1 + 9 * d.x)
DATA.loc[DATA.g == "b", "y"] *= 3
ONE = DATA[DATA.g == "a"]
DATES = ONE.assign(x=pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(ONE.x * 99, "D"))
SETTINGS = {
    "plain": (ONE, []),
    "facets": (DATA, [p9.facet_wrap("g")]),
    "free facets": (DATA, [p9.facet_wrap("g", scales="free")]),
    "log": (ONE, [p9.scale_x_log10(), p9.scale_y_log10()]),
    "reversed": (ONE, [p9.scale_x_reverse(), p9.scale_y_reverse()]),
    "dates": (DATES, []),
    "flip": (ONE, [p9.coord_flip()]),
    "trans": (ONE, [p9.coord_trans(x="log10", y="sqrt")]),
    "zoom": (ONE, [p9.coord_cartesian(xlim=(3, 7), ylim=(1, 5))]),
    "ylim": (ONE, [p9.ylim(0, 9)]),
}
every_geom = pytest.mark.parametrize("geom", GEOMS)


def layer(geom, **options):
    return geom(n_boot=100, **{"n_draws": 20} if geom is geom_spaghetti else {}, **options)


def middles(setting, marks):
    data, extras = SETTINGS[setting]
    # The blank layer pins the axes.
    found = ink(xy(data) + p9.geom_blank(p9.aes(ymin="y * 0.8", ymax="y * 1.2")) + extras + marks)
    return middle(found.T if setting == "flip" else found)


@cache
def stock_middles(setting):
    return middles(setting, p9.geom_line(stat="vwsmooth"))


@every_geom
@pytest.mark.parametrize("setting", SETTINGS)
def test_marks_lie_on_the_curve(geom, setting):
    ours, stock = middles(setting, layer(geom, color="black")), stock_middles(setting)
    assert (np.isnan(ours) != np.isnan(stock)).sum() <= 8
    assert np.nanquantile(np.abs(ours - stock), 0.97) < 0.012


@every_geom
def test_default_colours_show_on_light_and_dark(geom):
    for dark in (False, True):
        plot = xy(wave()) + layer(geom) + theme_vw(dark=dark)
        panel = png(plot)[100:400, 100:600].mean(axis=2)
        assert (np.median(panel) < 50) == dark
        assert np.abs(panel - np.median(panel)).max() > 130


@every_geom
def test_a_composition_holds_both_plots(geom, tmp_path):
    left, right = (xy(wave()) + layer(geom, color=c) for c in ("red", "blue"))
    (left | right).save(tmp_path / "both.png")
    with Image.open(tmp_path / "both.png") as image:
        redness = np.subtract(*rgb(image).T[::2])
    half = len(redness) // 2
    assert redness[:half].max() > 150 > 5 > redness[half:].max()
    assert redness[half:].min() < -150 < -5 < redness[:half].min()


@every_geom
def test_other_coordinates_are_refused(geom):
    radial = getattr(p9, "coord_radial", None)
    if radial is None:
        pytest.skip("this plotnine has no polar coordinates")
    with pytest.raises(PlotnineError, match=f"{geom.__name__}: coord_radial is not supported"):
        png(xy(wave()) + layer(geom) + radial())


@every_geom
def test_legend_keys_show_each_groups_colour(geom):
    plot = xy(wave(), color="g") + layer(geom) + p9.scale_color_manual(["red", "blue"])
    legend = png(plot + theme_vw())[:, -60:]
    redness = legend[..., 0] - legend[..., 2]
    assert redness.max() > 130
    assert redness.min() < -130
    # Like the marks, the keys are shaded.
    assert len(np.unique(redness[redness > 0])) > 15


@every_geom
def test_layers_keep_their_order(geom):
    cover = p9.annotate("rect", xmin=-1, xmax=2, ymin=0, ymax=6, fill="white")
    assert ink(xy(wave()) + layer(geom) + cover).max() == 0
    assert ink(xy(wave()) + cover + layer(geom)).max() > 0.5


@every_geom
def test_a_plot_can_be_pickled_after_it_is_saved(geom):
    plot = xy(wave(), color="g") + layer(geom)
    first = png(plot, 40)
    np.testing.assert_array_equal(png(pickle.loads(pickle.dumps(plot)), 40), first)


def test_ink_can_go_through_a_scale_with_a_legend():
    plot = xy(wave()) + geom_vwline(p9.aes(alpha=p9.after_stat("ink")), channel=None, size=3)
    table = layer_frame(plot)
    assert (table.alpha.min(), table.alpha.max()) == pytest.approx((0.1, 1))
    assert ink(plot).max(axis=0)[20:25].max() < 0.3
    hidden = png(plot + p9.theme(legend_position="none"))
    assert not np.array_equal(png(plot), hidden)


def test_colour_can_vary_along_the_line():
    plot = xy(wave()) + geom_vwline(p9.aes(color=p9.after_stat("x")), channel=None, size=3)
    picture = png(plot + p9.scale_color_gradient(low="red", high="blue") + bare())
    redness = picture[..., 0] - picture[..., 2]
    assert redness[:, :40].max() > 200 > -200 > redness[:, -40:].min()


def test_limits_are_drawn_with_se():
    plot = xy(wave(30)) + geom_vwline(method="lm", se=True)
    inked = ink(plot)[:, 200] > 0.1
    assert np.diff(inked.astype(int)).clip(0).sum() == 3


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: geom_vwline(level=95), "level=95 .* such as 0.95"),
        (lambda: geom_vwline(channel="width"), "channel='width' .* 'size'"),
        (lambda: geom_vwline(certainty="counts"), "did you mean 'count'"),
        (lambda: geom_vwline(certainty=lambda curve: 1), "must return 200 numbers"),
        (lambda: geom_vwline(normalize="panel"), "did you mean 'panels'"),
        (lambda: geom_vwline(nboot=5), "nboot=5 is not a parameter.*'n_boot'"),
        (lambda: geom_vwline(stat="identity", bw=1), "bw=1 is not a parameter"),
        (lambda: geom_vwline(stat="identity", se=True), "needs the aesthetics ymin and ymax"),
        (lambda: geom_vwline(cluster="unit"), r"write aes\(cluster='unit'\)"),
        (lambda: geom_vwline(width=2), "is for a discrete x"),
        (lambda: geom_vwline(channel="dash", linetype="dotted"), "makes its own dashes"),
        (lambda: geom_vwline(p9.aes(ink=p9.after_stat("count"))), "must lie from 0 to 1"),
        (lambda: geom_vwline(color="bleu"), "color='bleu'"),
        (lambda: geom_watercolor(level=(0.5, 0.9)), "level="),
        (lambda: geom_watercolor(intensity=0), "intensity=0"),
        (lambda: geom_watercolor(gridsize=10**6), "limit of 2,000"),
        (lambda: geom_watercolor(palette="magmma"), "did you mean 'magma'"),
        (lambda: geom_watercolor(p9.aes(fill="g"), palette="magma"), "a single group"),
        (lambda: geom_watercolor(stat="identity"), r"aes\(draw=...\)"),
        (lambda: geom_spaghetti(n_draws=2000), "raise n_boot"),
    ],
)
def test_wrong_display_arguments(make, message):
    with pytest.raises(PlotnineError, match=f"^geom_.*{message}"):
        png(xy(wave(30)) + make())


@pytest.mark.parametrize("geom", [geom_vwband, geom_watercolor])
def test_black_keys_show_their_linetypes(geom):
    plot = xy(wave(), linetype="g") + geom(fill="black", n_boot=50) + p9.theme(dpi=200)
    figure = plot.draw()
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    picture = np.asarray(canvas.buffer_rgba(), float)[::-1, :, 0]
    keys = [mark for mark in figure.findobj(Marks) if mark.key]
    boxes = [key.box().extents.astype(int) for key in keys]
    solid, dashed = (picture[(y0 + y1) // 2, x0 + 4 : x1 - 4] for x0, y0, x1, y1 in boxes)
    assert np.ptp(dashed) > 60 + np.ptp(solid)


@pytest.mark.parametrize("stat", ["vwband", "identity"])
def test_a_mapped_line_color_points_to_fill(stat):
    layer = geom_vwband(p9.aes(line_color="w", ymin="y - 1", ymax="y + 1"), stat=stat)
    with pytest.warns(PlotnineWarning, match='line_color="fill"'):
        layer_frame(xy(wave()) + layer)


def test_orientation_points_to_coord_flip():
    with pytest.raises(PlotnineError, match=r"orientation='y'.*coord_flip\(\)"):
        geom_watercolor(orientation="y")


def test_a_stock_smoother_without_limits_is_one_line():
    figure = (xy(wave()) + geom_vwline(stat="smooth", method="lm", se=False)).draw()
    assert len(figure.axes[0].artists[0].strokes) == 1


@pytest.mark.skipif(not hasattr(p9, "I"), reason="needs plotnine 0.16")
@pytest.mark.parametrize("geom", GEOMS)
def test_alpha_may_be_given_as_is(geom):
    base = xy(wave().assign(a=0.4))
    as_is, fixed = geom(p9.aes(alpha="I(a)"), n_boot=50), geom(alpha=0.4, n_boot=50)
    np.testing.assert_array_equal(ink(base + as_is), ink(base + fixed))
