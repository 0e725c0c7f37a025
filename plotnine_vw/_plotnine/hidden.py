"""
The private columns of a layer's frame. All start with an underscore, and `layer_frame` hides them.

They are how a stat tells our geoms what its public columns do not say.
"""

# From the layer to the stat: the value that `group` was mapped to, before it was numbered.
LABEL = "_label"
# If the data are `Curve` objects: which one the row belongs to, and which of its points it is.
CURVE, POINT = "_curve", "_point"
ID = "_id"  # the row's label in the data's index, by which its draws follow it
TIME = "_time"  # the dates of the data's index, if they serve as `time`
ROW = "_row"  # with `controls`, `absorb` or `effect_of`: the row's position in the layer's data
# y in the data's units, if the scale and its limits are meant for the result and not for the rows.
WHOLE_Y = "_whole_y"

# From the stat to the geom.
Y = "_y"  # y and ink as computed, to tell whether after_stat has changed them
INK = "_ink"
GROUP = "_group"  # the group, before it was split by draw or level for stock geoms
SIDE = "_side"  # how many cutoffs lie at or before x. No mark joins two sides
UNBROKEN = "_unbroken"  # the group, before it was split by side for stock geoms
SHARE = "_share"  # of a band's or wash's draws that are defined
FLAT = "_flat"  # true where those draws do not vary
WEIGHT = "_weight"  # in proportion to the rows that the column stands for
EXPOSED = "_exposed"  # the computed ink, exposed for the typical column
LINE_INK = "_line_ink"  # of a band's or wash's centre line
BOUND_LOW, BOUND_HIGH = "_bound_low", "_bound_high"  # the outcome's bounds, measured from y
REACH_LOW, REACH_HIGH = "_reach_low", "_reach_high"  # how far the y axis may follow the curve
FLOOR, CEILING = "_floor", "_ceiling"  # the limits that the user set on the y scale
DISCRETE = "_discrete"  # present if x stands for levels. The layer adds it, for any stat
FACTS = "_facts"  # the layer's one `Facts`, in every row
# A bar of `geom_support`: its ends along x, and as shares of the tallest.
LEFT, RIGHT, BOTTOM, TOP = "_left", "_right", "_bottom", "_top"

# From the layer to the geom, with `direct_labels`: the name of the row's curve.
NAME = "_name"

# From the geom to its marks and its legend key.
DEFAULTED = "_defaulted"  # a bit for each aesthetic that the user left to us
KEY_OF_SEVERAL = "_key_of_several"  # present in a key if the layer has several groups


def smoothing(limit: str) -> str:
    """The column that, added to ymin or ymax, takes out the jitter of a sample quantile."""
    return f"_smoothing_{limit}"
