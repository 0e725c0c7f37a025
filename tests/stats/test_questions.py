"""`derivative` and `relative_to` in layers, and curves as a layer's data."""

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from matplotlib.text import Text
from pixels import ink, middle, window
from plotnine.exceptions import PlotnineError, PlotnineWarning
from samples import GEOMS, posterior, wave, xy

import plotnine_vw as vw
from plotnine_vw import Curve, describe, fit_curve, geom_vwband, geom_vwline, layer_frame

DATA = wave().assign(x=lambda d: 1 + 9 * d.x)
CURVE = fit_curve(DATA.x, DATA.y, n_boot=200)
BY_GROUP = {g: fit_curve(d.x, d.y, grid=np.linspace(2, 9, 30)) for g, d in DATA.groupby("g")}
LINE = {"se": True, "n_boot": 200}


def assert_shows(rows, curve):
    np.testing.assert_allclose(rows.y, curve.estimate, atol=1e-6)
    np.testing.assert_allclose(rows[["ymin", "ymax"]].T, curve.interval(), atol=1e-6)


def titles(plot):
    return {text.get_text() for text in plot.draw().findobj(Text)}


@pytest.mark.parametrize("geom", GEOMS)
def test_every_display_draws_the_slope_on_an_axis_that_follows_it(geom):
    plot = xy(DATA) + geom(derivative=1, n_boot=200, color="black")
    slope = CURVE.derivative().estimate
    found = middle(ink(plot + window((DATA.x.min(), DATA.x.max()), (-2, 2)))) * 4 - 2
    np.testing.assert_allclose(found[::2][30:-30], slope[30:-30], atol=0.1)
    low, high = plot.draw().axes[0].get_ylim()
    assert -2.5 < low < slope.min() < slope.max() < high < 2.5


def test_the_slope_comes_first_then_the_anchor_then_the_reference():
    layer = geom_vwline(derivative=1, relative_to=5, reference="a", se=True)
    rows = layer_frame(xy(DATA, color="g") + layer)
    a, b = (curve.at(rows.x).derivative().relative_to(5) for curve in BY_GROUP.values())
    assert_shows(rows, b - a)
    assert (rows.set_index("x").loc[5, ["y", "ymin", "ymax"]] == 0).all()


def test_values_are_in_the_datas_units_and_slopes_in_the_scales():
    logged = fit_curve(np.log10(DATA.x), np.log10(DATA.y), n_boot=200)
    base = xy(DATA) + p9.scale_x_log10() + p9.scale_y_log10()
    rows = layer_frame(base + geom_vwline(relative_to=5, **LINE))
    assert_shows(rows, logged.at(rows.x).relative_to(np.log10(5)))
    assert_shows(layer_frame(base + geom_vwline(derivative=1, **LINE)), logged.derivative())
    assert "y, ratio to x = 5" in titles(base + geom_vwline(relative_to=5))
    assert "per tenfold rise in x" in describe(base + geom_vwline(derivative=1))


@pytest.mark.parametrize("scale", [p9.scale_x_reverse(), p9.scale_y_reverse()], ids=["x", "y"])
@pytest.mark.parametrize("asked", [{"derivative": 1}, {"relative_to": "peak"}], ids=str)
def test_a_reversed_axis_changes_no_answer(scale, asked):
    plot = xy(DATA) + geom_vwline(formula="y ~ x + I(x**2) + I(x**3)", **asked)
    plain, turned = (layer_frame(plot + s, original=True).sort_values("x") for s in (None, scale))
    np.testing.assert_allclose(turned[["x", "y"]], plain[["x", "y"]], atol=1e-5)


def test_dates_may_be_text_in_the_datas_own_zone():
    days = pd.date_range("2020-01-01", periods=200, tz="Asia/Tokyo")
    base = xy(pd.DataFrame({"x": days, "y": 3.0 * np.arange(200) + DATA.y}))
    rows = layer_frame(base + geom_vwline(method="lm", relative_to="2020-01-11"))
    assert rows.y.iloc[0] == pytest.approx(-30, abs=0.05)
    slope = base + geom_vwline(method="lm", derivative=1)
    np.testing.assert_allclose(layer_frame(slope).y, 3, atol=0.01)
    assert "Slope of y (per day)" in titles(slope)


def test_limits_on_y_crop_the_answer_and_drop_no_rows():
    plot = xy(DATA) + geom_vwline(derivative=1, **LINE)
    assert_shows(layer_frame(plot + p9.ylim(-1, 1)), CURVE.derivative())


def test_a_level_can_be_the_anchor():
    rows = layer_frame(p9.ggplot(DATA, p9.aes("g", "y")) + geom_vwline(relative_to="b", se=True))
    assert_shows(rows, fit_curve(DATA.g, DATA.y).relative_to("b"))


def test_given_draws_have_slopes():
    draws = posterior()
    slopes = draws.pivot(index="draw", columns="x", values="y").pipe(lambda d: d[1] - d[0])
    rows = layer_frame(xy(draws, draw="draw") + geom_vwband(derivative=1))
    np.testing.assert_allclose(rows.ymax, slopes.quantile(0.975))


@pytest.mark.parametrize("given", [False, True])
def test_slopes_can_be_animated(given):
    source = {"data": CURVE} if given else {"n_boot": 200}
    plot = xy(DATA) + vw.geom_spaghetti(derivative=1, **source)
    (artist,) = vw.animate_outcomes(plot, 3)._scene.show(2)
    np.testing.assert_allclose(artist.strokes[0].across, CURVE.derivative().draws[2], atol=1e-6)


def test_a_group_that_does_not_reach_the_anchor_is_named():
    rows = DATA[(DATA.g == "a") | (DATA.x < 6)]
    with pytest.warns(PlotnineWarning, match="'b' is not drawn.*relative_to=8 is outside"):
        layer_frame(xy(rows, color="g") + geom_vwline(relative_to=8))


@pytest.mark.parametrize(
    ("mapping", "options", "message"),
    [
        ({"x": "g"}, {"derivative": 1}, "x is discrete.*relative_to"),
        ({"x": "g"}, {"relative_to": "c"}, "levels of x are 'a', 'b'"),
        ({"stderr": "w"}, {"relative_to": "peak"}, "from_covariance"),
        ({"stderr": "w"}, {"derivative": 1}, "from_covariance"),
        ({}, {"relative_to": 50}, "relative_to=50.*outside the data.*fullrange"),
        ({}, {"relative_to": "top"}, "relative_to='top'.*a number"),
        ({}, {"data": CURVE, "bw": 1}, "bw=1.*with a Curve as data nothing is fitted"),
        ({}, {"data": {"a": CURVE, "b": DATA}}, "each value must be a Curve"),
        ({}, {"data": CURVE, "mapping": p9.aes(y="2 * y")}, r"100 \* curve"),
    ],
)
def test_what_cannot_be_answered_says_how_to_go_on(mapping, options, message):
    with pytest.raises(PlotnineError, match=message):
        layer_frame(
            p9.ggplot(DATA, p9.aes(**{"x": "x", "y": "y"} | mapping)) + geom_vwline(**options)
        )


@pytest.mark.parametrize("layer", [*GEOMS, vw.stat_vwband])
def test_a_curve_as_data_is_drawn_as_its_fit_is(layer):
    given = layer_frame(xy(DATA, cluster="unit", linetype="g") + layer(data=CURVE))
    fitted = layer_frame(xy(DATA) + layer(n_boot=200))
    names = fitted.columns.intersection(["x", "y", "ymin", "ymax", "ink", "count"])
    np.testing.assert_allclose(given[names], fitted[names])


def test_a_dicts_keys_serve_aesthetics_facets_and_reference():
    plot = p9.ggplot() + geom_vwband(p9.aes(fill="curve"), BY_GROUP) + p9.facet_wrap("curve")
    rows = layer_frame(plot, original=True)
    assert_shows(rows[(rows.fill == "b") & (rows.PANEL == 2)], BY_GROUP["b"])
    rows = layer_frame(p9.ggplot() + geom_vwband(BY_GROUP, reference="a"))
    assert_shows(rows, BY_GROUP["b"] - BY_GROUP["a"])


def test_a_curve_as_data_is_put_on_the_scales():
    base = p9.ggplot() + p9.scale_x_log10() + p9.scale_y_log10()
    rows = layer_frame(base + geom_vwband(data=CURVE))
    np.testing.assert_allclose(rows.x, np.log10(CURVE.x))
    assert_shows(rows, np.log10(CURVE))
    elasticity = np.log(CURVE).derivative() * CURVE.x
    assert_shows(layer_frame(base + geom_vwband(data=CURVE, derivative=1)), elasticity)


def test_an_event_study_takes_one_call_and_one_layer():
    years, effect = np.arange(-3, 4), [0.1, -0.1, 0, 0.5, 0.8, 1, 1.1]
    covariance = 0.02 * (np.eye(7) + 1) * np.outer(years != -1, years != -1)
    plot = p9.ggplot() + geom_vwband(data=Curve.from_covariance(years, effect, covariance))
    rows = layer_frame(plot)
    np.testing.assert_allclose(rows.ymax - rows.y, 1.959964 * 0.2 * (years != -1), atol=1e-6)
    heights = (ink(plot + window((-3, 3), (-1, 2))) > 0.2).sum(axis=0)
    assert heights[133] < 5 and heights[300] == pytest.approx(78, abs=3)
    assert "from the given covariance" in describe(plot)


@pytest.mark.parametrize("scale", [None, p9.scale_x_reverse()], ids=type)
def test_a_parabola_bends_upward_whichever_way_x_runs(scale):
    rows = pd.DataFrame({"x": np.linspace(0, 2, 30)}).eval("y = 1.5 * x**2")
    layer = geom_vwline(derivative=2, formula="y ~ x + I(x**2)")
    np.testing.assert_allclose(layer_frame(xy(rows) + layer + scale).y, 3, rtol=1e-4)
