"""Axes that cannot hold every value, and ones that change after drawing."""

import io

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image
from pixels import bare, ink, middle, window
from plotnine.data import msleep
from samples import GEOMS, misfit, wave, xy

from plotnine_vw import geom_spaghetti, geom_vwband, geom_vwline, layer_frame, theme_vw

every_geom = pytest.mark.parametrize("geom", GEOMS)
X = np.arange(1.0, 11)
LIMITS = pd.DataFrame({"x": X, "y": X, "ymin": np.where(abs(X - 5) < 2, 0, X / 2), "ymax": 2 * X})
GIVEN = p9.aes("x", ymin="ymin", ymax="ymax")


@every_geom
@misfit
def test_a_curve_below_zero_runs_to_the_floor_of_log_coordinates(geom):
    plot = p9.ggplot(msleep, p9.aes("sleep_total", "bodywt")) + geom(
        color="black", n_boot=200, method_args={"family": "gaussian"}
    )
    opacity = ink(plot + p9.coord_trans(y="log10"))
    assert opacity[1].max() > 0.2
    assert opacity[200:, 40].max() > 0.1


@pytest.mark.parametrize("log", [p9.scale_y_log10(), p9.coord_trans(y="log10")], ids=type)
@pytest.mark.filterwarnings("ignore:divide by zero")
@pytest.mark.parametrize("least", [0, -1])
def test_a_limit_of_zero_or_less_leaves_no_hole_in_a_band(log, least):
    rows = LIMITS.replace({"ymin": {0: least}})
    opacity = ink(p9.ggplot(rows, GIVEN) + geom_vwband(stat="identity", fill="black") + log)
    assert opacity[:, 25:375].max(axis=0).min() > 0.15
    assert opacity[0, 180] > 0.15


def test_log_coordinates_hold_the_whole_curve_of_a_rate():
    plot = p9.ggplot(wave(), p9.aes("x", "1.0 * (y > 3)")) + geom_vwline()
    rate = layer_frame(plot).y
    low, high = (plot + p9.coord_trans(y="log10")).draw().axes[0].get_ylim()
    assert 10**low < rate.min() < rate.max() < 10**high < 2


def test_a_band_without_y_has_no_centre_line():
    base = p9.ggplot(LIMITS, GIVEN) + window((1, 10), (0, 20))
    hidden = geom_vwband(p9.aes(y="y"), stat="identity", line_color="none")
    without = ink(base + geom_vwband(stat="identity", line_color="red"))
    assert without.max() > 0.3
    np.testing.assert_array_equal(without, ink(base + hidden))


@every_geom
def test_marks_follow_an_axis_that_is_made_logarithmic_after_drawing(geom):
    rows = pd.DataFrame({"x": np.linspace(0, 1, 100)}).eval("y = 10 ** (2 * x)").eval("s = y / 20")
    solid = {"certainty": None} if geom in (geom_vwline, geom_spaghetti) else {}
    plot = xy(rows, stderr="s") + geom(color="black", **solid) + bare()
    figure = (plot + window((0, 1), (1, 100)) + p9.theme(dpi=100)).draw()
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    figure.axes[0].set_yscale("log")
    figure.axes[0].set_axis_off()
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    opacity = 1 - np.asarray(canvas.buffer_rgba())[::-1, :, :3].mean(axis=2) / 255
    np.testing.assert_allclose(middle(opacity)[20:-20], np.linspace(0, 1, 400)[20:-20], atol=0.01)


@every_geom
@pytest.mark.parametrize("dark", [False, True])
def test_marks_suit_their_theme_on_a_transparent_background(geom, dark):
    clear = p9.element_rect(fill="none", color="none")
    plot = xy(wave()) + geom(n_boot=100) + theme_vw(dark=dark)
    plot += p9.theme(plot_background=clear, panel_background=clear)
    file = io.BytesIO()
    plot.save(file, format="png", dpi=50, verbose=False, transparent=True)
    inner = np.asarray(Image.open(file), float)[10:190, 60:300]
    assert inner[..., 3].min() == 0
    assert (np.average(inner[..., :3].mean(axis=2), weights=inner[..., 3]) > 128) == dark


@pytest.mark.parametrize(
    ("y", "options"),
    [
        ("y > 3", {}),
        ("1 * (y > 3)", {}),
        ("y / 6", {"method_args": {"family": "binomial"}}),
    ],
)
def test_a_log_scale_transforms_a_binomial_curve_and_not_its_rows(y, options):
    plot = p9.ggplot(wave(), p9.aes("x", y)) + geom_vwband(**options)
    np.testing.assert_allclose(10 ** layer_frame(plot + p9.scale_y_log10()).y, layer_frame(plot).y)
    assert ink(plot + p9.scale_y_log10()).max() > 0.3
    assert ink(plot + p9.coord_trans(y="log10")).max() > 0.3
