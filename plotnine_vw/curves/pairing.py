"""Whether curves that are drawn apart were fitted to rows that move together."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..data.sample import Sample
from ..data.summary import Summary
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


class Sources(Protocol):
    """What a curve was made from."""

    @property
    def rows(self) -> Sequence[FittedRows]:
        """Of each of our fits."""

    @property
    def kind(self) -> str:
        """Such as "hazard"."""

    @property
    def by_name(self) -> str | None:
        """The column that tells a model's curves apart."""

    @property
    def summaries(self) -> Sequence[Summary]:
        """Of its fits."""

    @property
    def seeds(self) -> frozenset[tuple[Hashable, int]]:
        """Each user's model, with the seed of its draws."""


def pairing_doubt(first: Sources, second: Sources) -> str | None:
    """The warning for two curves, each made from some fits, if their draws should be joint."""
    if any(a[0] == b[0] and a[1] != b[1] for a, b in product(first.seeds, second.seeds)):
        return (
            "the curves are of one model but have different seeds, so their draws are not joint, "
            "and a wash of them is too narrow or too wide. Give both the same random_state"
        )
    if (
        first.kind == second.kind == "hazard"
        and first.by_name
        and first.summaries != second.summaries
    ):
        return (
            "each curve of hazard ratios is set against its own value at the median x, so their "
            f"gap is no hazard ratio of {first.by_name!r}. For that, give model_curve it as x"
        )
    with np.errstate(all="ignore"):
        if not any(
            a.stream != b.stream and _move_together(a, b)
            for a, b in product(first.rows, second.rows)
        ):
            return None
    return (
        "the curves seem to be fitted to some of the same rows or subjects, as their residuals go "
        "together, but they are drawn as if apart, so the band may be too narrow or too wide. Give "
        "both the ids of those as cluster, or for blocks one length, and the same random_state"
    )


def _move_together(first: FittedRows, second: FittedRows) -> bool:
    if first.sample.is_ordered_by_y and second.sample.is_ordered_by_y:
        return False
    limit = min(
        np.quantile(s.x, min(_MOST_ROWS / len(s), 1)) for s in (first.sample, second.sample)
    )
    a, b = _up_to(first.sample, limit), _up_to(second.sample, limit)
    for ours, theirs in _matches(a, b):
        if (count := len(ours)) >= _FEWEST_ROWS:
            r = abs(np.corrcoef(_steps(first, a, ours), _steps(second, b, theirs))[0, 1])
            share = count / np.sqrt(len(a) * len(b))
            if r * np.sqrt(count / 1.5) > _LEAST_Z and r * share > _LEAST_CORRELATION:
                return True
    return False


def _up_to(sample: Sample, limit: float) -> Sample:
    return sample.with_column("id", sample.ids).take(sample.x <= limit).in_order()


def _steps(fit: FittedRows, sample: Sample, rows: Ints) -> Floats:
    """Residuals' steps from row to row, which lack any shared misfit. Their ranks lack outliers."""
    return pd.Series(np.diff(sample.y[rows] - fit.predict(sample.x[rows]))).rank().to_numpy()


def _matches(a: Sample, b: Sample) -> Iterator[Sequence[Ints]]:
    """Rows that may be the same: by their x and id, and by x alone where that tells them apart."""
    yield np.intersect1d(a.x + 1j * a.ids, b.x + 1j * b.ids, return_indices=True)[1:]
    if np.array_equal(a.x, b.x):
        yield [np.arange(len(a))] * 2
    else:
        yield np.intersect1d(a.x, b.x, return_indices=True)[1:]
