import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from matplotlib.colors import to_rgb
from matplotlib.text import Text
from plotnine.exceptions import PlotnineError, PlotnineWarning
from samples import wave
from scipy.spatial.distance import pdist

import plotnine_vw as vw

# Machado, Oliveira and Fernandes (2009), at full severity. They act on linear sRGB.
VISIONS = {
    "normal": np.eye(3),
    "deuteranopia": [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.011820, 0.042940, 0.968881],
    ],
    "protanopia": [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.051998],
    ],
}
# Oklab by way of XYZ, which is not the way that the package takes.
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
TO_LMS = np.array([[0.8189, 0.3619, -0.1289], [0.0330, 0.9293, 0.0361], [0.0482, 0.2644, 0.6339]])
TO_LAB = np.array([[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]])
PAPER = {False: "white", True: "#14171C"}
both = pytest.mark.parametrize("dark", PAPER)


def linear(colors):
    rgb = np.array([to_rgb(color) for color in colors])
    return np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)


def oklab(colors, vision="normal"):
    seen = np.clip(linear(colors) @ np.transpose(VISIONS[vision]), 0, 1)
    return np.cbrt(seen @ TO_XYZ.T @ TO_LMS.T) @ TO_LAB.T


def contrast(colors, paper):
    """The WCAG contrast ratio."""
    ratio = (linear(colors) @ TO_XYZ[1] + 0.05) / (linear([paper]) @ TO_XYZ[1] + 0.05)
    return np.maximum(ratio, 1 / ratio)


def points(groups):
    data = pd.DataFrame({"x": range(len(groups)), "g": groups})
    return p9.ggplot(data, p9.aes("x", "x", color="g", fill="g")) + p9.geom_point()


def colors_of(n, dark=False):
    plot = points(pd.Categorical(range(n))) + vw.scale_color_vw(dark=dark)
    return list(vw.layer_frame(plot).color)


def test_the_simulation_confuses_red_and_green():
    pair = ["#D62728", "#2CA02C"]
    assert pdist(oklab(pair))[0] > 0.3
    assert pdist(oklab(pair, "deuteranopia"))[0] < 0.05


@both
@pytest.mark.parametrize("vision", VISIONS)
def test_six_colours_are_distinct_and_the_first_ones_most(vision, dark):
    lab = oklab(colors_of(6, dark), vision)
    for n, least in {2: 0.25, 3: 0.16, 6: 0.125}.items():
        assert pdist(lab[:n]).min() > least


@both
def test_hue_alone_tells_the_colours_apart(dark):
    colors = colors_of(6, dark)
    assert pdist(oklab(colors)[:, 1:]).min() > 0.07
    for vision in VISIONS:
        assert pdist(oklab(colors[:2], vision)[:, 1:])[0] > 0.2


@both
def test_many_groups_keep_their_colours_and_stand_out_from_the_paper(dark):
    with pytest.warns(PlotnineWarning, match="20 groups.*first six.*colour-blind"):
        colors = colors_of(20, dark)
    for n in (1, 2, 6):
        assert colors_of(n, dark) == colors[:n]
    with pytest.warns(PlotnineWarning):
        assert colors_of(9, dark) == colors[:9]
    assert contrast(colors, PAPER[dark]).min() > 3
    assert pdist(oklab(colors[:12])).min() > 0.11
    assert pdist(oklab(colors)).min() > 0.08


def test_too_many_groups_draw_with_one_warning():
    with pytest.warns(PlotnineWarning) as caught:
        (points(list("abcdefg")) + p9.geom_col() + vw.scale_fill_vw()).draw()
    assert [warning.category for warning in caught].count(vw.DataWarning) == 1


def test_fill_and_both_spellings_agree():
    frame = vw.layer_frame(points(list("abc")) + vw.scale_colour_vw() + vw.scale_fill_vw())
    assert list(frame.color) == list(frame.fill) == colors_of(3)


def test_the_usual_arguments():
    scale = vw.scale_color_vw(
        name="Diet", limits=["c", "b", "a"], breaks=["a", "b"], labels=["Oats", "Rye"]
    )
    plot = points(["a", "b", None]) + scale + vw.scale_fill_vw(guide=None)
    _, second, third = colors_of(3)
    assert list(vw.layer_frame(plot).color) == [third, second, "#7F7F7F"]
    texts = {text.get_text() for text in plot.draw().findobj(Text)}
    assert texts >= {"Diet", "Oats", "Rye"} and not texts & {"a", "c", "g"}


@pytest.mark.parametrize("values", [[1, 2], [0.5, 1.5], pd.date_range("2020", periods=2)])
def test_a_continuous_column_is_refused(values):
    with pytest.raises(PlotnineError, match=r'scale_fill_vw: .*aes\(fill="factor'):
        vw.layer_frame(points(values) + vw.scale_fill_vw())


def test_a_continuous_column_is_refused_where_the_stat_would_drop_it():
    plot = p9.ggplot(wave(), p9.aes("x", "y", color="w")) + vw.geom_vwline()
    with pytest.raises(PlotnineError, match="scale_color_vw: color is mapped to numbers"):
        vw.layer_frame(plot + vw.scale_color_vw())


def test_wrong_arguments():
    with pytest.raises(PlotnineError, match="scale_color_vw: dark='yes'"):
        vw.scale_color_vw(dark="yes")
    with pytest.raises(PlotnineError, match="did you mean 'labels'"):
        vw.scale_color_vw(label=["a"])
