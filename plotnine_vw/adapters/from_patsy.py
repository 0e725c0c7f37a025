"""The design of a formula that patsy parsed."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
import patsy

from .design import FormulaDesign, FormulaFactor, Term, read_factor


def patsy_design(info: Any, columns: Collection[Any]) -> FormulaDesign:
    """From a `DesignInfo`, and the names of the data's columns."""

    def factor(own: Any) -> FormulaFactor:
        code = getattr(own, "code", None) or f"Q({own.name()!r})"
        return read_factor(code, columns, info.factor_infos[own].type == "categorical")

    def evaluate(terms: Sequence[Term], rows: pd.DataFrame) -> Any:
        part = info.subset([term.source for term in terms])
        return patsy.build_design_matrices([part], rows, NA_action=patsy.NAAction(NA_types=[]))[0]

    places = np.arange(len(info.column_names))
    terms = (
        Term(term.name(), tuple(map(factor, term.factors)), places[span], term)
        for term, span in info.term_slices.items()
    )
    return FormulaDesign(tuple(terms), evaluate)
