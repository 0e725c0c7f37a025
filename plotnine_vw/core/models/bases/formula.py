"""Formulas, and the caller's names in them. This is the one file that uses patsy."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import patsy

from ...arrays import Floats
from ...data.problem import Problem
from ...options.errors import DataError, wrong, wrong_type
from .basis import Basis

_EXAMPLE = 'write it in x and y, such as "y ~ x + I(x**2)"'


def parse(formula: Any) -> Any:
    """The terms on the right of a formula whose left is y."""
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


class FormulaBasis(Basis):
    """The formula's columns, as patsy makes them."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._formula = formula = problem.settings.formula
        names = patsy.EvalEnvironment([{"y": None}, problem.namespace, {"np": np}])
        data, terms = {"x": problem.sample.x + self.origin}, parse(formula)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                (self._info,) = patsy.design_matrix_builders([terms], lambda: iter([data]), names)
        except (patsy.PatsyError, ValueError) as error:
            reason = getattr(error, "message", error)
            raise wrong("formula", formula, f"{reason}; {_EXAMPLE}") from error
        self.interpolates = all(f.type == "numerical" for f in self._info.factor_infos.values())
        if np.isnan(self.columns(problem.bins.x)).any():
            low, high = self.span
            raise DataError(
                f"the formula {formula!r} is not finite for all x from {low:g} to {high:g}"
            )

    def columns(self, x: Floats) -> Floats:
        if not self._info.factor_infos:
            return np.ones((len(x), 1))
        try:
            values = self._evaluate(x)
        except patsy.PatsyError as error:
            # bs() refuses x beyond its knots.
            inside = np.clip(x, *self.span)
            if np.array_equal(inside, x):
                raise wrong("formula", self._formula, f"{error.message}; {_EXAMPLE}") from error
            values = np.where((inside == x)[:, None], self.columns(inside), np.nan)
        values = np.broadcast_to(values, (len(x), values.shape[1]))
        return np.where(np.isfinite(values), values, np.nan)

    def _evaluate(self, x: Floats) -> Floats:
        data, keep_nan = {"x": x + self.origin}, patsy.NAAction(NA_types=[])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return np.array(patsy.build_design_matrices([self._info], data, NA_action=keep_nan)[0])
