"""
Guesses at what the user meant by a column.

Each gives the words of a DataWarning or of an error's remedy, and none can change a result.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..arrays import Keys, Mask
from ..options.errors import Warn, listing, quietly

if TYPE_CHECKING:
    from .sample import Sample

_NUMBER = re.compile(r"\s*[-+]?[$€£]?[\d.,' ]*\d([eE][-+]?\d+)?\s*%?\s*")
_DATE = re.compile(r"\s*(\d{4}[-/]\d{1,2}([-/]\d{1,2})?|\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4})([T ].*)?")
_YEAR, _MONTH, _DAY = r"(1[6-9]|20)\d\d", "(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_PACKED_DATES = {
    "%Y%m%d": _YEAR + _MONTH + _DAY,
    "%Y%m": _YEAR + _MONTH,
    "%y%m%d": r"\d\d" + _MONTH + _DAY,
}
_THOUSANDS = re.compile(r"[^,]*(,\d{3})*(\.\d*)?\s*%?\s*")
# How files spell a missing value, once stripped and in lower case. "NA" may be a place.
_MISSING = frozenset(["", ".", "..", "-", "?", "nan", "<na>", "n/a", "#n/a", "null"])


def is_missing_word(label: Any) -> bool:
    """Whether a label stands for a missing value."""
    return str(label).strip().casefold() in _MISSING


def text_advice(name: str, labels: Any) -> str | None:
    """A sentence with the code that converts `labels`, if they are dates or numbers."""
    labels = list(labels[:200])
    for pattern, kind, recipe in ((_DATE, "dates", _for_dates), (_NUMBER, "numbers", _for_numbers)):
        found = [value for value in labels if pattern.fullmatch(str(value))]
        if found and len(found) >= 0.8 * (len(labels) - sum(map(is_missing_word, labels))):
            is_text = isinstance(found[0], str)
            options = ', errors="coerce"' * (len(found) < len(labels))
            code = recipe([str(value) for value in found], options)
            return (
                f"{name} holds {kind} stored as {'text' if is_text else 'objects or categories'}, "
                f"such as {str(found[0])!r}. Convert the column with {code}."
            )
    return None


def _for_dates(texts: list[str], options: str) -> str:
    if any(re.search(r":\d\d(\.\d+)? ?([-+]\d\d|Z)", text) for text in texts):
        options = ", utc=True" + options
    if any(re.match(r"\s*(1[3-9]|[23]\d)[-/.]", text) for text in texts):
        options = ", dayfirst=True" + options
    try:
        with quietly():
            pd.to_datetime(texts, utc=True, dayfirst="dayfirst" in options)
    except ValueError:
        options = ', format="mixed"' + options
    return f"pd.to_datetime(column.astype(str){options})"


def _for_numbers(texts: list[str], options: str) -> str:
    code = "column.astype(str)"
    decimal_comma = not all(_THOUSANDS.fullmatch(text) for text in texts)
    signs = "$€£%' " + ("." if decimal_comma else ",")
    if present := "".join(sign for sign in signs if any(sign in text for text in texts)):
        code += f'.str.replace("[{present}]", "", regex=True)'
    if decimal_comma:
        code += '.str.replace(",", ".")'
    return f"pd.to_numeric({code}{options})"


def warn_of_labels(name: str, series: pd.Series, warn: Warn) -> None:
    """Warn of labels that tell units apart, or fail to, against what was likely meant."""
    kind = series.dtype.kind
    if kind == "f" and series.abs().max() > 2 / float(np.finfo(f"f{series.dtype.itemsize}").eps):
        warn(
            f"{name} holds floats too large to keep every digit of an id, so different units may "
            "share a label; read the ids as text"
        )
    if kind not in "OU":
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


def warn_of_order(name: str, values: Any, index: pd.Index, warn: Warn) -> None:
    """Warn of a column, or one of a list or dict of them, that has x's index in another order."""
    if isinstance(values, (Mapping, list, tuple)) and len(values) < len(index):
        for one in values.values() if isinstance(values, Mapping) else values:
            warn_of_order(name, one, index, warn)
    own = getattr(values, "index", None)
    if not isinstance(own, pd.Index) or own.equals(index) or len(own) != len(index):
        return
    if own.is_unique and own.isin(index).all():
        warn(
            f"{name} has the index of x in another order, but rows are matched by position; "
            "put them in one order, as with .loc[x.index]"
        )


def warn_of_units(rows: Sample, warn: Warn) -> None:
    """Warn of numbers that are not in the units that a fit takes them for."""
    _warn_of_rates(rows, warn)
    x = rows.whole_x[:: 1 + len(rows) // 1000] + rows.origin
    if rows.has_dates or not len(x) or not 100_000 < x.min() < x.max() < 1e8 or (x % 1).any():
        return
    digits = pd.Series(np.unique(x).astype(int).astype(str))
    for form, pattern in _PACKED_DATES.items():
        is_packed = len(digits) >= 10 and digits.str.fullmatch(pattern).all()
        if is_packed and digits.str[:-2].nunique() > 1:
            return warn(
                f"x has numbers such as {digits[0]}, which are unevenly spaced if they are dates. "
                f'Convert them with pd.to_datetime(column.astype(str), format="{form}")'
            )


def _warn_of_rates(rows: Sample, warn: Warn) -> None:
    """Warn of a y that is a count, or a rate in other units than those of its exposure."""
    y, exposure = rows.y, rows.counts
    if exposure is None or rows.counted_by != "exposure" or len(np.unique(y[:1000])) < 3:
        return
    if (y % 1 == 0).all() and (exposure > 1).any():
        warn(
            "with exposure, y is a rate, but it is all whole numbers. If they are counts, divide "
            'them, as in aes(y="events / years", exposure="years")'
        )
        return
    factor = str(np.gcd.reduce(np.rint(y * exposure).astype(np.int64)))
    if (unit := 10 ** (len(factor) - len(factor.rstrip("0")))) >= 100:
        warn(
            f"y times exposure should be a count, but is always a multiple of {unit:,}. If y is a "
            f"rate per {unit:,}, divide exposure by that, or the band may be far too narrow"
        )


def never_treated(
    x: pd.Series, effects: Mapping[str, Sequence[pd.Series]], keys: Sequence[Keys], complete: Mask
) -> Iterator[str]:
    """Warnings for whole levels of an effect whose x is missing, or is a value only they have."""
    for rows, missing in _odd_event_times(x) if effects else ():
        for (name, columns), level in zip(effects.items(), keys, strict=True):
            levels, first, sizes = np.unique(level[rows & complete], True, return_counts=True)
            lost = (sizes > 1) & ~np.isin(levels, pd.unique(level[~rows]))
            count = int(lost.sum())
            if not count or not (missing or count == len(pd.unique(level[rows]))):
                continue
            examples = np.sort(np.flatnonzero(rows & complete)[first[lost]])[:5]
            labels = ["^".join(str(column.iloc[row]) for column in columns) for row in examples]
            state = "is missing, so they are left out" if missing else "has a value of its own"
            yield (
                f"in every row of {count:,} levels of {name!r} ({', '.join(labels)}"
                f"{', …' * (count > 5)}), x {state}. If they are an event study's units that are "
                "never treated, give them the base period as x, such as −1, so that they serve as "
                "controls"
            )


def _odd_event_times(column: pd.Series) -> Iterator[tuple[Mask, bool]]:
    """Sets of rows whose x may stand for "never", and whether that x is missing."""
    if column.dtype.kind in "bmMc":
        return
    if discrete := column.dtype.kind not in "iuf":
        codes = pd.factorize(column, sort=True)[0]
        x = np.where(codes < 0, np.nan, codes)
    else:
        x = column.to_numpy(float, na_value=np.nan)
    known = np.isfinite(x)
    if (x[:1000][known[:1000]] % 1).any():
        return
    if not known.all():
        yield ~known, True
    values = np.sort(pd.unique(x[known]))
    gaps = np.diff(values)
    if len(gaps) > 1 and (discrete or max(gaps[0], gaps[-1]) > gaps.sum() / 2):
        yield x == values[0], False
        yield x == values[-1], False
