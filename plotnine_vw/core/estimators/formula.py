"""Formulas, through patsy."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import DataError, wrong, wrong_type
from ..problem import Problem
from .linear import Design

_EXAMPLE = 'write it in x and y, such as "y ~ x + I(x**2)"'


def parse(formula: Any) -> Any:
    """The terms on the right of a formula whose left is y."""
    import patsy

    if not isinstance(formula, str):
        raise wrong_type("formula", formula, _EXAMPLE)
    try:
        description = patsy.ModelDesc.from_formula(formula)
    except patsy.PatsyError as error:
        raise wrong("formula", formula, f"{error.message}; {_EXAMPLE}") from error
    if [term.name() for term in description.lhs_termlist] not in ([], ["y"]):
        remedy = f"its left side must be plain y (transform y with a scale); {_EXAMPLE}"
        raise wrong("formula", formula, remedy)
    if not description.rhs_termlist:
        raise wrong("formula", formula, f"it has no terms; {_EXAMPLE}")
    return description.rhs_termlist


def formula_design(problem: Problem) -> Design:
    """The formula's columns as a function of x. They are NaN where it is undefined."""
    import patsy

    formula, sample = problem.settings.formula, problem.sample
    names = patsy.EvalEnvironment([{"y": None}, problem.namespace, {"np": np}])
    low, high = sample.span

    def columns(x: Floats) -> Floats:
        keep_nan = patsy.NAAction(NA_types=[])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return np.array(
                patsy.build_design_matrices([info], {"x": x + sample.origin}, NA_action=keep_nan)[0]
            )

    def design(x: Floats) -> Floats:
        try:
            values = columns(x)
        except patsy.PatsyError as error:
            # bs() refuses x beyond its knots.
            inside = np.clip(x, low, high)
            if np.array_equal(inside, x):
                raise wrong("formula", formula, f"{error.message}; {_EXAMPLE}") from error
            values = np.where((inside == x)[:, None], design(inside), np.nan)
        values = np.broadcast_to(values, (len(x), values.shape[1]))
        return np.where(np.isfinite(values), values, np.nan)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            data = {"x": sample.x + sample.origin}
            (info,) = patsy.design_matrix_builders([parse(formula)], lambda: iter([data]), names)
    except (patsy.PatsyError, ValueError) as error:
        reason = getattr(error, "message", error)
        raise wrong("formula", formula, f"{reason}; {_EXAMPLE}") from error
    if not info.factor_infos:
        return lambda x: np.ones((len(x), 1))
    if np.isnan(design(problem.table.x)).any():
        raise DataError(f"the formula {formula!r} is not finite for all x from {low:g} to {high:g}")
    return design
