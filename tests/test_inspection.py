from copy import deepcopy
from io import BytesIO

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from plotnine.composition import plot_spacer
from plotnine.exceptions import PlotnineError
from samples import wave, xy

import plotnine_vw as vw
from plotnine_vw import layer_frame
from plotnine_vw._plotnine import compat

DATA = wave()


def test_layer_frame_reads_any_layer_and_leaves_the_plot_alone():
    plot = xy(DATA) + p9.geom_point() + vw.geom_vwline(n=7)
    assert layer_frame(plot).y.equals(DATA.y)
    assert len(layer_frame(plot, 1)) == len(layer_frame(plot, -1)) == 7
    assert plot.data.equals(wave())
    with pytest.raises(PlotnineError, match="i=2 .* has 2 layer"):
        layer_frame(plot, 2)


ROWS = DATA.assign(side=np.where(DATA.x > DATA.x.median(), "right", "left"))
GROUPED = p9.ggplot(ROWS, p9.aes("x", "y", color="g")) + vw.geom_spaghetti(n_draws=3, n_boot=20)
DRAWN = {
    "free scales": GROUPED + p9.facet_wrap("side", scales="free") + p9.labs(title="Title"),
    "flipped": GROUPED + p9.coord_flip() + p9.facet_grid("side") + p9.labs(y="Height"),
    "own guides": GROUPED
    + p9.geom_point(p9.aes(fill="y"))
    + p9.guides(color=p9.guide_legend(nrow=1))
    + p9.scale_fill_cmap(guide=p9.guide_colorbar(reverse=True)),
    "either-or": p9.ggplot(ROWS, p9.aes("x", "y > 3", group="g")) + vw.geom_vwband(n_boot=20),
    "stock stats": p9.ggplot(ROWS, p9.aes("x"))
    + p9.geom_histogram(p9.aes(fill=p9.after_stat("count")), bins=5)
    + p9.geom_density(kernel="cosine")
    + p9.geom_smooth(p9.aes(y="y"), method="lm"),
}


def picture(figure):
    figure.savefig(pixels := BytesIO(), format="rgba")
    return np.frombuffer(pixels.getvalue(), np.uint8)


@pytest.mark.slow
@pytest.mark.parametrize("name", DRAWN)
def test_a_drawn_plot_reads_and_draws_as_it_did_before(name):
    plot = deepcopy(DRAWN[name])
    before = layer_frame(plot)
    figure = plot.draw()
    first = picture(figure)
    pd.testing.assert_frame_equal(layer_frame(plot), before)
    again = compat.undrawn_copy(plot).draw()
    assert again is not figure
    np.testing.assert_array_equal(picture(again), first)
    assert len(figure.axes) == len(again.axes)


def test_a_plot_that_was_drawn_twice_keeps_its_titles():
    plot = GROUPED + p9.coord_flip()
    first = picture(plot.draw())
    plot.draw()
    np.testing.assert_array_equal(picture(compat.undrawn_copy(plot).draw()), first)


def test_a_drawn_plot_can_be_added_to():
    plot = deepcopy(GROUPED)
    plot.draw()
    more = [p9.facet_wrap("side", scales="free"), p9.geom_point(p9.aes(color="side"))]
    for i in (0, 1):
        pd.testing.assert_frame_equal(layer_frame(plot + more, i), layer_frame(GROUPED + more, i))


def test_the_plots_of_a_composition():
    a, b, c, d = (xy(DATA) + p9.geom_point() + p9.labs(title=title) for title in "abcd")
    composition = (a | plot_spacer() | (b / c)) / d
    assert [plot.labels.title for plot in compat.plots_of(composition)] == list("abcd")
    assert compat.plots_of(a) is None and compat.plots_of([a, b]) is None
    composition.draw()
    pd.testing.assert_frame_equal(layer_frame(compat.plots_of(composition)[1]), layer_frame(b))


def original(plot, i=0):
    return layer_frame(plot, i, original=True)


@pytest.mark.parametrize("scale", ["log10", "sqrt", "reverse", "continuous"])
def test_original_points_are_the_rows(scale):
    scales = [getattr(p9, f"scale_{axis}_{scale}")() for axis in "xy"]
    points = p9.geom_point(p9.aes(color="w", shape="g", size="unit"), fill="red")
    plot = xy(DATA) + points + scales + p9.scale_color_cmap(trans="log10") + p9.coord_flip()
    frame = original(plot)
    np.testing.assert_allclose(frame[["x", "y", "color", "size"]], DATA[["x", "y", "w", "unit"]])
    assert list(frame["shape"]) == list(frame.group) == list(DATA.g)
    assert set(frame.fill) == {"red"}


def test_original_undoes_a_log_scale_and_drops_what_it_cannot():
    frame = original(xy(DATA) + vw.geom_watercolor(method="lm") + p9.scale_y_log10())
    line = np.polyfit(DATA.x, np.log(DATA.y), 1)
    np.testing.assert_allclose(frame.y, np.exp(np.polyval(line, frame.x)))
    assert ((frame.ymin < frame.y) & (frame.y < frame.ymax)).all()
    assert not {"se", "mesh"} & set(frame)
    assert {"se", "mesh"} <= set(original(xy(DATA) + vw.geom_watercolor() + p9.scale_x_log10()))


@pytest.mark.parametrize(
    ("layer", "columns"),
    [
        (vw.geom_watercolor(method="lm"), ["y", "ymin", "ymax", "se"]),
        (p9.geom_smooth(method="lm"), ["y", "ymin", "ymax", "se"]),
        (p9.geom_boxplot(p9.aes(x="g")), ["ymin", "lower", "middle", "upper", "ymax"]),
    ],
)
def test_a_reversed_scale_changes_nothing_in_original_units(layer, columns):
    plot = xy(DATA) + layer
    reverse = original(plot + p9.scale_y_reverse())
    np.testing.assert_allclose(reverse[columns], layer_frame(plot)[columns])


def test_a_band_below_a_square_root_scale_ends_at_zero():
    data = pd.DataFrame({"x": [1, 2, 3, 4], "y": [0, 0, 1, 16]})
    plot = xy(data) + p9.geom_smooth(method="lm") + p9.scale_y_sqrt()
    assert layer_frame(plot).ymin[0] < 0 == original(plot).ymin[0]


def test_original_differences():
    plot = p9.ggplot(DATA, p9.aes("x", "y", color="g")) + vw.geom_vwline(method="lm", reference="a")
    frame = original(plot + p9.scale_y_log10()).query("color == 'b'")
    a, b = (np.polyval(np.polyfit(d.x, np.log(d.y), 1), frame.x) for _, d in DATA.groupby("g"))
    np.testing.assert_allclose(frame.y, np.exp(b) / np.exp(a))
    with pytest.raises(PlotnineError, match="reference=.*linear or log"):
        original(plot + p9.scale_y_sqrt())


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2021-03-20 01:02:03", periods=200, freq="7h"),
        pd.date_range("2021-03-20", periods=200, freq="7h", tz="Europe/Paris"),
        pd.timedelta_range("-1h", periods=200, freq="61s"),
    ],
    ids=["naive", "zoned", "spans"],
)
def test_original_times(times):
    mapping = p9.aes(color="x") if times.dtype.kind == "M" else p9.aes()
    plot = xy(DATA.assign(x=times)) + p9.geom_point(mapping)
    for name in ("x", *mapping):
        assert list(original(plot)[name]) == list(times)
    x = original(xy(DATA.assign(x=times)) + vw.geom_vwline(p9.aes(size=p9.after_stat("count")))).x
    assert (x.iloc[0], x.iloc[-1]) == (times[0], times[-1])
    assert str(getattr(x.dtype, "tz", None)) == str(getattr(times, "tz", None))


@pytest.mark.parametrize("flip", [None, p9.coord_flip()])
@pytest.mark.parametrize("geom", [vw.geom_watercolor, p9.geom_pointrange])
def test_original_levels_when_dodged_in_free_panels(geom, flip):
    rows = ROWS.assign(arm=ROWS.side + (ROWS.unit % 3).astype(str))
    stat = {"stat": "summary", "fun_data": "mean_se"} if geom is p9.geom_pointrange else {}
    plot = p9.ggplot(rows, p9.aes("arm", "y", color="g")) + p9.facet_wrap("side", scales="free")
    frame = original(plot + geom(position=p9.position_dodge(width=0.9), **stat) + flip)
    found = {(row.side, row.x, row.color): row.y for row in frame.itertuples()}
    assert found == pytest.approx(rows.groupby(["side", "arm", "g"]).y.mean().to_dict())
    assert not {"xmin", "xmax"} & set(frame)


@pytest.mark.parametrize(
    "layer",
    [
        vw.geom_vwline(method="lm"),
        p9.geom_smooth(method="lm"),
        p9.geom_line(stat="vwsmooth", method="lm"),
        vw.stat_vwband(geom="line", method="lm"),
    ],
)
@pytest.mark.parametrize("mapping", [{"group": "g"}, {"color": "g", "linetype": "g"}])
def test_original_groups_and_panels(layer, mapping):
    rows = ROWS.assign(alpha=ROWS.side)
    frame = original(p9.ggplot(rows, p9.aes("x", "y", **mapping)) + layer + p9.facet_grid("alpha"))
    for (side, label), own in rows.groupby(["side", "g"]):
        curve = frame[(frame.alpha_panel == side) & (frame.group == label)]
        assert len(curve)
        np.testing.assert_allclose(curve.y, np.polyval(np.polyfit(own.x, own.y, 1), curve.x))


def test_groups_of_two_columns_and_of_none():
    plot = xy(ROWS) + vw.geom_vwline(p9.aes(color="g", linetype="side")) + vw.geom_vwline()
    labels = {frozenset(label.split(" / ")) for label in original(plot).group}
    assert labels == set(map(frozenset, zip(ROWS.g, ROWS.side, strict=True)))
    assert set(original(plot, 1).group) == {-1}


@pytest.mark.parametrize("scale", [None, p9.scale_y_discrete()])
def test_an_either_or_y_stays_a_rate(scale):
    rows = DATA.assign(y=np.where(DATA.y > 3, "yes", "no"))
    frame = original(p9.ggplot(rows, p9.aes("g", "y")) + vw.geom_vwline() + scale)
    np.testing.assert_allclose(frame.y, (DATA.y > 3).groupby(DATA.g).mean())
