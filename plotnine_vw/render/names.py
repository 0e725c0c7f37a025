"""Names on a panel's curves, placed each time that the page is laid out anew."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox
from matplotlib.text import Text

from .canvas import Canvas, Floor, Marks, Paint
from .colors import Array, readable
from .page import Page
from .placement import GAP, STEP, Room, Track, place_at_end, place_names
from .stroke import arc_length

# Names that find no room are tried at these shares of their size.
_SIZES = (1, 0.88, 0.76)
# A longer name is wrapped: as a share of the panel's width, beside its curve and at its end.
_WIDEST, _WIDEST_AT_END = 0.6, 0.5
_MOST_DOTS = 1500


class Course(NamedTuple):
    """One curve, which names must keep off, and which may have one of its own."""

    stretches: Sequence[Array]  # each (points, 5): along, across, its two limits, and the ink
    name: str | None
    paint: Paint
    at_end: bool


class Names(Marks):
    """Its `courses` come from all the layers of a panel."""

    def __init__(
        self,
        flip: bool,
        refuse: Callable[[str], Exception],
        warn: Callable[[str], None],
        font: Mapping[str, Any],
        panels: list[Names],
    ) -> None:
        super().__init__(flip, refuse)
        self.courses: list[Course] = []
        self.limits: tuple[float, float] | None = None  # of x, before any room is made
        self._warn, self._font, self._panels = warn, font, panels
        self._parts: list[Artist] = []
        self._page: Page | None = None
        panels.append(self)

    def get_children(self) -> list[Artist]:
        return list(self._parts)

    def paint(self, canvas: Canvas) -> None:
        if canvas.page != self._page:
            self._page, self._parts = canvas.page, self._arranged(canvas)
        for part in self._parts:
            part.draw(canvas.renderer)

    def _arranged(self, canvas: Canvas) -> list[Artist]:
        frame = np.array(self.box().extents) / canvas.page.point
        courses, tracks = _in_view(self.courses, canvas.page, frame)
        room, parts = self._room(canvas, frame), []
        if self.limits is None and not self._has_room_at_end(courses, tracks, frame, canvas):
            courses = [one._replace(at_end=False) for one in courses]
        for at_end in (True, False):
            named = {i: one for i, one in enumerate(courses) if one.name and one.at_end == at_end}
            if not named:
                continue
            place = partial(place_at_end, flip=self.flip) if at_end else place_names
            for size in _SIZES:
                texts = {i: self._text(one, canvas.renderer, size) for i, one in named.items()}
                sizes = {i: _size(text, canvas.renderer) for i, text in texts.items()}
                if (places := place(tracks, sizes, room)).are_clear:
                    break
            else:
                self._warn("there is no room for all the names; enlarge the figure")
            for (i, text), box, leader in zip(texts.items(), *places[:2], strict=True):
                own = named[i].paint.against(canvas.background)[0, :3]
                parts += self._placed(text, readable(own, canvas.background), box, leader, frame)
            room = room._replace(taken=np.vstack([room.taken, places.boxes]))
        return parts

    def _text(self, course: Course, renderer: Any, size: float = 1) -> Text:
        """Wrapped, if it is too long for the panel."""
        upright = course.at_end and self.flip
        font = {**self._font, "size": self._font["size"] * size, "rotation": 90 * upright}
        text = Text(text=course.name or "", ha="center", va="center", parse_math=False, **font)
        text.set(figure=self.figure, multialignment="left" if course.at_end else "center")
        most = (_WIDEST_AT_END if course.at_end else _WIDEST) * self.box().size[int(upright)]
        if (length := text.get_window_extent(renderer).size[int(upright)]) > most:
            lines = text.get_text().split("\n")
            width = max(int(max(map(len, lines)) * most / length), 4)
            text.set_text("\n".join(textwrap.fill(line, width) for line in lines))
        return text

    def _placed(
        self, text: Text, color: Array, box: Array, leader: Array, frame: Array
    ) -> list[Artist]:
        def share(points: Array) -> Array:
            return (points.reshape(-1, 2) - frame[:2]) / (frame[2:] - frame[:2])

        axes: Any = self.axes
        on_panel: Any = {"transform": axes.transAxes, "figure": self.figure, "color": color}
        text.set(position=share(box).mean(axis=0), **on_panel)
        if np.isnan(leader).any():
            return [text]
        # Dotted if it is long, so that it is not taken for more of the curve.
        style = ":" if np.hypot(*(leader[2:] - leader[:2])) > 3 * GAP else "-"
        line = Line2D(*share(leader).T, linewidth=0.6, marker="o", markevery=[1], markersize=2.2)
        line.set(markeredgewidth=0, linestyle=style, **on_panel)
        return [line, text]

    def _room(self, canvas: Canvas, frame: Array) -> Room:
        axes: Any = self.axes
        legends = (one for one in axes.figure.artists if isinstance(one, AnchoredOffsetbox))
        floors = (one for one in axes.collections if isinstance(one, Floor))
        taken = [one.get_window_extent(canvas.renderer).extents for one in (*legends, *floors)]
        dots = np.concatenate([np.zeros((0, 2)), *map(_dots_of, [*axes.collections, *axes.lines])])
        dots = dots[:: len(dots) // _MOST_DOTS + 1]
        point = canvas.page.point
        return Room(frame, np.reshape(taken, (-1, 4)) / point, dots / point)

    def needs_at_end(self, renderer: Any) -> tuple[float, float]:
        """For `EndRoom`. All the panels that share an x axis must get the same room."""
        courses = [
            one for panel in self._panels if panel.limits == self.limits for one in panel.courses
        ]
        texts = (self._text(one, renderer) for one in courses if one.name and one.at_end)
        last = max((part[:, 0].max() for one in courses for part in one.stretches), default=np.nan)
        return last, max((_size(text, renderer)[int(self.flip)] for text in texts), default=0)

    def _has_room_at_end(
        self, courses: Sequence[Course], tracks: Sequence[Track], frame: Array, canvas: Canvas
    ) -> bool:
        """Whether limits that the user set leave room for the names past the curves' end."""
        axis = int(self.flip)
        texts = (self._text(one, canvas.renderer) for one in courses if one.name and one.at_end)
        widest = max((_size(text, canvas.renderer)[axis] for text in texts), default=0)
        last = max((one.points[:, axis].max() for one in tracks), default=0)
        return bool(last + GAP / 2 + widest <= frame[2 + axis])


def _in_view(
    courses: Sequence[Course], page: Page, frame: Array
) -> tuple[list[Course], list[Track]]:
    """With their tracks. Two layers' curves of one group, such as a band and a line, are one."""
    kept: list[Course] = []
    tracks: list[Track] = []
    for course in sorted(courses, key=lambda one: one.name is None):
        track = _track(course, page, frame)
        names = (course.name in (None, one.name) for one in kept)
        if track and not any(
            same and _is_twin(track, t) for same, t in zip(names, tracks, strict=True)
        ):
            kept.append(course)
            tracks.append(track)
    return kept, tracks


def _size(text: Text, renderer: Any) -> Array:
    return text.get_window_extent(renderer).size / renderer.points_to_pixels(1.0)


def _track(course: Course, page: Page, frame: Array) -> Track | None:
    parts = []
    for stretch in course.stretches:
        along, across = page.along(stretch[:, 0]), page.across(stretch[:, 1:4])
        points = page.upright(np.column_stack([along, across[:, 0]])) / page.point
        points = np.clip(points, frame[:2] - 50, frame[2:] + 50)
        length = arc_length(points)
        steps = np.linspace(0, length[-1], int(length[-1] / STEP) + 2)
        reach = np.nan_to_num(np.abs(across[:, 2] - across[:, 1])) / page.point / 2
        x, y, *rest = (np.interp(steps, length, v) for v in (*points.T, stretch[:, 4], reach))
        normals = np.column_stack([-np.gradient(y), np.gradient(x)])
        normals /= np.maximum(np.hypot(*normals.T), 1e-9)[:, None]
        parts.append((np.column_stack([x, y]), normals, *rest))
    if not parts:
        return None
    whole = Track(*map(np.concatenate, zip(*parts, strict=True)))
    seen = ((whole.points >= frame[:2]) & (whole.points <= frame[2:])).all(axis=1)
    if not seen.any():
        return None
    found = Track(*(values[seen] for values in whole))
    return found._replace(ink=found.ink / (found.ink.max() or 1))


def _is_twin(first: Track, second: Track) -> bool:
    ours, theirs = (
        one.points[np.linspace(0, len(one.points) - 1, 9).astype(int)] for one in (first, second)
    )
    return bool(np.median(np.abs(ours - theirs).max(axis=1)) < STEP)


def _dots_of(artist: Any) -> Array:
    """On the page, a stock layer's points, or some along its lines."""
    if isinstance(artist, PathCollection):
        return artist.get_offset_transform().transform(np.asarray(artist.get_offsets()))
    if isinstance(artist, Line2D):
        lines = [np.asarray(artist.get_xydata())]
    else:
        lines = artist.get_segments()[:20] if isinstance(artist, LineCollection) else []
    placed = (artist.get_transform().transform(line) for line in lines if len(line))
    dense = (np.linspace(line[0], line[1], 80) if len(line) == 2 else line for line in placed)
    return np.concatenate([np.zeros((0, 2)), *dense])
