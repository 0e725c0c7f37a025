"""
A regression that moves
=======================

Each frame is a curve that these cars could have given. The line holds still where the
wash is strong, and swings where it is faint.
"""

from plotnine import aes, geom_point, ggplot, labs
from plotnine.data import mtcars

from plotnine_vw import animate_outcomes, geom_spaghetti, geom_watercolor, theme_vw

still = (
    ggplot(mtcars, aes("hp", "mpg"))
    + geom_watercolor(line_color="none", alpha=0.6)
    + geom_point(stroke=0, size=2)
    + geom_spaghetti(color="#B2182B", certainty=None)
    + labs(x="Horsepower", y="Miles per gallon")
    + theme_vw()
)
p = animate_outcomes(still, n_frames=30)
p.save("animated_regression.gif")
p.save("animated_regression.html")
