"""`controls`, `absorb` and `effect_of` in a layer: columns that no aesthetic carries."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from ..core.data.adjustment import Adjustment, control_matrix
from ..core.data.dtypes import as_series
from ..core.options import errors
from ..core.options.errors import Warn
from ..core.options.settings import Settings


def layer_adjustment(
    data: pd.DataFrame, settings: Settings, namespace: Mapping[str, Any], warn: Warn
) -> Adjustment:
    """What the three parameters ask for, in each row of a layer's data."""
    controls, absorb, treatment = settings.controls, settings.absorb, settings.effect_of
    effects = {
        name: [as_series("absorb", data[part], exact=True) for part in parts]
        for name, parts in _columns("absorb", absorb, data).items()
    }
    if isinstance(controls, str) and controls not in data:
        from .formula import control_columns

        names, matrix, words = control_columns(controls, data, namespace, warn)
    else:
        named = _columns("controls", controls, data)
        given = {name: as_series(name, data[column]) for name, (column,) in named.items()}
        (names, matrix), words = control_matrix(given, len(data), warn), list(given)
    found = Adjustment.of(names, matrix, words, effects, warn)
    if treatment is None:
        return found
    if pd.api.types.is_list_like(treatment):
        remedy = "in a layer, name one column of its data, and give any others as controls"
        raise errors.wrong_type("effect_of", type(treatment).__name__, remedy)
    _columns("effect_of", treatment, data)
    return found.treated_with(str(treatment), as_series("effect_of", data[treatment]), warn)


def _columns(parameter: str, given: Any, data: pd.DataFrame) -> dict[str, list[Any]]:
    """The column behind each name, or for an effect such as "a^b", the columns."""
    if given is None:
        return {}
    found: dict[str, list[Any]] = {}
    for name in list(given) if isinstance(given, (list, tuple, pd.Index)) else [given]:
        if not isinstance(name, Hashable):
            remedy = 'in a layer, name columns of its data, as in ["state", "year"]'
            raise errors.wrong_type(parameter, type(name).__name__, remedy)
        is_crossed = parameter == "absorb" and isinstance(name, str) and name not in data
        found[str(name)] = [part.strip() for part in str(name).split("^")] if is_crossed else [name]
        for part in (part for part in found[str(name)] if part not in data):
            remedy = f"{errors.suggestion(part, data)}{part!r} is not a column of the layer's data"
            if parameter == "absorb":
                remedy += '; give several as a list, such as ["state", "region^year"]'
            elif parameter == "controls":
                remedy += '; write terms as one formula, such as "np.log(pop) + age"'
            raise errors.wrong(parameter, given, remedy)
    return found
