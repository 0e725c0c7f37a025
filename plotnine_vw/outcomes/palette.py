"""One table of 256 colours for all the frames, so that washes neither band nor flicker."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from PIL import Image
from scipy.spatial import KDTree

from ..render.colors import Array

# The commonest colours are kept exactly: the paper, the panel, solid marks.
_EXACT = 12
_UNKNOWN = 256


def _packed(image: Image.Image) -> Array:
    return np.asarray(image.convert("RGBX")).view("<u4")[..., 0] & 0xFFFFFF


def _unpacked(colors: Array) -> Array:
    return np.column_stack([colors & 255, colors >> 8 & 255, colors >> 16]).astype(float)


class Palette:
    """Colours chosen from some frames. Pillow's own mapping is only good to 4 levels."""

    def __init__(self, images: Iterable[Image.Image]) -> None:
        packed, counts = np.unique([_packed(image) for image in images], return_counts=True)
        order = np.argsort(-counts, kind="stable")
        colors, weight = _unpacked(packed[order]), np.sqrt(counts[order])
        self.colors = colors if len(colors) <= 256 else _cluster(colors, weight)
        self._tree = KDTree(self.colors)
        self._index = np.full(1 << 24, _UNKNOWN, np.uint16)

    def apply(self, image: Image.Image) -> Image.Image:
        """The image with each pixel at its nearest colour."""
        packed = _packed(image)
        index = self._index.take(packed)
        new = np.unique(packed[index == _UNKNOWN])
        if len(new):
            self._index[new] = self._tree.query(_unpacked(new))[1]
            index = self._index.take(packed)
        result = Image.fromarray(index.astype(np.uint8))
        result.putpalette(self.colors.astype(np.uint8).tobytes())
        return result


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
