"""Names on curves, the key, the histogram and the centre line, as they are on the page."""

import io

import legibility
import named
import numpy as np
import pandas as pd
import plotnine as p9
import pypdfium2
import pytest
from matplotlib.colors import to_rgb
from matplotlib.offsetbox import AnchoredOffsetbox
from matplotlib.text import Text
from named import drawn, faults, names_in
from plotnine.data import economics, mpg
from plotnine.exceptions import PlotnineError, PlotnineWarning
from samples import GEOMS, misfit, wave, xy

import plotnine_vw as vw
from plotnine_vw import geom_support, geom_vwband, geom_vwline, geom_watercolor, layer_frame

CARS = p9.ggplot(mpg, p9.aes("displ", "hwy", color="drv"))
SHORT = {"n_boot": 50, "n": 60}


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_text()]


def legends(figure):
    return [one for one in figure.artists if isinstance(one, AnchoredOffsetbox)]


@pytest.mark.slow
@pytest.mark.parametrize("name", named.GROUPED)
@pytest.mark.filterwarnings("ignore:.*(residuals that|Removed|falls below)")
@misfit
def test_no_name_is_cut_off_or_covers_a_curve_or_another(name):
    base = named.grouped(name, named.JOURNAL)
    table = layer_frame(base + geom_vwline(n=100), original=True)
    for labels in (True, "end"):
        plot = p9.ggplot(table, p9.aes("x", "y", color="color", ink="ink"))
        plot += geom_vwline(stat="identity", direct_labels=labels)
        figure = plot.draw()
        for size in (named.JOURNAL, named.PHONE):
            figure.set_size_inches(*size)
            assert faults(plot, drawn(figure)) == []


@pytest.mark.parametrize("labels", [True, "end"])
@pytest.mark.parametrize(
    ("geom", "parts"),
    [
        (geom_watercolor, [p9.facet_wrap("year")]),
        (geom_vwband, [p9.coord_flip()]),
        (geom_vwline, [p9.scale_x_log10(), p9.scale_y_log10(), p9.geom_point()]),
        (geom_vwline, [p9.scale_x_reverse(), p9.facet_grid("year", scales="free")]),
        (geom_vwband, [vw.theme_vw(dark=True), p9.theme(legend_position=(0.95, 0.95))]),
    ],
)
def test_all_three_work_with_the_grammar(labels, geom, parts):
    plot = CARS + geom(direct_labels=labels, key=True, **SHORT) + geom_support() + parts
    figure = drawn(plot.draw())
    assert faults(plot, figure) == []
    assert "drv" not in texts(figure) and len(legends(figure)) == 1
    for panel in figure.axes:
        others = [legends(figure)[0].get_window_extent(), panel.collections[0].get_window_extent()]
        assert not any(t.get_window_extent().count_overlaps(others) for t in names_in(panel))


@pytest.mark.parametrize("dark", [False, True])
def test_a_name_is_the_scales_label_in_the_legends_font_and_a_readable_colour(dark):
    labels = ["four $ wheels $", "front {é}", "rear\nwheels"]
    scale = p9.scale_color_manual(["yellow", "navy", "red"], labels=labels)
    font = p9.theme(legend_text=p9.element_text(size=13, style="italic"))
    plot = CARS + geom_vwline(direct_labels=True) + scale + vw.theme_vw(dark=dark) + font
    (panel,) = drawn(plot.draw()).axes
    assert [text.get_text() for text in names_in(panel)] == labels

    def luminance(color):
        rgb = np.array(to_rgb(color))
        linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
        return linear @ [0.2126, 0.7152, 0.0722] + 0.05

    for text in names_in(panel):
        assert (text.get_size(), text.get_style(), text.get_parse_math()) == (13, "italic", False)
        ratio = luminance(text.get_color()) / luminance(panel.get_facecolor())
        assert max(ratio, 1 / ratio) >= 4.5
    assert np.argmax(names_in(panel)[2].get_color()) == 0


def test_names_and_the_key_are_text_in_a_pdf_and_an_svg():
    labels = p9.scale_color_discrete(labels=["Four", "Front", "Rear"])
    plot = CARS + geom_watercolor(direct_labels=True, key="$1 to $2", **SHORT) + labels
    pdf, svg = io.BytesIO(), io.BytesIO()
    plot.save(pdf, format="pdf", verbose=False)
    (plot + p9.theme(svg_usefonts=True)).save(svg, format="svg", verbose=False)
    page = pypdfium2.PdfDocument(pdf)[0].get_textpage().get_text_range()
    for word in ("Front", "$1 to $2", "Unlikely"):
        assert word in page and f">{word}<" in svg.getvalue().decode()


def test_quantiles_and_groups_are_named_once_across_layers():
    options = {"method": "quantile", "method_args": {"q": [0.2, 0.8]}, "direct_labels": True}
    plot = xy(wave(), color="g") + geom_vwline(**options) + geom_vwband(**options, n_boot=20)
    found = sorted(text.get_text() for text in names_in(drawn(plot.draw()).axes[0]))
    assert found == [f"{g}, {q} quantile" for g in "ab" for q in (0.2, 0.8)]


def test_a_legend_that_another_layer_needs_stays():
    plot = CARS + p9.geom_point(p9.aes(color="fl")) + geom_vwline(direct_labels=True)
    assert len(legends(plot.draw())) == 1
    with pytest.warns(PlotnineWarning, match="nothing to name"):
        (xy(wave()) + geom_vwline(direct_labels=True)).draw()


def test_names_with_no_room_are_warned_of():
    plot = xy(wave(), color="g") + geom_vwline(direct_labels="end")
    plot += p9.theme(figure_size=(4, 1), legend_text=p9.element_text(size=40))
    with pytest.warns(vw.DataWarning, match="no room for all the names"):
        drawn(plot.draw())


def test_the_finish_survives_a_composition_and_a_second_drawing():
    plot = CARS + geom_vwline(direct_labels=True, key=True) + geom_support()
    plot.draw()
    saved = io.BytesIO()
    plot.save(saved, format="png", verbose=False)
    assert "Bars along the axis" in vw.describe(plot)
    fresh = CARS + geom_vwline(direct_labels="end", key=True) + geom_support()
    figure = drawn((fresh | fresh + p9.coord_flip()).draw())
    assert [len(names_in(panel)) for panel in figure.axes] == [3, 3]
    assert texts(figure).count("Data nearby") == 2


def test_in_an_animation_a_name_holds_still_beside_its_draws(tmp_path):
    plot = CARS + vw.geom_spaghetti(direct_labels=True, key=True, **SHORT) + geom_support()
    animation = vw.animate_outcomes(plot, 3)
    animation.save(tmp_path / "a.gif")
    (panel,) = animation._fig.axes
    assert [text.get_text() for text in names_in(panel)] == ["4", "f", "r"]
    middle = layer_frame(CARS + geom_vwline())
    for number, text in enumerate(names_in(panel), 1):
        centre = text.get_window_extent().get_points().mean(axis=0)
        gaps = np.hypot(*(panel.transData.transform(middle[["x", "y"]]) - centre).T)
        assert middle.group[gaps.argmin()] == number


@pytest.mark.parametrize(
    ("layer", "words"),
    [
        (geom_vwline(key=True), ["Data nearby", "Much", "Little"]),
        (geom_vwline(key=True, certainty="se", channel="size"), ["Precise", "Imprecise"]),
        (geom_watercolor(key="Belief"), ["Belief", "Likely", "Unlikely"]),
        (geom_vwband(key=True), ["Precise", "Imprecise"]),
        (vw.geom_spaghetti(key=True), ["Each line is one\npossible curve"]),
    ],
)
def test_the_key_follows_its_layer_and_the_legends_theme(layer, words):
    theme = p9.theme(legend_position="bottom", legend_text=p9.element_text(color="red"))
    figure = drawn((xy(wave()) + layer + theme).draw())
    (key,) = legends(figure)
    assert set(words) <= set(texts(key))
    assert key.get_window_extent().y1 < figure.axes[0].bbox.y0
    if len(words) > 1:
        left, right = (text for text in key.findobj(Text) if text.get_text() in words[-2:])
        assert (
            left.get_color() == "red" and left.get_window_extent().x1 < right.get_window_extent().x0
        )
        area = key.findobj(lambda one: hasattr(one, "clip_children"))[0].get_window_extent()
        pixels = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3].mean(axis=2)
        mark = 255 - pixels[int(area.y0) : int(area.y1), int(area.x0) + 2 : int(area.x1) - 2]
        assert (
            mark[:, :5].max() > 1.5 * mark[:, -5:].max()
            or mark[:, :5].sum() > 3 * mark[:, -5:].sum()
        )


def test_refusals():
    with pytest.raises(PlotnineError, match='True, False or "end"'):
        geom_vwline(direct_labels="right")
    with pytest.raises(PlotnineError, match="nothing to explain"):
        (xy(wave()) + geom_vwline(key=True, certainty=None)).draw()
    with pytest.raises(PlotnineError, match="height=2"):
        geom_support(height=2)


def bars(panel):
    """Each one's left, right, bottom and top."""
    return np.array(
        [path.vertices[[0, 1, 0, 2], [0, 0, 1, 1]] for path in panel.collections[0].get_paths()]
    )


def test_the_histogram_is_numpys_on_the_floor_and_under_the_curve():
    rows = wave()
    base = xy(rows, weight="w") + geom_vwband(**SHORT) + p9.scale_y_log10()
    supported = base + geom_support(bins=10, height=0.2)
    (before,), (panel,) = base.draw().axes, supported.draw().axes
    counts = np.histogram(rows.x, 10, weights=rows.w)[0]
    np.testing.assert_allclose(bars(panel)[:, 3], 0.2 * counts / counts.max())
    assert panel.get_xlim() == before.get_xlim()
    floor = panel.transAxes.inverted().transform(
        panel.transData.transform([0, before.get_ylim()[0]])
    )
    assert floor[1] == pytest.approx(0.2) and panel.get_ylim()[1] == before.get_ylim()[1]


def test_it_needs_no_y_and_follows_groups_facets_levels_and_dates():
    plot = p9.ggplot(mpg, p9.aes("class", fill="drv")) + geom_support() + p9.facet_wrap("year")
    table = layer_frame(plot, original=True).set_index(["year", "x", "drv"])["count"]
    assert table.to_dict() == mpg.groupby(["year", "class", "drv"], observed=True).size().to_dict()
    panels = plot.draw().axes
    assert max(bars(panel)[:, 3].max() for panel in panels) == pytest.approx(0.1)
    assert len(np.unique(panels[0].collections[0].get_facecolor(), axis=0)) == 3
    days = pd.DataFrame({"x": pd.period_range("2020", periods=90, freq="D")})
    assert layer_frame(p9.ggplot(days, p9.aes("x")) + geom_support())["count"].tolist() == [3] * 30
    months = pd.DataFrame({"x": pd.date_range("2000", periods=189, freq="MS")})
    assert (
        layer_frame(p9.ggplot(months, p9.aes("x")) + geom_support())["count"].tolist() == [7] * 27
    )
    inherited = (CARS + geom_support()).draw().axes[0].collections[0]
    assert len(np.unique(inherited.get_facecolor(), axis=0)) == 3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mcycle", "Boston", "msleep", "Default", "GAGurine"])
@pytest.mark.filterwarnings("ignore::plotnine.exceptions.PlotnineWarning")
def test_the_centre_line_can_be_read_in_the_tails_and_still_fades(name):
    base = legibility.case(name)
    for layer in (geom_vwband(n_boot=200), geom_watercolor(relative_to="peak", n_boot=200)):
        assert legibility.legibility(base + layer, tails=True) > 0.12
    ink = (base + geom_vwband(n_boot=20)).draw().axes[0].artists[0].shades[0].centre_line.ink
    assert ink.min() < 0.75 * ink.max()


@misfit
@pytest.mark.parametrize("geom", GEOMS[:3])
def test_an_extrapolated_curve_stays_in_view_and_fades_at_once(geom):
    plot = p9.ggplot(economics, p9.aes("date", "pop")) + geom(fullrange=True, bw="3000D", degree=1)
    plot += p9.scale_x_datetime(limits=(economics.date.min(), pd.Timestamp("2019")))
    table, (panel,) = layer_frame(plot), drawn(plot.draw()).axes
    marks = panel.artists[0]
    ink = (
        marks.strokes[0].paint.rgba[:, 3]
        if geom is geom_vwline
        else marks.shades[0].centre_line.ink
    )
    assert ink[table.x > (pd.Timestamp("2018") - pd.Timestamp(0)).days].max() < 0.2
    assert table.y[ink > 0.1].max() < panel.get_ylim()[1]


def test_a_two_level_outcome_has_numbers_and_a_title_that_names_the_level():
    rows = wave().assign(y=lambda d: pd.Categorical(np.where(d.y > 3, "Yes", "No"), ["Yes", "No"]))
    found = texts(drawn((xy(rows) + geom_vwline()).draw()))
    assert "Share with y = No" in found and not {"Yes", "No"} & set(found)


def test_zeros_under_a_log_scale_are_told_of_with_a_scale_that_keeps_them():
    plot = xy(wave().assign(x=lambda d: d.x.round(1))) + geom_vwline()
    with pytest.warns(PlotnineWarning) as caught:
        layer_frame(plot + p9.scale_x_log10())
    assert "pseudo_log" in str(caught[0].message)
    assert layer_frame(plot + p9.scale_x_continuous(trans="pseudo_log"), original=True).x.min() == 0


@pytest.mark.parametrize("levels", [np.arange(10), list("abcdefghij")])
def test_one_very_uncertain_period_does_not_flatten_the_rest(levels):
    study = vw.Curve.from_covariance(levels, np.linspace(0, 1, 10), np.diag([4] + [0.01] * 9))
    low, high = (p9.ggplot() + geom_vwband(data=study)).draw().axes[0].get_ylim()
    assert -1.2 < low < -0.3 and 1.2 < high < 2.2


def test_a_simultaneous_slope_is_drawn_smoother_than_its_limits_and_near_them():
    plot = p9.ggplot(economics[::3], p9.aes("date", "psavert"))
    plot += geom_vwband(derivative=1, simultaneous=True, resample="block")
    table, band = layer_frame(plot), plot.draw().axes[0].artists[0].shades[0]
    computed, shown = table.ymax - table.ymin, (band.upper - band.lower)[:, 0]
    assert np.abs(np.diff(shown, 2)).mean() < 0.75 * np.abs(np.diff(computed, 2)).mean()
    np.testing.assert_allclose(shown, computed, rtol=0.1)


@pytest.mark.parametrize("end", [1, 1.5])
@pytest.mark.parametrize("by_coord", [False, True])
def test_limits_that_the_user_set_are_never_moved(end, by_coord):
    limits = [p9.xlim(0, end), p9.ylim(0, 6)]
    plot = xy(wave(), color="g") + (p9.coord_cartesian((0, end), (0, 6)) if by_coord else limits)
    found = []
    for layers in ([geom_vwline()], [geom_vwline(direct_labels="end"), geom_support()]):
        (figure := (plot + layers).draw()).canvas.draw()
        found.append(figure.axes[0].axis())
    assert found[0] == found[1]


def test_a_key_goes_below_a_narrow_panel_and_leaves_it_its_width():
    def width(key):
        plot = xy(wave()) + geom_watercolor(key=key) + p9.theme(figure_size=(3.6, 5))
        return drawn(plot.draw()).axes[0].bbox.width

    assert width(True) == pytest.approx(width(False), rel=0.01)
