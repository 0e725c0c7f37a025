"""A save gives a whole file under the name asked for, or changes nothing."""

import errno
import os
import shutil
import stat
from pathlib import Path

import pandas as pd
import pytest
from matplotlib import rc_context
from matplotlib.animation import PillowWriter
from PIL import Image
from pixels import bare
from plotnine.exceptions import PlotnineError
from samples import xy

from plotnine_vw import animate_outcomes, geom_spaghetti

resource = pytest.importorskip("resource", reason="needs POSIX files")
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
ROUTES = [
    ("a.gif", None),
    ("a.html", None),
    ("a.gif", "pillow"),
    ("a.gif", PillowWriter()),
    ("a.html", "html"),
    pytest.param("a.mp4", None, marks=needs_ffmpeg),
]


@pytest.fixture(scope="module")
def animation():
    lines = pd.DataFrame({"draw": [0, 0, 1, 1, 2, 2], "x": [0, 1] * 3, "y": [0, 5, 4, 1, 2, 3]})
    return animate_outcomes(xy(lines, draw="draw") + geom_spaghetti() + bare(), progress=False)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def contents():
    return {str(path): path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.mark.parametrize("at", [0, 2])
@pytest.mark.parametrize(("name", "writer"), ROUTES)
def test_an_interrupt_changes_nothing(animation, name, writer, at):
    def interrupt(frame, total):
        if frame == at:
            raise KeyboardInterrupt

    Path(name).write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        animation.save(name, writer, dpi=20, progress_callback=interrupt)
    assert contents() == {name: b"old"}


@pytest.mark.parametrize(("name", "writer"), ROUTES)
def test_a_full_disk_changes_nothing(animation, name, writer):
    Path(name).write_bytes(b"old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises((OSError, PlotnineError), match=f"'{name}' was not written"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
        try:
            animation.save(name, writer, dpi=20)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents() == {name: b"old"}


@needs_ffmpeg
@pytest.mark.parametrize(
    ("script", "reason"),
    [("cat > /dev/null", "empty"), ("trap '' XFSZ; ulimit -f 1; ffmpeg \"$@\"", "too large")],
    ids=["writes nothing", "is cut short"],
)
def test_ffmpeg_is_not_taken_at_its_word(animation, script, reason, tmp_path):
    program = tmp_path / "program"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    Path("a.mp4").write_bytes(b"old")
    before = contents()
    with (
        rc_context({"animation.ffmpeg_path": str(program)}),
        pytest.raises(PlotnineError, match=f"(?s)'a.mp4' was not written.*{reason}"),
    ):
        animation.save("a.mp4", dpi=20)
    assert contents() == before


def test_a_side_folder_is_merged_or_left_as_it_was(animation):
    animation.save("a.html", "html", dpi=10)
    Path("a_frames/notes").write_bytes(b"mine")
    animation.save("a.html", "html", dpi=20)
    assert "a_frames/frame" in Path("a.html").read_text()
    with Image.open("a_frames/frame0000002.png") as last:
        assert last.size == (80, 60)
    before = contents()
    assert before["a_frames/notes"] == b"mine"

    def interrupt(frame, total):
        raise KeyboardInterrupt

    for name in ("a.html", "b.html"):
        with pytest.raises(KeyboardInterrupt):
            animation.save(name, "html", dpi=10, progress_callback=interrupt)
    assert contents() == before


@needs_ffmpeg
def test_a_pattern_names_a_file_for_each_frame(animation):
    animation.save("%d.png", "ffmpeg", dpi=20, codec="png")
    assert sorted(contents()) == ["1.png", "2.png", "3.png"]


def test_modes_and_links_are_kept(animation):
    umask = os.umask(0o027)
    try:
        animation.save("a.gif", dpi=10)
    finally:
        os.umask(umask)
    assert stat.S_IMODE(os.stat("a.gif").st_mode) == 0o640
    os.chmod("a.gif", 0o604)
    os.symlink("a.gif", "link.gif")
    animation.save("link.gif", dpi=20)
    assert os.readlink("link.gif") == "a.gif"
    assert stat.S_IMODE(os.stat("a.gif").st_mode) == 0o604
    with Image.open("a.gif") as gif:
        assert gif.size == (80, 60)


def test_a_pipe_stays_a_pipe(animation):
    os.mkfifo("a.html")
    with open(os.open("a.html", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        animation.save("a.html", dpi=10)
        assert pipe.read().startswith(b"<!doctype html>")


@needs_ffmpeg
@pytest.mark.parametrize("name", ["-x.mp4", "a:b.mp4", "%d.mp4", "%d.gif", "n" * 251 + ".mp4"])
def test_any_name_is_the_files_name(animation, name):
    animation.save(name, "ffmpeg", dpi=20)
    assert list(contents()) == [name]
    assert contents()[name][:3] == b"GIF" or contents()[name][4:8] == b"ftyp"


def test_a_place_that_cannot_be_written_is_refused_before_rendering(animation, monkeypatch):
    def save(name):
        animation.save(name, progress_callback=lambda *_: pytest.fail("a frame was rendered"))

    def deny(*arguments):
        raise OSError(errno.EACCES, "Permission denied")

    os.mkdir("folder.gif")
    with pytest.raises(PlotnineError, match="it is a folder"):
        save("folder.gif")
    with pytest.raises(OSError, match="Use a shorter name"):
        save("n" * 300 + ".gif")
    # Modes do not bind root, so the system's answers are stood in for.
    monkeypatch.setattr(Path, "mkdir", deny)
    with pytest.raises(PermissionError, match="'a.gif' was not written.*folder must be writable"):
        save("a.gif")
    Path("a.gif").touch()
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(PermissionError, match="read-only"):
        save("a.gif")
