import numpy as np
import pandas as pd
import pytest
from pixels import bare, ink, middle, png, unevenness, window
from plotnine import coord_flip, coord_trans, expand_limits, facet_wrap, scale_fill_manual
from samples import misfit, paper, wave, xy
from scipy import stats

from plotnine_vw import geom_vwband, geom_watercolor

BLACK = {"fill": "black", "line_color": "none"}
X = np.linspace(0, 1, 50)
FUNNEL = pd.DataFrame({"x": X, "y": 5.0, "s": 0.1 + 0.5 * X})
FRAME = window((0, 1), (2, 8))
# The opacity of full ink.
FULL = {geom_watercolor: 1, geom_vwband: 0.8}
shaded = pytest.mark.parametrize("geom", [geom_watercolor, geom_vwband])


def funnel(geom, **options):
    return xy(FUNNEL, stderr="s") + geom(**BLACK | options)


@shaded
@pytest.mark.parametrize("options", [{}, {"bw": 1.5}, {"method": "lm"}], ids=str)
@misfit
def test_every_column_holds_the_same_ink(geom, options):
    plot = xy(paper(seed=1)) + geom(**BLACK, **options) + window((-2.5, 2), (-50, 60))
    assert unevenness(ink(plot)) < 0.05


@shaded
def test_ink_is_conserved_on_the_page_under_any_coordinates(geom):
    assert unevenness(ink(funnel(geom) + coord_flip(ylim=(2, 8))).T) < 0.05
    rising = FUNNEL.assign(x=1 + 9 * X, y=2 + 20 * X, s=0.3 + X)
    plot = xy(rising, stderr="s") + geom(**BLACK)
    opacity = ink(plot + expand_limits(y=[0.5, 40]) + coord_trans(x="sqrt", y="log10"))
    assert unevenness(opacity) < 0.05
    assert opacity.max() > 0.9 * FULL[geom]


@pytest.mark.parametrize("options", [{"level": (0.5, 0.8, 0.95)}, {"sd": (1, 2, 3)}], ids=str)
def test_nested_bands_hold_the_same_ink(options):
    opacity = ink(funnel(geom_vwband, **options) + FRAME)
    assert unevenness(opacity) < 0.05
    steps = np.diff(opacity[:150, 100])
    assert (steps > 0.025).sum() in range(3, 7)


def test_a_band_is_one_over_its_width():
    opacity = ink(funnel(geom_vwband) + FRAME)
    sd = 0.1 + 0.5 * (np.arange(400) + 0.5) / 400
    np.testing.assert_allclose(opacity[150], 0.8 * 0.1 / sd, atol=0.015)
    np.testing.assert_allclose((opacity > 0.08).sum(axis=0), 2 * 1.96 * sd * 50, atol=2)


def test_a_wash_is_the_density_of_its_draws():
    column = ink(funnel(geom_watercolor) + FRAME)[:, 320]
    y = 2 + (np.arange(300) + 0.5) / 50
    np.testing.assert_allclose(column, 0.2 * np.exp(-(((y - 5) / 0.5) ** 2) / 2), atol=0.012)


def test_clip_cuts_the_wash_at_the_level():
    column = ink(funnel(geom_watercolor, clip=True, level=0.8) + FRAME)[:, 320]
    assert (column > 0.01).sum() == pytest.approx(2 * stats.norm.ppf(0.9) * 0.5 * 50, abs=2)


def test_density_adjust_widens_the_wash():
    usual, wide = (ink(funnel(geom_watercolor, density_adjust=a) + FRAME) for a in (1, 4))
    assert (wide[:, 200] > 0.05).sum() > 1.2 * (usual[:, 200] > 0.05).sum()


@shaded
def test_without_conserve_every_column_reaches_full_ink(geom):
    assert ink(funnel(geom, conserve=False) + FRAME).max(axis=0).min() > 0.95 * FULL[geom]


@shaded
def test_intensity_and_alpha_multiply_the_ink(geom):
    usual = ink(funnel(geom) + FRAME)
    np.testing.assert_allclose(ink(funnel(geom, alpha=0.5) + FRAME), usual / 2, atol=0.01)
    brighter = ink(funnel(geom, intensity=2) + FRAME)
    np.testing.assert_allclose(brighter[150], np.minimum(2 * usual[150], 1), atol=0.02)


@shaded
def test_the_centre_line_is_styled_apart(geom):
    def centre(**options):
        plot = funnel(geom, conserve=False, line_size=2, **options) + FRAME + bare("yellow")
        return png(plot)[150, 380]

    np.testing.assert_allclose(centre(line_color="panel"), [255, 255, 0], atol=2)
    beneath = (1 - FULL[geom]) * np.array([255, 255, 0])
    half_red = (beneath + [255, 0, 0]) / 2
    np.testing.assert_allclose(centre(line_color="red", line_alpha=0.5), half_red, atol=4)


@shaded
def test_a_band_thinner_than_its_line_stays_visible(geom):
    for noise in (0, 1e-3):
        opacity = ink(xy(wave(500, noise=noise)) + geom(fill="black") + window((0.1, 0.9), (1, 5)))
        assert opacity.max(axis=0).min() > 0.6
        truth = 0.5 + np.sin(2 * np.pi * np.linspace(0.1, 0.9, 400)) / 4
        np.testing.assert_allclose(middle(opacity), truth, atol=0.01)


@shaded
def test_a_column_that_does_not_vary_sets_no_peak(geom):
    data = pd.concat([wave(40).round({"x": 0}), pd.DataFrame({"x": [3], "y": [3]})])
    opacity = ink(xy(data) + geom(bw=0.8, correct=False, **BLACK) + window((0, 1), (1, 5)))
    assert opacity.max() > 0.9 * FULL[geom]


@shaded
def test_a_sliver_of_certainty_does_not_bleach_the_rest(geom):
    sliver = FUNNEL.assign(s=np.where(X == 0, 0.001, 1.0))
    assert ink(xy(sliver, stderr="s") + geom(**BLACK) + FRAME)[150, 200] > 0.2


@shaded
def test_free_scales_are_compared_on_the_page(geom):
    both = pd.concat([FUNNEL.assign(g="a"), FUNNEL.assign(g="b", s=1000 * FUNNEL.s)])
    opacity = ink(xy(both, stderr="s") + geom(**BLACK) + facet_wrap("g", scales="free"))
    assert opacity[:, :200].sum() == pytest.approx(opacity[:, 200:].sum(), rel=0.03)


@shaded
def test_very_faint_ink_is_not_lost_to_rounding(geom):
    faint, usual = (ink(funnel(geom, alpha=a) + FRAME).sum(axis=0) for a in (0.05, 1))
    np.testing.assert_allclose(faint, 0.05 * usual, rtol=0.03)


@shaded
def test_the_order_of_groups_does_not_matter(geom):
    data = wave(150).assign(g=list("abc") * 50)

    def picture(order):
        colors = scale_fill_manual({"a": "red", "b": "blue", "c": "green"})
        plot = xy(data.assign(g=pd.Categorical(data.g, order)), fill="g") + geom()
        return png(plot + colors + bare())

    forward, backward = picture(list("abc")), picture(list("cba"))
    assert forward.min() < 100
    assert np.abs(forward - backward).max() <= 2


def test_overlaid_groups_keep_their_hue():
    both = pd.concat([FUNNEL.assign(g="a", s=0.1), FUNNEL.assign(g="b", s=0.6)])
    plot = xy(both, stderr="s", fill="g") + geom_watercolor(line_color="none")
    column = png(plot + scale_fill_manual(["red", "blue"]) + FRAME + bare())[:, 200]
    assert column[150, 0] > 220 > 90 > column[150, 2]
    assert column[180, 2] > 250 > 215 > column[180, 0]


def test_a_palette_colours_the_density():
    picture = png(funnel_with_palette() + FRAME + bare())
    np.testing.assert_allclose(picture[150, 1], [255, 0, 0], atol=12)
    assert picture[150, 399, 2] > 2 * picture[150, 399, 0]


def funnel_with_palette():
    return xy(FUNNEL, stderr="s") + geom_watercolor(palette=["blue", "red"], line_color="none")


def test_the_mesh_follows_each_columns_extent():
    plain, meshed = (ink(funnel(geom_watercolor, show_mesh=s) + FRAME) for s in (False, True))
    lines = meshed - plain > 0.05
    assert np.ptp(np.flatnonzero(lines[:, 380])) > 3 * np.ptp(np.flatnonzero(lines[:, 20]))
