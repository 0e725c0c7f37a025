"""Discrete x, and differences from a reference."""

import numpy as np
import plotnine as p9
import pytest
from pixels import ink
from plotnine.exceptions import PlotnineError
from samples import GEOMS, paired, wave, xy

from plotnine_vw import fit_curve, geom_spaghetti, geom_vwline, layer_frame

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
