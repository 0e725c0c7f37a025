"""Frames to a looping GIF, one at a time. Pillow's `save` would hold them all."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import GifImagePlugin, Image

from ..options import errors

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
