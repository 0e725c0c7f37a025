"""Opacities and colours as the bytes of an image."""

from __future__ import annotations

import numpy as np

from .colors import Array, from_oklab, to_oklab

_FRACTIONS = 64  # of one 8-bit level


def mix(pixels: Array, coats: list[tuple[tuple[slice, slice], Array, Array]]) -> None:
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


def to_bytes(opacity: Array) -> Array:
    """Each column rounded up just often enough to keep its total, which faint ink would lose."""
    fine = (opacity * (255 * _FRACTIONS) + 0.5).astype(np.int32)
    parts = fine % _FRACTIONS + _FRACTIONS * np.arange(len(fine))[:, None]
    counts = np.bincount(parts.ravel(), minlength=len(fine) * _FRACTIONS).reshape(len(fine), -1)
    owed = counts @ np.arange(_FRACTIONS) / _FRACTIONS
    # Adding k before truncating rounds up the pixels with the k largest fractions.
    raised = np.cumsum(counts[:, ::-1], axis=1) - counts[:, ::-1]
    lift = np.abs(raised - owed[:, None]).argmin(axis=1)
    return (fine + lift[:, None]) // _FRACTIONS
