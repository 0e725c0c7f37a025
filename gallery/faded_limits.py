"""
Limits that fade
================

Readers who want the exact 95% limits get them, and the flare at the edges no longer
steals the picture.
"""

from plotnine import aes, ggplot, labs
from plotnine.data import midwest

from plotnine_vw import geom_vwline, theme_vw

p = (
    ggplot(midwest, aes("percollege", "percbelowpoverty"))
    + geom_vwline(se=True, color="#800000", size=1.5)
    + labs(x="Adults with a college degree (%)", y="People below the poverty line (%)")
    + theme_vw()
)
p.save("faded_limits.png", dpi=150, verbose=False)
