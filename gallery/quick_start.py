"""
Quick start
===========

Fuel economy against engine size, for three kinds of drive. The wash is strong where
the curve is well known, and dissolves where only a few cars hold it up.
"""

from plotnine import aes, geom_point, ggplot, labs, theme
from plotnine.data import mpg

from plotnine_vw import geom_watercolor, scale_color_vw, theme_vw

cars = mpg.assign(drive=mpg["drv"].map({"f": "Front-wheel", "4": "Four-wheel", "r": "Rear-wheel"}))
p = (
    ggplot(cars, aes("displ", "hwy", color="drive"))
    + geom_point(size=1.2, stroke=0, alpha=0.45)
    + geom_watercolor(direct_labels=True, key=True)
    + scale_color_vw()
    + labs(x="Engine size (litres)", y="Highway miles per gallon")
    + theme_vw()
    + theme(legend_position="bottom")
)
p.save("quick_start.png", dpi=300, verbose=False)
print("Saved quick_start.png")
