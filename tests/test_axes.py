"""`plot_curve` on plain matplotlib axes."""

import io

import matplotlib as mpl
import numpy as np
import pandas as pd
import plotnine as p9
import pytest
import seaborn
from matplotlib import pyplot as plt
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from plotnine.data import economics, mpg

import plotnine_vw as vw
from plotnine_vw import fit_curve, plot_curve

CURVE = fit_curve(mpg.displ, mpg.hwy)
BY_DRIVE = {
    drive: fit_curve(rows.displ, rows.hwy) for drive, rows in mpg.groupby("drv", observed=True)
}
GEOMS = {
    "watercolor": vw.geom_watercolor,
    "line": vw.geom_vwline,
    "band": vw.geom_vwband,
    "spaghetti": vw.geom_spaghetti,
}


@pytest.fixture
def ax():
    return Figure().subplots()


def pixels(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[::-1, :, :3].astype(int)


def line_at(ax, x):
    """The y at which the red ink of this column is centred."""
    image = pixels(ax.figure)
    ink = np.diff(image[:, int(ax.transData.transform((x, 1))[0]), 1::-1])[:, 0]
    return ax.transData.inverted().transform(
        (0, np.average(np.arange(len(ink)) + 0.5, weights=ink))
    )[1]


@pytest.mark.parametrize("kind", GEOMS)
@pytest.mark.parametrize("curves", [CURVE, BY_DRIVE], ids=["one", "dict"])
def test_the_pixels_are_the_geoms(kind, curves):
    colors = {"4": "#aa0000", "f": "#0000aa", "r": "#00aa00"}
    if curves is CURVE:
        colors, layers = "#aa0000", GEOMS[kind](data=CURVE, color="#aa0000")
    else:
        layers = [GEOMS[kind](p9.aes(color="curve"), curves), p9.scale_color_manual(colors)]
    theme = p9.theme_void() + p9.theme(
        legend_position="none", plot_background=p9.element_rect("white", "white")
    )
    drawn = (p9.ggplot() + layers + theme).draw()
    expected, (panel,) = pixels(drawn), drawn.axes
    ax = Figure(drawn.get_size_inches(), drawn.dpi).add_axes(panel.get_position())
    plot_curve(curves, ax, kind=kind, color=colors).set(
        xlim=panel.get_xlim(), ylim=panel.get_ylim()
    )
    ax.set_axis_off()
    assert expected.min() < 150 and np.abs(pixels(ax.figure) - expected).max() <= 2


def test_it_follows_the_cycle_and_the_legend_and_changes_no_settings(ax):
    before = dict(mpl.rcParams)
    ax.plot([2, 3], [20, 21])
    assert plot_curve(CURVE, ax, label="all") is ax
    plot_curve(CURVE, ax, color=(0, 0, 0))
    plot_curve(BY_DRIVE, ax, kind="band")
    handles, labels = ax.get_legend_handles_labels()
    cycle = mpl.rcParams["axes.prop_cycle"].by_key()["color"]
    assert labels == ["all", "4", "f", "r"] and [h.get_color() for h in handles] == cycle[1:5]
    ax.legend()
    pixels(ax.figure)
    assert dict(mpl.rcParams) == before


def test_the_axes_scale_to_the_band(ax):
    plot_curve(CURVE, ax, kind="band")
    low, high = CURVE.interval()
    for _ in range(2):
        np.testing.assert_allclose(ax.dataLim.extents, [1.6, low.min(), 7, high.max()])
        assert ax.get_ylim()[0] < low.min() and ax.get_xlim()[1] > 7
        ax.relim()


@pytest.mark.parametrize(
    "change",
    [{}, {"xlim": (2.5, 3.5)}, {"xscale": "log", "yscale": "log"}, {"ylim": (40, 10)}],
    ids=str,
)
def test_it_keeps_its_place_when_the_axes_change(ax, change):
    pixels(plot_curve(CURVE, ax, kind="line", color="red").figure)
    ax.set(**change)
    assert line_at(ax, 3) == pytest.approx(CURVE.at(3).estimate[0], abs=0.15)


def test_matplotlibs_words_for_a_line_are_the_geoms():
    styles = (
        {"lw": 2 * np.sqrt(np.pi), "ls": "--", "c": "red"},
        {"size": 2, "linetype": "dashed", "color": "red"},
    )
    ours, theirs = (plot_curve(CURVE, Figure().subplots(), kind="line", **one) for one in styles)
    np.testing.assert_array_equal(pixels(ours.figure), pixels(theirs.figure))


def test_twin_and_shared_axes():
    top, bottom = Figure().subplots(2, sharex=True)
    plot_curve(CURVE, top, color="black")
    twin = plot_curve(100 * CURVE, bottom.twinx(), kind="band", color="red")
    assert bottom.get_xlim() == top.get_xlim() and bottom.get_ylim() == (0, 1)
    assert line_at(twin, 3) == pytest.approx(100 * CURVE.at(3).estimate[0], rel=0.02)


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_dates_are_where_matplotlib_puts_them(ax, zone):
    days = pd.Series(pd.date_range("2020-01-01", periods=100, freq="h", tz=zone))
    curve = fit_curve(days, np.arange(100) + economics.psavert[:100] / 100, method="lm")
    plot_curve(curve, ax, kind="line", color="red")
    assert line_at(ax, mpl.dates.date2num(days[50])) == pytest.approx(50.1, abs=0.5)
    assert isinstance(ax.xaxis.get_major_locator(), mpl.dates.AutoDateLocator)


def test_levels_join_those_on_the_axis(ax):
    ax.scatter(["r", "f"], [20, 20], color="black")
    plot_curve(fit_curve(mpg.drv, mpg.hwy), ax, kind="line", color="red")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["r", "f", "4"]
    assert line_at(ax, 1) == pytest.approx(mpg.hwy[mpg.drv == "f"].mean(), abs=0.1)


def test_a_seaborn_grid():
    grid = seaborn.FacetGrid(mpg, col="year", hue="drv", hue_order=["4", "f", "r"])
    grid.map(
        lambda x, y, **style: plot_curve(fit_curve(x, y, method="lm"), **style), "displ", "hwy"
    )
    grid.add_legend()
    assert [text.get_text() for text in grid.legend.get_texts()] == ["4", "f", "r"]
    assert [len(ax.artists) for ax in grid.axes.flat] == [3, 3]
    assert (np.ptp(pixels(grid.figure), axis=2) > 40).mean() > 0.01
    plt.close(grid.figure)


@pytest.mark.parametrize(("suffix", "image"), [("pdf", b"/Subtype /Image"), ("svg", b"<image")])
def test_vector_files_hold_the_wash(ax, suffix, image):
    plot_curve(CURVE, ax, palette="magma_r").figure.savefig(file := io.BytesIO(), format=suffix)
    assert image in file.getvalue()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"curve": mpg}, "use a Curve"),
        ({"kind": "wash"}, "watercolor"),
        ({"key": True}, "ax.legend"),
        ({"levl": 0.9}, "level"),
        ({"curve": BY_DRIVE, "color": {"4": "red"}}, "no colour for"),
    ],
    ids=range(5),
)
def test_bad_input_is_named_and_leaves_nothing_behind(ax, arguments, words):
    with pytest.raises((ValueError, TypeError, p9.exceptions.PlotnineError), match=words):
        plot_curve(**{"curve": CURVE, "ax": ax, **arguments})
    assert not ax.lines and not ax.artists


@pytest.mark.parametrize("kind", ["watercolor", "band"])
def test_points_that_are_added_later_lie_on_top(kind):
    ax = vw.plot_curve(vw.fit_curve(mpg.displ, mpg.hwy), Figure().subplots(), kind=kind)
    (drawn,) = ax.artists
    assert drawn.get_zorder() <= ax.scatter(mpg.displ, mpg.hwy).get_zorder()
