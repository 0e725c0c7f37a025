"""The matplotlib animation that `animate_outcomes` returns."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.animation import FFMpegWriter, FuncAnimation
from PIL import Image

from .._plotnine.arguments import Refusal, errors_from
from ..core.inference.batches import progress_bar
from ..core.options import errors
from . import writers
from .failures import checked
from .palette import Palette
from .replacing import replacing
from .scene import Scene

Callback = Callable[[int, int], Any]
_PICTURES = (".gif", ".html", ".htm")
_VIDEOS = (".mp4", ".m4v", ".mov")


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
        path = Path(filename)
        kind = path.suffix.lower()
        with errors_from("save"):
            for name, value in (("fps", fps), ("dpi", dpi)):
                if value is not None:
                    errors.check_positive(name, value)
            if writer is None and kind not in _PICTURES + _VIDEOS:
                remedy = "end it in .gif, .html or .mp4, or name a matplotlib writer="
                raise errors.wrong("filename", str(filename), remedy)
            if os.path.isdir(path):
                raise errors.wrong("filename", str(filename), "it is a folder; use another name")
            if not os.path.isdir(path.parent):
                raise errors.wrong("filename", str(filename), "its folder does not exist; make it")
            for name in kwargs if writer is None and kind in _PICTURES else ():
                raise errors.wrong(name, kwargs[name], f"a {kind} takes only fps and dpi")
        ours = writer is None and kind in _PICTURES
        if not ours and writer in (None, "ffmpeg") and not FFMpegWriter.isAvailable():
            raise Refusal(
                f"save: a {kind} needs the program ffmpeg, which was not found. Install it "
                "(for example with apt, brew or conda), or save a .gif or .html."
            )
        delay = self._delay(fps or self._fps)
        # Other programs read % as the place for a frame's number.
        name = path.name.replace("%", "_") if kind in (".gif", *_VIDEOS) else path.name
        with replacing(path, name) as draft:
            if ours and kind == ".gif":
                writers.write_gif(draft, self._frames(dpi, progress_callback), delay)
            elif ours:
                fragment = self._player(delay, dpi, progress_callback)
                draft.write_text(writers.page(fragment, self._title), encoding="utf-8")
            else:
                if writer is None or isinstance(writer, str):
                    kwargs["fps"] = 1000 / delay
                with (
                    rc_context(self._scene.rc),
                    self._counting(progress_callback) as count,
                    checked(draft, path),
                ):
                    kwargs |= {"dpi": dpi or self._scene.figure.dpi, "progress_callback": count}
                    super().save(draft, writer or "ffmpeg", **kwargs)

    def _repr_html_(self) -> str:
        return self._player(self._delay(self._fps), None, None)

    def _player(self, delay: float, dpi: float | None, callback: Callback | None) -> str:
        scene = self._scene
        width = round(scene.figure.get_figwidth() * 100)
        return writers.player(self._frames(dpi, callback), delay, scene.tween, self._title, width)

    @contextmanager
    def _counting(self, callback: Callback | None) -> Iterator[Callback]:
        with progress_bar(self._scene.n_frames, "frame", self._progress) as bar:

            def count(frame: int, total: int) -> None:
                bar.update()
                if callback is not None:
                    callback(frame, total)

            yield count

    def _frames(self, dpi: float | None, callback: Callback | None) -> list[Image.Image]:
        total = self._scene.n_frames
        samples = sorted({total * i // 3 for i in range(3)} | {total - 1})
        images = self._scene.images([*samples, *range(total)], dpi)
        frames = []
        with self._counting(callback) as count:
            palette = Palette([next(images) for _ in samples])
            for i, image in enumerate(images):
                frames.append(palette.apply(image))
                count(i, total)
        return frames
