"""A curve's formula, and the caller's names in it."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from ...arrays import Floats, chunks
from ...data.problem import Problem
from ...options.errors import ArgumentError, DataError, quietly, wrong, wrong_type
from ...options.limits import MAX_COLUMNS, MAX_CONSTRAINED
from .term import Basis

_EXAMPLE = 'write it in x and y, such as "y ~ x + I(x**2)"'
# patsy is shown this many rows at a time, as it makes all their columns just to count them.
ROWS_AT_ONCE = 16_384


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


def environment_of(names: Mapping[str, Any]) -> Any:
    """The caller's names, less those of patsy's that `from plotnine import *` has covered."""
    builtins = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
    covered = {
        name: function
        for name, function in builtins.items()
        if name in names and str(getattr(names[name], "__module__", "")).startswith("plotnine.")
    }
    return patsy.EvalEnvironment([{"y": None}, covered, names, {"np": np}, builtins])


def _too_wide(formula: Any, columns: str) -> ArgumentError:
    remedy = (
        f"it makes {columns} columns, and the limit is {MAX_COLUMNS:,}. Use fewer, or remove the "
        "formula and let the default spline choose how much to bend"
    )
    return wrong("formula", formula, remedy)


def _splines(terms: Any) -> Iterator[ast.Call]:
    """The calls of patsy's splines."""
    for factor in (factor for term in terms for factor in term.factors):
        with suppress(SyntaxError):  # patsy reports it
            for node in ast.walk(ast.parse(factor.code)):
                if isinstance(node, ast.Call) and ast.unparse(node.func) in ("bs", "cr", "cc"):
                    yield node


def check_splines(formula: Any, terms: Any, names: Any, rows: int) -> None:
    """Refuse a spline that is too large from its arguments, before patsy makes any of it."""
    for call in _splines(terms):
        arguments = dict(zip(("x", "df"), call.args, strict=False))
        arguments |= {str(keyword.arg): keyword.value for keyword in call.keywords}
        try:
            df = int(names.eval(ast.unparse(arguments["df"])))
        except Exception:  # it is absent, needs x, or is wrong, which patsy reports
            continue
        if df > MAX_COLUMNS:
            raise _too_wide(formula, f"{df:,}")
        if "constraints" in arguments and rows * df > MAX_CONSTRAINED:
            remedy = (
                f"a spline with constraints holds {rows:,} rows times {df:,} columns, and the "
                f"limit is {MAX_CONSTRAINED:,} values. Remove constraints, or lower df"
            )
            raise wrong("formula", formula, remedy)


class FormulaBasis(Basis):
    """The formula's columns, as patsy makes them."""

    _column: Any  # makes x a Series or an array

    def __init__(self, problem: Problem, formula: str, namespace: Mapping[str, Any]) -> None:
        super().__init__(problem)
        self._formula = formula
        names, terms = environment_of(namespace), parse(formula)
        check_splines(formula, terms, names, len(problem.sample.x))
        self._check_levels(terms, names, problem.bins.x + self.origin)
        # x is a Series, as in plotnine, unless the formula is written for an array.
        for self._column in (pd.Series, np.asarray):
            try:
                self._info = self._design_info(terms, names, problem.sample.x + self.origin)
                break
            except (patsy.PatsyError, ValueError) as error:
                if self._column is np.asarray:
                    reason = getattr(error, "message", error)
                    raise wrong("formula", formula, f"{reason}; {_EXAMPLE}") from error
        if len(self._info.column_names) > MAX_COLUMNS:
            raise _too_wide(formula, f"{len(self._info.column_names):,}")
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

    def _design_info(self, terms: Any, names: Any, x: Floats) -> Any:
        """What patsy learns from all the rows: knots, centres, levels and the columns' names."""
        parts = [{"x": self._column(x[rows])} for rows in chunks(len(x), ROWS_AT_ONCE)]
        with quietly():
            return patsy.design_matrix_builders([terms], partial(iter, parts), names)[0]

    def _check_levels(self, terms: Any, names: Any, x: Floats) -> None:
        """Refuse a term such as C(x) on a few of many values, as all could fill the memory."""
        step = len(x) // (2 * MAX_COLUMNS)
        if step < 2:
            return
        self._column = pd.Series
        try:
            columns = len(self._design_info(terms, names, x[::step]).column_names)
        except (patsy.PatsyError, ValueError):
            return
        if columns > MAX_COLUMNS:
            raise _too_wide(self._formula, f"at least {columns:,}")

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
