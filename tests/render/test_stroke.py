import numpy as np
import pandas as pd
import pytest
from pixels import bare, ink, pdf, png, window
from samples import xy

from plotnine_vw import DataWarning, geom_vwline

X = np.linspace(0, 1, 200)
WINDOW = window((0, 1), (-1, 1))
# The ink at the middle of each of the picture's 400 columns.
RAMP = 1 - 0.9 * (np.arange(400) + 0.5) / 400


def line(y=0.0, size=6, **options):
    data = pd.DataFrame({"x": X, "y": y, "fade": 1 - 0.9 * X})
    return xy(data, ink="fade") + geom_vwline(stat="identity", size=size, **options) + WINDOW


@pytest.mark.parametrize("render", [png, pdf])
@pytest.mark.parametrize("y", [0.0, 0.6 * np.sin(9 * X)], ids=["level", "curved"])
def test_a_thick_fading_line_has_no_seams(y, render):
    darkest = render(line(y) + bare()).mean(axis=2).min(axis=0)[:400]
    assert np.abs(darkest - 255 * (1 - RAMP))[8:-8].max() <= 4


def test_width_is_plotnines():
    points = ink(line(channel=None)).sum(axis=0) * 72 / 100
    np.testing.assert_allclose(points, 6 * np.sqrt(np.pi), rtol=0.01)


def test_alpha_multiplies_the_fade():
    np.testing.assert_allclose(ink(line(alpha=0.4))[150], 0.4 * RAMP, atol=0.01)


def test_the_size_channel_narrows_an_opaque_line():
    opacity = ink(line(channel="size"))
    np.testing.assert_allclose(opacity.sum(axis=0), 6 * np.sqrt(np.pi) / 0.72 * RAMP, atol=0.1)
    assert opacity[150, :380].min() == 1


def test_channels_combine():
    total = ink(line(channel=("alpha", "size"))).sum(axis=0)
    np.testing.assert_allclose(total, 6 * np.sqrt(np.pi) / 0.72 * RAMP**2, atol=0.15)


def test_the_color_channel_is_opaque_and_fades_to_the_panel():
    under = geom_vwline(stat="identity", channel=None, color="red", size=3)
    plot = xy(pd.DataFrame({"x": X, "y": 0, "fade": 1 - 0.9 * X}), ink="fade") + under
    plot += geom_vwline(stat="identity", channel="color", size=6)
    row = png(plot + WINDOW + bare("#00FF00"))[150]
    np.testing.assert_allclose(row, np.outer(255 * (1 - RAMP), [0, 1, 0]), atol=2)


def test_the_dash_channel_inks_its_share_of_the_length():
    row = ink(line(channel="dash", size=1))[150]
    np.testing.assert_allclose(row.reshape(4, -1).mean(1), RAMP.reshape(4, -1).mean(1), atol=0.04)


def test_dashes_keep_their_fade():
    row = ink(line(linetype="dashed", size=2))[150]
    on = np.isclose(row, RAMP, atol=0.01)
    assert 0.55 < on.mean() < 0.75
    assert 0.2 < (row < 0.01).mean() < 0.35


def test_a_missing_value_breaks_the_line():
    with pytest.warns(DataWarning, match="geom_vwline : Removed 40 rows"):
        row = ink(line(np.where(abs(X - 0.5) < 0.1, np.nan, 0)))[150]
    assert row[165:235].max() == 0
    assert row[:155].min() > 0.5
