"""Saving a file whole or not at all."""

from __future__ import annotations

import errno
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_REMEDIES = {
    errno.ENOSPC: "Free some space, or save to another disk",
    errno.EDQUOT: "Free some space, or save to another disk",
    errno.ENAMETOOLONG: "Use a shorter name",
    errno.EACCES: "Both the file and its folder must be writable; allow that, or save elsewhere",
}


@contextmanager
def replacing(path: Path, name: str) -> Iterator[Path]:
    """
    An absolute path, ending in `name`, to write to in the place of `path`.

    If the block ends well, that file becomes `path`, and whatever else was written next to it
    goes next to `path`. If not, nothing has changed.
    """
    try:
        target = Path(os.path.realpath(path))
        try:
            old = target.stat()
        except FileNotFoundError:
            old = None
        if old and not stat.S_ISREG(old.st_mode):
            yield target  # a pipe or a device has nothing to lose, and must stay what it is
            return
        if old and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "it is read-only")
        # On the target's own disk, where a rename is a single step.
        scratch = target.with_name(f".saving-{uuid.uuid4().hex[:12]}")
        try:
            # Windows would hand a private folder's rights on to the file.
            scratch.mkdir(0o777 if os.name == "nt" else 0o700)
            draft = scratch / "new" / name
            draft.parent.mkdir()
            yield draft
            with ExitStack() as undo:
                for i, side in enumerate(sorted(set(draft.parent.rglob("*")) - {draft})):
                    place = path.parent / side.relative_to(draft.parent)
                    _move(side, place, scratch / str(i), undo)
                if draft.exists():
                    _settle(draft, old)
                    os.replace(draft, target)
                undo.pop_all()
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        if error.errno is None:
            raise
        remedy = _REMEDIES.get(error.errno, "Try another folder")
        message = f"save: {str(path)!r} was not written: {error.strerror}. {remedy}."
        raise OSError(error.errno, message) from error


def _move(source: Path, place: Path, backup: Path, undo: ExitStack) -> None:
    """Put one side file or folder in place, and tell `undo` how to take that back."""
    if source.is_dir():
        if not place.is_dir():
            place.mkdir()
            undo.callback(place.rmdir)
        return
    if place.is_dir():
        raise OSError(errno.EISDIR, f"{str(place)!r} is a folder")
    if os.path.lexists(place):
        shutil.move(place, backup)
        undo.callback(shutil.move, backup, place)
    undo.callback(place.unlink, missing_ok=True)
    shutil.move(source, place)


def _settle(draft: Path, old: os.stat_result | None) -> None:
    """Get a file onto the disk, with the owner and the mode of the one that it replaces."""
    with draft.open("r+b") as file:
        os.fsync(file.fileno())  # a network disk may say only now that it is full
    if old is None:
        return
    for owner in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(draft, *owner)
    with suppress(OSError):  # not every disk has modes
        draft.chmod(stat.S_IMODE(old.st_mode))
