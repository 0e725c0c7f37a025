"""
Figure 2: limits, or a fading line
==================================

One kernel regression, drawn twice. In A the limits pull the eye to the edges, and it
takes a histogram to show that little is known there. In B the line says so itself.
"""

import numpy as np
import pandas as pd
from plotnine import aes, coord_cartesian, geom_ribbon, ggplot, labs, theme

from plotnine_vw import geom_support, geom_vwline, theme_vw

rng = np.random.default_rng(12)
x = rng.normal(0, 1.2, 100)
data = pd.DataFrame({"x": x, "y": 1 + 6 * x + 2 * x**2 - x**3 + rng.normal(0, 1.5 * (1 + x**2))})
base = ggplot(data, aes("x", "y")) + coord_cartesian(xlim=(-2.6, 2.9), ylim=(-9, 22)) + theme_vw()

a = (
    base
    + geom_support(bins=20, height=0.15)
    + geom_ribbon(stat="vwsmooth", bw=1, se=True, fill="none", color="black", outline_type="both")
    + geom_vwline(bw=1, certainty=None)
    + labs(title="A   With 95% limits and a histogram")
)
b = base + geom_vwline(bw=1, size=1.5) + labs(title="B   Visually weighted")
p = (a | b) & theme(figure_size=(9, 4))
p.save("figure_2.png", dpi=150)
