"""
Three panels' worth in one line
===============================

The scatter shows the data, a straight line the trend, and the histogram where the rows
are. The fading line carries the shape and the density at once.
"""

import statsmodels.api as sm
from plotnine import aes, geom_histogram, geom_point, geom_smooth, ggplot, labs, theme

from plotnine_vw import geom_vwline, theme_vw

households = sm.datasets.engel.load_pandas().data
base = ggplot(households, aes("income")) + labs(x="Income (francs)") + theme_vw()
food = base + aes(y="foodexp") + labs(y="Spent on food (francs)")
points = geom_point(stroke=0, alpha=0.3)

scatter = food + geom_point(stroke=0, alpha=0.6) + labs(title="Engel's households")
straight = food + points + geom_smooth(method="lm", se=False) + labs(title="A straight line")
counts = base + geom_histogram(bins=40, fill="#888888") + labs(title="Where they are", y="Rows")
fading = food + points + geom_vwline(color="#800000", size=1.5) + labs(title="A fading line")
p = ((scatter | straight) / (counts | fading)) & theme(figure_size=(9, 7))
p.save("scatter_panel.png", dpi=150)
