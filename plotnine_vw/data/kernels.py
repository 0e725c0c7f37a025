"""Kernels, and their weights on sorted x."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats, chunks

if TYPE_CHECKING:
    from .bins import Bins


@dataclass(frozen=True)
class Kernel:
    """A density in u = (xᵢ − x) / bandwidth."""

    name: str
    density: Callable[[Floats], Floats]
    reach: float = 1.0  # zero beyond this
    # The half-width of the Epanechnikov kernel that smooths as much: the ratio of their
    # canonical bandwidths, (∫K² / (∫u²K)²)^0.2.
    width: float = 1.0
    # Bins per bandwidth that large data needs. A kernel with a step needs far more. Empirical.
    bins: int = 128


def _tricube(u: Floats) -> Floats:
    inner = np.maximum(1 - np.abs(u * u * u), 0)
    return 70 / 81 * inner * inner * inner


KERNELS = {
    "epanechnikov": Kernel("Epanechnikov", lambda u: 0.75 * (1 - u * u).clip(0, 1)),
    "gaussian": Kernel("Gaussian", lambda u: np.exp(-u * u / 2) / np.sqrt(2 * np.pi), 38, 2.21),
    "tricube": Kernel("tricube", _tricube, width=0.86),
    "triangular": Kernel("triangular", lambda u: np.maximum(1 - np.abs(u), 0), width=0.91),
    "uniform": Kernel("uniform", lambda u: 0.5 * (np.abs(u) <= 1), width=1.27, bins=32_768),
}
DEFAULT_KERNEL = KERNELS["epanechnikov"]


def kernel_of(name: str | None) -> Kernel:
    """The kernel that `kernel` names."""
    return DEFAULT_KERNEL if name is None else KERNELS[name]


def kernel_weights(
    x: Floats, at: Floats, radius: Floats, kernel: Kernel
) -> Iterator[tuple[slice, slice, Floats, Floats]]:
    """For a few points of `at` at a time: their slice, the slice of x in reach, u and K(u)."""
    for points in chunks(len(at), int(np.clip(100_000 // len(x), 1, 50))):
        reach = radius[points] * kernel.reach * (1 + 1e-9)
        near = slice(
            np.searchsorted(x, (at[points] - reach).min()),
            np.searchsorted(x, (at[points] + reach).max(), side="right"),
        )
        u = x[near] - at[points, None]
        u /= radius[points, None]
        yield points, near, u, kernel.density(u)


def kernel_count(bins: Bins, at: Floats, kernel: Kernel, bandwidth: float) -> Floats:
    """N(x) in Hsiang's paper: the sum of the rows' kernel weights."""
    count = np.empty(len(at))
    for points, near, _, k in kernel_weights(bins.x, at, np.full(len(at), bandwidth), kernel):
        count[points] = k @ bins.weight[near]
    return count
