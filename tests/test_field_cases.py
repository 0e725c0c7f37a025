"""Inputs of the kinds that break smoothers."""

import numpy as np
import pandas as pd
import plotnine as p9
import polars
import pytest
import statsmodels.api as sm
from pixels import ink, png
from plotnine import aes, ggplot
from plotnine.data import diamonds, economics, midwest, mpg, mtcars
from plotnine.exceptions import PlotnineError, PlotnineWarning
from samples import GEOMS, METHODS, misfit, wave, xy

from plotnine_vw import fit_curve, geom_vwband, geom_vwline, geom_watercolor, layer_frame

every_geom = pytest.mark.parametrize("geom", GEOMS)
every_method = pytest.mark.parametrize("method", METHODS)


def line(plot, **options):
    return layer_frame(plot + geom_vwline(**options))


@pytest.mark.parametrize("rows", [999, 1000, 1001, 20_001])
def test_a_u_shape_at_any_size(rows):
    x = np.linspace(-1, 1, rows)
    found = line(
        xy(pd.DataFrame({"x": x, "y": x**2 + np.random.default_rng(0).normal(0, 0.1, rows)}))
    )
    np.testing.assert_allclose(found.y, found.x**2, atol=0.04)


@every_method
def test_every_group_with_two_x_values_is_drawn(method):
    options = {"method": method, "se": True, "n_boot": 50}
    assert line(ggplot(mpg, aes("displ", "hwy", color="class")), **options).group.nunique() == 7
    plot = ggplot(mtcars, aes("wt", "mpg")) + p9.facet_wrap(["gear", "am", "vs"])
    with pytest.warns(PlotnineWarning, match="gear=5, am=1, vs=1 is not drawn"):
        panels = line(plot, **options).PANEL.nunique()
    assert panels == (mtcars.groupby(["gear", "am", "vs"]).wt.nunique() > 1).sum()


@pytest.mark.parametrize("method", ["spline", "nw", "locpoly", "loess"])
def test_four_distinct_x_values(method):
    rows = line(ggplot(mpg, aes("cyl", "hwy")), method=method)
    assert rows.y.notna().all()
    means = mpg.groupby("cyl").hwy.mean()[[4, 6, 8]]
    np.testing.assert_allclose(np.interp(means.index, rows.x, rows.y), means, atol=0.4)


def test_weights():
    def slope(data):
        plot = ggplot(data, aes("percwhite", "percbelowpoverty", weight="poptotal"))
        rows = line(plot, method="lm")
        return np.polyfit(rows.x, rows.y, 1)[0], rows.x.min()

    assert slope(midwest)[0] == pytest.approx(-0.171, abs=5e-4)
    white = midwest.percwhite > 80
    assert slope(midwest.assign(poptotal=midwest.poptotal * white)) == slope(midwest[white])
    with pytest.raises(PlotnineError, match="negative"):
        slope(midwest.assign(poptotal=-1))


@pytest.mark.parametrize("rows", [300, 2000, 20_190])
def test_a_skewed_outcome_keeps_its_mean(rows):
    data = sm.datasets.randhie.load_pandas().data.sample(rows, random_state=0)
    curve = fit_curve(data.disea, data.mdvis, n_boot=2)
    fitted = np.interp(data.disea, curve.x, curve.estimate)
    assert fitted.mean() == pytest.approx(data.mdvis.mean(), rel=0.02)


@pytest.mark.parametrize("kind", [int, bool, "boolean", "category", str])
def test_an_either_or_outcome(kind):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.uniform(0, 1, 600)})
    data["y"] = (rng.random(600) < 0.42 * data.x**2).astype(kind)
    rows = line(xy(data), se=True)
    assert len(rows) == 200
    np.testing.assert_array_equal(line(xy(data) + p9.ylim(0, 1), se=True).ymax, rows.ymax)
    assert 0 <= rows.ymin.min() < rows.ymax.max() <= 1
    assert np.abs(rows.y - 0.42 * rows.x**2).mean() < 0.03


@misfit
def test_the_two_levels_of_an_outcome_are_at_0_and_1():
    plot = ggplot(mpg[mpg.drv != "r"], aes("displ", "drv")) + p9.geom_jitter(height=0.1)
    labels = (plot + geom_vwline()).draw().axes[0].get_yticklabels()
    assert [label.get_text() for label in labels] == ["0", "0.5", "1"]


def test_an_outcome_with_more_levels_is_refused():
    with pytest.raises(PlotnineError, match="y is discrete with 3 level"):
        line(ggplot(mpg, aes("displ", "drv")))


@pytest.mark.parametrize("method", ["spline", "locpoly", "loess", "lm", "quantile"])
@misfit
def test_a_gap(method):
    data = wave().assign(x=lambda d: d.x + 4 * (d.index % 2))
    rows = line(xy(data), method=method, se=True)
    assert rows.ink[100] < 0.05
    assert method == "lm" or rows.se[100] > 3 * rows.se[20]


@pytest.mark.slow
@every_method
@misfit
def test_dates_and_huge_numbers_give_the_curve_of_plain_numbers(method):
    days = (economics.date - economics.date[0]).dt.days
    plain = fit_curve(days, economics.psavert, method=method, n_boot=2).estimate
    zoned = economics.date.dt.tz_localize("Etc/GMT-9")
    for x in (economics.date, zoned, economics.date - economics.date[0], 10**18 + days):
        curve = fit_curve(x, economics.psavert, method=method, n_boot=2)
        np.testing.assert_allclose(curve.estimate, plain, atol=1e-5)
        rows = line(xy(pd.DataFrame({"x": x, "y": economics.psavert})), method=method)
        np.testing.assert_allclose(rows.y, plain, atol=1e-5)


@misfit
def test_a_time_span_is_a_bandwidth_on_any_time_axis():
    elapsed = economics.date - economics.date[0]
    plain = fit_curve(elapsed.dt.days, economics.psavert, bw=400, n_boot=2).estimate
    for x in (economics.date, elapsed):
        rows = line(xy(pd.DataFrame({"x": x, "y": economics.psavert})), bw="400D")
        np.testing.assert_allclose(rows.y, plain)


def test_integer_x_with_fullrange():
    rows = line(ggplot(mpg, aes("cty", "hwy", color="drv")), fullrange=True, n=50)
    np.testing.assert_allclose(rows.x, np.tile(np.linspace(9, 35, 50), 3))


@pytest.mark.parametrize("geom", [geom_vwband, geom_watercolor])
def test_limits_cut_a_band_without_holes(geom):
    plot = ggplot(mtcars, aes("hp", "mpg")) + geom(level=0.99, fill="black")
    zoomed = ink(plot + p9.coord_cartesian(ylim=(10, 35)))
    np.testing.assert_allclose(ink(plot + p9.ylim(10, 35)), zoomed, atol=0.01)
    assert zoomed[0].max() > 0.01


@pytest.mark.slow
@every_geom
@pytest.mark.parametrize(
    ("data", "options"),
    [
        (mpg.assign(x=mpg.displ, y=mpg.hwy, g=mpg.drv), {"fullrange": True}),
        (sm.datasets.engel.load_pandas().data.set_axis(["x", "y"], axis=1).assign(g="a"), {}),
        (diamonds.assign(x=diamonds.carat, y=diamonds.price, g=diamonds.cut), {}),
    ],
    ids=["mpg", "engel", "diamonds"],
)
def test_the_axis_stays_near_the_data_and_curves_show(geom, data, options):
    plot = xy(data, group="g") + geom(color="black", n_boot=100, **options)
    low, high = plot.draw().axes[0].get_ylim()
    reach = 0.17 * np.ptp(data.y)
    assert data.y.min() - reach < low < high < data.y.max() + reach
    assert (ink(plot).max(axis=0) > 0.3).mean() > 0.2


CLEAN = wave(60).round(2).assign(x=lambda d: (d.x * 64).round())


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.convert_dtypes(),
        CLEAN.convert_dtypes(dtype_backend="pyarrow"),
        CLEAN.astype({"x": "float32", "y": "float32"}),
        CLEAN.astype({"x": "uint8"}),
        CLEAN.assign(g=pd.Categorical(CLEAN.g, ["z", "a", "y", "b"])),
        CLEAN.set_axis([0] * 60),
        polars.from_pandas(CLEAN),
    ],
    ids=["nullable", "arrow", "float32", "uint8", "unused levels", "same index", "polars"],
)
def test_dtypes_and_frames(data):
    found, clean = (line(xy(d, color="g", weight="w"), se=True) for d in (data, CLEAN))
    names = ["x", "y", "ymin", "ink"]
    np.testing.assert_allclose(found[names], clean[names], rtol=1e-5)
    shown, expected = (ink(xy(d, group="g") + geom_watercolor(n_boot=20)) for d in (data, CLEAN))
    assert expected.max() > 0.5
    np.testing.assert_allclose(shown, expected, atol=0.02)


@pytest.mark.parametrize("nullable", [False, True])
def test_missing_and_infinite_rows_are_dropped_with_a_warning(nullable):
    bad = pd.DataFrame({"x": [np.nan, 3, np.inf], "y": [1, np.nan, 2]})
    data = pd.concat([CLEAN[["x", "y"]], bad]).astype("Float64" if nullable else float)
    with pytest.warns(PlotnineWarning, match="Removed 3 rows"):
        np.testing.assert_allclose(line(xy(data), se=True).ymin, line(xy(CLEAN), se=True).ymin)
    assert len(line(xy(data), na_rm=True)) == 200


@every_geom
def test_empty_frames_empty_facets_and_constant_y(geom):
    assert ink(xy(CLEAN[:0]) + geom()).max() == 0
    plot = xy(CLEAN) + p9.geom_blank() + p9.facet_wrap("g")
    opacity = ink(plot + geom(data=CLEAN[CLEAN.g == "a"], n_boot=20))
    assert opacity[:, :200].max() > 0.3 > 0 == opacity[:, 200:].max()
    flat = ink(xy(CLEAN.assign(y=7)) + geom(color="black"))
    assert flat[148:152, 30:370].max(axis=0).min() > 0.6
    assert flat[:140].max() == 0


@pytest.mark.filterwarnings("ignore:.*encountered in log10")  # plotnine's scale
def test_a_log_scale_drops_what_it_cannot_show():
    data = pd.concat([CLEAN, CLEAN[:2].assign(y=[0, -1])])
    with pytest.warns(PlotnineWarning, match="Removed 2 rows"):
        rows = line(xy(data) + p9.scale_y_log10())
    np.testing.assert_allclose(rows.y, fit_curve(CLEAN.x, np.log10(CLEAN.y)).estimate)


@every_geom
def test_the_same_picture_twice_and_from_shuffled_rows(geom):
    layer = geom(n_boot=30, random_state=np.random.default_rng(1))
    plot = xy(CLEAN, color="g") + layer
    assert ink(plot).max() > 0.3
    first = png(plot, 40)
    np.testing.assert_array_equal(png(plot, 40), first)
    np.testing.assert_array_equal(png(xy(CLEAN.sample(frac=1), color="g") + layer, 40), first)


@every_geom
def test_a_small_group_is_visible_and_fainter_beside_a_huge_one(geom):
    data = pd.concat([wave(100_000).assign(g="a"), wave(50).assign(g="b", y=lambda d: d.y + 6)])
    opacity = ink(xy(data, group="g") + geom(color="black", n_boot=100))
    assert 0.2 < opacity[150:].max() < 0.9 < opacity[:150].max()


def test_another_layers_alpha_leaves_the_fade_alone():
    plot = xy(CLEAN) + geom_vwline(linetype="dashed", alpha=0.4)
    for mapped, scale in (("w * 1000", None), ("g", p9.scale_alpha_manual([0.2, 1]))):
        crowded = plot + p9.geom_point(aes(alpha=mapped)) + scale
        pd.testing.assert_frame_equal(layer_frame(crowded), layer_frame(plot))


@misfit
def test_a_time_series_has_a_wider_band_than_independent_rows():
    plot = ggplot(economics, aes("date", "unemploy"))
    series, rows = (line(plot, se=True, correlation=c).se.median() for c in ("auto", "none"))
    assert series > 3 * rows


def test_too_many_levels_are_refused():
    labels = [f"level {i}" for i in range(100_000)]
    with pytest.raises(PlotnineError, match="100,000 levels, and the limit is 1,000"):
        line(xy(pd.DataFrame({"x": labels, "y": 1.0})))
