"""Python's arithmetic for what holds draws. All of it goes through one method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np


def _operators(function: np.ufunc) -> tuple[Callable[[Any, Any], Any], Callable[[Any, Any], Any]]:
    """The method for a binary operator, and the reflected one."""
    return (lambda a, b: a._apply(function, a, b)), (lambda a, b: a._apply(function, b, a))


class Arithmetic:
    """Operators and numpy's functions, but no comparisons, so that `==` is still identity."""

    def _apply(self, function: np.ufunc, *operands: Any) -> Any:
        raise NotImplementedError

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options or ufunc.nout != 1 or ufunc.signature:
            return NotImplemented
        return self._apply(ufunc, *inputs)

    # pandas then leaves `series - curve` to the curve.
    __pandas_priority__ = 5000

    __add__, __radd__ = _operators(np.add)
    __sub__, __rsub__ = _operators(np.subtract)
    __mul__, __rmul__ = _operators(np.multiply)
    __truediv__, __rtruediv__ = _operators(np.divide)
    __pow__, __rpow__ = _operators(np.power)

    def __neg__(self) -> Any:
        return self._apply(np.negative, self)

    def __abs__(self) -> Any:
        return self._apply(np.absolute, self)
