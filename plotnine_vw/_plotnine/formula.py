"""A layer's `controls`, if they are written as a formula."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from ..core.arrays import Floats, chunks
from ..core.data.adjustment import check_size
from ..core.data.columns import as_outcome
from ..core.data.dtypes import as_series
from ..core.models.bases.formula import ROWS_AT_ONCE, check_splines, environment_of
from ..core.options.errors import ArgumentError, wrong
from ..core.options.quiet import quietly


def control_columns(
    formula: str, data: pd.DataFrame, namespace: Mapping[str, Any]
) -> tuple[list[str], Floats, list[str]]:
    """The names and values of a right-hand side's columns, and its terms. Missing rows are NaN."""
    example = 'write a right-hand side in the data\'s columns, such as "np.log(pop) + age"'
    try:
        description = patsy.ModelDesc.from_formula(formula)
        terms = [term for term in description.rhs_termlist if term.factors]
        if description.lhs_termlist or not terms:
            raise wrong("controls", formula, example)
        used = [
            name
            for name in data.columns.unique()
            if isinstance(name, str)
            and re.search(rf"(?<![\w.]){re.escape(name)}(?![\w(])", formula)
        ]
        # Rows are dropped first, as a missing value would spoil a mean or a spline's knots.
        present = np.flatnonzero(data[used].notna().all(axis=1))
        columns = {name: _for_patsy(name, data[name].iloc[present]) for name in used}
        frame = pd.DataFrame(columns, index=range(len(present)))
        names = environment_of({"factor": patsy.builtins.C, **namespace})
        terms = [patsy.INTERCEPT, *terms]
        check_splines(formula, terms, names, len(frame))
        _check_factors(terms, frame)
        with quietly(), np.errstate(all="ignore"):
            parts = [frame.iloc[rows] for rows in chunks(len(frame), ROWS_AT_ONCE)]
            keep = patsy.NAAction(NA_types=[])
            (info,) = patsy.design_matrix_builders([terms], partial(iter, parts), names, keep)
            check_size(len(data), len(info.column_names) - 1)
            values = np.full((len(data), len(info.column_names) - 1), np.nan)
            values[present] = patsy.build_design_matrices([info], frame, NA_action=keep)[0][:, 1:]
    except ArgumentError:
        raise
    except (patsy.PatsyError, ValueError) as error:
        reason = getattr(error, "message", error)
        raise wrong("controls", formula, f"{reason}; {example}") from error
    return info.column_names[1:], values, info.term_names[1:]


def _for_patsy(name: str, column: pd.Series) -> Any:
    """Plain numbers, or categories with none unused."""
    column = as_series(name, column)
    if column.dtype.kind in "biuf":
        return column.to_numpy(getattr(column.dtype, "numpy_dtype", None))
    if column.dtype.kind in "mM":
        return as_outcome(column, None)
    return pd.Categorical(column).remove_unused_categories()


def _check_factors(terms: Any, frame: pd.DataFrame) -> None:
    """Refuse a factor with too many levels, before patsy makes its table of contrasts."""
    for term in terms:
        size = 1
        for factor in term.factors:
            coded = re.match(r"(?:C|factor)\(\s*(\w+)", factor.code)
            name = coded[1] if coded else factor.code
            if name in frame and (coded or frame[name].dtype == "category"):
                size *= frame[name].nunique()
        check_size(len(frame), size - 1, term.name())
