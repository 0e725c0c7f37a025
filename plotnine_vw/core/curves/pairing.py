"""Whether curves that are drawn apart were fitted to rows that move together."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..data.sample import Sample
from .reader import Read

# These are empirical: the rows that are compared, and the correlation of their residuals that
# earns a warning, by its size and in standard errors.
_FEWEST_ROWS, _MOST_ROWS = 20, 5000
_LEAST_CORRELATION, _LEAST_Z = 0.2, 4


class FittedRows(NamedTuple):
    """The rows behind a curve."""

    stream: Hashable  # the same for fits whose draws are joint
    sample: Sample
    predict: Read


def pairing_doubt(first: Sequence[FittedRows], second: Sequence[FittedRows]) -> str | None:
    """The warning for two curves, each made from some fits, if their draws should be joint."""
    if not any(a.stream != b.stream and _move_together(a, b) for a, b in product(first, second)):
        return None
    return (
        "the curves seem to be fitted to some of the same rows or subjects, as their residuals go "
        "together, but they are drawn as if apart, so the band may be too narrow or too wide. Give "
        "both the ids of those as cluster, and the same resample and random_state"
    )


def _move_together(*fits: FittedRows) -> bool:
    limit = min(
        np.partition(one.sample.x, k)[k]
        for one in fits
        if (k := min(len(one.sample) - 1, _MOST_ROWS)) >= 0
    )
    a, b = (
        one.sample.with_column("id", one.sample.ids).take(one.sample.x <= limit).in_order()
        for one in fits
    )
    for rows in _matches(a, b):
        if (count := len(rows[0])) < _FEWEST_ROWS:
            continue
        # Steps from row to row leave out any misfit that the curves share, and ranks any outlier.
        steps = [
            np.diff(s.y[own] - fit.predict(s.x[own]))
            for s, own, fit in zip((a, b), rows, fits, strict=True)
        ]
        r = abs(_rank_correlation(*steps))
        if r * np.sqrt(count / 1.5) > _LEAST_Z and r * count > _LEAST_CORRELATION * np.sqrt(
            len(a) * len(b)
        ):
            return True
    return False


def _matches(a: Sample, b: Sample) -> Iterator[Sequence[Ints]]:
    """Rows that may be the same: by their x and id, and by x alone where that tells them apart."""
    yield np.intersect1d(a.x + 1j * a.ids, b.x + 1j * b.ids, return_indices=True)[1:]
    if np.array_equal(a.x, b.x):
        yield [np.arange(len(a))] * 2
    else:
        yield np.intersect1d(a.x, b.x, return_indices=True)[1:]


def _rank_correlation(first: Floats, second: Floats) -> float:
    from scipy.stats import rankdata

    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.corrcoef(rankdata(first), rankdata(second))[0, 1]))
