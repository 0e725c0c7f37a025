"""One table of 256 colours for all the frames, so that washes neither band nor flicker."""

from __future__ import annotations

import numpy as np
from PIL import Image
from scipy.spatial import KDTree

from ..render.colors import Array

# The commonest colours are kept exactly: the paper, the panel, solid marks.
_EXACT = 12
_UNKNOWN = 256
# Above this many colours, near neighbours are pooled before they are clustered.
_MANY = 1 << 15


def packed(image: Image.Image) -> Array:
    """The colour of each pixel of an opaque RGBA image, as one 24-bit number."""
    return np.asarray(image).view("<u4")[..., 0] & 0xFFFFFF


def _unpacked(colors: Array) -> Array:
    return np.column_stack([colors & 255, colors >> 8 & 255, colors >> 16]).astype(float)


class Palette:
    """Colours chosen from packed ones, by area. Pillow's own mapping is only good to 4 levels."""

    def __init__(self, colors: Array, areas: Array) -> None:
        order = np.argsort(-areas.astype(float), kind="stable")
        colors, weight = colors[order], np.sqrt(areas[order])
        if len(colors) > _MANY:
            colors, weight = _pooled(colors, weight)
        levels = _unpacked(colors)
        self.colors = levels if len(levels) <= 256 else _cluster(levels, weight)
        self._tree = KDTree(self.colors)
        self._index = np.full(1 << 24, _UNKNOWN, np.uint16)

    def nearest(self, pixels: Array) -> Array:
        """The place in the table of each packed colour."""
        index = self._index.take(pixels)
        new = np.unique(pixels[index == _UNKNOWN])
        if len(new):
            self._index[new] = self._tree.query(_unpacked(new))[1]
            index = self._index.take(pixels)
        return index


def _pooled(colors: Array, weight: Array) -> tuple[Array, Array]:
    """Of colours sorted by area, the first in each cube of 4 levels, with the cube's weight."""
    cubes = colors & 0xFCFCFC
    cubes[:_EXACT] = -1 - np.arange(_EXACT)
    _, first, cube = np.unique(cubes, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return colors[first[order]], np.bincount(cube, weight)[order]


def _cluster(colors: Array, weight: Array) -> Array:
    """256 colours: each next one where the error is worst, then a few rounds of k-means."""
    chosen, error = [], np.full(len(colors), np.inf)
    for i in range(256):
        chosen.append(colors[i if i < _EXACT else np.argmax(error * weight)])
        away = colors - chosen[-1]
        error = np.minimum(error, np.einsum("ij,ij->i", away, away))
    centres = np.array(chosen)
    for _ in range(3):
        nearest = KDTree(centres).query(colors)[1]
        total = np.bincount(nearest, weight, 256)
        sums = np.column_stack([np.bincount(nearest, weight * part, 256) for part in colors.T])
        moves = (total > 0) & (np.arange(256) >= _EXACT)
        centres[moves] = sums[moves] / total[moves, None]
    return np.rint(centres)
