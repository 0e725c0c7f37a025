"""
How a keyword parameter is declared: once, as a field of a TypedDict.

    bw: Annotated[float | None, Parameter(None, "The kernel's half-width.", check_positive)]

Editors and type checkers read the field through `**kwargs: Unpack[...]`. Its default, its
check, `inspect.signature` and the docstring all come from the `Parameter`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict

if TYPE_CHECKING:
    from typing_extensions import dataclass_transform

    # Jedi does not read `Unpack`. It does follow `**kwargs` into a call of a class that is
    # marked in this way, so our functions pass theirs through their TypedDict.
    @dataclass_transform(kw_only_default=True)
    class Keywords(TypedDict): ...

else:

    class Keywords(TypedDict):
        """The last base of every TypedDict that a function takes."""


class Parameter(NamedTuple):
    """A parameter's default, its description, and the check of its value alone."""

    default: Any
    description: str
    check: Callable[[str, Any], object] | None = None
    changes_result: bool = True


class Column(NamedTuple):
    """The same for a column of rows, which is an aesthetic of every stat."""

    description: str
    read: Callable[[str, Any, Any], Any]  # from its name, a Series and `warn` to an array
    is_label: bool = False  # of any type, where others must be numbers
    default: None = None


@cache
def declared(keywords: type) -> dict[str, Any]:
    """The parameters or columns of a TypedDict. Its plain fields are only for editors."""
    fields = keywords.__annotations__.items()
    return {name: kind.__metadata__[0] for name, kind in fields if hasattr(kind, "__metadata__")}


def check_each(keywords: type, values: Mapping[str, Any]) -> None:
    """Refuse any value that is wrong by itself."""
    for name, parameter in declared(keywords).items():
        value = values.get(name, parameter.default)
        if parameter.check is not None and value is not parameter.default:
            parameter.check(name, value)


def is_default(value: Any, default: Any) -> bool:
    """Whether a value of any type equals a parameter's plain default."""
    return value is default or (isinstance(value, (str, Real)) and bool(value == default))
