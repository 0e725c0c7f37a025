"""The watercolor's mesh: a kernel density of the draws in each column."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..arrays import PASS_ROWS, Floats, chunks
from ..curves.record import Record

# The draws are counted in at least this many bins, and in two for each cell of the mesh.
_FEWEST_BINS = 256


def density_mesh(
    curve: Record, cells: int, adjust: float, clip: tuple[Floats, Floats] | None, least: float
) -> tuple[Floats, Floats]:
    """
    Each column's nodes, as offsets from the estimate, and the density at them.

    Both have shape (n, cells + 1). The nodes are even over the column's own extent, or
    over `clip`, and the density integrates to 1 there. No column is narrower than `least`.
    """
    draws, bins = curve.draws.sorted, max(_FEWEST_BINS, 2 * cells)
    far_low, low, q1, middle, q3, high, far_high = (
        draws.quantiles([0.001, 0.025, 0.25, 0.5, 0.75, 0.975, 0.999]) - curve.estimate
    )
    # Silverman's rule of thumb, 1.06·SD·n^−0.2, with the SD of a normal that has these
    # quartiles. Keeping that within reach of the 95% range is empirical.
    spread = np.maximum(np.clip((q3 - q1) / 1.349, (high - low) / 12, (high - low) / 3.92), least)
    bandwidth = 1.06 * adjust * spread * np.maximum(draws.defined, 1) ** -0.2
    # Shrink the draws by 1/√(1 + h²/SD²), as much as the default kernel spreads them.
    shrink = 1 / np.hypot(1, np.minimum(bandwidth / adjust, bandwidth) / spread)
    start = np.maximum(far_low, 2 * low - high) - 3 * bandwidth
    stop = np.minimum(far_high, 2 * high - low) + 3 * bandwidth
    # The margin keeps the Fourier transform from wrapping one tail onto the other.
    origin = start - 3 * bandwidth
    step = (stop + 3 * bandwidth - origin) / bins

    counts = np.zeros((len(middle), bins + 2), np.float32)
    scale, zero = shrink / step, curve.estimate + middle - (middle - origin + step) / shrink
    for part in chunks(len(middle), PASS_ROWS // draws.values.shape[1]):
        place = draws.values[part] - zero[part, None]
        place *= scale[part, None]
        # What lies beyond the bins, or is undefined, is counted in a spare one at either end.
        with np.errstate(invalid="ignore"):
            index = place.astype(np.int32)
        index.clip(0, bins + 1, out=index)
        index += (bins + 2) * np.arange(len(place), dtype=np.int32)[:, None]
        counts[part] = np.bincount(index.ravel(), minlength=counts[part].size).reshape(-1, bins + 2)
    width = np.outer(np.maximum(bandwidth / step, 1), np.pi * fft.rfftfreq(bins))
    kernel = np.exp(-2 * np.minimum(width, 5).astype(np.float32) ** 2)  # exp is slow to underflow
    smooth = fft.irfft(fft.rfft(counts[:, 1:-1]) * kernel, bins)

    limits = curve.bounds if clip is None else clip
    start = np.minimum(np.maximum(start, limits[0] - curve.estimate), middle - least)
    stop = np.maximum(np.minimum(stop, limits[1] - curve.estimate), middle + least)
    nodes = start[:, None] + (stop - start)[:, None] * np.linspace(0, 1, cells + 1)
    place = np.nan_to_num((nodes - origin[:, None]) / step[:, None] - 0.5).clip(0, bins - 1.001)
    below = place.astype(np.intp)
    first = below + bins * np.arange(len(below))[:, None]
    under, over = smooth.take(first), smooth.take(first + 1)
    density = np.maximum(under + (place - below) * (over - under), 0) + 1e-12
    area = (density[:, 1:] + density[:, :-1]).mean(axis=1) / 2 * (stop - start)
    return nodes, density / area[:, None]
