"""What sentences are made from: one layer of ours, and its lists, ranges and numbers as words."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._plotnine.question import Question, bare
from .._plotnine.titles import LEGEND_AESTHETICS
from ..curves.record import Provenance
from ..stats.displays import levels_of
from ..stats.report import Report


@dataclass(frozen=True, eq=False)
class Described:
    """A layer that was built, and what its stat reported."""

    layer: Any
    report: Report
    frames: int | None  # if it is animated

    @property
    def question(self) -> Question:
        """What is shown in place of y."""
        return self.report.job.question

    @property
    def facts(self) -> Provenance:
        """Of its first curve."""
        return self.report.curves[0].curve.provenance

    @property
    def params(self) -> dict[str, Any]:
        """Those of its stat."""
        return self.layer.stat.params

    @property
    def context(self) -> Any:
        """What the layer knew before its scales."""
        return self.layer.stat.context

    def title(self, aesthetic: str) -> str:
        """The user's, or else the column's name."""
        name = self.context.titles.get(aesthetic) or self.layer.mapping.get(aesthetic, aesthetic)
        name = getattr(name, "start", None) or getattr(name, "after_stat", name)
        return bare(" ".join(str(name).split("\n")))

    @property
    def outcome(self) -> str:
        """The name of y, with the level whose share is fitted."""
        name, level = self.layer.mapping.get("y", "y"), self.context.level
        return f"{name} = {level}" if level else str(name)

    @cached_property
    def groups(self) -> str:
        """The variables that tell its curves apart, or nothing."""
        drawn = [one.group for one in self.report.curves]
        names = [name for name in LEGEND_AESTHETICS if name in drawn[0].labels] or ["group"]
        titles = [self.title(name) for name in names if name in self.layer.mapping]
        return listed(
            one for one in (*titles, *drawn[0].place) if one not in (self.title("x"), "q", "curve")
        )

    @property
    def is_on_log(self) -> bool:
        """Whether y's logarithm was fitted."""
        return self.report.job.is_fitted_on_log and not self.context.curves

    @property
    def is_ratio(self) -> bool:
        """Whether the layer itself has made a ratio."""
        return self.question.is_ratio or self.question.is_asked and self.report.job.logarithmic

    @property
    def levels(self) -> list[float]:
        """Of its intervals, the widest first."""
        return levels_of({"sd": None, **self.params})

    def interval(self, levels: list[float]) -> str:
        """Such as "95% pointwise interval"."""
        kind = "simultaneous" if self.params["simultaneous"] else "pointwise"
        kind = "prediction" if self.facts.is_prediction else kind
        return f"{listed(map(percent, levels[::-1]))} {kind} interval{'s' * (len(levels) > 1)}"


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
