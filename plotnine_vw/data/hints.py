"""How to convert a column of dates or numbers that is stored as text, objects or categories."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from ..options.errors import quietly

_NUMBER = re.compile(r"\s*[-+]?[$€£]?[\d.,' ]*\d([eE][-+]?\d+)?\s*%?\s*")
_DATE = re.compile(r"\s*(\d{4}[-/]\d{1,2}([-/]\d{1,2})?|\d{1,2}[-/.]\d{1,2}[-/.]\d{2,4})([T ].*)?")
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
