"""`fit_curve` and the layers give each warning the same category."""

import numpy as np
import pandas as pd
import pytest
from plotnine import geom_line
from samples import wave, xy

from plotnine_vw import DataWarning, FitWarning, fit_curve, geom_vwline, layer_frame

DATA = wave()
COUNTS = np.random.default_rng(0).poisson(5, len(DATA))
DAYS = pd.date_range("1990", periods=len(DATA), freq="9D")
# The category, words of the message, columns by the name of their argument, and parameters.
CASES = [
    (DataWarning, "Removed 1 rows", {"y": DATA.y.mask(DATA.index == 0)}, {}),
    (DataWarning, "label ''", {"cluster": DATA.unit.astype(str).replace("0", "")}, {}),
    (DataWarning, "all whole numbers", {"y": COUNTS, "exposure": 2.0}, {}),
    (DataWarning, "multiple of 1,000", {"y": 2000 * COUNTS, "exposure": 0.5}, {}),
    (DataWarning, 'format="%Y%m%d"', {"x": DAYS.strftime("%Y%m%d").astype(int)}, {}),
    (DataWarning, 'format="%Y%m"', {"x": DAYS.strftime("%Y%m").astype(int)}, {}),
    (FitWarning, "only 4 clusters", {"cluster": DATA.index % 4}, {}),
    (
        FitWarning,
        "only 5 clusters in cluster2",
        {"cluster": DATA.unit, "cluster2": DATA.index % 5},
        {},
    ),
]


@pytest.mark.parametrize(("category", "words", "columns", "options"), CASES)
def test_both_front_doors_use_one_category(category, words, columns, options):
    data, names = DATA.assign(**columns), {"x", "y", *columns}
    with pytest.warns(category, match=f"fit_curve.*{words}"):
        fit_curve(**{name: data[name] for name in names}, **options)
    plot = xy(data, **{name: name for name in names - {"x", "y"}})
    with pytest.warns(category, match=f"geom_vwline.*{words}"):
        layer_frame(plot + geom_vwline(se=True, **options))


def test_a_group_that_is_not_drawn_is_a_fit_warning():
    data = DATA.assign(g=np.where(DATA.index == 0, "lonely", "rest"))
    with pytest.warns(FitWarning, match="'lonely' is not drawn"):
        layer_frame(xy(data, color="g") + geom_vwline())


@pytest.mark.parametrize("layer", [geom_vwline(), geom_line(stat="vwsmooth")], ids=type)
@pytest.mark.parametrize(
    ("name", "remedy"),
    [("clusters", "write aes.cluster="), ("absorb", "outside aes"), ("offset", "exposure")],
)
def test_an_aesthetic_that_nothing_reads_is_a_data_warning(layer, name, remedy):
    with pytest.warns(DataWarning, match=f"aes.{name}=.* is ignored.*{remedy}") as said:
        layer_frame(xy(DATA, **{name: "unit"}) + layer)
    assert len(said) == 1


def test_a_warning_that_comes_after_the_fit_is_shown_at_the_users_line():
    x = np.r_[np.linspace(0, 1, 40), np.linspace(3, 4, 40)]
    curve = fit_curve(x, np.sin(x), method="locpoly", bw=0.2, grid=[0.5, 3.5])
    with pytest.warns(FitWarning, match="the window is wider") as said:
        curve.at([2])
    assert [one.filename for one in said] == [__file__]
