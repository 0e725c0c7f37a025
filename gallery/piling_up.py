"""
Outcomes pile up
================

Every draw leaves a mark, and the marks build the distribution that an error bar stands for.
"""

from plotnine import aes, coord_flip, ggplot, labs, theme
from plotnine.data import msleep

from plotnine_vw import animate_outcomes, geom_spaghetti, theme_vw

diets = {"carni": "Carnivores", "herbi": "Herbivores", "omni": "Omnivores"}
mammals = msleep.assign(diet=msleep["vore"].map(diets)).dropna(subset="diet")
still = (
    ggplot(mammals, aes("diet", "sleep_total"))
    + geom_spaghetti(color="#17408B", certainty=None)
    + coord_flip()
    + labs(x="", y="Mean hours of sleep a day")
    + theme_vw()
    + theme(figure_size=(6.4, 3.6))
)
p = animate_outcomes(still, n_frames=100, fps=8, trail="all")
p.save("piling_up.gif")
