"""Which bin of x each row is in."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints

# A side of a cutoff needs about this many bins to show its shape, each of about so many rows.
_FEWEST = 5


def equal_bins(x: Floats, count: int, cutoffs: Sequence[float]) -> Ints:
    """Each row's bin, from 0. No bin splits ties or straddles a cutoff, so there may be fewer."""
    values, place, rows = np.unique(x, return_inverse=True, return_counts=True)
    if len(values) <= count:
        return place
    sides = np.split(rows, np.searchsorted(values, cutoffs))
    sides = [side for side in sides if len(side)]
    shares = _shares(np.array([side.sum() for side in sides]), count)
    labels = []
    for i, (side, share) in enumerate(zip(sides, shares, strict=True)):
        # A value goes to the bin that holds the middle of its rows.
        middle = (np.cumsum(side) - side / 2) / side.sum()
        labels.append(np.floor(middle * share) + i * count)
    return np.unique(np.concatenate(labels), return_inverse=True)[1][place]


def _shares(rows: Ints, count: int) -> Floats:
    """In proportion to the sides' rows, but the largest make up what the others lack."""
    shares = np.diff(np.rint(np.cumsum([0, *rows]) * count / rows.sum()))
    least = np.clip(rows // _FEWEST, 1, max(min(_FEWEST, count // len(rows)), 1))
    shares = np.maximum(shares, least)
    while shares.sum() > count and (shares > least).any():
        shares[np.argmax(shares - least)] -= 1
    return shares


def bins_between(x: Floats, edges: Sequence[float], cutoffs: Sequence[float]) -> Ints:
    """Each row's bin, from 0, or −1 outside the rising edges. Empty bins are not numbered."""
    inside = (x >= edges[0]) & (x <= edges[-1])
    number = np.full(len(x), -1)
    place = np.searchsorted(np.union1d(edges[1:-1], cutoffs), x[inside], side="right")
    number[inside] = np.unique(place, return_inverse=True)[1]
    return number
