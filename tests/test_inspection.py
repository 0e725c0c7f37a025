from copy import deepcopy
from io import BytesIO

import numpy as np
import pandas as pd
import plotnine as p9
import pytest
from plotnine.composition import plot_spacer
from plotnine.exceptions import PlotnineError
from samples import wave, xy

import plotnine_vw as vw
from plotnine_vw import layer_frame
from plotnine_vw._plotnine import compat

DATA = wave()


def test_layer_frame_reads_any_layer_and_leaves_the_plot_alone():
    plot = xy(DATA) + p9.geom_point() + vw.geom_vwline(n=7)
    assert layer_frame(plot).y.equals(DATA.y)
    assert len(layer_frame(plot, 1)) == len(layer_frame(plot, -1)) == 7
    assert plot.data.equals(wave())
    with pytest.raises(PlotnineError, match="i=2 .* has 2 layer"):
        layer_frame(plot, 2)


ROWS = DATA.assign(side=np.where(DATA.x > DATA.x.median(), "right", "left"))
GROUPED = p9.ggplot(ROWS, p9.aes("x", "y", color="g")) + vw.geom_spaghetti(n_draws=3, n_boot=20)
DRAWN = {
    "free scales": GROUPED + p9.facet_wrap("side", scales="free") + p9.labs(title="Title"),
    "flipped": GROUPED + p9.coord_flip() + p9.facet_grid("side") + p9.labs(y="Height"),
    "own guides": GROUPED
    + p9.geom_point(p9.aes(fill="y"))
    + p9.guides(color=p9.guide_legend(nrow=1))
    + p9.scale_fill_cmap(guide=p9.guide_colorbar(reverse=True)),
    "either-or": p9.ggplot(ROWS, p9.aes("x", "y > 3", group="g")) + vw.geom_vwband(n_boot=20),
    "stock stats": p9.ggplot(ROWS, p9.aes("x"))
    + p9.geom_histogram(p9.aes(fill=p9.after_stat("count")), bins=5)
    + p9.geom_density(kernel="cosine")
    + p9.geom_smooth(p9.aes(y="y"), method="lm"),
}


def picture(figure):
    figure.savefig(pixels := BytesIO(), format="rgba")
    return np.frombuffer(pixels.getvalue(), np.uint8)


@pytest.mark.parametrize("name", DRAWN)
def test_a_drawn_plot_reads_and_draws_as_it_did_before(name):
    plot = deepcopy(DRAWN[name])
    before = layer_frame(plot)
    figure = plot.draw()
    first = picture(figure)
    pd.testing.assert_frame_equal(layer_frame(plot), before)
    again = compat.undrawn_copy(plot).draw()
    assert again is not figure
    np.testing.assert_array_equal(picture(again), first)
    assert len(figure.axes) == len(again.axes)


def test_a_plot_that_was_drawn_twice_keeps_its_titles():
    plot = GROUPED + p9.coord_flip()
    first = picture(plot.draw())
    plot.draw()
    np.testing.assert_array_equal(picture(compat.undrawn_copy(plot).draw()), first)


def test_a_drawn_plot_can_be_added_to():
    plot = deepcopy(GROUPED)
    plot.draw()
    more = [p9.facet_wrap("side", scales="free"), p9.geom_point(p9.aes(color="side"))]
    for i in (0, 1):
        pd.testing.assert_frame_equal(layer_frame(plot + more, i), layer_frame(GROUPED + more, i))


def test_the_plots_of_a_composition():
    a, b, c, d = (xy(DATA) + p9.geom_point() + p9.labs(title=title) for title in "abcd")
    composition = (a | plot_spacer() | (b / c)) / d
    assert [plot.labels.title for plot in compat.plots_of(composition)] == list("abcd")
    assert compat.plots_of(a) is None and compat.plots_of([a, b]) is None
    composition.draw()
    pd.testing.assert_frame_equal(layer_frame(compat.plots_of(composition)[1]), layer_frame(b))
