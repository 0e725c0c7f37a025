"""What a formula, or a smoother written for plotnine, is told of the call."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from plotnine.mapping import Environment

from ..options.settings import Caller, Settings

# The parameters of plotnine's `stat_smooth` that are no settings of ours, with its defaults.
_SMOOTH_PARAMS = {
    "geom": "smooth",
    "position": "identity",
    "na_rm": False,
    "fullrange": False,
    "level": 0.95,
}


class _Portable(Environment):
    """An environment that takes a formula's names along to other processes."""

    formula = ""

    def __reduce__(self) -> tuple[Any, ...]:
        names = set(re.findall(r"[^\W\d]\w*", self.formula)) - {"x", "y"}
        return Environment, ([{n: self.namespace[n] for n in names if n in self.namespace}],)


def with_caller(
    settings: Settings, environment: Environment, params: Mapping[str, Any]
) -> Settings:
    """The settings, knowing the names in scope at the call and any layer's `params`."""
    namespace = environment.namespace if settings.formula else {}
    if not callable(settings.method):
        return settings.replace(caller=Caller(namespace))
    portable = _Portable(environment.namespaces)
    portable.formula = settings.formula or ""
    given = {name: params.get(name, default) for name, default in _SMOOTH_PARAMS.items()}
    given["level"] = float(np.max(given["level"]))  # a band may have several
    return settings.replace(caller=Caller(namespace, given | {"environment": portable}))
