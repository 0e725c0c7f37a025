"""Rows to strokes, for the line and the spaghetti."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from .._plotnine import hidden
from ..options.errors import ArgumentError
from ..render.stroke import SOLID, Stroke
from .pieces import POINTS_PER_SIZE, Colors, View, dashes_of, pieces, positions
from .rows import Rows, has_computed_ink, numbers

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
