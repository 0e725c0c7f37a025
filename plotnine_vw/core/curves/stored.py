"""This module also answers to the names in pickles of release 0.1, so that they still load."""

import sys
from importlib import import_module
from typing import Any

# Each class's module, which was then directly in `core`.
_MODULES = {"Curve": "curve", "SortedDraws": "intervals", "NormalCurve": "given"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(name)
    return getattr(import_module(f"{__package__}.{_MODULES[name]}"), name)


for _module in _MODULES.values():
    sys.modules[f"plotnine_vw.core.{_module}"] = sys.modules[__name__]
