"""The matplotlib animation that `animate_outcomes` returns."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import rc_context, rcParams
from matplotlib.animation import FFMpegWriter, FuncAnimation
from PIL import Image

from .._plotnine.arguments import Refusal, errors_from
from ..inference.draws import progress_bar
from ..options import errors
from ..options.limits import MAX_PIXELS
from .frames import in_one_palette, player, tween_that_fits, write_gif
from .saving import replacing
from .scene import Scene

Callback = Callable[[int, int], Any]
_PICTURES = (".gif", ".html", ".htm")
_VIDEOS = (".mp4", ".m4v", ".mov")
_MAX_SIDE = 65_535


class OutcomeAnimation(FuncAnimation):
    """A run of draws on fixed axes. It shows itself in Jupyter and Quarto."""

    def __init__(self, scene: Scene, fps: float, progress: bool | None) -> None:
        self._scene, self._fps, self._progress = scene, fps, progress
        self._title = scene.title or "Animated draws: each frame is one possible outcome"
        super().__init__(
            scene.figure,
            scene.show,
            scene.n_frames,
            interval=self._delay(fps),
            cache_frame_data=False,
        )

    def __del__(self) -> None:
        """matplotlib would warn of an animation that was never drawn by its own writers."""

    def new_frame_seq(self) -> Iterator[Any]:
        """The frames' numbers. A GIF may have fewer than the animation."""
        return iter(range(self._scene.n_frames))

    def _delay(self, fps: float) -> float:
        return 1000 / fps / (self._scene.tween + 1)

    def save(  # type: ignore[override]
        self,
        filename: str | Path,
        writer: Any = None,
        fps: float | None = None,
        dpi: float | None = None,
        *,
        progress_callback: Callback | None = None,
        **kwargs: Any,
    ) -> None:
        """
        Write a .gif, a self-contained .html, or (with ffmpeg) an .mp4.

        `fps` counts draws a second, as in `animate_outcomes`. With a `writer`, or for a
        video, other keywords go to matplotlib's `Animation.save`.
        """
        scene, path = self._scene, Path(filename)
        kind = path.suffix.lower()
        ours = writer is None and kind in _PICTURES
        named = writer is None or isinstance(writer, str)
        with errors_from("save"):
            for name, value in (("fps", fps), ("dpi", dpi)):
                if value is not None:
                    errors.check_positive(name, value)
            fps, dpi, tween = fps or self._fps, dpi or scene.figure.dpi, scene.tween
            _check_filename(filename, writer)
            self._check_size(dpi)
            for name in kwargs if ours else ():
                raise errors.wrong(name, kwargs[name], f"a {kind} takes only fps and dpi")
            if kind == ".gif" and named:
                tween = tween_that_fits(fps, tween)
            elif kind == ".gif" and hasattr(writer, "fps"):
                tween_that_fits(writer.fps, 0)  # its own pace counts every frame
        if not ours and writer in (None, "ffmpeg") and not FFMpegWriter.isAvailable():
            raise Refusal(
                f"save: a {kind} needs the program ffmpeg, which was not found. Install it "
                "(for example with apt, brew or conda), or save a .gif or .html."
            )
        # Other programs read % as the place for a frame's number.
        name = path.name.replace("%", "_") if kind in (".gif", *_VIDEOS) else path.name
        with (
            replacing(path, name) as draft,
            scene.filming(dpi, tween),
            self._counting(progress_callback) as count,
        ):
            if ours and kind == ".gif":
                write_gif(draft, in_one_palette(self._images(count)), self._delay(fps))
            elif ours:
                with draft.open("w", encoding="utf-8") as file:
                    file.writelines(self._player(fps, count, alone=True))
            else:
                if named:
                    kwargs["fps"] = fps * (tween + 1)
                # Without -xerror, ffmpeg 5 reports success although the disk filled under it.
                strict = [*rcParams["animation.ffmpeg_args"], "-xerror"]
                with rc_context(scene.rc | {"animation.ffmpeg_args": strict}):
                    super().save(
                        draft, writer or "ffmpeg", dpi=dpi, progress_callback=count, **kwargs
                    )

    def _repr_html_(self) -> str:
        scene = self._scene
        with errors_from("animate_outcomes"):
            self._check_size(scene.figure.dpi)
        with scene.filming(scene.figure.dpi, scene.tween), self._counting(None) as count:
            return "".join(self._player(self._fps, count, alone=False))

    def _check_size(self, dpi: float) -> None:
        width, height = (int(side * dpi) for side in self._scene.figure.get_size_inches())
        if not 0 < width * height <= MAX_PIXELS or max(width, height) > _MAX_SIDE:
            remedy = (
                f"a frame would be {width:,} by {height:,} pixels, and the limits are 1 to "
                f"{_MAX_SIDE:,} a side and {MAX_PIXELS:,} in all; change dpi or figure_size"
            )
            raise errors.wrong("dpi", dpi, remedy)

    def _player(self, fps: float, count: Callback, alone: bool) -> Iterator[str]:
        scene = self._scene
        frames, delay = in_one_palette(self._images(count)), self._delay(fps)
        width = round(scene.figure.get_figwidth() * 100)
        return player(frames, delay, scene.tween, scene.n_draws, self._title, width, alone)

    @contextmanager
    def _counting(self, callback: Callback | None) -> Iterator[Callback]:
        total = self._scene.n_frames
        with progress_bar(total, "frame", self._progress) as bar:

            def count(frame: int, _: int) -> None:
                bar.update()
                if callback is not None:
                    callback(frame, total)

            yield count

    def _images(self, count: Callback) -> Iterator[Image.Image]:
        for i, image in enumerate(self._scene.images()):
            yield image
            count(i, self._scene.n_frames)


def _check_filename(filename: str | Path, writer: Any) -> None:
    path = Path(filename)
    if writer is None and path.suffix.lower() not in _PICTURES + _VIDEOS:
        remedy = "end it in .gif, .html or .mp4, or name a matplotlib writer="
        raise errors.wrong("filename", str(filename), remedy)
    if os.path.isdir(path):
        raise errors.wrong("filename", str(filename), "it is a folder; use another name")
    if not os.path.isdir(path.parent):
        raise errors.wrong("filename", str(filename), "its folder does not exist; make it")
