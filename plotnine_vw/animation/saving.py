"""Saving a file whole or not at all."""

from __future__ import annotations

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import CalledProcessError

from .._plotnine.arguments import Refusal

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
    failed = f"save: {str(path)!r} was not written"
    target = Path(os.path.realpath(path))
    # On the target's own disk, where a rename is a single step. A folder of tempfile's would
    # be private, and Windows would hand its rights on to the file.
    scratch = target.with_name(f".saving-{uuid.uuid4().hex[:12]}")
    draft = scratch / name
    try:
        if target.exists() and not target.is_file():
            yield target  # a pipe or a device has nothing to lose, and must stay what it is
            return
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "it is read-only")
        scratch.mkdir(0o777 if os.name == "nt" else 0o700)
        draft.touch()  # a name that the disk cannot take fails before any frame is rendered
        yield draft
        # A pattern such as %03d.png names many files, and the "html" writer adds a folder.
        others = sorted(side for side in scratch.rglob("*") if side != draft and side.is_file())
        size = draft.stat().st_size
        if not (size or others):
            raise Refusal(f"{failed}: the writer left it empty. Check its options.")
        with draft.open("ab", buffering=0) as file:
            file.write(b"\0")  # raises if the writer stopped for want of room and did not say so
            file.truncate(size)
            os.fsync(file.fileno())  # a network disk may say only now that it is full
        for side in others:
            place = path.parent / side.relative_to(scratch)
            place.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(side, place)
        if size:
            with suppress(OSError):  # there may be no old file, and not every disk has modes
                shutil.copymode(target, draft)
            os.replace(draft, target)
    except Exception as error:
        # A writer is told to finish even after an interrupt, and may then fail in its turn.
        earlier = error.__context__
        while isinstance(earlier, Exception):
            earlier = earlier.__context__
        if isinstance(earlier, (KeyboardInterrupt, SystemExit)):
            raise earlier from None
        if isinstance(error, CalledProcessError):
            said = str(error.stderr or "").strip()[-500:] or f"exit status {error.returncode}"
            remedy = "Check its options, and that the disk has room"
            raise Refusal(f"{failed}: the writer's program failed ({said}). {remedy}.") from error
        if isinstance(error, OSError) and error.errno is not None:
            remedy = _REMEDIES.get(error.errno, "Try another folder")
            raise OSError(error.errno, f"{failed}: {error.strerror}. {remedy}.") from error
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
