"""
Figure 3: four regressions in one panel
=======================================

Four bands would bury one another. Four fading lines stay readable, and each still
shows where it can be trusted.
"""

import numpy as np
import pandas as pd
from plotnine import aes, coord_cartesian, geom_point, ggplot, labs, theme

from plotnine_vw import geom_vwline, scale_color_vw, theme_vw

rng = np.random.default_rng(12)
samples = []
shapes = {"1": (0, 1, 6, 2), "2": (-1, 12, -3, 0), "3": (1, -8, 2, -1), "4": (0, 22, 3, -2)}
for name, (centre, level, slope, bend) in shapes.items():
    x = rng.normal(centre, 1.2, 100)
    noise = rng.normal(0, 1.5 * (1 + (x - centre) ** 2))
    y = level + slope * x + bend * x**2 - 0.3 * x**3 + noise
    samples.append(pd.DataFrame({"x": x, "y": y, "sample": name}))

base = (
    ggplot(pd.concat(samples), aes("x", "y", color="sample"))
    + scale_color_vw()
    + coord_cartesian(ylim=(-30, 40))
    + theme_vw()
)
a = base + geom_point(stroke=0, alpha=0.7, show_legend=False) + labs(title="A   Four samples")
b = base + geom_vwline(bw=1, size=1.5) + labs(title="B   Their regressions", color="Sample")
p = (a | b) & theme(figure_size=(9, 4))
p.save("figure_3.png", dpi=150)
