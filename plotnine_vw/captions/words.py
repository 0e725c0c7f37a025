"""Lists, ranges and numbers as a caption writes them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

_MOST_LISTED = 5


def listed(names: Iterable[Any], word: str = "and") -> str:
    """Each once. A long list is cut short."""
    every = list(dict.fromkeys(map(str, names)))
    if len(every) > _MOST_LISTED:
        every[_MOST_LISTED - 2 :] = [f"{len(every) - _MOST_LISTED + 2:,} others"]
    return f"{', '.join(every[:-1])} {word} {every[-1]}" if len(every) > 1 else "".join(every)


def spanned(values: Sequence[float]) -> str:
    """The least and the greatest, or one if they read the same."""
    low, high = (f"{v:,.0f}" if v >= 100 else f"{v:.3g}" for v in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def counted(values: Sequence[float], noun: str) -> str:
    """Such as "12 to 15 clusters"."""
    return f"{spanned(values)} {noun}{'s' * (max(values) != 1)}"


def rounded(value: float, size: float, comma: bool = True) -> str:
    """To the third digit of `size`."""
    decimals = int(np.clip(2 - np.floor(np.log10(size or 1)), 0, 15))
    return f"{round(value, decimals) + 0:{',' * comma}.{decimals}f}"


def place(value: Any, every: Any) -> str:
    """A value of x, as exactly as tells it apart within the range of `every` one."""
    if isinstance(value, (np.datetime64, np.timedelta64, pd.Timestamp, pd.Timedelta)):
        unit = "D" if every[-1] - every[0] > pd.Timedelta(days=20) else "min"
        return str(pd.Series([value]).dt.round(unit).iloc[0]).split(" 00:00:00")[0]
    if not isinstance(value, (float, np.floating)):
        return str(value)
    size = abs(float(value))
    text = rounded(float(value), min(float(np.ptp(every)), size or np.inf), size >= 10_000)
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(share: float) -> str:
    """Such as "95%"."""
    return f"{100 * share:.4g}%"


def sentence(text: str) -> str:
    """It must begin with a word of ours, as users' text keeps its case."""
    text = f"the {text}" if text[0].isdigit() else text
    return f"{text[0].upper()}{text[1:]}."
