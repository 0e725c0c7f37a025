"""Functions of curves, numbers and arrays, taken draw by draw."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..options.errors import ArgumentError
from . import arguments
from .reader import Reader, between

Operator = Callable[[Any, Any], Any]


class Operand(NamedTuple):
    """A curve's parts. A number or an array has no count."""

    estimate: Floats
    draws: Callable[[], Floats]
    count: Any
    reader: Reader | None


def operators(function: np.ufunc) -> tuple[Operator, Operator]:
    """A curve's method for a binary operator, and the reflected one."""

    def forward(self: Any, other: Any) -> Any:
        return self._combine(function, (self, other))

    def reflected(self: Any, other: Any) -> Any:
        return self._combine(function, (other, self))

    return forward, reflected


def constant(value: Any, x: Floats, discrete: bool) -> Operand:
    """A number, or an array of one per point, which is interpolated between them."""
    name = "what a curve is combined with"
    values = arguments.numbers(name, value)
    if values.ndim == 0:
        read: Any = lambda at: values  # noqa: E731
        span = -np.inf, np.inf
    else:
        read = partial(between, x, arguments.per_point(name, values, len(x)))
        span = x.min(), x.max()
    return Operand(
        values, lambda: values, None, None if discrete else Reader(read, read, read, span)
    )


def combined(function: Callable[..., Floats], parts: Sequence[Operand]) -> Operand:
    """The function's result. It is NaN where that is undefined or infinite."""

    def apply(values: list[Floats]) -> Floats:
        if len(sizes := {len(one) for one in values if one.ndim == 2}) > 1:
            raise ArgumentError(
                f"Curves with {min(sizes)} and {max(sizes)} draws do not combine. Give both the "
                "same n_boot, or the same number of draws."
            )
        with np.errstate(all="ignore"):
            result = np.asarray(function(*values), float)
        return np.where(np.isinf(result), np.nan, result)

    curves = [part for part in parts if part.count is not None]
    readers = [part.reader for part in parts if part.reader is not None and part.reader.exact]
    reader = None
    if len(readers) == len(parts):
        counts = [part.reader.count for part in curves if part.reader]
        reader = Reader(
            lambda x: apply([one.estimate(x) for one in readers]),
            lambda x: apply([one.draws(x) for one in readers]),
            lambda x: reduce(_joint_count, (count(x) for count in counts)),
            (max(one.span[0] for one in readers), min(one.span[1] for one in readers)),
            max(one.step for one in readers),
            unit=min((one.unit for one in readers if one.unit), default=None),
        )
    return Operand(
        apply([part.estimate for part in parts]),
        lambda: apply([part.draws() for part in parts]),
        reduce(_joint_count, (part.count for part in curves)),
        reader,
    )


def _joint_count(first: Floats, second: Floats) -> Floats:
    """The count of one sample that would be as precise as the difference of two is."""
    total = first + second
    return first * second / np.where(total > 0, total, 1)
