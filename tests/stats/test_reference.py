"""Discrete x, and differences from a reference."""

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from matplotlib.text import Text
from pixels import ink
from plotnine.exceptions import PlotnineError, PlotnineWarning
from samples import GEOMS, paired, wave, xy

from plotnine_vw import describe, fit_curve, geom_spaghetti, geom_vwline, layer_frame

PAIRED = paired(200)
ARMS = PAIRED.pivot(index="subject", columns="arm", values="y")
GAPS = ARMS.treated - ARMS.control


def by_arm(**mapping):
    return p9.ggplot(PAIRED, p9.aes("arm", "y", **mapping))


def test_each_level_gets_its_mean_or_quantile():
    rows = layer_frame(by_arm() + geom_vwline(se=True))
    np.testing.assert_allclose(rows.y, ARMS.mean())
    np.testing.assert_allclose(rows.se, ARMS.sem(), rtol=0.1)
    rows = layer_frame(by_arm() + geom_vwline(method="quantile", method_args={"q": 0.25}))
    np.testing.assert_allclose((rows.y.to_numpy() > ARMS).mean(), 0.25)


@pytest.mark.parametrize("geom", GEOMS)
def test_levels_are_separate_marks_that_take_width_and_dodge(geom):
    def stretches(plot):
        low, high = (plot + p9.theme()).draw().axes[0].get_xlim()
        inked = ink(plot).max(axis=0) > 0.05
        return low + (high - low) * (np.flatnonzero(np.diff(inked)).reshape(-1, 2) + 1) / 400

    found = stretches(by_arm() + geom(width=0.4, n_boot=50))
    np.testing.assert_allclose(found, [[0.8, 1.2], [1.8, 2.2]], atol=0.015)
    dodge = p9.position_dodge(0.8)
    found = stretches(by_arm(color="x > 0.5") + geom(width=0.4, n_boot=50, position=dodge))
    np.testing.assert_allclose(found.mean(axis=1), [0.8, 1.2, 1.8, 2.2], atol=0.015)


@pytest.mark.parametrize("mapping", [{}, {"color": "arm"}], ids=["levels", "coloured levels"])
def test_subjects_move_in_step_only_as_clusters(mapping):
    def correlation(**more):
        rows = layer_frame(by_arm(**mapping, **more) + geom_spaghetti(n_draws=500))
        return rows.pivot(index="draw", columns="x", values="y").corr().iloc[0, 1]

    assert correlation(cluster="subject") > 0.97
    assert abs(correlation()) < 0.15


@pytest.mark.parametrize("mapping", [{}, {"color": "arm"}], ids=["levels", "coloured levels"])
def test_a_paired_difference_has_the_paired_standard_error(mapping):
    plot = by_arm(cluster="subject", **mapping) + geom_vwline(se=True, reference="control")
    (row,) = layer_frame(plot).itertuples()
    assert row.y == pytest.approx(GAPS.mean())
    assert row.se == pytest.approx(GAPS.sem(), rel=0.1)
    assert row.ymax - row.ymin == pytest.approx(2 * 1.97 * GAPS.sem(), rel=0.1)


@pytest.mark.parametrize("method", ["lm", "spline", "loess"])
def test_paired_curves_have_the_error_of_a_curve_through_the_differences(method):
    plot = xy(PAIRED, color="arm", cluster="subject")
    rows = layer_frame(plot + geom_vwline(se=True, reference="control", method=method))
    x = PAIRED.groupby("subject").x.first()
    assert np.median(rows.se / fit_curve(x, GAPS, method=method).se) == pytest.approx(1, abs=0.15)


def test_a_difference_spans_the_overlap_and_subtracts():
    data = wave()
    rows = layer_frame(xy(data, color="g") + geom_vwline(reference="a", se=True))
    a, b = (fit_curve(d.x, d.y, grid=rows.x) for _, d in data.groupby("g"))
    assert rows.x.min() == data.groupby("g").x.min().max()
    np.testing.assert_allclose(rows[["y", "se"]].T, [(b - a).estimate, (b - a).se])


def test_an_unknown_reference_lists_the_labels():
    with pytest.raises(PlotnineError, match="reference='ctrl'.*'control', 'treated'"):
        layer_frame(xy(PAIRED, color="arm") + geom_vwline(reference="ctrl"))


THREE = wave(300).assign(g=list("abc") * 100, side=["left"] * 150 + ["right"] * 150)


@pytest.mark.parametrize("mapping", [{"color": "g"}, {}], ids=["group", "panel"])
def test_a_panel_without_the_reference_takes_it_from_the_one_that_has_it(mapping):
    layer = geom_vwline(reference="a", se=True)
    together = layer_frame(xy(THREE, color="g", cluster="unit") + layer)
    apart = layer_frame(xy(THREE, cluster="unit", **mapping) + layer + p9.facet_wrap("g"))
    np.testing.assert_allclose(apart[["x", "y", "se"]], together[["x", "y", "se"]])


def test_in_a_grid_the_reference_comes_from_the_same_row():
    base = xy(THREE, color="g") + geom_vwline(reference="a")
    grid, wrap = (
        layer_frame(base + f) for f in (p9.facet_grid("side", "g"), p9.facet_wrap("side"))
    )
    np.testing.assert_allclose(grid.y, wrap.y)


def test_a_reference_in_several_other_panels_is_not_guessed():
    rows = THREE.assign(side=THREE.side.where(THREE.g != "c", "far"))
    with pytest.warns(PlotnineWarning, match="'c' in the panel side=far .* no single reference"):
        layer_frame(xy(rows, color="g") + geom_vwline(reference="a") + p9.facet_wrap("side"))


def test_given_errors_in_different_panels_are_independent():
    rows = pd.DataFrame({"x": [0, 1, 0, 1], "y": 0.0, "s": [3, 3, 4, 4], "g": list("aabb")})
    plot = xy(rows, stderr="s") + geom_vwline(reference="a", se=True) + p9.facet_wrap("g")
    np.testing.assert_allclose(layer_frame(plot).se, 5, rtol=0.05)


@pytest.mark.parametrize(
    ("extra", "titles"),
    [
        (None, {"y, difference from a", "g\n(minus a)"}),
        (p9.scale_y_log10(), {"y, ratio to a", "g\n(over a)"}),
        (p9.labs(y="Gap", color="Arm"), {"Gap", "Arm"}),
        (geom_vwline(), {"y", "g"}),
    ],
)
def test_default_titles_say_that_a_difference_is_shown(extra, titles):
    plot = xy(THREE, color="g") + geom_vwline(reference="a") + extra
    assert titles <= {text.get_text() for text in plot.draw().findobj(Text)}


def test_a_difference_is_refused_on_a_scale_that_would_mislabel_it():
    with pytest.raises(PlotnineError, match="reference='a'.*linear or log"):
        layer_frame(xy(THREE, color="g") + geom_vwline(reference="a") + p9.scale_y_sqrt())


def test_a_numbered_reference_is_named_with_its_variable():
    plot = xy(THREE.assign(diet=list("123") * 100), color="diet") + geom_vwline(reference="1")
    assert "diet 1 as the reference" in describe(plot)
