"""Controls, effects and cutoffs in layers, and binned means."""

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
import statsmodels.formula.api as smf
from pixels import ink, window
from plotnine.exceptions import PlotnineError, PlotnineWarning
from samples import GEOMS, wave, xy

import plotnine_vw as vw
from plotnine_vw import describe, fit_curve, geom_vwline, layer_frame, stat_binscatter

DATA = wave(400).assign(y=lambda d: d.y + np.log(d.w) + np.sin(d.unit) + 2 * (d.g == "b"))
DATA["w"] += DATA.g == "b"
STEP = wave(400, noise=0.1).assign(y=lambda d: d.y + 2 * (d.x >= 0.5))
HELD = {"controls": "np.log(w) + g", "absorb": "unit"}


@pytest.mark.parametrize("geom", GEOMS)
def test_a_layer_gives_fit_curves_numbers_and_its_columns_split_no_group(geom):
    rows = layer_frame(xy(DATA) + geom(n_boot=100, **HELD))
    controls = pd.DataFrame({"g": DATA.g, "w": np.log(DATA.w)})
    curve = fit_curve(DATA.x, DATA.y, controls=controls, absorb=DATA.unit, n_boot=100)
    expected = curve.draws.ravel() if "draw" in rows else curve.estimate
    np.testing.assert_allclose(rows.y, expected, rtol=1e-6)


@pytest.mark.parametrize(
    "split",
    [p9.aes(color="g"), p9.facet_wrap("g"), p9.facet_grid(cols="g", margins=True)],
    ids=type,
)
def test_groups_are_compared_at_the_whole_layers_controls(split):
    layer = geom_vwline(controls=["w"], absorb="unit", method="lm", n=2)
    found = layer_frame(xy(DATA) + split + layer).iloc[:4]
    for (_, own), (_, rows) in zip(
        DATA.groupby("g"), found.groupby(np.arange(4) // 2), strict=True
    ):
        model = smf.ols("y ~ x + w + C(unit)", own).fit()
        expected = [model.predict(own.assign(x=x, w=DATA.w.mean())).mean() for x in rows.x]
        np.testing.assert_allclose(rows.y, expected)


def test_a_missing_control_drops_its_row_and_spoils_no_term():
    rows = DATA.assign(w=DATA.w.where(DATA.index > 4))
    layer = geom_vwline(controls="bs(w, df=4) + C(unit)")
    with pytest.warns(PlotnineWarning, match="Removed 5 rows"):
        found = layer_frame(xy(rows) + layer)
    np.testing.assert_allclose(found.y, layer_frame(xy(rows.dropna()) + layer).y)


def test_layers_share_a_fit_only_if_they_hold_the_same_fixed():
    plot = xy(DATA) + geom_vwline(controls="w") + geom_vwline(controls="w + g") + geom_vwline()
    for i, layer in enumerate([geom_vwline(controls="w + g"), geom_vwline()], 1):
        np.testing.assert_array_equal(layer_frame(plot, i).y, layer_frame(xy(DATA) + layer).y)


def test_a_caption_says_all_that_was_adjusted():
    caption = describe(p9.ggplot(DATA, p9.aes("x", "y > 4")) + geom_vwline(**HELD))
    for text in (
        "g and w",
        "fixed effects for unit",
        "linear probability model",
        "400 observations",
    ):
        assert text in caption


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (lambda: p9.geom_line(stat="vwsmooth", controls="w"), r'stat_vwsmooth\(geom="line"'),
        (lambda: geom_vwline(controls="ww"), "controls='ww'.*not defined"),
        (lambda: geom_vwline(controls="y ~ w"), "right-hand side"),
        (lambda: geom_vwline(controls=DATA[["w"]]), "name columns of its data"),
        (lambda: geom_vwline(controls="C(x):C(w)"), "limits are 500 columns.*absorb"),
        (lambda: geom_vwline(absorb="unit + g"), "give several as a list"),
        (lambda: geom_vwline(cutoff=5), "cutoff=5.*rows on both sides"),
        (lambda: stat_binscatter(p9.aes(x="g")), "x is discrete"),
        (lambda: stat_binscatter(bw=1), "bw=1 is not a parameter"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_the_reason(layer, message):
    with pytest.raises(PlotnineError, match=message):
        layer_frame(xy(DATA) + layer())


@pytest.mark.parametrize(
    "layer",
    [g(cutoff=0.5, color="black", n_boot=50) for g in GEOMS]
    + [p9.geom_line(stat="vwsmooth", cutoff=0.5), vw.stat_vwband(geom="ribbon", cutoff=0.5)],
    ids=type,
)
def test_no_mark_joins_the_sides(layer):
    opacity = ink(xy(STEP) + layer + window((0.4, 0.6), (2, 6)))
    assert opacity[130:170].max() == 0
    assert min(opacity[:130, 197].max(), opacity[170:, 203].max()) > 0.2


@pytest.mark.parametrize(
    "scale", [None, p9.scale_x_reverse(), p9.scale_x_log10(), p9.scale_y_reverse()], ids=type
)
def test_a_caption_reports_the_jump_whatever_the_scale(scale):
    rows = pd.DataFrame({"x": np.arange(1.0, 21)}).eval("y = 1 + 3 * (x >= 7)")
    caption = describe(xy(rows) + geom_vwline(cutoff=7, method="lm") + scale)
    assert "The jump at 7 is 3.00 (95% CI 3.00 to 3.00)" in caption


def test_a_curve_as_data_keeps_its_cutoff():
    curve = fit_curve(STEP.x, STEP.y, cutoff=0.5)
    plot = p9.ggplot() + geom_vwline(data=curve)
    assert ink(plot + window((0.4, 0.6), (2, 6)))[130:170].max() == 0
    assert f"is {curve.jump().estimate:.2f} (" in describe(plot)


def test_bins_hold_equal_rows_and_split_neither_ties_nor_sides():
    rows = layer_frame(xy(DATA) + stat_binscatter(bins=8))
    bins = DATA.groupby(pd.qcut(DATA.x, 8), observed=True)
    np.testing.assert_allclose(
        rows[["x", "y", "count"]].T, [bins.x.mean(), bins.y.mean(), [50] * 8]
    )
    np.testing.assert_allclose(rows.ymax - rows.ymin, 4 * bins.y.sem(), rtol=0.15)
    tied = DATA.round({"x": 1})
    ends = layer_frame(xy(tied) + stat_binscatter(bins=4))["count"].cumsum()
    assert set(ends) <= set(tied.groupby("x").size().cumsum())
    rows = layer_frame(xy(DATA) + stat_binscatter(bins=5, cutoff=0.13))
    assert rows["count"][rows.x < 0.13].sum() == (DATA.x < 0.13).sum()


@pytest.mark.filterwarnings("ignore")
def test_binned_means_equal_binsregs():
    binsreg = pytest.importorskip("binsreg").binsreg
    edges = np.sort(DATA.x)[49:-1:50] + 1e-9
    controls = pd.get_dummies(DATA[["w", "g"]], drop_first=True, dtype=float)
    dots = binsreg(DATA.y, DATA.x, controls, binspos=edges, noplot=True).data_plot[0].dots
    rows = layer_frame(xy(DATA) + stat_binscatter(bins=8, controls="w", absorb="g"))
    np.testing.assert_allclose(rows[["x", "y"]], dots[["x", "fit"]].astype(float))


def test_relative_to_shifts_the_bins_by_the_splines_value():
    plain, moved = (
        layer_frame(xy(DATA) + stat_binscatter(relative_to=x, **HELD)) for x in (None, 0.4)
    )
    curve = fit_curve(
        DATA.x, DATA.y, controls=DATA[["g"]].assign(w=np.log(DATA.w)), absorb=DATA.unit
    )
    np.testing.assert_allclose(plain.y - moved.y, curve.at(0.4).estimate[0])


def test_a_control_that_is_made_from_x_gets_a_warning():
    with pytest.warns(PlotnineWarning, match="'w:x' is made from x.*model_curve"):
        layer_frame(xy(DATA) + geom_vwline(controls="w + w:x + factor(unit)"))


def test_columns_in_another_order_get_a_warning():
    with pytest.warns(UserWarning, match="controls has the index of x in another order"):
        fit_curve(DATA.x, DATA.y, controls=DATA.w.sort_values(), n_boot=2)


def test_the_limits_of_adjusted_shares_stay_within_0_and_1():
    rows = layer_frame(
        p9.ggplot(DATA, p9.aes("x", "y > 5.5")) + stat_binscatter(bins=4, controls="w")
    )
    assert rows.y.min() > 0 and rows.ymin.min() >= 0
