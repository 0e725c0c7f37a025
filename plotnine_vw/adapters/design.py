"""A fitted formula's terms, and their columns for any rows, from patsy or formulaic."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy

from ..arrays import PASS_ROWS, Floats, Ints, chunks
from ..options.errors import ArgumentError, quietly

# The most values of a design that are built at once: 16 MB of doubles.
MOST_VALUES = 2_000_000


class FormulaError(ArgumentError):
    """A formula has no value at some rows. The message says why, and is only part of a sentence."""


class FormulaFactor(NamedTuple):
    """One of the expressions whose product is a term."""

    variables: frozenset[str]  # the columns of the data that it reads
    as_levels: frozenset[str]  # those whose every value it takes as a level


@dataclass(frozen=True, eq=False)
class Term:
    """One term of a formula."""

    name: str
    factors: tuple[FormulaFactor, ...]
    columns: Ints  # its places among the coefficients
    source: Any  # what its library knows it as

    @property
    def variables(self) -> frozenset[str]:
        """The columns of the data that it reads."""
        return frozenset().union(*(factor.variables for factor in self.factors))


@dataclass(frozen=True, eq=False)
class FormulaDesign:
    """The right-hand side of a formula, with all that it learned in the fit, such as knots."""

    terms: tuple[Term, ...]
    evaluate: Callable[[Sequence[Term], pd.DataFrame], Any]

    @property
    def variables(self) -> list[str]:
        """The columns of the data that it reads."""
        return sorted(frozenset().union(*(term.variables for term in self.terms)))

    @property
    def width(self) -> int:
        """The number of its columns."""
        return sum(len(term.columns) for term in self.terms)

    def takes_as_levels(self, name: str) -> bool:
        """Whether some term has a coefficient for each value of a variable."""
        return any(name in factor.as_levels for term in self.terms for factor in term.factors)

    def only(self, keep: Callable[[Term], bool]) -> FormulaDesign:
        """Some of the terms, coded as they are in the whole."""
        return FormulaDesign(tuple(filter(keep, self.terms)), self.evaluate)

    @property
    def columns(self) -> Ints:
        """The places of its columns among the coefficients."""
        return np.array([column for term in self.terms for column in term.columns], dtype=int)

    def chunks(self, rows: int) -> Iterator[slice]:
        """Slices of as many rows as may be built at once."""
        return chunks(rows, min(PASS_ROWS, MOST_VALUES // max(self.width, 1)))

    def build(self, rows: pd.DataFrame) -> Floats:
        """The (rows, columns) matrix."""
        if not self.terms:
            return np.empty((len(rows), 0))
        try:
            with quietly(), np.errstate(all="ignore"):
                matrix = np.asarray(self.evaluate(self.terms, rows.reset_index(drop=True)), float)
        except Exception as error:  # a formula may call anything
            raise FormulaError(str(error).partition("\n")[0].rstrip(". ")) from None
        if matrix.shape != (len(rows), self.width):
            raise FormulaError("it does not give one row for each row of the data")
        if not (finite := np.isfinite(matrix).all(axis=0)).all():
            column = self.columns[np.argmin(finite)]
            name = next(term.name for term in self.terms if column in term.columns)
            raise FormulaError(f"{name} is missing or infinite there")
        return matrix

    def check(self, rows: pd.DataFrame) -> None:
        """Refuse any term that cannot be computed for new rows as it was for these."""
        for term in self.terms:
            alone = FormulaDesign((term,), self.evaluate)
            _check_row_by_row(alone, rows.iloc[:: len(rows) // 200 + 1])
            _check_overflow(alone, rows)


def _check_row_by_row(term: FormulaDesign, rows: pd.DataFrame) -> None:
    """Refuse a term such as I(x - x.mean()), whose value in one row depends on the others."""
    some = [0, len(rows) // 2, -1]
    try:
        whole = term.build(rows)
        if not agree(np.vstack([term.build(rows.iloc[[i]]) for i in some]), whole[some]):
            raise FormulaError("its value in one row depends on the other rows")
    except FormulaError as error:
        raise ArgumentError(
            f"The model's term {term.terms[0].name} cannot be computed for new rows: {error}. "
            "Refit with it as a column of the data, or use center(), standardize() or "
            "fixed numbers."
        ) from None


def _check_overflow(term: FormulaDesign, rows: pd.DataFrame) -> None:
    """Refuse a term whose whole numbers wrapped around, as age**2 does in int8."""
    name, own = term.terms[0].name, rows[term.variables]
    whole = [one for one in own if own[one].dtype.kind in "iu" and not term.takes_as_levels(one)]
    if not whole or name in rows:
        return
    with suppress(FormulaError):  # it needs whole numbers
        for part in term.chunks(len(own)):
            wide = term.build(own.iloc[part].astype(dict.fromkeys(whole, float)))
            if not agree(term.build(own.iloc[part]), wide):
                raise ArgumentError(
                    f"The model's term {name} overflowed in the fit, as {whole[0]!r} is stored as "
                    f"{own[whole[0]].dtype}. Convert it with .astype(float), and refit."
                )


def agree(ours: Floats, theirs: Floats) -> bool:
    """Whether two matrices are equal but for rounding, which may be that of single precision."""
    return bool((np.abs(ours - theirs) <= 1e-6 * np.abs(theirs).max(axis=0)).all())


def read_factor(code: str, columns: Collection[Any], is_categorical: bool = False) -> FormulaFactor:
    """
    The columns that a factor's Python code reads.

    patsy does not list them, and formulaic's list misses those in `(end - start).dt.days`.
    """
    tree = ast.parse(code.strip(), mode="eval").body
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    functions = [call.func for call in calls]
    read = [node for node in ast.walk(tree) if node not in functions]
    levels = [tree] if is_categorical else []
    for call in calls:
        if getattr(call.func, "id", None) in ("C", "i"):
            is_pair = any(keyword.arg in ("ref2", "bin2") for keyword in call.keywords)
            levels += call.args[: 2 if is_pair else 1]

    def names(nodes: Sequence[ast.AST]) -> frozenset[str]:
        return frozenset(name for name in map(variable_in, nodes) if name and name in columns)

    return FormulaFactor(names(read), names(levels))


def variable_in(node: ast.AST) -> str | None:
    """The name in `x` or in `Q("x")`."""
    if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Q" and node.args:
        return getattr(node.args[0], "value", None)
    return node.id if isinstance(node, ast.Name) else None


def patsy_design(info: Any, columns: Collection[Any]) -> FormulaDesign:
    """The design of patsy's `DesignInfo`, given the names of the data's columns."""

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


def formulaic_design(
    spec: Any, columns: Collection[Any], context: Mapping[str, Any]
) -> FormulaDesign:
    """The design of formulaic's `ModelSpec`, given the data's columns and any other names."""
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
