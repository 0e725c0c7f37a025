"""Opacities and colours as the bytes of an image."""

from __future__ import annotations

import numpy as np

from .colors import Array, from_oklab

_FRACTIONS = 64  # of one 8-bit level: a power of 2
# By a pixel's opacity, how many shares of colour it can show. Rounding to them halves a file.
_SHARES = np.maximum(2 ** np.ceil(np.log2(1 + np.arange(256) / 2)), 4).astype(np.float32)

# Where a wash lies among (columns, rows) of pixels, its opacity there, and its Oklab per column.
Coat = tuple[tuple[slice, slice], Array, Array]


def cover(pixels: Array, coats: list[Coat]) -> None:
    """Give the pixels the opacity of all the coats together."""
    if len(coats) == 1:
        where, alpha, _ = coats[0]
        pixels[..., 3][where] = _to_bytes(alpha)
        return
    clear = np.ones(pixels.shape[:2], np.float32)
    for where, alpha, _ in coats:
        clear[where] *= 1 - alpha
    rows = slice(min(c[0][1].start for c in coats), max(c[0][1].stop for c in coats))
    pixels[:, rows, 3] = _to_bytes(1 - clear[:, rows])


def mix(pixels: Array, coats: list[Coat]) -> None:
    """Colour the pixels with the mean in Oklab, weighted by each coat's opacity squared."""
    squares = [alpha * alpha for _, alpha, _ in coats]
    total = np.full(pixels.shape[:2], 1e-9, np.float32)
    for (where, *_), square in zip(coats, squares, strict=True):
        total[where] += square
    per_square = _SHARES[pixels[..., 3]] / total
    sums = np.zeros((4, *total.shape), np.float32)  # of the shares times L, a, b and 1
    for (where, _, lab), square in zip(coats, squares, strict=True):
        share = np.rint(square * per_square[where]) + np.float32(1e-6) * (square > 1e-10)
        sums[:3, where[0], where[1]] += lab.T[..., None].astype(np.float32) * share
        sums[3][where] += share
    inked = sums[3] > 0
    sums = sums.reshape(4, -1).compress(inked.ravel(), axis=1)
    words = pixels.view(np.uint32)[..., 0]  # whole pixels are moved far faster than bytes
    colored = words[inked]
    rgb = from_oklab((sums[:3] / sums[3]).T)
    for channel, values in zip(colored.view(np.uint8).reshape(-1, 4).T, rgb.T, strict=False):
        channel[:] = np.rint(values * 255)
    words[inked] = colored


def _to_bytes(opacity: Array) -> Array:
    """Each column rounded up just often enough to keep its total, which faint ink would lose."""
    fine = (opacity * (255 * _FRACTIONS) + 0.5).astype(np.int32)
    parts = (fine & (_FRACTIONS - 1)) + _FRACTIONS * np.arange(len(fine))[:, None]
    counts = np.bincount(parts.ravel(), minlength=len(fine) * _FRACTIONS).reshape(len(fine), -1)
    owed = counts @ np.arange(_FRACTIONS) / _FRACTIONS
    # Adding k before truncating rounds up the pixels with the k largest fractions.
    raised = np.cumsum(counts[:, ::-1], axis=1) - counts[:, ::-1]
    lift = np.abs(raised - owed[:, None]).argmin(axis=1)
    return (fine + lift[:, None].astype(np.int32)) // _FRACTIONS
