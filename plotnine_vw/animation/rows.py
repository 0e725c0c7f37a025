"""Bootstrap copies of a frame, for animating any layer."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Ints
from ..data.dtypes import as_pandas
from ..inference.multipliers import root_seed
from ..options import errors
from ..options.errors import ArgumentError
from ..options.limits import MAX_DRAWS, MAX_TABLE_BYTES, MAX_TABLE_ROWS

Columns = Hashable | Sequence[Hashable] | None


def resample_rows(
    df: Any,
    n_draws: int,
    by: Columns = None,
    cluster: Columns = None,
    random_state: int | np.random.Generator | None = 0,
) -> pd.DataFrame:
    """
    Stack bootstrap resamples of a frame, numbered from 0 in a new column, "draw".

    Animate the result with `animate_outcomes(plot, draw="draw")`, or facet by "draw".

    Parameters
    ----------
    df
        A pandas or polars frame. It is not changed, and its row order does not matter.
    n_draws
        The number of resamples.
    by : default None
        Column(s) whose groups keep their size: each is resampled by itself.
    cluster : default None
        Column(s) of units to resample whole. A unit that is in several groups of `by`
        is picked for all of them at once.
    random_state : default 0
        A seed or a numpy Generator. None gives fresh draws.

    Examples
    --------
    >>> from plotnine.data import mtcars
    >>> resample_rows(mtcars, 10, by="cyl").shape
    (320, 13)
    """
    df = as_pandas(df)
    if not isinstance(df, pd.DataFrame):
        raise errors.ArgumentTypeError(f"df is a {type(df).__name__}. Pass a data frame.")
    errors.check_count("n_draws", n_draws, 1, MAX_DRAWS)
    errors.check_seed("random_state", random_state)
    if "draw" in df:
        raise ArgumentError('df already has a column named "draw". Rename it first.')
    size = (df.memory_usage(index=False).sum() + 8 * len(df)) * n_draws
    if len(df) * n_draws > MAX_TABLE_ROWS or size > MAX_TABLE_BYTES:
        raise ArgumentError(
            f"{n_draws:,} draws of {len(df):,} rows are above the limit of {MAX_TABLE_ROWS:,} "
            f"rows or {MAX_TABLE_BYTES:,} bytes. Lower n_draws, or keep fewer rows or columns."
        )
    df = df.iloc[_canonical_order(df)].reset_index(drop=True)
    group, unit = _numbers(df, "by", by), _numbers(df, "cluster", cluster)
    if not len(df):
        return df.assign(draw=np.zeros(0, int))
    unit = np.arange(len(df)) if cluster is None else unit
    # Units stand in for one another only if they appear in the same groups.
    stratum = group
    if cluster is not None:
        stratum = pd.factorize(pd.Series(group).groupby(unit).agg(frozenset))[0]
    members, sizes = np.argsort(stratum, kind="stable"), np.bincount(stratum)
    first, size = np.repeat(np.cumsum(sizes) - sizes, sizes), np.repeat(sizes, sizes)

    rng = np.random.default_rng(root_seed(random_state))
    picks = []
    for _ in range(n_draws):
        times = np.bincount(members[first + rng.integers(size)], minlength=len(members))
        picks.append(np.repeat(np.arange(len(df)), times[unit]))
    draw = np.repeat(np.arange(n_draws), [len(rows) for rows in picks])
    stacked = df.take(np.concatenate(picks))  # which is changed in place, as a copy is large
    stacked.index = pd.RangeIndex(len(draw))
    stacked.insert(len(df.columns), "draw", draw)
    return stacked


def _canonical_order(df: pd.DataFrame) -> Ints:
    try:
        keys = pd.util.hash_pandas_object(df, index=False)
    except TypeError:  # cells that hold lists and the like
        keys = pd.util.hash_pandas_object(df.astype(str), index=False)
    return np.argsort(keys.to_numpy(), kind="stable")


def _numbers(df: pd.DataFrame, parameter: str, columns: Any) -> Ints:
    """Each row's group by these columns, from 0."""
    if columns is None:
        return np.zeros(len(df), int)
    names = list(columns) if isinstance(columns, (list, tuple)) else [columns]
    for name in names:
        if not isinstance(name, Hashable) or name not in df:
            remedy = f"{errors.suggestion(name, df)}Name columns of df: {errors.listing(df)}"
            raise errors.wrong(parameter, name, remedy)
        if parameter == "cluster" and df[name].isna().any():
            raise errors.wrong(parameter, name, "it has missing values; drop or label those rows")
    return df.groupby(names, observed=True, dropna=False).ngroup().to_numpy()
