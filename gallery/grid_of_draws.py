"""
Draws for print
===============

Paper cannot move, so each draw gets a panel. ``Curve.draws_frame`` gives them as rows.
"""

from plotnine import aes, element_blank, facet_wrap, geom_line, geom_point, ggplot, labs, theme
from plotnine.data import mtcars

from plotnine_vw import fit_curve, theme_vw

draws = fit_curve(mtcars["wt"], mtcars["mpg"]).draws_frame(12)
p = (
    ggplot(draws, aes("x", "y"))
    + geom_point(aes("wt", "mpg"), mtcars, color="#BBBBBB", stroke=0, size=1.2)
    + geom_line(color="#800000", size=0.8)
    + facet_wrap("draw", ncol=4)
    + labs(x="Weight (1,000 lb)", y="Miles per gallon")
    + theme_vw()
    + theme(strip_text=element_blank(), figure_size=(7.5, 5), panel_spacing=0.025)
)
p.save("grid_of_draws.png", dpi=150, verbose=False)
