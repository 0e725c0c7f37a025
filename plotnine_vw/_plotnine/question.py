"""What a layer shows in place of y itself, and the words for it in titles and captions."""

from __future__ import annotations

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .transforms import is_log

EXTREMES = {"peak": 1, "trough": -1}


class Question(NamedTuple):
    """A layer's parameters, in the order in which they apply."""

    derivative: int = 0
    relative_to: Any = None
    reference: Any = None

    @classmethod
    def of(cls, params: Mapping[str, Any]) -> Question:
        """From a stat's parameters."""
        return cls(*(params.get(name, cls._field_defaults[name]) for name in cls._fields))

    @property
    def along_x(self) -> bool:
        """Whether it compares a curve with itself at other x."""
        return bool(self.derivative) or self.relative_to is not None

    @property
    def is_asked(self) -> bool:
        """Whether the result is anything but y."""
        return self.along_x or self.reference is not None

    def slope_words(self, x_name: str, x_scale: Any, temporal: bool) -> tuple[str, str]:
        """The derivative's name, and the step in x that it is per."""
        unit = "day" if temporal else f"unit of {x_name}"
        if is_log(x_scale) and np.allclose(x_scale.transform(np.array([10.0])), 1):
            unit = f"tenfold rise in {x_name}"
        elif not temporal and not getattr(x_scale, "is_linear_scale", True):
            unit += " after its scale"
        return ("slope", unit) if self.derivative == 1 else ("curvature", f"{unit}, squared")

    def anchor_words(self, x_name: str) -> str:
        """The point that a curve is compared with."""
        if isinstance(self.relative_to, str) and self.relative_to in EXTREMES:
            return f"its {self.relative_to}"
        x_name = re.sub(r"^factor\((\w+)\)$", r"\1", x_name)
        return f"{x_name} = {value_words(self.relative_to)}"


def value_words(value: Any) -> str:
    """A value of x as a reader would write it. Years have no comma."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return f"{value:,.10g}" if abs(float(value)) >= 10_000 else f"{value:.10g}"
    value = pd.Timestamp(value) if isinstance(value, np.datetime64) else value
    return str(value).removesuffix(" 00:00:00")
