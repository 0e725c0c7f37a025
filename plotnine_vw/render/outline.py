"""The outline of a line whose width may vary, whole or cut into dashes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .colors import Array
from .interpolation import lerp

# Corners sharper than this, as a cosine, get a round join.
_SHARP = np.cos(np.radians(20))
_TURN = np.linspace(0, -2 * np.pi, 24, endpoint=False)
_DISC = np.column_stack([np.cos(_TURN), np.sin(_TURN)])


def outlines(points: Array, half: Array, tip: float) -> list[Array]:
    """
    Clockwise polygons whose union is the stroke, `half` wide on each side.

    Each end has a point that sticks out by `tip`. Without it a level line would be a
    rectangle, which PDF viewers snap to whole pixels.
    """
    keep = np.concatenate([[True], np.hypot(*np.diff(points, axis=0).T) > 1e-9])
    points, half = points[keep], half[keep]
    if len(points) < 2:
        return []
    step = np.diff(points, axis=0)
    heading = step / np.hypot(*step.T)[:, None]
    corners = np.flatnonzero((heading[1:] * heading[:-1]).sum(axis=1) < _SHARP) + 1
    polygons = [points[i] + half[i] * _DISC for i in corners]
    for first, last in zip([0, *corners], [*corners, len(points) - 1], strict=True):
        ahead = heading[first:last]
        mitre = np.concatenate([ahead[:1], ahead]) + np.concatenate([ahead, ahead[-1:]])
        mitre *= (2 * half[first : last + 1] / (mitre * mitre).sum(axis=1))[:, None]
        left, spine = mitre[:, ::-1] * [-1, 1], points[first : last + 1]
        ends = spine[-1:] + tip * ahead[-1], spine[:1] - tip * ahead[0]
        polygons.append(np.concatenate([spine + left, ends[0], (spine - left)[::-1], ends[1]]))
    return polygons


def arc_length(points: Array) -> Array:
    """The distance along the line to each point."""
    return np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])


def cut(points: Array, half: Array, starts: Array, stops: Array) -> Iterator[tuple[Array, Array]]:
    """The stretches of a line between pairs of arc lengths."""
    length, index = arc_length(points), np.arange(len(points))
    firsts, lasts = np.interp(starts, length, index), np.interp(stops, length, index)
    for first, last in zip(firsts, lasts, strict=True):
        if last > first:
            place = np.concatenate([[first], index[int(first) + 1 : int(np.ceil(last))], [last]])
            yield lerp(points, place), lerp(half, place)


def needed(points: Array, tolerance: float) -> Array:
    """Which points to keep so that a smooth line moves by about `tolerance` at most."""
    step = np.diff(points, axis=0)
    length = np.hypot(*step.T)
    turn = np.abs(np.diff(np.unwrap(np.arctan2(step[:, 1], step[:, 0]))))
    # A chord of length L strays by L²·curvature / 8.
    cost = np.sqrt(turn * (length[1:] + length[:-1]) / 2 / (8 * tolerance))
    keep = np.diff(np.floor(np.cumsum(cost)), prepend=0) > 0
    return np.concatenate([[True], keep | (cost > 0.5), [True]])
