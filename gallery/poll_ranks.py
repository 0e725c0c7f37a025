"""
A poll whose ranks swap
=======================

A simulated poll of 400 voters, taken again and again. With ``draw=``, stock bars and text
are animated by a column, and ``tween`` lets them glide to their next place.
"""

import numpy as np
import pandas as pd
from plotnine import (
    aes,
    coord_flip,
    geom_col,
    geom_text,
    ggplot,
    labs,
    scale_x_reverse,
)

from plotnine_vw import animate_outcomes, resample_rows, scale_fill_vw, theme_vw

parties = [f"Party {letter}" for letter in "ABCDE"]
poll = pd.DataFrame({"party": np.repeat(parties, [104, 98, 76, 68, 54])})

shares = resample_rows(poll, 15).groupby("draw")["party"].value_counts(normalize=True)
shares = (100 * shares).reset_index(name="share")
shares["rank"] = shares.groupby("draw")["share"].rank(method="first", ascending=False)

still = (
    ggplot(shares, aes("rank", "share", fill="party"))
    + geom_col(width=0.8, position="identity", show_legend=False)
    + geom_text(aes(label="party", y=0.5), ha="left", color="white")
    + scale_x_reverse()
    + scale_fill_vw()
    + coord_flip()
    + labs(x="Rank", y="Share of the vote (%)")
    + theme_vw()
)
p = animate_outcomes(still, fps=1, tween=7, draw="draw")
p.save("poll_ranks.gif")
