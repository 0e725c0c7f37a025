"""What a layer shows in place of y itself, and the words for it in titles and captions."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ..options.settings import RATIOS
from .transforms import is_log

if TYPE_CHECKING:
    from ..curves.record import Record

EXTREMES = {"peak": 1, "trough": -1}


class Question(NamedTuple):
    """A layer's parameters, in the order in which they apply."""

    derivative: int = 0
    relative_to: Any = None
    reference: Any = None
    effect_of: Any = None
    compare: str | None = None
    event: bool = False  # the curve is a Cox model's
    per: str | None = None  # the unit of time of a slope

    @classmethod
    def of(cls, params: Mapping[str, Any], aesthetics: Collection[str]) -> Question:
        """From a stat's parameters, and the aesthetics that it has."""
        given: Any = {**params, "event": "event" in aesthetics}
        found = cls(*(given.get(name, cls._field_defaults[name]) for name in cls._fields))
        is_of_jump = params.get("cutoff") is not None and not found.is_asked
        return found._replace(compare=None) if is_of_jump else found

    @property
    def has_default_anchor(self) -> bool:
        """Whether the curves are set against the median x, or its first level."""
        is_compared = self.derivative or self.effect_of is not None or self.reference is not None
        return self.event and self.relative_to is None and not is_compared

    @property
    def along_x(self) -> bool:
        """Whether it compares a curve with itself at other x."""
        return bool(self.derivative) or self.relative_to is not None or self.has_default_anchor

    @property
    def is_asked(self) -> bool:
        """Whether the result is anything but y."""
        return self.along_x or self.reference is not None or self.effect_of is not None

    @property
    def is_ratio(self) -> bool:
        """Whether the result is a ratio, on whatever scale it is then drawn."""
        return self.event or self.compare in RATIOS

    def settled(self, curves: Sequence[Record], by_ratio: bool) -> Question:
        """With `compare` set, if it is asked of ratios or is otherwise to be `by_ratio`."""
        if not self.is_asked or self.compare is not None:
            return self
        by_ratio = by_ratio or any(curve.provenance.is_ratio for curve in curves)
        return self._replace(compare="ratio") if by_ratio else self

    def slope_words(self, x_name: str, x_scale: Any, temporal: bool) -> tuple[str, str]:
        """The derivative's name, and the step in x that it is per."""
        unit = (self.per or "day") if temporal else f"unit of {x_name}"
        if is_log(x_scale) and np.allclose(x_scale.transform(np.array([10.0])), 1):
            unit = f"tenfold rise in {x_name}"
        elif not temporal and not getattr(x_scale, "is_linear_scale", True):
            unit = f"unit of transformed {x_name}"
        return ("slope", unit) if self.derivative == 1 else ("curvature", f"{unit}, squared")

    def anchor_words(self, x_name: str, discrete: bool) -> str:
        """The point that a curve is compared with."""
        if isinstance(self.relative_to, str) and self.relative_to in EXTREMES:
            return f"its {self.relative_to}"
        x_name = re.sub(r"^factor\((\w+)\)$", r"\1", x_name)
        if self.has_default_anchor:
            return f"the first level of {x_name}" if discrete else f"the median {x_name}"
        return f"{x_name} = {value_words(self.relative_to)}"


def value_words(value: Any) -> str:
    """A value of x as a reader would write it. Years have no comma."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return f"{value:,.10g}" if abs(float(value)) >= 10_000 else f"{value:.10g}"
    value = pd.Timestamp(value) if isinstance(value, np.datetime64) else value
    return str(value).removesuffix(" 00:00:00")
