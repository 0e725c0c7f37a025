"""
A posterior
===========

Map ``draw``, and nothing is fitted: the rows are curves already. These come from a
Gaussian process that has seen seven points.
"""

import numpy as np
import pandas as pd
from plotnine import aes, geom_point, ggplot

from plotnine_vw import geom_spaghetti, geom_watercolor, theme_vw


def covariance(a, b):
    return np.exp(-(np.subtract.outer(a, b) ** 2) / 4)


seen = pd.DataFrame({"x": [1, 1.5, 2.2, 3, 3.4, 7.5, 8], "y": [0, 0.5, 0.9, 0.6, 0.2, -0.8, -0.4]})
grid, x = np.linspace(0, 10, 150), seen["x"].to_numpy()
gain = covariance(grid, x) @ np.linalg.inv(covariance(x, x) + 0.2**2 * np.eye(len(x)))
spread = covariance(grid, grid) - gain @ covariance(x, grid)
curves = np.random.default_rng(0).multivariate_normal(gain @ seen["y"].to_numpy(), spread, 2000)
draws = pd.DataFrame(curves, columns=grid).rename_axis(index="draw", columns="x")
draws = draws.stack().reset_index(name="y")

p = (
    ggplot(draws, aes("x", "y"))
    + geom_watercolor(aes(draw="draw"))
    + geom_spaghetti(aes(draw="draw"), n_draws=5, certainty=None, size=0.3, alpha=0.5)
    + geom_point(data=seen, fill="white", size=2.5)
    + theme_vw()
)
p.save("posterior.png", dpi=150, verbose=False)
