"""
Overlaid watercolors
====================

Where washes cross, each keeps its hue and neither lies on top. The theme is the dark one.
"""

from plotnine import aes, ggplot, labs
from plotnine.data import penguins

from plotnine_vw import geom_watercolor, scale_fill_vw, theme_vw

p = (
    ggplot(penguins, aes("flipper_length_mm", "body_mass_g", fill="species"))
    + geom_watercolor(na_rm=True, direct_labels=True)
    + scale_fill_vw(dark=True)
    + labs(x="Flipper length (mm)", y="Body mass (g)")
    + theme_vw(dark=True)
)
p.save("overlaid_watercolors.png", dpi=150, verbose=False)
