"""Fading stock artists. The alpha aesthetic will not do: many geoms keep their outlines solid."""

from __future__ import annotations

from matplotlib.artist import Artist
from matplotlib.collections import Collection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text


def fade(artist: Artist, opacity: float) -> None:
    """Multiply the opacity of everything that an artist draws."""
    if isinstance(artist, (Collection, Patch)):
        face, edge = (
            to_rgba_array(colors) * [1, 1, 1, opacity]
            for colors in (artist.get_facecolor(), artist.get_edgecolor())
        )
        if isinstance(artist, Patch):
            face, edge = face[0], edge[0]
        artist.set(alpha=None, facecolor=face, edgecolor=edge)
    elif isinstance(artist, (Line2D, Text)):
        artist.set_alpha(to_rgba(artist.get_color(), artist.get_alpha())[3] * opacity)
        if isinstance(artist, Text) and (box := artist.get_bbox_patch()):
            fade(box, opacity)
    else:
        artist.set_alpha(opacity)
