"""
Figure 1: the data
==================

A hundred noisy points around a cubic. They are dense and quiet in the middle, and
sparse and noisy at the edges.
"""

import numpy as np
import pandas as pd
from plotnine import aes, geom_line, geom_point, ggplot

from plotnine_vw import theme_vw

rng = np.random.default_rng(12)
x = rng.normal(0, 1.2, 100)
data = pd.DataFrame({"x": x, "y": 1 + 6 * x + 2 * x**2 - x**3 + rng.normal(0, 1.5 * (1 + x**2))})
grid = pd.DataFrame({"x": np.linspace(x.min(), x.max(), 200)})

p = (
    ggplot(data, aes("x", "y"))
    + geom_point(color="#17408B", stroke=0, size=2, alpha=0.7)
    + geom_line(aes(y="1 + 6 * x + 2 * x**2 - x**3"), grid, size=0.8)
    + theme_vw()
)
p.save("figure_1.png", dpi=150, verbose=False)
