"""Lengths along x, which on a time axis may be given as spans such as "90D"."""

from __future__ import annotations

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from .errors import check_number, wrong, wrong_type

_REMEDY = 'use a number above 0, or on a date axis a time span such as "90D" or "365.25D"'


def is_time_span(value: Any) -> bool:
    """Whether a length is given as a time, and not as a number."""
    return isinstance(value, (str, timedelta, np.timedelta64))


def check_length(name: str, value: Any) -> None:
    """Require a positive number or time span."""
    if is_time_span(value):
        in_days(name, value)
    elif check_number(name, value, _REMEDY) <= 0:
        raise wrong(name, value, _REMEDY)


def in_days(name: str, span: Any) -> float:
    """A positive time span, in days."""
    if isinstance(span, str) and not any(letter.isalpha() for letter in span):
        raise wrong_type(name, span, _REMEDY)
    # pandas 3 warns of "90d", which pandas 2 takes for "90D".
    small_d = isinstance(span, str) and span.endswith("d") and not span[-2:-1].isalpha()
    try:
        days = pd.Timedelta(span.replace("d", "D") if small_d else span) / pd.Timedelta(days=1)
    except ValueError as error:
        raise wrong(name, span, _REMEDY) from error
    if not days > 0:
        raise wrong(name, span, _REMEDY)
    return days
