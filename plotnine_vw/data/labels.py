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
from ..options.errors import Warn, listing
from .dtypes import plain
from .hints import is_missing_word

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


def check_labels(name: str, series: pd.Series, warn: Warn) -> None:
    """Warn of labels that tell units apart, or fail to, against what was likely meant."""
    if _has_lost_digits(series):
        warn(
            f"{name} holds floats too large to keep every digit of an id, so different units may "
            "share a label; read the ids as text"
        )
    if series.dtype.kind not in "OU":
        return
    spellings: dict[str, list[Any]] = {}
    for label in series.dropna().unique().tolist():
        spellings.setdefault(str(label).strip().casefold().removesuffix(".0"), []).append(label)
    if blank := next((spellings[word] for word in spellings if is_missing_word(word)), None):
        warn(
            f"{name} has the label {blank[0]!r}, whose rows count as one level; if it "
            "stands for missing, replace it with None"
        )
    if alike := [listing(labels) for labels in spellings.values() if len(labels) > 1]:
        warn(
            f"{name} has labels that differ only in case, spaces or type, and count as different: "
            f"{'; '.join(alike[:3])}. To merge them, use .astype(str).str.strip().str.lower()"
        )


def _has_lost_digits(series: pd.Series) -> bool:
    """Whether the labels are floats so large that neighbouring ids are rounded to one."""
    if series.dtype.kind != "f":
        return False
    bits = 8 * series.dtype.itemsize
    return bool(series.abs().max() > 2.0 ** (np.finfo(f"float{bits}").nmant + 1))
