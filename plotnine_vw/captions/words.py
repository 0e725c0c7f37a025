"""Lists, counts and a mapping's code, as a reader would write them."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

_MOST_LISTED = 6
_OPERATORS: dict[type, str] = {ast.Add: "plus", ast.Sub: "minus", ast.Mult: "times"}
_OPERATORS |= {ast.Div: "per", ast.Pow: "to the power", ast.BitAnd: "and", ast.BitOr: "or"}
_OPERATORS |= {ast.Gt: "above", ast.GtE: "at least", ast.Lt: "below", ast.LtE: "at most"}
_OPERATORS |= {ast.Eq: "equal to", ast.NotEq: "other than", ast.BitXor: "by"}
_FUNCTIONS = dict.fromkeys(("log", "log2", "log10", "log1p"), "log ")
_FUNCTIONS |= dict.fromkeys(("bs", "cr", "cc"), "a spline of ") | {"sqrt": "the root of "}
# To adjust for one of these is not to adjust for the column.
_OF_OTHER_ROWS = {"diff": "change in ", "pct_change": "relative change in ", "shift": "lagged "}
_FUNCTIONS |= _OF_OTHER_ROWS | {"abs": "absolute ", "cumsum": "cumulative ", "rank": "rank of "}
# Those that leave a column's meaning as it is. Any other makes it "transformed".
_CASTS = "C I factor reorder Categorical astype array asarray to_numpy to_datetime to_numeric "
_CASTS += "round cut qcut month_name day_name"
_FUNCTIONS |= dict.fromkeys(_CASTS.split(), "")
# The ways to write a rate such as "deaths per 10,000 people".
_TOP, _BOTTOM, _BASE = r"(?P<top>[^\W\d]\w*)", r"(?P<bottom>[^\W\d]\w*)", r"(?P<base>10+)(\.0)?"
_RATES = (
    rf"{_BASE} \* \(?{_TOP} / {_BOTTOM}\)?",
    rf"{_TOP} / {_BOTTOM} \* {_BASE}",
    rf"{_TOP} / \({_BOTTOM} / {_BASE}\)",
)


def listed(names: Iterable[Any], word: str = "and", most: float = _MOST_LISTED) -> str:
    """Each once. A long list is cut short."""
    every = list(dict.fromkeys(map(str, names)))
    if len(every) > most:
        every[_MOST_LISTED - 2 :] = [f"{len(every) - _MOST_LISTED + 2:,} others"]
    return f"{', '.join(every[:-1])} {word} {every[-1]}" if len(every) > 1 else "".join(every)


def spanned(values: Sequence[float]) -> str:
    """The least and the greatest, or one if they read the same."""
    low, high = (f"{v:,.0f}" if v >= 100 else f"{v:.3g}" for v in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def counted(values: Sequence[float], noun: str) -> str:
    """Such as "12 to 15 clusters"."""
    return f"{spanned(values)} {noun}{'s' * (max(values) != 1)}"


def percent(share: float) -> str:
    """Such as "95%"."""
    return f"{100 * share:.4g}%"


def sentence(text: str) -> str:
    """With a full stop, and a capital unless its first word has one inside, as "pH" does."""
    first = text.split()[0]
    return f"{text[0].upper()}{text[1:]}." if first[1:] == first[1:].lower() else f"{text}."


def within_sentence(title: str) -> str:
    """A title on one line, without its first capital unless it has others, as names do."""
    title = " ".join(title.split())
    is_plain = (rest := title.split("(")[0][1:]) == rest.lower() and rest[:1].isalpha()
    is_plain &= not title.partition(" ")[0].endswith(("'s", "’s"))
    return title[0].lower() + title[1:] if is_plain else title


def _chooses_rows(node: Any) -> bool:
    is_where = isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "where"
    return is_where and len(node.args) == 1 and not node.keywords


class Glossary:
    """Puts the code of a mapping or a formula into words. `columns` has those for each name."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self._columns = columns

    def words(self, code: str) -> str:
        """Such as "log income" for np.log(income), or "deaths per tests"."""
        tree: Any = self._parsed(code)
        tree = tree.func.value if _chooses_rows(tree) else tree
        return (tree and self._words(tree)) or self._columns.get(code, code)

    def variables(self, term: str) -> list[str]:
        """The columns that a formula's term adjusts for, in whatever form."""
        tree = self._parsed(term.replace(":", "*")) if term not in self._columns else None
        return (tree and self._variables(tree)) or [self._columns.get(term, term)]

    def condition(self, code: str) -> str:
        """That by which a mapping such as wage.where(age > 30) chooses its rows, if any."""
        tree: Any = self._parsed(code)
        words = self._words(tree.args[0]) if _chooses_rows(tree) else ""
        return words.replace("transformed ", "certain values of ")

    def _parsed(self, code: str) -> ast.AST | None:
        try:
            return None if code in self._columns else ast.parse(code.strip(), mode="eval").body
        except (SyntaxError, ValueError):
            return None

    def _name(self, node: Any) -> str | None:
        """That of a column, or of a part of a date such as date.dt.month."""
        if isinstance(node, ast.Attribute) and getattr(node.value, "attr", "") == "dt":
            return node.attr.removesuffix("_name").replace("dayof", "day of ").replace("_", " ")
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Q":
            return self._columns.get(getattr(node.args[0], "value", ""))
        return self._columns.get(node.id) if isinstance(node, ast.Name) else None

    def _variables(self, node: ast.AST) -> list[str]:
        if name := self._name(node):
            return [name]
        found = [name for part in ast.iter_child_nodes(node) for name in self._variables(part)]
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor):
            return [" by ".join(found)]
        lag = _OF_OTHER_ROWS.get(getattr(node, "attr", ""), "")
        return [lag + name for name in found]

    def _words(self, node: Any) -> str:
        if name := self._name(node):
            return name
        if isinstance(node, ast.Call):
            function = ast.unparse(node.func).split(".")[-1]
            if function == "where" and [*map(ast.unparse, node.args[1:])] == ["1", "0"]:
                return self._words(node.args[0])
            if function not in _FUNCTIONS:
                return f"transformed {listed(self._variables(node))}".strip()
            own = node.func if self._name(node.func) else getattr(node.func, "value", node.func)
            parts = (self._words(one) for one in (own, *node.args) if self._variables(one))
            return _FUNCTIONS[function] + next(parts, "")
        if isinstance(node, ast.UnaryOp) and self._variables(node):
            inner = self._words(node.operand)
            inner = f"({inner})" if isinstance(node.operand, ast.BinOp) else inner
            return {ast.USub: "minus ", ast.UAdd: ""}.get(type(node.op), "not ") + inner
        if isinstance(node, ast.Compare):
            operator, sides = node.ops[0], [node.left, node.comparators[0]]
        elif isinstance(node, ast.BinOp):
            operator, sides = node.op, [node.left, node.right]  # type: ignore[assignment]
        elif isinstance(node, ast.Constant) and isinstance(node.value, int | float):
            return f"{node.value:{',' * (node.value >= 10_000)}}".removesuffix(".0")
        else:
            return listed(self._variables(node)) or ast.unparse(node).strip("'")
        code = ast.unparse(node)
        for rate in filter(None, (re.fullmatch(one, code) for one in _RATES)):
            top, bottom = map(self.words, rate.group("top", "bottom"))
            return f"{top} per {int(rate['base']):,} {bottom}"
        is_scaled = isinstance(operator, ast.Div) and not all(map(self._variables, sides))
        word = "divided by" if is_scaled else _OPERATORS.get(type(operator), "and")

        def side(one: ast.expr) -> str:
            is_bracketed = isinstance(one, ast.BinOp) and f"({ast.unparse(one)})" in code
            return f"({self._words(one)})" if is_bracketed else self._words(one)

        text = f" {word} ".join(map(side, sides))
        return text.removeprefix("1 times ").removesuffix(" times 1")  # which makes a number
