"""
How often does the treatment beat the control?
==============================================

Both panels hold the same numbers. On the left they come from two sets of people, and the
means often swap places. On the right each person was measured twice, so the means move in
step and the treatment stays ahead. Error bars would look the same in both.
"""

import numpy as np
import pandas as pd
from plotnine import aes, facet_wrap, ggplot, labs

from plotnine_vw import (
    animate_outcomes,
    fit_curve,
    geom_spaghetti,
    geom_watercolor,
    scale_color_vw,
    theme_vw,
)

rng = np.random.default_rng(4)
scores = np.tile(rng.normal(50, 10, 40), 2) + np.repeat([0, 1.5], 40) + rng.normal(0, 2, 80)
trial = pd.DataFrame({"arm": np.repeat(["Control", "Treatment"], 40), "score": scores})
designs = {"Between subjects": np.arange(80), "Within subjects": np.arange(80) % 40}

panels = []
for name, person in designs.items():
    draws = fit_curve(trial["arm"], trial["score"], cluster=person).draws
    ahead = (draws[:, 1] > draws[:, 0]).mean()
    panels.append(trial.assign(person=person, design=f"{name}\nahead in {ahead:.0%} of draws"))

still = (
    ggplot(pd.concat(panels), aes("arm", "score", color="arm", cluster="person"))
    + geom_watercolor(line_color="none", alpha=0.35)
    + geom_spaghetti(size=1.5)
    + facet_wrap("design")
    + scale_color_vw(guide=None)
    + labs(x="", y="Mean score")
    + theme_vw()
)
p = animate_outcomes(still, n_frames=40)
p.save("treatment_and_control.gif")
