"""Rendered frames in one palette, as a looping GIF or as a player that loads nothing else."""

from __future__ import annotations

import base64
import html
import io
import uuid
import zlib
from collections.abc import Iterable, Iterator
from importlib.resources import files
from pathlib import Path
from string import Template
from tempfile import SpooledTemporaryFile

import numpy as np
from PIL import GifImagePlugin, Image
from scipy.spatial import KDTree

from ..options import errors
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
    reduced = sample.quantize(256 - _EXACT, Image.Quantize.MAXCOVERAGE, kmeans=len(rgb) // 100)
    chosen = np.array(reduced.getpalette(), np.uint8).reshape(-1, 3)  # Pillow 10 pads it to 256
    return np.vstack([rgb[np.argsort(areas, kind="stable")[-_EXACT:]], chosen[: 256 - _EXACT]])


# The format counts in hundredths of a second, and browsers slow down a single one.
_MAX_FPS = 50
_LONGEST_SECONDS = 655


def tween_that_fits(fps: float, tween: int) -> int:
    """As many of the frames between two draws as a GIF can show at `fps` draws a second."""
    if fps > _MAX_FPS:
        remedy = (
            f"a GIF plays at most {_MAX_FPS} frames a second; "
            f"use fps={_MAX_FPS} or less, or save an .mp4 or .html"
        )
        raise errors.wrong("fps", fps, remedy)
    if fps * (tween + 1) * _LONGEST_SECONDS < 1:
        remedy = f"a GIF holds a frame for at most {_LONGEST_SECONDS} seconds; raise it"
        raise errors.wrong("fps", fps, remedy)
    return min(tween, int(_MAX_FPS / fps) - 1)


def write_gif(path: Path, frames: Iterable[Image.Image], delay: float) -> None:
    """
    Write frames that share a palette, with `delay` milliseconds a frame on average.

    They are written one at a time, where Pillow's `save` would hold them all.
    """
    previous = None
    with path.open("wb") as file:
        for i, frame in enumerate(frames):
            pixels = np.asarray(frame)
            if previous is None:
                file.writelines(GifImagePlugin.getheader(frame, info={"loop": 0})[0])
                box = (0, 0, *frame.size)
            else:
                box = Image.fromarray(pixels != previous).getbbox() or (0, 0, 1, 1)
            previous = pixels
            hundredths = max(2, round((i + 1) * delay / 10) - round(i * delay / 10))
            parts = GifImagePlugin.getdata(frame.crop(box), box[:2], duration=10 * hundredths)
            file.writelines(parts)
            parts.clear()  # Pillow keeps the list until a full garbage collection
        file.write(b";")


_HEAD = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
</head>
<body>
"""


def player(
    frames: Iterator[Image.Image],
    delay: float,
    tween: int,
    n_draws: int,
    title: str,
    width: int,
    alone: bool,
) -> Iterator[str]:
    """The player's HTML in pieces, `width` CSS pixels wide: a whole page if it is `alone`."""
    first = next(frames)
    source = _data_url(first)
    values = {
        "id": f"vw-{uuid.uuid5(uuid.NAMESPACE_URL, source).hex[:12]}",
        "label": html.escape(title),
        "delay": f"{delay:.6g}",
        "tween": tween,
        "alone": int(alone),
        "width": width,
        "height": round(width * first.height / first.width),
        "count": n_draws,
        "first": source,
    }
    before, after = files(__package__).joinpath("player.html").read_text("utf-8").split("$others")
    if alone:
        yield _HEAD.format(title=html.escape(title))
    yield Template(before).substitute(values)
    for i, frame in enumerate(frames):
        yield f'{"," if i else ""}"{_data_url(frame)}"'
    yield Template(after).substitute(values)
    if alone:
        yield "</body>\n</html>\n"


def _data_url(frame: Image.Image) -> str:
    buffer = io.BytesIO()
    frame.save(buffer, format="PNG")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode("ascii")
