"""Frames held back until all their colours are known, in memory that does not grow."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile

import numpy as np
from PIL import Image

from ..render.colors import Array
from .palette import Palette, packed

# Bytes of frames kept in memory. More than that go to a temporary file.
_MEMORY = 32_000_000


def in_one_palette(images: Iterable[Image.Image]) -> Iterator[Image.Image]:
    """The images in 256 colours chosen from them all. Only what changes is stored and mapped."""
    # For each 24-bit colour, the most pixels that turn to it in any one frame.
    areas = np.zeros(1 << 24, np.uint32)
    lengths = []
    previous: Array | None = None
    with SpooledTemporaryFile(_MEMORY) as spool:
        for image in images:
            pixels, shape = packed(image).ravel(), (image.height, image.width)
            changed = np.ones(len(pixels), bool) if previous is None else pixels != previous
            new, previous = pixels[changed], pixels
            colors, counts = np.unique(new, return_counts=True)
            areas[colors] = np.maximum(areas[colors], counts)
            record = np.packbits(changed).tobytes() + new.tobytes()
            lengths.append(spool.write(zlib.compress(record, 1)))

        colors = np.flatnonzero(areas)
        palette = Palette(colors, areas[colors])
        index = np.zeros(len(pixels), np.uint8)
        mask_bytes = -(-len(index) // 8)
        spool.seek(0)
        for length in lengths:
            stored = np.frombuffer(zlib.decompress(spool.read(length)), np.uint8)
            changed = np.unpackbits(stored[:mask_bytes], count=len(index)).view(bool)
            index[changed] = palette.nearest(stored[mask_bytes:].view(pixels.dtype))
            frame = Image.fromarray(index.reshape(shape).copy())
            frame.putpalette(palette.colors.astype(np.uint8).tobytes())
            yield frame
