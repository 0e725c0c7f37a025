"""Frames to a player in HTML that loads nothing else."""

from __future__ import annotations

import base64
import html
import io
import uuid
from collections.abc import Iterator
from importlib.resources import files
from string import Template

from PIL import Image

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
