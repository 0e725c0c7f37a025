"""A panel's rows as unbroken stretches of marks, in the axes' own units."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.colors import to_rgba
from plotnine import coord_cartesian, coord_flip, coord_trans

from .._plotnine import hidden
from .._plotnine.transforms import quiet_transform
from ..arrays import Floats, Ints, runs
from ..options.errors import ArgumentError, wrong
from ..render.canvas import Paint
from ..render.page import OFF, Warp, lerp
from ..render.stroke import SOLID, Dashes, Stroke
from .rows import Rows, has_computed_ink, is_unset, numbers, rows_by

# plotnine's `size` to a line's width in points.
POINTS_PER_SIZE = np.sqrt(np.pi)
# Under curved coordinates, a stretch is cut into at least this many steps.
_CURVED_STEPS = 200
_PATTERNS = {"--": "dashed", "-.": "dashdot", ":": "dotted"}


@dataclass(frozen=True)
class View:
    """What a coordinate system does to x and y."""

    flip: bool = False
    x: Warp | None = None
    y: Warp | None = None

    @classmethod
    def of(cls, coord: Any) -> View:
        """The view of a plotnine coord."""
        if isinstance(coord, coord_trans):
            x, y = (
                Warp(partial(quiet_transform, t.transform), partial(quiet_transform, t.inverse))
                for t in (coord.trans_x, coord.trans_y)
            )
            return cls(False, x, y)
        if not isinstance(coord, coord_cartesian):
            raise ArgumentError(
                f"{type(coord).__name__} is not supported, because ink is measured in straight "
                "columns. Use coord_cartesian, coord_fixed, coord_flip or coord_trans; or draw the "
                'stat with a stock geom, as in geom_line(stat="vwsmooth").'
            )
        return cls(flip=isinstance(coord, coord_flip))

    def across(self, y: Floats) -> Floats:
        """y in the axis's units. What the axis cannot reach is far off it, on that side."""
        return y if self.y is None else self.y.reaching(y)


@dataclass(frozen=True)
class Piece:
    """An unbroken stretch of one mark."""

    rows: Ints  # positions in the panel's frame, in order of x
    place: Floats  # each point's fractional index into `rows`
    along: Floats

    def take(self, column: Floats) -> Floats:
        """A per-row array at this stretch's points."""
        values = column[self.rows]
        return values if len(values) == len(self.place) else lerp(values, self.place)


def positions(data: Rows, name: str) -> Floats:
    """A column of y values as they are drawn: with smooth limits, and nothing infinite."""
    return np.clip(numbers(data, name) + numbers(data, hidden.smoothing(name), 0), -OFF, OFF)


def pieces(data: Rows, view: View, by: Sequence[str], defined: Floats) -> Iterator[Piece]:
    """The stretches of each mark where `defined` is finite. A discrete level is one each."""
    x = numbers(data, "x")
    usable = np.isfinite(defined) & np.isfinite(x if view.x is None else view.x.forward(x))
    if hidden.DISCRETE in data:
        ends = np.column_stack([numbers(data, "xmin"), numbers(data, "xmax")])
        ends = ends if view.x is None else view.x.forward(ends)
        for row in np.flatnonzero(usable & np.isfinite(ends).all(axis=1)):
            yield Piece(np.array([row]), np.zeros(2), ends[row])
        return
    for rows in rows_by(data, [*by, hidden.SIDE]):
        rows = rows[np.argsort(x[rows], kind="stable")]
        for run in runs(usable[rows]):
            steps = run.stop - run.start - 1
            if steps < 1:
                continue
            cuts = 1 if view.x is None else -(-_CURVED_STEPS // (steps + 1))
            place = np.arange(steps * cuts + 1) / cuts
            along = lerp(x[rows[run]], place)
            yield Piece(rows[run], place, along if view.x is None else view.x.forward(along))


def color_of(name: str, value: Any, also: str = "") -> Floats:
    """One colour as RGBA. A missing one is clear. `also` words what else would do."""
    try:
        return np.array(to_rgba("none" if value is None or value != value else value))
    except (TypeError, ValueError) as error:
        raise wrong(name, value, f'use {also}a colour such as "navy" or "#800000"') from error


class Colors:
    """A panel's colours with `alpha` multiplied in, ready to be read along a piece."""

    def __init__(self, data: Rows, name: str, on_dark: str) -> None:
        codes, values = pd.factorize(data[name])
        self.rgba = np.array([color_of(name, value) for value in [*values, None]])[codes]
        self.rgba[:, 3] *= np.nan_to_num(numbers(data, "alpha"))
        self.on_dark = to_rgba(on_dark)[:3] if is_unset(data, "color") else None

    def along(self, piece: Piece, opacity: Floats | float = 1.0) -> Paint:
        """The piece's paint."""
        rgba = piece.take(self.rgba)
        rgba[:, 3] *= opacity
        return Paint(rgba, self.on_dark)


def dashes_of(linetype: Any) -> Dashes | None:
    """The offset and lengths of a matplotlib line style, or None for no line."""
    if isinstance(linetype, tuple) and len(linetype) == 2:
        return (linetype[0] or 0, list(linetype[1])) if linetype[1] else SOLID
    if linetype in ("-", "solid"):
        return SOLID
    if linetype in (None, "", " ", "none", "None"):
        return None
    name = _PATTERNS.get(linetype, linetype)
    if name not in _PATTERNS.values():
        remedy = "use 'solid', 'dashed', 'dashdot', 'dotted' or (offset, (on, off))"
        raise wrong("linetype", linetype, remedy)
    return 0, rcParams[f"lines.{name}_pattern"]  # type: ignore[index]


_ON_DARK = "#F2F2F2"


def strokes(
    data: Rows,
    view: View,
    by: Sequence[str],
    channels: Collection[str],
    column: str = "y",
    thickness: float = 1.0,
) -> Iterator[Stroke]:
    """A stroke for each unbroken stretch of `column`, with ink driving `channels`."""
    y, size = positions(data, column), np.nan_to_num(numbers(data, "size"))
    exposed = hidden.EXPOSED in data and has_computed_ink(data)
    inks = np.nan_to_num(numbers(data, hidden.EXPOSED if exposed else "ink")).clip(0, 1)
    colors = Colors(data, "color", _ON_DARK)
    for piece in pieces(data, view, by, y):
        linetype = data["linetype"][piece.rows[0]]
        if (dashes := dashes_of(linetype)) is None:
            continue
        if "dash" in channels and dashes != SOLID:
            raise ArgumentError(
                f'channel="dash" makes its own dashes, so linetype={linetype!r} cannot be shown. '
                "Use a solid linetype, or another channel."
            )
        ink = piece.take(inks)
        width = piece.take(size) * POINTS_PER_SIZE * thickness
        yield Stroke(
            piece.along,
            view.across(piece.take(y)),
            colors.along(piece, ink if "alpha" in channels else 1.0),
            width * ink if "size" in channels else width,
            dashes,
            strength=ink if "color" in channels else None,
            duty=ink if "dash" in channels else None,
        )
