"""Opacities and colours as the bytes of an image."""

from __future__ import annotations

import numpy as np

from .colors import Array, from_oklab, to_oklab

_FRACTIONS = 64  # of one 8-bit level: a power of 2

# Where a wash lies among (columns, rows) of pixels, its opacity there, and its colour per column.
Coat = tuple[tuple[slice, slice], Array, Array]


def cover(pixels: Array, coats: list[Coat]) -> None:
    """Give the pixels the opacity of all the coats together."""
    if len(coats) == 1:
        where, alpha, _ = coats[0]
        pixels[..., 3][where] = _to_bytes(alpha)
        return
    clear = np.ones(pixels.shape[:2])
    for where, alpha, _ in coats:
        clear[where] *= 1 - alpha
    rows = slice(min(c[0][1].start for c in coats), max(c[0][1].stop for c in coats))
    pixels[:, rows, 3] = _to_bytes(1 - clear[:, rows])


def mix(pixels: Array, coats: list[Coat]) -> None:
    """Colour the pixels with the mean in Oklab, weighted by each coat's opacity squared."""
    total = np.full(pixels.shape[:2], 1e-9)
    for where, alpha, _ in coats:
        total[where] += alpha * alpha
    # Shares are rounded to what the pixel's opacity can show, which halves a file's size.
    steps = np.maximum(2 ** np.ceil(np.log2(1 + np.arange(256) / 2)), 4)[pixels[..., 3]]
    lab = np.zeros(pixels.shape, np.float32)
    for where, alpha, rgb in coats:
        share = np.rint(alpha * alpha / total[where] * steps[where]) + 1e-6 * (alpha > 1e-5)
        color = np.column_stack([to_oklab(rgb), np.ones(len(rgb))]).astype(np.float32)
        lab[where] += share.astype(np.float32)[..., None] * color[:, None]
    inked = lab[..., 3] > 0
    sums = lab[inked]
    pixels[..., :3][inked] = np.rint(from_oklab(sums[:, :3] / sums[:, 3:]) * 255)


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
