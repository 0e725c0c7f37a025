"""
One column of a journal
=======================

A PDF 85 mm wide with 8-point text, and a caption that says what was done.
"""

from plotnine import aes, geom_point, ggplot, labs, theme
from plotnine.data import mtcars

from plotnine_vw import describe, geom_watercolor, scale_color_vw, theme_vw

cars = mtcars.assign(gearbox=mtcars["am"].map({0: "Automatic", 1: "Manual"}))
p = (
    ggplot(cars, aes("wt", "mpg", color="gearbox"))
    + geom_watercolor(direct_labels=True)
    + geom_point(aes(shape="gearbox"), size=1.2, stroke=0.2)
    + scale_color_vw()
    + labs(x="Weight (1,000 lb)", y="Miles per gallon")
    + theme_vw(base_size=8)
    + theme(figure_size=(85 / 25.4, 70 / 25.4), legend_position="none")
)
p.save("journal_figure.pdf", verbose=False)
print(describe(p, unit="cars"))
p.save("journal_figure.png", dpi=300, verbose=False)
