"""Kernels, and the windows that they open on sorted x."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Floats, chunks

if TYPE_CHECKING:
    from .table import Table


@dataclass(frozen=True)
class Kernel:
    """A density in u = (xᵢ − x) / bandwidth."""

    name: str
    density: Callable[[Floats], Floats]
    reach: float = 1.0  # zero beyond this
    # The half-width of the Epanechnikov kernel that smooths as much.
    width: float = 1.0
    # Bins per bandwidth that large data needs. A kernel with a step needs far more.
    bins: int = 128


def _tricube(u: Floats) -> Floats:
    inner = np.maximum(1 - np.abs(u * u * u), 0)
    return 70 / 81 * inner * inner * inner


KERNELS = {
    "epanechnikov": Kernel("Epanechnikov", lambda u: 0.75 * np.maximum(1 - u * u, 0)),
    "gaussian": Kernel("Gaussian", lambda u: np.exp(-u * u / 2) / np.sqrt(2 * np.pi), 38, 2.21),
    "tricube": Kernel("tricube", _tricube, width=0.86),
    "triangular": Kernel("triangular", lambda u: np.maximum(1 - np.abs(u), 0), width=0.91),
    "uniform": Kernel("uniform", lambda u: 0.5 * (np.abs(u) <= 1), width=1.27, bins=32_768),
}
DEFAULT_KERNEL = "epanechnikov"


def windows(
    x: Floats, at: Floats, radius: Floats, kernel: Kernel
) -> Iterator[tuple[slice, slice, Floats, Floats]]:
    """For a few points of `at` at a time: their slice, the slice of x in reach, u and K(u)."""
    for points in chunks(len(at), int(np.clip(100_000 // len(x), 1, 50))):
        reach = radius[points] * kernel.reach * (1 + 1e-9)
        near = slice(
            np.searchsorted(x, (at[points] - reach).min()),
            np.searchsorted(x, (at[points] + reach).max(), side="right"),
        )
        u = (x[near] - at[points, None]) / radius[points, None]
        yield points, near, u, kernel.density(u)


def kernel_count(table: Table, at: Floats, kernel: Kernel, width: float) -> Floats:
    """The paper's N(x): the sum of the rows' kernel weights."""
    count = np.empty(len(at))
    for points, near, _, k in windows(table.x, at, np.full(len(at), width), kernel):
        count[points] = k @ table.weight[near]
    return count
