"""`controls` and `absorb` in a layer: columns of its data that no aesthetic carries."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from ..core.data.adjustment import Adjustment, control_matrix
from ..core.data.dtypes import as_series
from ..core.options import errors


def layer_adjustment(
    data: pd.DataFrame, controls: Any, absorb: Any, namespace: Mapping[str, Any]
) -> Adjustment:
    """What the two parameters ask for, in each row of a layer's data."""
    effects = _columns("absorb", absorb, data)
    labels = {name: as_series("absorb", values, exact=True) for name, values in effects.items()}
    if isinstance(controls, str) and controls not in data:
        from .formula import control_columns

        names, matrix, words = control_columns(controls, data, namespace)
    else:
        given = {k: as_series(k, v) for k, v in _columns("controls", controls, data).items()}
        (names, matrix), words = control_matrix(given, len(data)), list(given)
    return Adjustment.of(names, matrix, words, labels)


def _columns(parameter: str, given: Any, data: pd.DataFrame) -> dict[str, pd.Series]:
    if given is None:
        return {}
    names = list(given) if isinstance(given, (list, tuple, pd.Index)) else [given]
    for name in names:
        if not isinstance(name, Hashable):
            remedy = 'in a layer, name columns of its data, as in ["state", "year"]'
            raise errors.wrong_type(parameter, type(name).__name__, remedy)
        if name not in data:
            remedy = f"{errors.suggestion(name, data)}{name!r} is not a column of the layer's data"
            if parameter == "absorb":
                remedy += '; give several as a list, such as ["state", "year"]'
            else:
                remedy += '; write terms as one formula, such as "np.log(pop) + age"'
            raise errors.wrong(parameter, given, remedy)
    return {str(name): data[name] for name in names}
