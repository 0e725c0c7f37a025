"""Frames to a GIF, and to a player in one HTML file."""

from __future__ import annotations

import base64
import html
import io
import json
import uuid
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from string import Template

import numpy as np
from PIL import Image

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
</head>
<body>
{player}</body>
</html>
"""


def write_gif(path: Path, frames: Sequence[Image.Image], delay: float) -> None:
    """A looping GIF with about `delay` milliseconds a frame."""
    # The format counts in hundredths of a second, and browsers slow down a single one.
    ends = np.rint(np.arange(len(frames) + 1) * max(delay, 20) / 10) * 10
    durations = np.diff(ends).astype(int).tolist()
    frames[0].save(
        path,
        format="GIF",
        save_all=True,
        append_images=frames[1:],
        duration=durations if len(frames) > 1 else durations[0],
        loop=0,
        optimize=False,
    )


def player(frames: Sequence[Image.Image], delay: float, tween: int, title: str, width: int) -> str:
    """The player as a fragment of HTML, `width` CSS pixels wide, that loads nothing else."""
    sources = [_data_url(frame) for frame in frames]
    template = Template(files(__package__).joinpath("player.html").read_text("utf-8"))
    return template.substitute(
        id=f"vw-{uuid.uuid5(uuid.NAMESPACE_URL, sources[-1]).hex[:12]}",
        label=html.escape(title),
        delay=f"{delay:.1f}",
        tween=tween,
        width=width,
        height=round(width * frames[0].height / frames[0].width),
        count=len(frames),
        first=sources[0],
        others=json.dumps(sources[1:]),
    )


def page(fragment: str, title: str) -> str:
    """A whole page around the player."""
    return _PAGE.format(title=html.escape(title), player=fragment)


def _data_url(frame: Image.Image) -> str:
    buffer = io.BytesIO()
    frame.save(buffer, format="PNG")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode("ascii")
