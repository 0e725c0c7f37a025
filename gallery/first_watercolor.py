"""
The first watercolor
====================

The example with which Hsiang introduced watercolor regression, with his settings:
a bandwidth of 0.8, 500 resamples and 200 columns.
"""

import numpy as np
import pandas as pd
from plotnine import aes, ggplot

from plotnine_vw import geom_watercolor, theme_vw

rng = np.random.default_rng(1)
x = rng.normal(size=100)
data = pd.DataFrame({"x": x, "y": 2 * x + x**2 + 4 * rng.normal(size=100)})

wash = geom_watercolor(bw=0.8, n_boot=500, fill="#800000", line_color="panel")
p = ggplot(data, aes("x", "y")) + wash + theme_vw()
p.save("first_watercolor.png", dpi=150, verbose=False)
