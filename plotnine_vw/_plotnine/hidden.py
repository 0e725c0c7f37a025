"""
The private columns of a layer's frame. All start with an underscore, and `layer_frame` hides them.

They are how a stat tells our geoms, and `describe`, what its public columns do not say.
"""

# From the layer to the stat: the value that `group` was mapped to, before it was numbered.
LABEL = "_label"

# From the stat to the geom.
Y = "_y"  # y and ink as computed, to tell whether after_stat has changed them
INK = "_ink"
GROUP = "_group"  # the group, before it was split by draw or level for stock geoms
SHARE = "_share"  # of a band's or wash's draws that are defined
FLAT = "_flat"  # true where those draws do not vary
REACH_LOW, REACH_HIGH = "_reach_low", "_reach_high"  # how far the y axis may follow the curve
FLOOR, CEILING = "_floor", "_ceiling"  # the limits that the user set on the y scale
DISCRETE = "_discrete"  # present if x stands for levels. The layer adds it, for any stat

# From the stat to `describe`: the layer's one `Record`, in every row.
RECORD = "_record"
