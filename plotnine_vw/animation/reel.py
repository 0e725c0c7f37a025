"""Frames held back until all their colours are known, in memory that does not grow."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile

import numpy as np
from PIL import Image
from scipy.spatial import KDTree

from ..render.colors import Array

# Bytes of frames kept in memory. More than that go to a temporary file.
_MEMORY = 32_000_000
# The commonest colours are kept exactly: the paper, solid marks, and the palest tints of a
# wash, which would otherwise band. The number is empirical.
_EXACT = 28


def in_one_palette(images: Iterable[Image.Image]) -> Iterator[Image.Image]:
    """The images in 256 colours chosen from them all. Only what changes is stored and mapped."""
    # For each 24-bit colour, the most pixels that turn to it in any one frame.
    areas = np.zeros(1 << 24, np.uint32)
    lengths = []
    previous: Array | None = None
    with SpooledTemporaryFile(_MEMORY) as spool:
        for image in images:
            pixels = np.asarray(image).view("<u4").ravel() & 0xFFFFFF
            changed = np.ones(len(pixels), bool) if previous is None else pixels != previous
            new, previous = pixels[changed], pixels
            colors, counts = np.unique(new, return_counts=True)
            areas[colors] = np.maximum(areas[colors], counts)
            record = np.packbits(changed).tobytes() + new.tobytes()
            lengths.append(spool.write(zlib.compress(record, 1)))

        colors = np.flatnonzero(areas)
        rgb = colors.astype("<u4").view(np.uint8).reshape(-1, 4)[:, :3]
        palette = _palette(rgb, areas[colors])
        # Pillow's own mapping is only good to 4 levels, and would turn white paper grey.
        nearest = np.zeros(1 << 24, np.uint8)
        nearest[colors] = KDTree(palette).query(rgb)[1]
        index = np.zeros(len(pixels), np.uint8)
        mask_bytes = -(-len(index) // 8)
        spool.seek(0)
        for length in lengths:
            stored = np.frombuffer(zlib.decompress(spool.read(length)), np.uint8)
            changed = np.unpackbits(stored[:mask_bytes], count=len(index)).view(bool)
            index[changed] = nearest.take(stored[mask_bytes:].view(pixels.dtype))
            frame = Image.fromarray(index.reshape(image.height, image.width).copy())
            frame.putpalette(palette.tobytes())
            yield frame


def _palette(rgb: Array, areas: Array) -> Array:
    """At most 256 colours, (n, 3), to stand for these, which count by the root of their areas."""
    if len(rgb) <= 256:
        return rgb
    sample = Image.fromarray(rgb.repeat(np.sqrt(areas).astype(int), axis=0)[None])
    # Median cut would lose a small mark's colour. `kmeans` is how many pixels may still move.
    reduced = sample.quantize(256 - _EXACT, Image.Quantize.MAXCOVERAGE, kmeans=len(rgb) // 25)
    chosen = np.array(reduced.getpalette(), np.uint8).reshape(-1, 3)
    return np.vstack([rgb[np.argsort(areas, kind="stable")[-_EXACT:]], chosen])
