"""Formulas, and the caller's names in them. This is the one file that uses patsy."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import patsy

from ...arrays import Floats
from ...data.problem import Problem
from ...options.errors import DataError, wrong, wrong_type
from ...options.quiet import quietly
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
        names = patsy.EvalEnvironment([{"y": None}, problem.caller.namespace, {"np": np}])
        terms = parse(formula)
        # x is a Series, as in plotnine, unless the formula is written for an array.
        for self._column in (pd.Series, np.asarray):
            data = {"x": self._column(problem.sample.x + self.origin)}
            try:
                with quietly():
                    (self._info,) = patsy.design_matrix_builders(
                        [terms], partial(iter, [data]), names
                    )
                break
            except (patsy.PatsyError, ValueError) as error:
                if self._column is np.asarray:
                    reason = getattr(error, "message", error)
                    raise wrong("formula", formula, f"{reason}; {_EXAMPLE}") from error
        self.term_columns = list(self._info.term_slices.values())
        x = problem.bins.x
        values = self.columns(x)
        if np.isnan(values).any():
            low, high = self.span
            raise DataError(
                f"the formula {formula!r} is not finite for all x from {low:g} to {high:g}"
            )
        if not all(self._is_same(x, values, part) for part in (slice(1), slice(len(x) // 2, None))):
            remedy = (
                "a term depends on other rows, as x.mean() does, so it would change with the "
                "grid. Use center(x) or standardize(x), or write the number itself"
            )
            raise wrong("formula", formula, remedy)

    def _is_same(self, x: Floats, values: Floats, part: slice) -> bool:
        """Whether some rows get the same columns alone as they did among the rest."""
        alone = self.at(np.tile(x[part], 2) + self.origin)
        if alone is None or len(alone) != 2 * len(x[part]):
            return False
        error = np.abs(alone[: len(alone) // 2] - values[part])
        return bool((error <= 1e-9 * np.abs(values).max(axis=0)).all())

    def at(self, x: Floats) -> Floats | None:
        """The columns at any values of the user's own x, or None if the formula refuses them."""
        try:
            return self._evaluate(x)
        except (patsy.PatsyError, ValueError):
            return None

    def columns(self, x: Floats) -> Floats:
        try:
            values = self._evaluate(x + self.origin)
        except patsy.PatsyError as error:
            # bs() refuses x beyond its knots.
            inside = np.clip(x, *self.span)
            if np.array_equal(inside, x):
                raise wrong("formula", self._formula, f"{error.message}; {_EXAMPLE}") from error
            values = np.where((inside == x)[:, None], self.columns(inside), np.nan)
        if len(values) not in (1, len(x)):
            raise wrong("formula", self._formula, f"it uses a column other than x; {_EXAMPLE}")
        values = np.broadcast_to(values, (len(x), values.shape[1]))
        return np.where(np.isfinite(values), values, np.nan)

    def _evaluate(self, x: Floats) -> Floats:
        if not self._info.factor_infos:
            return np.ones((len(x), 1))
        data, keep_nan = {"x": self._column(x)}, patsy.NAAction(NA_types=[])
        with quietly():
            return np.array(patsy.build_design_matrices([self._info], data, NA_action=keep_nan)[0])
