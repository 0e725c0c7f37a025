"""`controls`, `absorb` and `effect_of` as `fit_curve` takes them: the columns themselves."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..core.data.adjustment import Adjustment, check_size, control_matrix
from ..core.data.dtypes import as_series
from ..core.options.errors import ArgumentError, ArgumentTypeError, Warn
from ..core.options.settings import Settings


def read_adjustment(settings: Settings, rows: int, warn: Warn) -> Adjustment:
    """For so many rows."""
    given = _named_columns("controls", settings.controls, rows, exact=False)
    effects = _named_columns("absorb", settings.absorb, rows, exact=True)
    labels = {name: [column] for name, column in effects.items()}
    found = Adjustment.of(*control_matrix(given, rows, warn), list(given), labels, warn)
    treatments = _named_columns("effect_of", settings.effect_of, rows, exact=False)
    if len(treatments) > 1:
        raise ArgumentError("effect_of has several columns. Give one, and the others as controls.")
    for name, column in treatments.items():
        found = found.treated_with(name.replace("effect_of 1", "the treatment"), column, warn)
    return found


def _named_columns(name: str, given: Any, rows: int, exact: bool) -> dict[str, pd.Series]:
    if given is None:
        return {}
    several = isinstance(given, (list, tuple))
    if isinstance(given, str) or (
        several and len(given) != rows and all(isinstance(v, str) for v in given)
    ):
        raise ArgumentTypeError(
            f"{name}={given!r} names columns, but fit_curve has no data to find them in. Pass the "
            'columns themselves, as in df["a"] or df[["a", "b"]].'
        )
    if hasattr(given, "to_pandas") and not isinstance(given, pd.Series):
        given = given.to_pandas()
    if isinstance(given, (pd.DataFrame, Mapping)):
        found = [(str(label), values) for label, values in given.items()]
    else:
        if isinstance(given, np.ndarray) and given.ndim == 2:
            check_size(0, given.shape[1] * (not exact))
            given = list(given.T)
        elif not (several and len(given) and pd.api.types.is_list_like(given[0])):
            given = [given]
        found = [(getattr(v, "name", None) or f"{name} {i}", v) for i, v in enumerate(given, 1)]
    columns: dict[str, pd.Series] = {}
    for label, values in found:
        series = as_series(name, values, exact)
        if len(series) != rows:
            raise ArgumentError(
                f"x has {rows} values but {name} has {len(series)}. Give both the same length."
            )
        columns[f"{label} (again)" if str(label) in columns else str(label)] = series
    return columns
