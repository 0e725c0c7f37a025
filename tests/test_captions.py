import re

import plotnine as p9
import pytest
from plotnine.exceptions import PlotnineError
from samples import posterior, wave, xy

import plotnine_vw as vw
from plotnine_vw import describe

DATA = wave()


@pytest.mark.parametrize(
    ("plot", "present", "absent"),
    [
        (xy(DATA) + vw.geom_vwline(), ["spline", "degrees of freedom", "square root"], ["resamp"]),
        (
            xy(DATA) + vw.geom_watercolor(bw=0.25, n_boot=300, correct=False),
            ["Nadaraya-Watson", "Epanechnikov", "bandwidth 0.25", "300 bootstrap", "density"],
            ["corrections"],
        ),
        (
            xy(DATA, cluster="unit", weight="w") + vw.geom_vwband(level=0.9, simultaneous=True),
            ["25 whole clusters", "weighted", "90% simultaneous", "same amount of ink"],
            [],
        ),
        (
            xy(DATA) + vw.geom_spaghetti(n_draws=7, resample="block", resample_args={"length": 9}),
            ["one of 7 draws", "block length 9"],
            [],
        ),
        (
            xy(DATA, color="g") + vw.geom_vwline(reference="a", channel="size", certainty="se"),
            ["difference from a", "Width follows one over the standard error"],
            [],
        ),
        (xy(posterior(), draw="draw") + vw.geom_watercolor(), ["median", "200"], ["bootstrap"]),
        (xy(DATA, stderr="w") + vw.geom_vwband(), ["given standard errors"], ["bootstrap"]),
    ],
)
def test_a_caption_says_what_was_done(plot, present, absent):
    caption = describe(plot + p9.geom_point())
    assert [text for text in present + absent if text in caption] == present


def test_a_caption_says_nothing_twice():
    assert describe(xy(DATA) + vw.geom_watercolor() + vw.geom_spaghetti()).count("spline") == 1


def test_a_plot_without_our_layers_has_no_caption():
    with pytest.raises(PlotnineError, match="no visually weighted layer"):
        describe(xy(DATA) + p9.geom_point())


def test_a_caption_counts_the_rows_that_were_used():
    rows = DATA.assign(y=DATA.y.where(DATA.index >= 10))
    assert "fitted to 190 rows" in describe(xy(rows) + vw.geom_vwline(na_rm=True))


def test_a_composition_is_described_panel_by_panel():
    a = xy(DATA) + vw.geom_vwline(method="loess", span=0.3) + p9.labs(tag="A")
    b, points = xy(DATA[:50]) + vw.geom_vwline(), xy(DATA) + p9.geom_point()
    caption = describe((a | points) / b)
    assert re.fullmatch(
        r"A: [^:]*span 0.3[^:]*200 rows\. Panel 3: [^:]*spline[^:]*50 rows\. A, Panel 3: Opacity.*",
        caption,
    )


@pytest.mark.parametrize(
    ("layer", "ending"),
    [
        (vw.geom_vwline(), "logarithm, so means are geometric."),
        (vw.stat_binscatter(), "logarithm, so means are geometric."),
        (vw.geom_vwline(method="quantile"), "logarithm."),
        (vw.geom_vwline(p9.aes(y="y / 100", exposure=100), resample="block"), None),
    ],
)
def test_a_log_scale_is_named_if_it_changes_the_fit(layer, ending):
    plot = xy(DATA.assign(y=(20 + 3 * DATA.y).round())) + layer
    assert "logarithm" not in describe(plot)
    found = re.search(r"logarithm.*?\.", describe(plot + p9.scale_y_log10()))
    assert (found and found[0]) == ending


def test_clusters_are_named_and_counted_for_each_curve():
    rows = DATA.assign(g=["a", "b"] * (len(DATA) // 2), firm=range(len(DATA)))
    rows["firm"] = rows.firm % (rows.g.map({"a": 24, "b": 30}))
    caption = describe(xy(rows) + vw.geom_vwband(p9.aes(color="g", cluster="firm")))
    assert "of 12 to 15 whole clusters per curve (firm)" in caption


def test_adjusted_bins_of_an_either_or_outcome_name_their_model():
    rows = DATA.assign(y=DATA.y > 0, z=range(len(DATA)))
    caption = describe(xy(rows) + vw.stat_binscatter(bins=4, controls="z"))
    assert "4 bins of about equal size (a linear probability model)" in caption
    assert "The bins' bars show the 95% pointwise interval." in caption
