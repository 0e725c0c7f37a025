"""Numbers, dates and levels as an axis prints them, so that a reader can find them on it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from .._plotnine.titles import label_words
from ..arrays import Floats

_LABEL = re.compile(r"([-+]?)([^\d.+-]*)([-+]?[\d,]*\.?\d+)(\D*)")
# The unit at the end of a title, as in "Weight (g)", and remarks that are no units.
_UNIT = re.compile(r"\s*\(([^\d()$,]{1,20})\)$")
_REMARK = re.compile(r"log|scale|ed$| vs ")
_MOST_DECIMALS = 9
# In days: the spans beyond which a date is told by its year, its month or its day.
_DATE_FORMS = ((60 * 365, "in {0:%Y}"), (3 * 365, "in {0:%B %Y}"), (5, "on {0.day} {0:%B %Y}"))


def without_unit(title: str) -> str:
    """Such as "weight" for "weight (g)"."""
    return _UNIT.sub("", title) or title


def _is_number(label: str) -> bool:
    return re.fullmatch(r"[-−]?[\d.,]+", label) is not None


def bare(place: str) -> str:
    """Such as "May 2020" for "in May 2020"."""
    return place.split(" ", 1)[1]


class Ticks:
    """An axis whose labels are its values times a `factor`, or else are `names` for some."""

    def __init__(self, scale: Any, title: str, values: Floats) -> None:
        """The `values` are those that are drawn along it, in the data's units."""
        self._scale, self.span = scale, float(np.nanmax(values) - np.nanmin(values))
        found = _UNIT.search(title)
        self.unit = found[1] if found and not _REMARK.search(found[1]) else ""
        self.factor, self._prefix, self._suffix = 1.0, "", "%" * (self.unit == "%")
        self.names = _own_labels(scale, values) if getattr(scale, "domain_is_numerical", 0) else {}
        self._read_labels()
        self._may_be_years = self.factor * np.nanmax(np.abs(values)) < 2500
        self.unit = "" if self._suffix or self._prefix else self.unit

    def _read_labels(self) -> None:
        """Take their factor and signs, if all are numbers in proportion to their values."""
        texts = {value: text.replace("−", "-") for value, text in self.names.items() if value}
        parts = [found for text in texts.values() if (found := _LABEL.fullmatch(text))]
        if len(parts) < len(texts) or len(signs := {(one[2], one[4]) for one in parts}) != 1:
            return
        printed = np.array([float((one[1] + one[3]).replace(",", "")) for one in parts])
        breaks = np.array([*texts])
        factor = printed @ breaks / (breaks @ breaks)
        if factor > 0 and np.allclose(printed, factor * breaks, 0, 0.03 * abs(printed).max()):
            power, (self._prefix, suffix) = 10 ** np.round(np.log10(factor)), signs.pop()
            self.factor = power if abs(factor / power - 1) < 0.03 else factor
            self._suffix, self.names = suffix or self._suffix, {}

    @property
    def is_percent(self) -> bool:
        """Whether its differences are percentage points."""
        return self._suffix.strip() == "%"

    def number(self, value: float, size: float, has_unit: bool = False) -> str:
        """A value to the third digit of `size`, with the labels' signs and perhaps the unit."""
        if not getattr(self._scale, "domain_is_numerical", True):
            return bare(self.place(self._scale.inverse([value])[0]))
        text = rounded(self.factor * value, self.factor * size)
        text = f"{'-' * text.startswith('-')}{self._prefix}{text.lstrip('-')}{self._suffix}"
        return f"{text} {self.unit}" if has_unit and self.unit else text

    def place(self, value: Any, is_exact: bool = False) -> str:
        """Such as "at 30 years" or "in May 2020", as exactly as the axis needs or as it is."""
        if not hasattr(self._scale, "domain_is_numerical"):
            label = str(label_words(pd.Series([value]), self._scale).iloc[0])
            return f"{'at' if _is_number(label) else 'for'} {label}"
        if not self._scale.domain_is_numerical:
            return self._time(pd.Series([value]).iloc[0], is_exact)
        if name := next((self.names[v] for v in self.names if np.isclose(v, value)), None):
            return f"at {name}"
        text = self.number(value, min(self.span, abs(value) or 1) / (1000 if is_exact else 1), True)
        text = re.sub(r"(\.\d*?)0*(?!\d)", lambda zeros: zeros[1].rstrip("."), text, count=1)
        text = re.sub(r"^(1 [a-z]{3,})s$", r"\1", text)
        return f"at {text.replace(',', '') if self._may_be_years else text}"

    def _time(self, time: Any, is_exact: bool) -> str:
        if isinstance(time, pd.Timedelta):
            unit = "days" if self.span > 5 else "hours" if self.span > 0.2 else "minutes"
            return f"at {time / pd.Timedelta(f'1 {unit}'):.3g} {unit}"
        span = self.span
        if is_exact:
            span = min(span, 365) if time.round("s") == time.round("D") else 0
        forms = (form for least, form in _DATE_FORMS if span > least)
        return next(forms, "at {0:%H:%M} on {0.day} {0:%B %Y}").format(time.round("s"))


def _own_labels(scale: Any, values: Floats) -> dict[float, str]:
    """Some breaks and their labels, if the user has set those."""
    labels, breaks = scale.labels, scale.breaks
    if isinstance(labels, bool | None):
        return {}
    if isinstance(labels, Mapping):
        breaks, labels = list(labels), list(labels.values())
    if not pd.api.types.is_list_like(breaks) and callable(labels):
        breaks = MaxNLocator(4, steps=[1, 2, 5]).tick_values(np.nanmin(values), np.nanmax(values))
    elif not pd.api.types.is_list_like(breaks):
        breaks = scale.inverse(scale.get_breaks())
    texts = labels(np.array(breaks)) if callable(labels) else labels
    return dict(zip(map(float, breaks), map(str, texts), strict=False))


def rounded(value: float, size: float) -> str:
    """To the third digit of `size`."""
    decimals = int(2 - np.floor(np.log10(size or 1)))
    if abs(value) >= 1e15 or decimals > _MOST_DECIMALS:
        return f"{value:.2e}" if value else "0"
    return f"{round(value, decimals) + 0:,.{max(decimals, 0)}f}"
