import plotnine as p9
import pytest
from plotnine.exceptions import PlotnineError
from samples import wave, xy

import plotnine_vw as vw
from plotnine_vw import layer_frame

DATA = wave()


def test_layer_frame_reads_any_layer_and_leaves_the_plot_alone():
    plot = xy(DATA) + p9.geom_point() + vw.geom_vwline(n=7)
    assert layer_frame(plot).y.equals(DATA.y)
    assert len(layer_frame(plot, 1)) == len(layer_frame(plot, -1)) == 7
    assert plot.data.equals(wave())
    with pytest.raises(PlotnineError, match="i=2 .* has 2 layer"):
        layer_frame(plot, 2)
