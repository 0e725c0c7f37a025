"""
How a keyword parameter is declared: once, as a field of a TypedDict.

    bw: Annotated[float | None, Parameter(None, "The kernel's half-width.", check_positive)]

Editors and type checkers read the field through `**kwargs: Unpack[...]`. Its default, its
check, `inspect.signature` and the docstring all come from the `Parameter`.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypedDict, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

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


@cache
def declared(keywords: type) -> dict[str, Parameter]:
    """The parameters of a TypedDict. Its plain fields are only for editors to complete."""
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
    return (
        value is default
        or (type(value) is type(default) and bool(value == default))
        or (isinstance(value, float) and type(default) is int and value == default == 1)
    )


def spelled_out(keywords: type, *, open_ended: bool = True) -> Callable[[F], F]:
    """
    List the TypedDict's parameters in the signature of a function that takes `**kwargs`.

    `**kwargs` stays at the end if the function is `open_ended`.
    """

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        *own, rest = signature.parameters.values()
        listed = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=parameter.default,
                annotation=keywords.__annotations__[name].__origin__,
            )
            for name, parameter in declared(keywords).items()
        ]
        parameters = sorted([*listed, *own], key=lambda parameter: parameter.kind)
        parameters += [rest.replace(annotation=Any)] * open_ended
        target: Any = function
        target.__signature__ = signature.replace(parameters=parameters)
        target.__annotations__ |= {p.name: p.annotation for p in listed} | {rest.name: Any}
        target.declared = declared(keywords)
        return function

    return decorate
