"""Clusters' labels as hashes, which are equal when the labels are, whatever their dtype."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Keys
from .dtypes import plain

# It starts the text of every label that is not itself text, so that 1.5 is not "1.5".
_MARK = "\x1f"


def cluster_keys(series: pd.Series) -> Keys:
    """Each row's hash. That of a missing label is 0."""
    if series.dtype in (np.int32, np.int64) and len(series):
        values = series.to_numpy()
        if values.min() >= 0 and (most := values.max()) < len(values) // 2:  # a table is quicker
            return pd.util.hash_array(np.arange(most + 1, dtype=np.int64))[values]
    codes, uniques = pd.factorize(series.astype("f4") if series.dtype == np.float16 else series)
    if (uniques.categories if uniques.dtype == "category" else uniques).dtype.kind == "f":
        uniques = pd.Index(plain("labels", uniques.to_series()))
    labels = np.asarray(uniques) if uniques.dtype.kind in "biuf" else uniques.astype(object)
    if (
        labels.dtype.kind != "O"
        and (np.abs(labels * 1.0) < 2.0**63).all()
        and not (labels % 1).any()
    ):
        keys = pd.util.hash_array(labels.astype(np.int64))
    else:
        forms = np.array([_canonical(label) for label in labels.tolist()], object)
        is_text = np.array([isinstance(form, str) for form in forms], bool)
        keys = np.empty(len(forms), np.uint64)
        keys[is_text] = pd.util.hash_array(forms[is_text], categorize=False)
        keys[~is_text] = pd.util.hash_array(forms[~is_text].astype(np.int64))
    return np.append(keys, np.uint64(0))[codes]


def combined_keys(columns: Sequence[pd.Series]) -> Keys:
    """Each row's hash, of its labels in all these columns."""
    keys = cluster_keys(columns[0])
    for column in columns[1:]:
        keys = pd.util.hash_array(keys) + cluster_keys(column)
    return keys


def _canonical(label: Any) -> int | str:
    """A 64-bit integer or a text, which equal labels share."""
    if isinstance(label, str):
        return str(label)
    if isinstance(label, (datetime.date, np.datetime64)):
        time = pd.Timestamp(label)
        return f"{_MARK}time {time if time.tz is None else time.tz_convert(None)}"
    if isinstance(label, (datetime.timedelta, np.timedelta64)):
        return f"{_MARK}span {pd.Timedelta(label)}"
    if isinstance(label, (Real, Decimal, np.bool_)):
        number: Any = label
        if abs(number * 1) == np.inf or number != int(number):
            return f"{_MARK}number {float(number)}"
        return int(number) if -(2**63) <= int(number) < 2**63 else f"{_MARK}number {int(number)}"
    if isinstance(label, tuple):
        return f"{_MARK}{[None if pd.isna(part) is True else _canonical(part) for part in label]}"
    return f"{_MARK}{label!r}"
