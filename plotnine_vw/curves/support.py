"""The rows behind curves: how many lie near each x, and whether two curves share them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..data.bins import Bins, count_bandwidth
from ..data.kernels import DEFAULT_KERNEL, kernel_count
from ..data.sample import Sample
from .reader import Read
from .record import FittedRows, Provenance, Support


def counts_near(supports: Sequence[Support]) -> list[Read]:
    """For each, its count as a function of x. All share one bandwidth."""
    usable = [np.isfinite(one.x) & (one.rows > 0) for one in supports]
    origin = min(
        one.x[kept].min(initial=np.inf) for one, kept in zip(supports, usable, strict=True)
    )
    bins = []
    for one, kept in zip(supports, usable, strict=True):
        x, place = np.unique(one.x[kept] - origin, return_inverse=True)
        rows, none = np.bincount(place, one.rows[kept]), np.zeros(0, int)
        bins.append(Bins(x, 0 * x, rows, rows, 0 * x, none, none))
    bandwidth = count_bandwidth([own for own in bins if len(own)])
    return [partial(_near, own, origin, bandwidth) for own in bins]


def _near(bins: Bins, origin: float, bandwidth: float, positions: Floats) -> Floats:
    if not len(bins):
        return np.zeros(len(positions))
    return kernel_count(bins, positions - origin, DEFAULT_KERNEL, bandwidth)


def joint_count(first: Floats, second: Floats) -> Floats:
    """The count of one sample that would be as precise as the difference of two is."""
    total = first + second
    return first * second / np.where(total > 0, total, 1)


# These are empirical: the rows that are compared, and the correlation of their residuals that
# shows them to be the same, by its size and in standard errors.
_FEWEST_ROWS, _MOST_ROWS = 20, 5000
_LEAST_CORRELATION, _LEAST_Z = 0.2, 4
_MOSTLY = 0.5  # the correlation of two series whose gap is better fitted by itself


def pairing_doubt(first: Provenance, second: Provenance) -> str | None:
    """Why two curves, each made from some fits, cannot be combined; or None if they can."""
    if any(a[0] == b[0] and a[1] != b[1] for a, b in product(first.seeds, second.seeds)):
        return (
            "the curves are of one model but have different seeds, so their draws are not joint, "
            "and cannot be combined. Give both the same random_state"
        )
    if any(a[0] != b[0] and a[2] == b[2] for a, b in product(first.seeds, second.seeds)):
        return (
            "the curves are of two models of the same rows, whose errors go together by an amount "
            "that neither model knows. Fit both with fit_curve, which resamples them together"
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
        "together, but they are drawn as if apart, so no band of both would be right. Give "
        "both the ids of those as cluster, or their times as time, and the same random_state"
    )


def share_shocks(first: Provenance, second: Provenance) -> bool:
    """Whether they are smooth trends over one span, whose serial noise is mostly the same."""
    summaries = first.summaries + second.summaries
    if not all(one.correlation and not (one.has_drawn_cycle or one.jumps) for one in summaries):
        return False
    with np.errstate(all="ignore"):
        return any(
            np.abs(np.subtract(a.sample.span, b.sample.span)).max() < 0.02 * np.ptp(a.sample.span)
            and _move_together(a, b, _MOSTLY)
            for a, b in product(first.rows, second.rows)
        )


def _move_together(
    first: FittedRows, second: FittedRows, least: float = _LEAST_CORRELATION
) -> bool:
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
            if r * np.sqrt(count / 1.5) > _LEAST_Z and r * share > least:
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
