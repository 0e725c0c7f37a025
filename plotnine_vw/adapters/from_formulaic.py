"""The design of a formula that formulaic parsed."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .design import FormulaDesign, FormulaFactor, Term, read_factor


def formulaic_design(
    spec: Any, columns: Collection[Any], context: Mapping[str, Any]
) -> FormulaDesign:
    """From a `ModelSpec`, the names of the data's columns, and the other names that it may use."""
    names = list(spec.column_names)

    def factor(own: Any) -> FormulaFactor:
        code = f"`{own.expr}`" if own.eval_method.value == "lookup" else own.expr
        return read_factor(re.sub("`(.*?)`", lambda name: f"Q({name[1]!r})", code), columns)

    def evaluate(terms: Sequence[Term], rows: pd.DataFrame) -> Any:
        part = spec.subset([term.source for term in terms])
        matrix = part.get_model_matrix(rows, context=context, na_action="ignore", output="pandas")
        return matrix[[names[column] for term in terms for column in term.columns]]

    terms = (
        Term(str(term), tuple(map(factor, term.factors)), np.array(places), term)
        for term, places in spec.term_indices.items()
        if places
    )
    return FormulaDesign(tuple(terms), evaluate)
