"""Names on a panel's curves, placed each time that the page is laid out anew."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox
from matplotlib.patches import Rectangle
from matplotlib.text import Text

from .canvas import Canvas, Marks, Paint
from .colors import Array, readable
from .floor import Floor
from .page import Page
from .placement import STEP, Places, Room, Track, place_names, stacked

# Names that find no room are tried at these shares of their size.
_SIZES = (1, 0.88, 0.76)
# A longer name is wrapped: as a share of the panel's width, beside its curve and at its end.
_WIDEST, _WIDEST_AT_END = 0.6, 0.5
_END_GAP = 11.0  # points between the curves' end and the column of names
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
        page = canvas.page
        frame = self.box().extents / page.point
        seen = [(one, track) for one in self.courses if (track := _track(one, page, frame))]
        # A band and a line of the same group are one curve.
        first = {one.name: i for i, (one, _) in reversed(list(enumerate(seen))) if one.name}
        twins = [
            i
            for i, (_, track) in enumerate(seen)
            if i not in first.values() and any(_is_twin(track, seen[j][1]) for j in first.values())
        ]
        seen = [one for i, one in enumerate(seen) if i not in twins]
        tracks, room, parts = [track for _, track in seen], self._room(canvas, frame), []
        for at_end in (True, False):
            named = {i: one for i, (one, _) in enumerate(seen) if one.name and one.at_end == at_end}
            if not named:
                continue
            for size in _SIZES:
                texts = {i: self._text(one, canvas.renderer, size) for i, one in named.items()}
                sizes = {i: _size(text, canvas.renderer) for i, text in texts.items()}
                places = (self._at_end if at_end else place_names)(tracks, sizes, room)
                if places.are_clear:
                    break
            else:
                self._warn(
                    "there is no room for all the names; enlarge the figure, or use a legend"
                )
            parts += self._backing(canvas, places, tracks) if at_end else []
            for (i, text), box, leader in zip(texts.items(), *places[:2], strict=True):
                color = readable(
                    named[i].paint.against(canvas.background)[0, :3], canvas.background
                )
                parts += self._placed(text, color, box, leader, frame)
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

        on_panel: Any = {"transform": self.axes.transAxes, "figure": self.figure, "color": color}
        text.set(position=share(box).mean(axis=0), **on_panel)
        if np.isnan(leader).any():
            return [text]
        line = Line2D(*share(leader).T, linewidth=0.5, marker="o", markevery=[1], markersize=1.6)
        line.set(markeredgewidth=0, **on_panel)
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

    # A column at the end

    def end_width(self, renderer: Any) -> float:
        """In points, what such a column needs. It is the same in all panels, as their axes are."""
        texts = (
            one._text(course, renderer)
            for one in self._panels
            for course in one.courses
            if course.name and course.at_end
        )
        return (
            max((_size(text, renderer)[int(self.flip)] for text in texts), default=0) + _END_GAP + 3
        )

    @property
    def last_x(self) -> float:
        """Where the curves end, in all the panels that share this one's x axis."""
        alike = (one for one in self._panels if one.limits == self.limits)
        courses = (course for panel in alike for course in panel.courses)
        return max(
            (one[:, 0].max() for course in courses for one in course.stretches), default=np.nan
        )

    def _at_end(self, tracks: Sequence[Track], sizes: dict[int, Array], room: Room) -> Places:
        turn = slice(None, None, -1 if self.flip else 1)
        size, (low, high) = (
            np.array(list(sizes.values()))[:, turn],
            room.frame.reshape(2, 2)[:, turn],
        )
        left = min(
            max(one.points[:, turn][:, 0].max() for one in tracks) + _END_GAP,
            high[0] - size[:, 0].max() - 2,
        )
        points = [tracks[i].points[:, turn] for i in sizes]
        points = [one[one[:, 0] <= max(left - _END_GAP + 1, one[:, 0].min())] for one in points]
        ends = np.array([one[one[:, 0].argmax()] for one in points])
        middle = stacked(ends[:, 1], size[:, 1] + 1, low[1] + 1, high[1] - 1)
        corner = np.column_stack([np.full(len(size), left), middle - size[:, 1] / 2])
        start = np.column_stack([corner[:, 0] - 2, middle])
        is_plain = (np.abs(middle - ends[:, 1]) < 1.5) & (left - ends[:, 0] < _END_GAP + 4)
        leaders = np.where(is_plain[:, None], np.nan, np.hstack([start[:, turn], ends[:, turn]]))
        cost = np.full(len(size), np.inf if (size[:, 1] + 1).sum() > high[1] - low[1] - 2 else 0)
        return Places(np.hstack([corner[:, turn], (corner + size)[:, turn]]), leaders, cost)

    def _backing(self, canvas: Canvas, places: Places, tracks: Sequence[Track]) -> list[Artist]:
        """The panel's colour behind the column, if limits cropped the curves and they now run on."""
        axis = int(self.flip)
        start = places.boxes[:, axis].min() - _END_GAP + 1
        if max(one.points[:, axis].max() for one in tracks) <= start + 1:
            return []
        corner = np.zeros(2)
        corner[axis] = (start * canvas.page.point - self.box().p0[axis]) / self.box().size[axis]
        cover = Rectangle(tuple(corner), *(1 - corner), color=tuple(canvas.background), linewidth=0)
        cover.set(transform=self.axes.transAxes, figure=self.figure)  # type: ignore[union-attr]
        return [cover]


class EndRoom(Artist):
    """Drawn first, it lengthens the axis by as much as the column of names needs on this page."""

    def __init__(self, names: Names) -> None:
        super().__init__()
        self._names = names
        self._own = self._set = (np.nan, np.nan)  # the limits before and after
        self.set(zorder=-1e6, in_layout=False)

    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        limits, resize = (
            (axes.get_ylim, axes.set_ylim) if self._names.flip else (axes.get_xlim, axes.set_xlim)
        )
        if limits() != self._set:
            self._own = limits()
        (low, high), length = self._own, axes.bbox.size[int(self._names.flip)]
        share = self._names.end_width(renderer) * renderer.points_to_pixels(1.0) / length
        resize(
            low, max(high, low + (np.fmin(self._names.last_x, high) - low) / max(1 - share, 0.2))
        )
        self._set = limits()


def _size(text: Text, renderer: Any) -> Array:
    return text.get_window_extent(renderer).size / renderer.points_to_pixels(1.0)


def _track(course: Course, page: Page, frame: Array) -> Track | None:
    parts = []
    for stretch in course.stretches:
        along, across = page.along(stretch[:, 0]), page.across(stretch[:, 1:4])
        points = page.upright(np.column_stack([along, across[:, 0]])) / page.point
        points = np.clip(points, frame[:2] - 50, frame[2:] + 50)
        length = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])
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
    return bool(np.abs(ours - theirs).max() < STEP)


def _dots_of(artist: Any) -> Array:
    """On the page, a stock layer's points, or some along its lines."""
    if isinstance(artist, PathCollection):
        return artist.get_offset_transform().transform(np.asarray(artist.get_offsets()))
    if isinstance(artist, Line2D):
        lines = [np.asarray(artist.get_xydata())]
    else:
        lines = artist.get_segments()[:20] if isinstance(artist, LineCollection) else []
    placed = (artist.get_transform().transform(line) for line in lines if len(line))
    dense = (np.linspace(*line, 80) if len(line) == 2 else line for line in placed)
    return np.concatenate([np.zeros((0, 2)), *dense])
