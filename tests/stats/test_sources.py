"""Users' own results: draws, standard errors and finished tables."""

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from pixels import ink, unevenness, window
from plotnine.exceptions import PlotnineError, PlotnineWarning
from samples import GEOMS, posterior, xy

from plotnine_vw import geom_spaghetti, geom_vwband, geom_vwline, layer_frame

DRAWS = posterior()
WIDE = DRAWS.pivot(index="draw", columns="x", values="y")
ESTIMATES = pd.DataFrame({"x": [3, 1, 2], "y": [5.0, 1, 2], "s": [0.4, 0.1, 0.2]})


@pytest.mark.parametrize("label", [int, "chain-{}".format])
def test_draws_are_summarised_and_not_fitted(label):
    data = DRAWS.assign(draw=DRAWS.draw.map(label)).sample(frac=1)
    rows = layer_frame(xy(data, draw="draw") + geom_vwline(se=True))
    np.testing.assert_allclose(rows[["ymin", "y", "ymax"]].T, WIDE.quantile([0.025, 0.5, 0.975]))
    width = rows.ymax - rows.ymin
    np.testing.assert_allclose(rows.ink, width.min() / width)


def test_spaghetti_show_the_given_draws_by_their_labels():
    rows = layer_frame(
        xy(DRAWS.assign(draw=DRAWS.draw + 10), draw="draw") + geom_spaghetti(n_draws=3)
    )
    assert list(rows.draw.unique()) == [10, 11, 12]
    np.testing.assert_allclose(rows.y, WIDE[:3].to_numpy().ravel())


@pytest.mark.parametrize("geom", GEOMS)
def test_grouping_by_the_draw_changes_nothing(geom):
    grouped, plain = (xy(DRAWS, draw="draw", **more) + geom() for more in ({"group": "draw"}, {}))
    np.testing.assert_array_equal(layer_frame(grouped).y, layer_frame(plain).y)


def test_ragged_draws_are_interpolated():
    inner = DRAWS.index[DRAWS.x.between(0.01, 0.99)]
    ragged = DRAWS.drop(np.random.default_rng(0).choice(inner, 900, replace=False))
    rows = layer_frame(xy(ragged, draw="draw") + geom_vwband())
    np.testing.assert_allclose(rows.ymax, WIDE.quantile(0.975))


@pytest.mark.parametrize("geom", GEOMS)
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (pd.concat([DRAWS, DRAWS[:1]]), "an x value is repeated within a draw"),
        (DRAWS[DRAWS.draw == 0], "draw has a single value"),
        (DRAWS[DRAWS.x == 0], "each draw has a single x value"),
    ],
)
def test_malformed_draws_name_their_cause(geom, data, cause):
    with pytest.warns(PlotnineWarning, match=cause):
        assert ink(xy(data, draw="draw") + geom()).max() == 0


def test_standard_errors_give_normal_limits():
    rows = layer_frame(xy(ESTIMATES, stderr="s") + geom_vwline(se=True, level=0.9))
    np.testing.assert_allclose(rows.y, [1, 2, 5])
    np.testing.assert_allclose(rows.ymax - rows.y, 1.644854 * np.array([0.1, 0.2, 0.4]), rtol=1e-6)
    np.testing.assert_allclose(rows.ink, [1, 0.5, 0.25])


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (xy(DRAWS, draw="draw") + geom_vwline(bw=1), "bw=1 .* nothing is fitted"),
        (xy(DRAWS, draw="draw", weight="x") + geom_vwline(), "weight aesthetic cannot be used"),
        (xy(DRAWS, draw="draw") + geom_vwline(fullrange=True), "cannot be extended"),
        (xy(ESTIMATES, stderr="-s") + geom_vwline(), "negative"),
        (xy(ESTIMATES, stderr="s") + geom_vwline() + p9.scale_y_log10(), "coord_trans"),
    ],
)
def test_what_cannot_apply_is_refused(plot, message):
    with pytest.raises(PlotnineError, match=message):
        layer_frame(plot)


def test_a_band_from_a_finished_table_has_fixed_ink():
    plot = xy(ESTIMATES, ymin="y - s", ymax="y + s")
    plot += geom_vwband(stat="identity", fill="black", line_color="none")
    opacity = ink(plot + window((1, 3), (0, 6)))
    assert unevenness(opacity) < 0.05
    assert opacity[:, -1].max() == pytest.approx(0.8 * 0.25, abs=0.02)


def test_a_simultaneous_band_stays_within_the_given_draws():
    rows = posterior().assign(y=lambda d: 1 / (1 + np.exp(24 - 12 * d.y)))
    band = layer_frame(xy(rows, draw="draw") + geom_vwband(simultaneous=True))
    assert rows.y.min() <= band.ymin.min() < band.ymax.max() <= rows.y.max()
