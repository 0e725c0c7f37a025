"""Finding out that one of matplotlib's writers failed, and why."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import CalledProcessError
from typing import BinaryIO

from .._plotnine.arguments import Refusal


@contextmanager
def checked(draft: Path, path: Path) -> Iterator[None]:
    """Raise unless the block writes the whole of `draft`, which the user knows as `path`."""
    failed = f"save: {str(path)!r} was not written"
    try:
        yield
    except Exception as error:
        # A writer is told to finish even after an interrupt, and may then fail in its turn.
        earlier = error.__context__
        while isinstance(earlier, Exception):
            earlier = earlier.__context__
        if isinstance(earlier, (KeyboardInterrupt, SystemExit)):
            raise earlier from None
        if not isinstance(error, CalledProcessError):
            raise
        said = str(error.stderr or "").strip()[-500:] or f"exit status {error.returncode}"
        raise Refusal(
            f"{failed}: the writer's program failed ({said}). "
            "Check its options, and that the disk has room."
        ) from error
    if not _is_whole(draft):
        raise Refusal(
            f"{failed}: the writer left it empty or cut short. Check that the disk has room."
        )


def _is_whole(draft: Path) -> bool:
    """ffmpeg can report success although the disk filled under it."""
    if not draft.exists():
        return any(draft.parent.iterdir())  # a pattern such as %03d.png names many files
    if not draft.is_file():
        return True
    with draft.open("r+b", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        file.write(b"\0")  # raises if the writer stopped for want of room
        file.truncate(size)
        file.seek(4)
        return size > 0 and (file.read(4) != b"ftyp" or _has_all_boxes(file, size))


def _has_all_boxes(file: BinaryIO, size: int) -> bool:
    """An MP4 is a run of boxes, each led by its length and its kind. One is the index."""
    start, kinds = 0, set()
    while start < size:
        file.seek(start)
        head = file.read(16)
        length = int.from_bytes(head[:4], "big")
        if length == 1:
            length = int.from_bytes(head[8:], "big")
        kinds.add(head[4:8])
        start += length or size - start
    return start == size and bool(kinds & {b"moov", b"meta"})
