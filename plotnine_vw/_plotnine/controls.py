"""
`controls`, `absorb` and `effect_of` in a layer: columns that no aesthetic carries.

In a formula, a missing value would spoil a mean or a spline's knots, and a dropped row would spoil
a lag. So the expressions inside patsy's transforms are computed first, on all the rows. patsy then
gets the rows that have all of those.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from ..adapters.design import read_factor, variable_in
from ..arrays import Floats, chunks
from ..data.columns import as_outcome, check_control
from ..data.controls import Adjustment, check_controls_size, control_matrix
from ..data.dtypes import as_series
from ..gam.terms.formula import ROWS_AT_ONCE, check_splines, environment_of
from ..options import errors
from ..options.errors import ArgumentError, Warn, quietly, wrong
from ..options.settings import Settings


def layer_adjustment(
    data: pd.DataFrame,
    x: pd.Series | None,
    settings: Settings,
    namespace: Mapping[str, Any],
    warn: Warn,
) -> Adjustment:
    """What the three parameters ask for, in each row of a layer's data."""
    controls, absorb, treatment = settings.controls, settings.absorb, settings.effect_of
    effects = {
        name: [as_series("absorb", data[part], exact=True) for part in parts]
        for name, parts in _columns("absorb", absorb, data).items()
    }
    if isinstance(controls, str) and controls not in data:
        names, matrix, words = control_columns(controls, data, namespace, warn)
    else:
        named = _columns("controls", controls, data)
        given = {name: as_series(name, data[column]) for name, (column,) in named.items()}
        (names, matrix), words = control_matrix(given, len(data), warn), list(given)
    if pd.api.types.is_list_like(treatment):
        remedy = "in a layer, name one column of its data, and give any others as controls"
        raise errors.wrong_type("effect_of", type(treatment).__name__, remedy)
    treated = _columns("effect_of", treatment, data)
    treatments = {name: as_series("effect_of", data[treatment]) for name in treated}
    return Adjustment.of(names, matrix, words, effects, treatments, x, warn)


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


_EXAMPLE = (
    'write a right-hand side in the data\'s columns, such as "np.log(pop) + age". Give names '
    'with spaces or dots as a list, such as ["my z", "w"], or write Q("my z")'
)
_TAKES_MISSING = re.compile(r"\b(fillna|isna|notna|isnull|notnull|isnan|nan_to_num|[bf]fill)\(")


def control_columns(
    formula: str, data: pd.DataFrame, namespace: Mapping[str, Any], warn: Warn
) -> tuple[list[str], Floats, list[str]]:
    """The names and values of a right-hand side's columns, and its terms. Missing rows are NaN."""
    try:
        with quietly(), np.errstate(all="ignore"):
            names = environment_of({"factor": patsy.builtins.C, **namespace})
            inputs = _Inputs(data, names)
            terms = [patsy.INTERCEPT, *(inputs.term(term) for term in _parse(formula))]
            present = np.flatnonzero(inputs.complete)
            frame = inputs.frame(present)
            check_splines(formula, terms, names, len(frame))
            parts = [frame.iloc[rows] for rows in chunks(len(frame), ROWS_AT_ONCE)]
            keep = patsy.NAAction(NA_types=[])
            (info,) = patsy.design_matrix_builders([terms], partial(iter, parts), names, keep)
            check_controls_size(len(data), len(info.column_names) - 1)
            values = np.full((len(data), len(info.column_names) - 1), np.nan)
            values[present] = patsy.build_design_matrices([info], frame, NA_action=keep)[0][:, 1:]
    except ArgumentError:
        raise
    except (patsy.PatsyError, ValueError, SyntaxError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else getattr(error, "message", error)
        raise wrong("controls", formula, f"{reason}; {_EXAMPLE}") from error
    for doubt in inputs.doubts:
        warn(doubt)
    return info.column_names[1:], values, info.term_names[1:]


def _parse(formula: str) -> list[Any]:
    description = patsy.ModelDesc.from_formula(formula)
    terms = [term for term in description.rhs_termlist if term.factors]
    if description.lhs_termlist or not terms:
        raise wrong("controls", formula, _EXAMPLE)
    return terms


class _Factor(patsy.EvalFactor):
    """One whose code is rewritten, under the name that the user gave it."""

    written: str

    def name(self) -> str:
        return self.written


class _Inputs(ast.NodeTransformer):
    """Puts a column in the place of each expression that has a value per row."""

    def __init__(self, data: pd.DataFrame, names: Any) -> None:
        self.data, self.names = data.loc[:, ~data.columns.duplicated()], names
        self.columns: dict[str, pd.Series] = {}
        self.complete, self.doubts = np.ones(len(data), bool), list[str]()
        self._factors: dict[str, tuple[_Factor, int]] = {}

    def term(self, term: Any) -> Any:
        """The term in those columns. One with too many levels is refused before patsy codes it."""
        size = 1
        for one in term.factors:
            if one.code not in self._factors:
                self._factors[one.code] = self._factor(one.code)
            size *= self._factors[one.code][1]
        check_controls_size(len(self.data), size - 1, term.name())
        return patsy.Term([self._factors[one.code][0] for one in term.factors])

    def frame(self, rows: Any) -> pd.DataFrame:
        """Some of the rows, with no category unused."""
        if not len(rows):
            raise ValueError("no row has a value for every term")
        columns = {name: _for_patsy(one.iloc[rows]) for name, one in self.columns.items()}
        return pd.DataFrame(columns, index=range(len(rows)))

    def _factor(self, code: str) -> tuple[_Factor, int]:
        for name in read_factor(code, self.data.columns).variables - self.columns.keys():
            self.columns[name] = as_series(name, self.data[name]).reset_index(drop=True)
        tree = ast.parse(code, mode="eval").body
        if (bare := variable_in(tree) or "") in self.columns:
            check_control(bare, self.columns[bare], self.doubts.append)
        tree = self.visit(tree)
        factor = _Factor(ast.unparse(tree))
        factor.written = code
        is_coded = isinstance(tree, ast.Call) and self._function(tree) is patsy.builtins.C
        inner = tree.args[0] if is_coded and tree.args else tree
        column = self.columns.get(variable_in(inner) or "")
        has_levels = column is not None and (is_coded or column.dtype.kind not in "iufmM")
        return factor, column.nunique() if column is not None and has_levels else 1

    def visit(self, node: Any) -> Any:
        if not isinstance(node, ast.expr) or any(map(self._must_wait, ast.walk(node))):
            return self.generic_visit(node)
        if (values := self._values(node)) is None:
            return node
        self.complete &= _is_present(values)
        self.columns[name := f"_input_{len(self.columns)}"] = values
        return ast.Name(name)

    def _must_wait(self, node: ast.AST) -> bool:
        """patsy's transforms learn from the rows, and a comparison hides a missing value."""
        function = self._function(node)
        learns = function is patsy.builtins.C or hasattr(function, "__patsy_stateful_transform__")
        return learns or isinstance(node, ast.Compare)

    def _function(self, node: ast.AST) -> Any:
        with suppress(Exception):  # it is no call, or needs the data
            return self.names.eval(ast.unparse(node.func))  # type: ignore[attr-defined]

    def _values(self, node: ast.expr) -> pd.Series | None:
        """Or None, if it is not one per row, or fails. patsy will then compute it, or say why."""
        code = ast.unparse(node)
        if (bare := variable_in(node) or "") in self.columns:
            return self.columns[bare]
        read = {name: self.columns[name] for name in read_factor(code, self.columns).variables}
        own = pd.DataFrame(read, index=range(len(self.data)))
        whole, values = own.notna().all(axis=1).to_numpy(), self._evaluated(code, own)
        if whole.all() or (values is not None and _TAKES_MISSING.search(code)):
            return values
        if values is not None and 0 < values.isna().sum() < len(values):
            return values  # it hands missing values on, to whichever rows
        self.complete &= whole
        values = self._evaluated(code, own[whole])
        return None if values is None else values.reindex(own.index)

    def _evaluated(self, code: str, rows: pd.DataFrame) -> pd.Series | None:
        """Its values. Times, and whole numbers that may overflow, are tried as floats first."""
        whole = [name for name, one in rows.items() if one.dtype.kind in "iu"]
        floats = rows.astype(
            {name: float for name in whole if not (rows[name].abs() > 2**53).any()}
        )
        days = {str(k): as_outcome(one, None) for k, one in rows.items() if one.dtype.kind in "mM"}
        for frame in (floats.assign(**days), floats, rows):
            with suppress(Exception):  # a formula may call anything
                values = self.names.eval(code, inner_namespace=frame)
                if not hasattr(values, "dtype") or np.shape(values) != (len(rows),):
                    return None
                return as_series(code, values).set_axis(rows.index)
        for name, column in rows.items():
            check_control(str(name), column, self.doubts.append)  # which may be why it failed
        return None


def _is_present(values: pd.Series) -> Any:
    present = values.notna().to_numpy()
    return present & ~values.isin([np.inf, -np.inf]) if values.dtype.kind == "f" else present


def _for_patsy(column: pd.Series) -> Any:
    """Plain numbers, with times in days, or categories."""
    column = as_series("controls", column)
    if column.dtype.kind in "mM":
        return as_outcome(column, None)
    if column.dtype.kind not in "biuf":
        return pd.Categorical(column).remove_unused_categories()
    if column.hasnans:
        return column.to_numpy(float, na_value=np.nan)
    return column.to_numpy(getattr(column.dtype, "numpy_dtype", None))
