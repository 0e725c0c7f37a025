"""
Figure 4: from a band to a watercolor
=====================================

A spreads a fixed amount of ink across the interval. B shows the resamples behind it.
C lays a mesh over them that follows each column's extent, and D shades their density.
"""

import numpy as np
import pandas as pd
from plotnine import aes, coord_cartesian, ggplot, labs, theme

from plotnine_vw import geom_spaghetti, geom_vwband, geom_watercolor, theme_vw

rng = np.random.default_rng(12)
x = rng.normal(0, 1.2, 100)
data = pd.DataFrame({"x": x, "y": 1 + 6 * x + 2 * x**2 - x**3 + rng.normal(0, 1.5 * (1 + x**2))})
base = ggplot(data, aes("x", "y")) + coord_cartesian(ylim=(-4, 24)) + theme_vw()
style = {"bw": 1, "color": "#800000", "line_color": "panel"}

a = base + geom_vwband(**style) + labs(title="A   Fixed ink")
b = base + geom_spaghetti(bw=1, color="#800000", certainty=None) + labs(title="B   Spaghetti")
mesh = geom_watercolor(**style, show_mesh=True, alpha=0.3)
c = base + mesh + labs(title="C   The mesh")
d = base + geom_watercolor(**style) + labs(title="D   Watercolor")
p = ((a | b) / (c | d)) & theme(figure_size=(9, 7))
p.save("figure_4.png", dpi=150)
